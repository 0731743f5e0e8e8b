"""Changing a lab folder as a person would, with a history. Nothing here knows what the figures mean."""
