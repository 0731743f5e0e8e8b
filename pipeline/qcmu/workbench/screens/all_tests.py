"""All tests: the definitions and goals in one grid, and the joining of names."""

import json
from collections.abc import Mapping

from flask import abort, request

from qcmu.language.messages import Message, joined, say, say_n, verbatim
from qcmu.render.index.entries import entries_of
from qcmu.workbench.forms import Field, Form, edit_rows, from_form, save_edit, table_fields
from qcmu.workbench.pages import REFUSED, Reply, Screen, go_to, render
from qcmu.workbench.visit import NoResultsError, visit
from qcmu.workflows.definitions import (
    DefinitionLine,
    definition_lines,
    goals_in_rows,
    joining,
    refuse_new_faults,
    row_edits,
)
from qcmu.workflows.editing import RefusedEditError

screen = Screen("all_tests")
_GOAL = ("goal", "goal_k", "goal_source", "cvi", "cvg", "goal_tier", "allowable_bias", "allowable_total_error")
_DEFINITION = ("decimals", "system", "component", "kind_of_quantity", "procedure", "traceability", "section")
# Any other column, and so a new one, is under "more".
_GROUPS = dict.fromkeys(_GOAL, "goals") | dict.fromkeys(_DEFINITION, "definition") | {"unit": "always"}
_VIEWS = {"goals": say("Goals"), "definition": say("Definition"), "more": say("More"), "all": say("All columns")}


def _columns() -> list[Field]:
    return [column for column in table_fields("measurands") if column.name != "measurand"]


def _lines() -> list[DefinitionLine]:
    lines = definition_lines(visit.state)
    if not lines and visit.state.results is None:
        raise NoResultsError
    return lines


@screen.page("/tests")
def show() -> Reply:
    return _grid([*_lines(), DefinitionLine({})], Form([]))


def _grid(lines: list[DefinitionLine], form: Form) -> str:
    results, view = visit.state.results, request.values.get("view", "")
    return render(
        "all_tests.html",
        lines=lines,
        columns=_columns(),
        groups=_GROUPS,
        views=_VIEWS,
        view=view if view in _VIEWS else "goals",
        entries={entry.name: entry for entry in entries_of(results, trends=False)} if results else {},
        goals_elsewhere=goals_in_rows(results) if results else {},
        form=form,
    )


@screen.action("/tests")
def save() -> Reply:
    form, lines = Form([]), _posted(_lines())
    changed = [line for line in lines if line.typed or line.remove]
    if any(column in line.faults for line in changed for column in ("", *line.typed)):
        form.refuse(say("Please correct what is marked."))
        return _grid(lines, form), REFUSED
    what = say_n("Definitions and goals of {n} test", "Definitions and goals of {n} tests", len(changed))
    with form.refusals():
        try:
            edit = edit_rows("measurands", row_edits(changed), what)
            refuse_new_faults(visit.state, edit, [line.name for line in changed])
        except RefusedEditError as error:
            _mark(error, changed, form)
        else:
            save_edit(edit)
            return go_to("all_tests.show", view=request.form.get("view"))
    return _grid(lines, form), REFUSED


def _posted(lines: list[DefinitionLine]) -> list[DefinitionLine]:
    """The lines as they stand now, with what was typed. The last is for a new test."""
    by_key, new = {line.key: line for line in lines}, DefinitionLine({})
    columns = table_fields("measurands")
    codes = {
        column.name: {visit.language.text(label).casefold(): code for code, label in column.choices.items()}
        for column in columns
    }
    posted = request.form.to_dict()
    for number, sent in enumerate(request.form.getlist("line")):
        key, shown = _as_shown(sent)
        typed = {}
        for column in columns:
            if (text := posted.get(f"{number}.{column.name}")) is None:
                continue
            text, before = text and from_form(text, column.kind), shown.get(column.name, "")
            code = codes[column.name].get(text.strip().casefold(), text)
            typed[column.name] = before if code == codes[column.name].get(before.casefold()) else code
        line = by_key.get(key) if key else new
        if line is None:
            line = DefinitionLine(dict(shown), key=key)
            line.take(typed, shown)
            if line.typed:
                line.faults[""] = say("Someone else renamed or removed this test. Save again to add it anew.")
                line.key, line.typed, line.stored = "", line.cells, {}
                lines.append(line)
            continue
        if line is new and new.typed:
            lines.append(line := DefinitionLine({}))
        line.take(typed, shown)
        line.remove = f"{number}.remove" in posted and line.row_id is not None
    return [*lines, new]


def _as_shown(sent: str) -> tuple[str, Mapping[str, str]]:
    try:
        key, cells = json.loads(sent)
        return str(key), {str(name): str(text) for name, text in cells.items()}
    except (ValueError, TypeError, AttributeError):
        abort(400)


def _mark(error: RefusedEditError, changed: list[DefinitionLine], form: Form) -> None:
    unplaced: list[Message] = []
    for fault in error.faults:
        if fault.row is None:
            unplaced.append(fault.message)
        else:
            changed[fault.row].faults.setdefault(fault.field, fault.message)
    form.refuse(joined(say("Nothing was saved."), *unplaced or [say("Please correct what is marked.")]))


def _join_form(lines: list[DefinitionLine]) -> Form:
    tests = {line.key: joined(verbatim(line.name), line.stored.get("unit") or None, by=" · ") for line in lines}
    names = list(dict.fromkeys(line.name for line in lines))
    advice = say("Another test, to join the two. Or a new name, for the record.")
    return Form(
        [
            Field("test", say("This test"), required=True, choices=tests),
            Field("name", say("is the same as"), advice, required=True, suggestions=names),
        ]
    )


@screen.page("/tests/names")
def names() -> Reply:
    lines = _lines()
    return render("test_names.html", lines=lines, form=_join_form(lines))


@screen.action("/tests/names")
def join() -> Reply:
    lines = _lines()
    form = _join_form(lines).posted()
    if form.complete():
        line = next(line for line in lines if line.key == form["test"])
        what = say("{alias} is another name of {test}.", alias=line.name, test=form["name"])
        with form.refusals():
            edit = edit_rows("measurands", joining(lines, line, form["name"]), what)
            refuse_new_faults(visit.state, edit, [])
            save_edit(edit)
            return go_to("all_tests.names")
    return render("test_names.html", lines=lines, form=form), REFUSED
