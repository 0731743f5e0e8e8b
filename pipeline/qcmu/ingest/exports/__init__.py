"""From the grids of a QC export to rows of the QC table."""
