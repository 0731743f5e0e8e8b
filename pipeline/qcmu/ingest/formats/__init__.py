"""From a file's bytes to grids of text, whatever the file holds."""
