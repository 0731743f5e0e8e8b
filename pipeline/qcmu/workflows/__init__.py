"""One short module a command. Each hands one stage's output to the next."""
