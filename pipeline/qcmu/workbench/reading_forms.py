"""The forms in which a person says how a file is read: its columns' roles, and what it does not say."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

from flask import abort, request

from qcmu.language.messages import Message, say
from qcmu.model.inspection import Inspection
from qcmu.model.setting_labels import setting_label
from qcmu.model.source import Source
from qcmu.workbench.forms import Field, Form
from qcmu.workbench.visit import visit
from qcmu.workflows.editing import RefusedEditError
from qcmu.workflows.export_answers import Block, Custom, block_of_customs, block_of_roles


@dataclass(frozen=True, slots=True)
class CustomsShown:
    form: Form
    groups: dict[tuple[Message, Message | None] | None, list[str]]  # its fields, by their legend and its help


def scope_given(seen: Inspection) -> str:
    """The files that an answer is to hold for."""
    patterns = [pattern.files for pattern in seen.patterns] or abort(400)
    at = request.form.get("scope", 0, type=int)
    return patterns[at if 0 <= at < len(patterns) else -1]


def roles_given(seen: Inspection, files: str, form: Form, offered: Collection[str]) -> list[Block]:
    """Nothing if that changes nothing or, which the form then shows, is refused."""
    at = request.form.get("roles", 0, type=int)
    table = seen.tables[at] if 0 <= at < len(seen.tables) else abort(400)
    roles = {
        column.number: request.form[name]
        for column in table.columns
        if (name := f"role-{at}-{column.number}") in request.form
    }
    try:
        return _if_any(block_of_roles(table, roles, files, offered))
    except RefusedEditError as error:
        form.faults |= {f"role-{at}-{fault.field}": fault.message for fault in error.faults}
        return []


def customs_given(customs: Sequence[Custom], files: str, form: Form, holding: Source) -> list[Block]:
    """Likewise."""
    typed = _form_of(customs).posted()
    if not typed.complete():
        abort(400)
    with typed.refusals():
        return _if_any(block_of_customs(customs, typed.values, files, holding))
    form.faults, form.problem = typed.faults, typed.problem
    return []


def customs_shown(customs: Sequence[Custom], form: Form) -> CustomsShown:
    """With what was typed, if `form` was refused."""
    shown = CustomsShown(_form_of(customs), {})
    if form.refused:
        shown.form.posted().faults = form.faults
    for custom in customs:
        legend = setting_label(custom.key)
        shown.groups.setdefault(None if custom.label == legend[0] else legend, []).append(custom.name)
    return shown


def _form_of(customs: Sequence[Custom]) -> Form:
    fields = (
        Field(
            custom.name,
            custom.label,
            custom.help,
            "long_text" if custom.lines else "day" if custom.name == "date" else "text",
            choices=custom.choices or {},
        )
        for custom in customs
    )
    return Form(fields, id="customs")


def _if_any(block: Block | None) -> list[Block]:
    if block is None:
        visit.notify(say("Nothing was changed."), "note")
    return [block] if block else []
