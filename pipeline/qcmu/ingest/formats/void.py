"""The question whether what a workbook strikes out or hides is void, for exports and the lab's own tables alike."""

from collections.abc import Iterable

from qcmu.ingest.asking import choice, leave_open, question
from qcmu.language.messages import Message, say
from qcmu.model.tables import Origin


def ask_if_void(
    where: Origin | str, key: str, seen: Message, meanwhile: Message, measurands: Iterable[str] = ()
) -> None:
    """`key` is that of a [[source]] block."""
    choices = [
        choice(say("They are void: leave them out"), blanks=(), **{key: "leave_out"}),
        choice(say("They are valid: use them"), blanks=(), **{key: "use"}),
    ]
    leave_open(question(where, f"{key}:", seen, choices), meanwhile, measurands=measurands)
