"""Errors whose message is written for the quality manager: where, what, and what to do."""

from qcmu.language.messages import Message, verbatim


class QcmuError(Exception):
    """The work could not be done, and nothing was issued."""

    @property
    def message(self) -> Message:
        """What it was raised with. `str(error)` is the same in English."""
        return self.args[0] if self.args and isinstance(self.args[0], Message) else verbatim(str(self))


class InputError(QcmuError):
    """A file or a setting could not be read."""


class UsageError(QcmuError):
    """The command or function was given something that it cannot mean."""
