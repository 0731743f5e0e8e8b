"""Asking a question from anywhere in the reading of a file."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace
from typing import Any

from qcmu.ingest.advice import choices_as_text
from qcmu.language.messages import Message, joined, say
from qcmu.model.errors import InputError
from qcmu.model.questions import Choice, Question
from qcmu.model.tables import Origin

_OPEN: ContextVar[list[Question] | None] = ContextVar("open questions", default=None)


class QuestionError(InputError):
    """The file cannot be read until these questions are answered."""

    questions: tuple[Question, ...] = ()


def choice(words: Message, *, blanks: Iterable[str] = (), **setting: Any) -> Choice:
    """`setting` holds the keys of a [[source]] block, with lists and never tuples."""
    return Choice(words=words, setting=setting, blanks=tuple(blanks))


def question(
    where: Origin | str,
    id: str,
    seen: Message,
    choices: Iterable[Choice] = (),
    *,
    private: bool = False,
    columns: Iterable[int] = (),
) -> Question:
    """`columns` are places in the grid, from 0."""
    origin = Origin(where) if isinstance(where, str) else where
    return Question(
        id=id,
        file=origin.file,
        sheet=origin.sheet or "",
        row=origin.row or None,
        seen=seen,
        choices=tuple(choices),
        private=private,
        columns=tuple(int(at) + 1 for at in columns),
    )


def refusal(*questions: Question) -> QuestionError:
    """The error to raise when nothing sound can be computed, or the rows may be patients'."""
    error = QuestionError(joined(*map(as_text, questions), by="\n\n"))
    error.questions = tuple(replace(asked, refuses=True) for asked in questions)
    return error


def leave_open(asked: Question, meanwhile: Message, *, measurands: Iterable[str] = ()) -> None:
    """Go on reading, for the larger u if one way gives that. The figures that it touches become provisional."""
    collected = _OPEN.get()
    if collected is None:
        return
    names = tuple(measurands)
    for at, earlier in enumerate(collected):
        if (earlier.id, earlier.sheet) == (asked.id, asked.sheet):
            # It is asked once, and touches the measurands of every column that raised it.
            both = tuple(dict.fromkeys((*earlier.measurands, *names))) if earlier.measurands and names else ()
            collected[at] = replace(earlier, measurands=both)
            return
    collected.append(replace(asked, meanwhile=meanwhile, measurands=names))


@contextmanager
def open_questions() -> Iterator[list[Question]]:
    """The questions that this thread leaves open within the block."""
    collected: list[Question] = []
    token = _OPEN.set(collected)
    try:
        yield collected
    finally:
        _OPEN.reset(token)


def as_text(asked: Question) -> Message:
    """As the terminal prints it."""
    place = Origin(asked.file, asked.row, asked.sheet)
    seen = joined(say("{place}: {problem}", place=place.message, problem=asked.seen), asked.meanwhile)
    return joined(seen, choices_as_text(asked.file, asked.choices) if asked.choices else None)
