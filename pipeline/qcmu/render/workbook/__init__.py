"""results.xlsx, with its live formulas."""
