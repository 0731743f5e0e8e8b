"""The checks that raise findings, and the actions that answer them."""
