"""Data: the lab's exports, new ones, and the questions about each.

An upload that is refused is kept nowhere on the server. The browser holds it, and sends it again with each answer.
"""

import json
from collections.abc import Sequence
from contextlib import suppress

from flask import abort, request, url_for

from qcmu.language.messages import joined, listed, say
from qcmu.model.errors import QcmuError, UsageError
from qcmu.model.inspection import Inspection
from qcmu.model.questions import CONFLICT
from qcmu.model.setting_labels import role_label
from qcmu.model.source import ROLES, Source, merged
from qcmu.workbench.accounts import Role
from qcmu.workbench.forms import Field, Form, save_edit
from qcmu.workbench.pages import REFUSED, Reply, Screen, go_to, render
from qcmu.workbench.reading_forms import choice_key, customs_shown, reading_given, scope_given
from qcmu.workbench.visit import visit
from qcmu.workflows import exports
from qcmu.workflows.editing import (
    erase_export,
    save,
    stated_settings,
    undo,
    withdraw_export,
    withdrawn_exports,
)
from qcmu.workflows.export_answers import (
    Block,
    blanks_of,
    block_of_choice,
    customs_of,
    remembered_answers,
)
from qcmu.workflows.exports import Arrival, short_name
from qcmu.workflows.table_files import table_files
from qcmu.workflows.unused_rows import REASON_NAMES
from qcmu.workflows.upload import Upload

screen = Screen("data")


@screen.page("/data")
def show() -> Reply:
    return render(
        "data.html",
        exports=exports.stored_exports(visit.state),
        withdrawn=withdrawn_exports(visit.root),
        questions=exports.questions_on_tables(visit.state),
        table_files=table_files(visit.root),
        key_of=choice_key,
        short_name=short_name,
    )


@screen.action("/data")
def upload() -> Reply:
    by, form, answers = visit.person(), Form(()), _unsaved_answers()
    sent = enumerate(request.files.getlist("files"))
    uploads = {place: Upload(file.filename, file.read()) for place, file in sent if file.filename}
    if not uploads:
        visit.notify(say("Choose a file first."), "action")
        return _go(url_for("data.show"))
    first, given = min(uploads), []
    if "skip" in request.form:
        visit.notify(say("{file} was not stored.", file=uploads.pop(first).name), "note")
        answers = []
    elif request.form.keys() & {"answer", "roles", "customs"}:
        given = _answer_given(exports.look_at_upload(visit.root, uploads[first], answers), form)
    arrivals: dict[int, Arrival] = {}
    with form.refusals():
        for place, file in {} if form.refused else uploads.items():
            arrivals[place] = arrival = exports.take_in(
                visit.state, file, [*answers, *given] if place == first else [], by=by
            )
            if given and arrival.inspection.refusal and not arrival.inspection.questions:
                raise UsageError(arrival.inspection.refusal)
            if given and arrival.inspection.reading and arrival.inspection.refused_as_patients:
                raise UsageError(exports.NO_ROW_LEFT)
            answers, given = [] if arrival.stored and place == first else [*answers, *given], []
            visit.refresh()
    stored = [arrival for arrival in arrivals.values() if arrival.stored]
    if stored:
        _announce(stored, sent=len(uploads))
        _list_tests()
    waiting = [place for place in uploads if place not in arrivals or not arrivals[place].stored]
    if waiting:
        seen = exports.look_at_upload(visit.root, uploads[waiting[0]], answers, with_series=True)
        names = {place: uploads[place].name for place in waiting}
        return _export_page(seen, form, waiting=names, unsaved=answers), REFUSED
    # A lab opens on its last month with data, which may now be another.
    asking = [arrival for arrival in stored if arrival.inspection.questions or len(uploads) == 1]
    if asking:
        return _go(url_for("data.export", name=asking[0].inspection.file, period=None))
    return _go(url_for("data.show", period=None))


def _go(address: str) -> Reply:
    """The script that holds the files goes there itself, for its own request would use up the notices."""
    return {"go": address} if "X-Form-Token" in request.headers else ("", 303, {"Location": address})


def _announce(stored: Sequence[Arrival], *, sent: int) -> None:
    if new := [short_name(arrival.inspection.file) for arrival in stored if not arrival.there_already]:
        visit.notify(say("Added {files}.", files=listed(new, 4)))
    if alike := sorted({short_name(arrival.read_like) for arrival in stored if arrival.read_like}):
        visit.notify(say("The columns are those of {files}, so the same answers hold.", files=listed(alike, 4)))
    if old := [short_name(arrival.inspection.file) for arrival in stored if arrival.there_already]:
        visit.notify(say("The lab has {files} already.", files=listed(old, 4)), "note")
    mixed = [short_name(arrival.inspection.file) for arrival in stored if arrival.inspection.holds_patients]
    if mixed and sent > 1:  # a single file's own page says so
        visit.notify(say("Patients' rows may be stored in {files}.", files=listed(mixed, 4)), "review")


def _list_tests() -> None:
    """What was asked for is done already, so a refusal here is only a notice."""
    visit.refresh()
    try:
        exports.list_tests(visit.state, by=visit.person())
    except QcmuError as error:
        visit.notify(error.message, "review")
    visit.refresh()


def _unsaved_answers() -> list[Block]:
    try:
        answers = json.loads(request.form.get("unsaved") or "[]")
        return [answer for answer in answers if Source(**answer)]
    except (ValueError, TypeError):
        abort(400)


def _answer_given(seen: Inspection, form: Form) -> list[Block]:
    """What the pressed button says. Nothing if it changes nothing or, which the form then shows, is refused."""
    files = scope_given(seen)
    if request.form.keys() & {"roles", "customs"}:
        return reading_given(seen, files, form, roles=ROLES, customs=customs_of(seen), holding=_holding(seen))
    if "targets" in request.form:
        return [{"files": files, "targets_independent": "independent" in request.form}]
    for asked in seen.questions:
        for choice in (choice for choice in asked.choices if choice.setting):
            if (key := choice_key(asked.id, choice.setting)) != request.form.get("answer"):
                continue
            typed = {blank.name: request.form.get(f"{key}:{blank.name}", "") for blank in blanks_of(choice)}
            try:
                # Nobody can vouch for the conflicts of files that are still to come.
                block = block_of_choice(choice, seen.file if asked.id == CONFLICT else files, typed)
                Source(**block)
            except (QcmuError, ValueError):
                form.faults[key] = say("Fill it in.") if not all(typed.values()) else say("This cannot be used.")
                return []
            return [block]
    form.refuse(say("That question is no longer open."))
    return []


def _holding(seen: Inspection) -> Source:
    blocks = (*visit.state.settings.source, *(Source(**answer) for answer in _unsaved_answers()))
    return merged(block for block in blocks if block.matches(seen.file))


def _export_page(
    seen: Inspection, form: Form, *, waiting: dict[int, str] | None = None, unsaved: Sequence[Block] = ()
) -> str:
    """`waiting` has the uploads that are not stored, by their place among those sent. The first is the one shown."""
    stated: list[Block] = []
    with suppress(QcmuError):
        stated = stated_settings(visit.root)[0].get("source", [])
    return render(
        "export.html",
        seen=seen,
        form=form,
        customs=customs_shown(customs_of(seen), form),
        typed=request.form if form.refused else {},
        waiting=waiting or {},
        unsaved=json.dumps(unsaved),
        answers=remembered_answers([*stated, *unsaved], seen.file),
        targets_independent=_holding(seen).targets_independent,
        name=short_name(seen.file),
        blanks_of=blanks_of,
        key_of=choice_key,
        role_label=role_label,
        roles=ROLES,
        reasons=REASON_NAMES,
        why=Form([Field("_why", say("Reason"), say("It stands in the history."))], id="withdraw"),
    )


def _chosen_export() -> str:
    name = request.args.get("name", "")
    return name if name in exports.export_names(visit.root) else abort(404)


@screen.page("/data/export")
def export() -> Reply:
    return _export_page(exports.look_at_stored(visit.state, _chosen_export(), with_series=True), Form(()))


@screen.action("/data/export")
def answer() -> Reply:
    name, form = _chosen_export(), Form(())
    if answers := _answer_given(exports.look_at_stored(visit.state, name), form):
        with form.refusals():
            save_edit(exports.remember(visit.state, name, answers))
            _list_tests()
    if form.refused:
        return _export_page(exports.look_at_stored(visit.state, name, with_series=True), form), REFUSED
    return go_to("data.export", name=name)


@screen.action("/data/table")
def answer_about_table() -> Reply:
    for asked in exports.questions_on_tables(visit.state):
        for choice in asked.choices:
            if choice_key(asked.file + asked.id, choice.setting) == request.form.get("answer"):
                save_edit(exports.remember(visit.state, asked.file, [block_of_choice(choice, asked.file, {})]))
                return go_to("table_file.show", name=asked.file) if "name" in request.args else go_to("data.show")
    visit.notify(say("That question is no longer open."), "note")
    return go_to("data.show")


@screen.action("/data/withdraw")
def withdraw() -> Reply:
    name = _chosen_export()
    save(visit.root, withdraw_export(visit.root, name), by=visit.person(), why=request.form.get("_why", ""))
    visit.notify(say("{file} is withdrawn. It is kept, and can be restored.", file=short_name(name)))
    _list_tests()
    return go_to("data.show")


@screen.action("/data/restore")
def restore() -> Reply:
    wanted = request.form.get("name"), request.form.get("sha256")
    kept = [export for export in withdrawn_exports(visit.root) if (export.name, export.sha256) == wanted] or abort(404)
    undo(visit.root, kept[0].entry.number, by=visit.person())
    visit.notify(say("{file} is restored.", file=short_name(kept[0].name)))
    _list_tests()
    return go_to("data.show")


@screen.action("/data/erase", Role.approver)
def erase() -> Reply:
    why = request.form.get("_why", "")
    entry = erase_export(visit.root, request.form.get("sha256", ""), by=visit.person(), why=why)
    visit.notify(joined(entry.what, say("The history keeps its name and hash.")))
    return go_to("data.show")
