"""Errors whose text is written for the quality manager: where, what, and what to do."""


class QcmuError(Exception):
    """The work could not be done, and nothing was issued."""


class InputError(QcmuError):
    """A file or a setting could not be read."""


class UsageError(QcmuError):
    """The command or function was given something that it cannot mean."""
