"""Simulated QC with a known truth, and what qcmu makes of it."""
