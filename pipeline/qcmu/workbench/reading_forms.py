"""The forms in which a person says how a file is read: its columns' roles, and what it does not say."""

import hashlib
import json
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from flask import abort, request

from qcmu.language.messages import Message, say
from qcmu.model.inspection import Inspection, TableSeen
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


def choice_key(question_id: str, setting: Block) -> str:
    """Names a choice by what it does, so that a page from before another's answer cannot pick a different one."""
    return hashlib.sha256(json.dumps([question_id, setting], sort_keys=True).encode()).hexdigest()[:16]


def reading_given(
    seen: Inspection, files: str, form: Form, *, roles: Collection[str], customs: Sequence[Custom], holding: Source
) -> list[Block]:
    """All that was changed on the page, whichever button saves it. Nothing if any of it is refused on `form`."""
    blocks = [_roles_given(table, at, files, form, roles) for at, table in enumerate(seen.tables)]
    typed = _form_of(customs).posted()
    if not typed.complete():
        abort(400)
    with typed.refusals():
        blocks.append(block_of_customs(customs, typed.values, files, holding))
    form.faults, form.problem = form.faults | typed.faults, typed.problem
    if not (form.refused or any(blocks)):
        visit.notify(say("Nothing was changed."), "note")
    return [] if form.refused else [block for block in blocks if block]


def _roles_given(table: TableSeen, at: int, files: str, form: Form, offered: Collection[str]) -> Block | None:
    roles = {
        column.number: request.form[name]
        for column in table.columns
        if (name := f"role-{at}-{column.number}") in request.form
    }
    try:
        return block_of_roles(table, roles, files, offered)
    except RefusedEditError as error:
        form.faults |= {f"role-{at}-{fault.field}": fault.message for fault in error.faults}
        return None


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
