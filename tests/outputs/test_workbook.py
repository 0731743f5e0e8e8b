import io
import math
import zipfile
from dataclasses import replace

import pytest

from outputs.labs import FORMULA_LIKE
from outputs.workbooks import assert_holds_results_json, cells, near, opened
from qcmu.language.sentences import ENGLISH, Language
from qcmu.render import languages
from qcmu.render.workbook.book import workbook_bytes


def test_the_lab_takes_every_way_from_sd_to_u(varied):
    levels = [(each.method, level) for each in varied.measurands for level in each.levels]
    assert varied.complete
    assert {level.pooling for _, level in levels} == {"single", "weighted", "unweighted"}
    assert {level.goal.verdict for _, level in levels} == {"met", "not_met", "no_goal"}
    assert any(level.floor_applied for _, level in levels)
    states = ("not_evaluated", "not_significant", "corrected", "uncorrected")
    assert {(method, level.bias.state) for method, level in levels} >= {
        *((method, state) for method in ("white", "iso20914") for state in states),
        *(("nordtest", state) for state in ("not_evaluated", "in_uncertainty")),
    }


def test_the_stored_values_are_those_of_results_json(content, varied):
    assert_holds_results_json(opened(content, values=True), varied)


def test_every_formula_gives_its_stored_value(content, recalculated):
    stored = opened(content, values=True)
    formulas = [
        cell for sheet in opened(content, values=False) for row in sheet for cell in row if cell.data_type == "f"
    ]
    assert len(formulas) > 1000
    places = [(cell.parent.title, cell.coordinate) for cell in formulas]
    values = [(sheet, at, recalculated["issued"][sheet][at].value, stored[sheet][at].value) for sheet, at in places]
    assert [(sheet, at, found, kept) for sheet, at, found, kept in values if found != near(kept)] == []


def test_calculated_results_and_budgets_are_listed(recalculated, varied):
    rows = {row["Name"].value: row for row in cells(recalculated["issued"], "Calculated")}
    assert rows["Sum"]["U"].value == pytest.approx(2 * math.sqrt(9 + 16 - 2 * 0.5 * 3 * 4))
    assert rows["Quotient"]["U"].value == near(varied.calculated[0].points[-1].U)


def test_every_finding_and_every_gap_is_listed(content, varied):
    book = opened(content, values=True)
    assert [row["What was seen"].value for row in cells(book, "Findings")] == [
        ENGLISH.text(finding.message) for finding in varied.findings
    ]
    assert [(row["Test"].value, row["Reason"].value) for row in cells(book, "Not evaluated")] == [
        ("Sweat chloride", "=Referred")
    ]
    assert "Simulated data" in book["Results"]["A1"].value


def test_users_text_never_becomes_a_formula_or_a_link(content, recalculated):
    formulas = [
        cell.value for sheet in opened(content, values=False) for row in sheet for cell in row if cell.data_type == "f"
    ]
    assert not [each for each in formulas if any(text in each for text in (*FORMULA_LIKE, "Referred", "Laboratory"))]
    for heading in ("Measurand", "Control lot", "Instrument"):
        assert {str(row[heading].value).strip() for row in cells(recalculated["issued"], "Series")} >= set(FORMULA_LIKE)
    assert not [name for name in zipfile.ZipFile(io.BytesIO(content)).namelist() if "worksheets/_rels" in name]


@pytest.mark.parametrize("name", ["a\x00b\x1b", "lone \ud800", "\uffff", "x" * 40_000], ids=range(4))
def test_text_that_xml_cannot_hold_leaves_the_workbook_whole(varied, name):
    results = replace(varied, measurands=(replace(varied.measurands[0], name=name),), findings=())
    row = cells(opened(workbook_bytes(results), values=True), "Results")[0]
    assert row["Measurand"].value
    assert row["U"].value == near(varied.measurands[0].levels[0].U)


def test_the_same_results_give_the_same_bytes(content, varied):
    assert workbook_bytes(varied) == content
    assert opened(content, values=True).properties.modified.date() == varied.window.end


def test_a_translation_cannot_break_the_sheets_names_or_the_formulas(varied, monkeypatch):
    words = {"Series": "L'essai [a/b]", "Control lots": "l'essai [a/b]", "yes": '\\"oui\\"'}
    catalogue = "".join(f'msgid "{english}"\nmsgstr "{french}"\n\n' for english, french in words.items())
    monkeypatch.setattr(languages, "language_for", lambda _: Language("fr", [catalogue.encode()]))
    book = opened(workbook_bytes(replace(varied, measurands=varied.measurands[:1])), values=False)
    assert book.sheetnames[2:4] == ["l'essai  a b", "L'essai  a b 3"]
    assert cells(book, "l'essai  a b")[0]["SD"].value == "='L''essai  a b 3'!$I$4"
    assert cells(book, "Results")[0]["The two agree"].value.endswith(',"""oui""","NO")')
