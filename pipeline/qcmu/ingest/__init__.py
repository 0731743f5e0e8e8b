"""Bytes to validated tables, each row tagged with what could be read of it."""
