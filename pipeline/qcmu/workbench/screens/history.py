"""History: who changed what, when and why, and taking a change back."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from flask import request

from qcmu.language.messages import Argument, Message, joined, say, verbatim
from qcmu.methods import METHOD_NAMES, method_named
from qcmu.model.column_labels import label_of
from qcmu.model.findings import KINDS
from qcmu.model.schemas import TABLES
from qcmu.model.setting_labels import SECTION_LABELS, SETTING_CHOICES, role_label, setting_label
from qcmu.workbench.forms import Form, table_fields
from qcmu.workbench.pages import REFUSED, Reply, Screen, go_to, render
from qcmu.workbench.screens.tables import title_of
from qcmu.workbench.visit import visit
from qcmu.workflows.editing import Difference, differences, history, is_undone, undo
from qcmu.workflows.unused_rows import table_of

screen = Screen("history")
_ON_A_PAGE = 25


@dataclass(frozen=True, slots=True)
class ChangedCell:
    subject: Message
    label: Message
    before: Argument
    after: Argument


def _labelled(cell: Difference) -> ChangedCell:
    if table := table_of(cell.file):
        words: Mapping[str, Message] = {}
        if cell.field == "finding":
            words = {code: kind.title for code, kind in KINDS.items()}
        elif cell.field in TABLES[table].columns:
            words = table_fields(table, cell.field)[0].choices
        subject = verbatim(cell.subject) if cell.subject not in ("", "*") else title_of(table)
        label = label_of(table, cell.field)[0]
        return ChangedCell(subject, label, words.get(cell.before, cell.before), words.get(cell.after, cell.after))
    subject = SECTION_LABELS.get(cell.subject, verbatim(cell.subject))
    return ChangedCell(subject, setting_label(cell.field)[0], _setting(cell, cell.before), _setting(cell, cell.after))


def _setting(cell: Difference, text: str) -> Argument:
    """A choice by its label, and a column's role by its name."""
    if text in ("True", "False"):
        return say("Yes") if text == "True" else say("No")
    if cell.field == "method" and text in METHOD_NAMES:
        return method_named(text).title
    if cell.field in ("columns", "constants") and text:
        pairs = (pair.partition(" = ") for pair in text.split("; "))
        return joined(*(joined(role_label(role), heading, by=": ") for role, _, heading in pairs), by="; ")
    return SETTING_CHOICES.get(text, text) if cell.subject in ("policy", "source") else text


def _in_labs_words(said: Argument) -> Argument:
    """With the lab's tables and settings called what the screens call them, and exports without their folder."""
    if not isinstance(said, Message):
        return said
    arguments = [
        (name, _file_called(value) if name == "file" and isinstance(value, str) else _in_labs_words(value))
        for name, value in said.arguments
    ]
    return replace(said, arguments=tuple(arguments))


def _file_called(file: str) -> Argument:
    table, own_name = table_of(file), file.partition("/")[2]
    if table or file.casefold() == "lab.toml":
        return say("“{name}”", name=joined(title_of(table) if table else say("Settings"), own_name, by=": "))
    return own_name or file


def _searched(what: Message) -> str:
    return f"{visit.language.text(what)} {visit.language.text(_in_labs_words(what))}"


def _page(form: Form) -> str:
    entries, sought = history(visit.root), request.args.get("search", "").strip()
    found = [
        entry
        for entry in entries
        if sought.casefold() in f"{entry.by or ''} {entry.why} {_searched(entry.what)}".casefold()
    ]
    start = max(request.args.get("start", 0, type=int), 0)
    shown = [
        (
            entry,
            _in_labs_words(entry.what),
            [_labelled(cell) for cell in differences(visit.root, entry)],
            is_undone(entry, entries),
        )
        for entry in found[start : start + _ON_A_PAGE]
    ]
    return render("history.html", form=form, shown=shown, count=len(found), start=start, step=_ON_A_PAGE, sought=sought)


@screen.page("/history")
def show() -> Reply:
    return _page(Form(()))


@screen.action("/history")
def take_back() -> Reply:
    form, number = Form(()), request.form.get("number", 0, type=int)
    with form.refusals():
        entry = undo(visit.root, number, by=visit.person(), why=request.form.get("_why", ""))
        visit.notify(entry.what if entry else say("Nothing was changed."))
        return go_to("history.show")
    return _page(form), REFUSED
