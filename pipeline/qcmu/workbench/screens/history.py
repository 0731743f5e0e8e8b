"""History: who changed what, when and why, and taking a change back."""

from dataclasses import dataclass

from flask import request

from qcmu.language.messages import Message, say, verbatim
from qcmu.model.column_labels import label_of
from qcmu.model.setting_labels import setting_label
from qcmu.workbench.forms import Form
from qcmu.workbench.pages import REFUSED, Reply, Screen, go_to, render
from qcmu.workbench.visit import visit
from qcmu.workflows.editing import Difference, differences, history, is_undone, undo
from qcmu.workflows.unused_rows import table_of

screen = Screen("history")
_ON_A_PAGE = 25
_SECTIONS = {
    "laboratory": say("Laboratory"),
    "policy": say("Policy"),
    "procedure": say("Sites"),
    "source": say("Answers about files"),
}


@dataclass(frozen=True, slots=True)
class ChangedCell:
    subject: Message
    label: Message
    before: str
    after: str


def _labelled(cell: Difference) -> ChangedCell:
    if table := table_of(cell.file):
        return ChangedCell(verbatim(cell.subject), label_of(table, cell.field)[0], cell.before, cell.after)
    subject = _SECTIONS.get(cell.subject, verbatim(cell.subject))
    return ChangedCell(subject, setting_label(cell.field)[0], cell.before, cell.after)


def _page(form: Form) -> str:
    entries, sought = history(visit.root), request.args.get("search", "").strip()
    found = [
        entry
        for entry in entries
        if sought.casefold() in f"{entry.by or ''} {entry.why} {visit.language.text(entry.what)}".casefold()
    ]
    start = max(request.args.get("start", 0, type=int), 0)
    shown = [
        (entry, [_labelled(cell) for cell in differences(visit.root, entry)], is_undone(entry, entries))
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
