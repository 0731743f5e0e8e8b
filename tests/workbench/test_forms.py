"""The machinery of forms, on a screen of the test's own."""

import html
import re

import pytest

from qcmu.language.messages import verbatim
from qcmu.methods import METHOD_NAMES
from qcmu.model.column_labels import CHOICES, label_of
from qcmu.model.schemas import TABLES
from qcmu.workbench import pages, serving
from qcmu.workbench.app import create_app
from qcmu.workbench.forms import RowForm, table_fields
from qcmu.workbench.visit import visit
from qcmu.workflows.editing import history, table_rows
from workbench import visitors
from workbench.visitors import Visitor, text_of

TEMPLATE = """{% extends "workbench/base.html" %}{% import "workbench/parts.html" as ui %}
{% block content %}{% call ui.form("/glucose", **{"data-preview": "/glucose/trial", "data-preview-in": "verdict"}) %}
{{ ui.outcome(form) }}{{ ui.fields(form) }}<p id="verdict"></p><button class="button">Save</button>
{% endcall %}{% endblock %}"""


def glucose(lab):
    return next(row for row in table_rows(lab, "measurands") if row.cells["measurand"] == "Glucose")


def add_screen(app):
    screen = pages.Screen("glucose")

    def form():
        return RowForm("measurands", table_fields("measurands"), glucose(visit.root))

    def shown(form):
        return pages._environment(visit.language).from_string(TEMPLATE).render(form=form)

    @screen.page("/glucose")
    def show():
        return shown(form())

    @screen.action("/glucose")
    def change():
        posted = form().posted()
        return "saved" if posted.save(verbatim("Glucose")) else shown(posted)

    @screen.action("/glucose/trial")
    def trial():
        results = visit.state.trying(form().posted().edit(verbatim("Glucose")).contents).results
        return results.measurands[0].levels[0].goal.verdict

    app.register_blueprint(screen)
    return app


@pytest.fixture(autouse=True)
def with_the_screen(monkeypatch):
    for module in (visitors, serving):
        monkeypatch.setattr(module, "create_app", lambda site: add_screen(create_app(site)))


def fields_of(reply):
    """As a browser would send the page's inputs."""
    found = re.findall(r'<input[^>]* name="([^"]+)"[^>]* value="([^"]*)"', reply.text.partition("<main")[2])
    return {name: html.unescape(value) for name, value in found}


@pytest.mark.parametrize("table", TABLES)
def test_every_column_has_a_label_and_a_line_of_help(table):
    """A new column needs a line in model/column_labels.py."""
    assert [name for name in TABLES[table].columns if label_of(table, name)[1] is None] == []
    assert {choice for entry in table_fields(table) for choice in entry.choices} <= {*CHOICES, *METHOD_NAMES}


def test_a_refused_form_keeps_what_was_typed_and_a_decimal_comma_works(lab):
    visitor = Visitor(lab)
    refused = visitor.post("/glucose", fields_of(visitor.get("/glucose")) | {"goal": "0,45", "cvi": "<b>much"})
    assert re.findall(r'name="(\w+)"[^>]*aria-invalid', refused.text) == ["cvi"]
    assert (fields_of(refused)["goal"], fields_of(refused)["cvi"]) == ("0,45", "<b>much")
    assert visitor.post("/glucose", fields_of(refused) | {"cvi": ""}).text == "saved"
    (level,) = visitor.site.live.state().results.measurands[0].levels
    assert (level.goal.U_allowed, level.goal.verdict) == (pytest.approx(0.45), "met")


def test_a_change_from_outside_is_neither_overwritten_nor_undone(lab):
    visitor, table = Visitor(lab), lab / "measurands.csv"
    page = fields_of(visitor.get("/glucose"))
    table.write_text(table.read_text().replace("2,0.3,2", "3,0.6,2"))
    refused = visitor.post("/glucose", page | {"goal": "0.5"})
    assert "It now reads: 0.6" in text_of(refused)
    assert (glucose(lab).cells["goal"], fields_of(refused)["goal"]) == ("0.6", "0.5")
    assert visitor.post("/glucose", fields_of(refused)).text == "saved"
    assert (glucose(lab).cells["goal"], glucose(lab).cells["decimals"]) == ("0.5", "3")


def test_a_file_that_excel_holds_loses_nothing_typed(lab):
    visitor = Visitor(lab)
    (lab / ".~lock.measurands.csv#").touch()
    refused = visitor.post("/glucose", fields_of(visitor.get("/glucose")) | {"goal": "0.5"})
    assert (glucose(lab).cells["goal"], fields_of(refused)["goal"]) == ("0.3", "0.5")
    assert "measurands.csv" in text_of(refused)


def test_without_accounts_the_name_is_asked_once_when_first_needed(lab):
    visitor = Visitor(lab, name=None)
    asked = visitor.post("/glucose", fields_of(visitor.get("/glucose")) | {"goal": "0.5"})
    assert ("Who are you?" in text_of(asked), glucose(lab).cells["goal"]) == (True, "0.3")
    assert visitor.post("/glucose", fields_of(asked) | {"_name": " Zoë  Roy "}).text == "saved"
    assert visitor.post("/glucose", fields_of(visitor.get("/glucose")) | {"goal": "0.6"}).text == "saved"
    assert [entry.by for entry in history(lab)[:2]] == ["Zoë Roy"] * 2


def test_in_a_browser_a_trial_shows_while_typing_and_nothing_is_saved_until_asked(lab, open_lab):
    page = open_lab(lab, name=None)
    page.go("/glucose")
    page.fill(goal="0,9", goal_tier="optimal")
    page.until(lambda: page.find("#verdict").text == "met")
    page.shot("form")
    assert glucose(lab).cells["goal"] == "0.3"
    page.press("Save")
    page.shot("name")
    page.fill(_name="Bo Berg")
    page.press("Continue")
    assert (history(lab)[0].by, glucose(lab).cells["goal_tier"]) == ("Bo Berg", "optimal")
