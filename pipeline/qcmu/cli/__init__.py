"""Arguments, progress and exit codes. One module a command; each imports its workflow only when it runs."""
