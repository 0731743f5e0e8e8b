"""Calculated results and budgets."""
