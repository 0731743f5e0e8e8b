"""The kinds of evidence besides QC levels. Each is a module that ends with its `KIND` (see interface.py)."""
