"""The layouts of an export. Each says which columns hold results, and what those are results of."""
