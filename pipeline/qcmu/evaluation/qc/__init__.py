"""From the QC table to each measurand's levels, with an account of every row."""
