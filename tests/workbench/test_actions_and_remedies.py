"""Following up an action in the workbench, and remedies that a screen can carry out."""

import ast
import csv
import html
import re
from pathlib import Path

import qcmu
from labs import qc
from qcmu.workbench.screen_words import ON_SCREEN
from support import write_lab
from workbench.visitors import Visitor, scattered, text_of


def rows_in(file):
    return list(csv.DictReader(file.read_text(encoding="utf-8-sig").splitlines()))


def test_an_action_is_begun_falls_overdue_is_done_and_is_judged(lab, open_lab):
    page = open_lab(lab)
    page.go("/findings/answer?kind=goal_not_met")
    assert not page.find("[name=owner]").is_displayed()
    page.fill(action="Replace the probe.", state="in_progress", date="2025-11-03", owner="Bo Berg")
    page.press("Save")
    assert page.find("[aria-invalid]").get_attribute("name") == "due"
    page.shot("answer")
    page.fill(due="2025-12-01")
    page.press("Save")
    assert "Overdue: Bo Berg was to finish it by 1 Dec 2025." in page.text
    page.press("Edit")
    page.fill(due="2099-01-01", date="2025-11-04")
    page.press("Save")
    page.shot("in-progress")
    page.go("/")
    assert "1 action is in progress Glucose: Bo Berg, by 1 Jan 2099" in page.text
    page.shot("month")
    page.go("/findings")
    page.press("Mark as done")
    page.fill(date="2025-11-20")
    page.press("Save")
    assert "Done. It has not worked so far" in page.text
    page.shot("not-worked")
    assert [(row["state"], float(row["figure"])) for row in rows_in(lab / "actions.csv")] == [
        ("in_progress", 0.4),
        ("in_progress", 0.4),
        ("done", 0.4),
    ]
    page.go("/history")
    assert "Glucose · The goal is not met · Done" in page.text
    assert "goal_not_met" not in page.browser.page_source
    page.shot("history")


def test_an_acceptance_keeps_its_figure_and_reopens(lab):
    editor = Visitor(lab)
    finding = re.search(r'name="id" value="(.+?)"', editor.get("/findings/answer?kind=goal_not_met").text)[1]
    answer = {"id": finding, "action": "Good enough.", "state": "accepted", "date": "2026-01-05"}
    assert editor.post("/findings/answer", answer).status_code == 303
    assert "Accepted. To be reviewed" in text_of(editor.get("/findings"))
    write_lab(lab, {"qc/2025.csv": qc(scattered(5, 0.4), every=3, measurand="Glucose", unit="mmol/L")})
    assert "U was accepted at 0.4 mmol/L, and is now 0.800 mmol/L." in text_of(Visitor(lab).get("/findings"))


def test_the_wrong_one_of_two_values_is_left_out_by_a_button_that_asks_about_patients(lab):
    first = rows_in(lab / "qc/2025.csv")
    write_lab(lab, {"qc/again.csv": [first[0] | {"value": "141.5"}, *first[1:20]]})
    editor = Visitor(lab)
    findings = editor.get("/findings")
    assert "Confirm the later values" in text_of(findings)
    assert "[[source]]" not in text_of(findings)
    address = html.unescape(re.search(r'href="([^"]+)">Leave out row', findings.text)[1])
    assert 'value="qc/2025.csv"' in editor.get(address).text
    exclusion = {"reason": "Mistyped"}
    assert editor.post(address, exclusion).status_code == 422
    assert "Tick this" in text_of(editor.post(address, exclusion | {"released": "yes"}))
    assert not (lab / "exclusions.csv").exists()
    assert editor.post(address, exclusion | {"released": "yes", "confirmed": "yes"}).status_code == 303
    assert "One result has two values" not in text_of(editor.get("/findings"))


def test_history_and_faulty_rows_speak_the_laboratorys_words(lab):
    editor = Visitor(lab)
    editor.get("/history")
    files = {
        "lab.toml": '[policy]\nreagent_lots = "within"\n',
        "lots.csv": "kind,from,measurand\ncontrol,2025-10-01,Zq\n",
    }
    write_lab(lab, files)
    editor = Visitor(lab)
    history, findings = (text_of(editor.get(address)) for address in ("/history", "/findings"))
    assert "“Settings” was" in history
    assert "Pool within each" in history
    assert not re.search(r"\.toml|\.csv", history)
    assert "Spell it as under All tests." in findings


def test_every_text_that_a_screen_rewords_is_still_in_use():
    sources = [file for file in Path(qcmu.__file__).parent.rglob("*.py") if file.name != "screen_words.py"]
    mentioning = [
        text for file in sources if re.search(r"toml|\.csv|\[\[|qcmu inspect", text := file.read_text("utf-8"))
    ]
    texts = {node.value for text in mentioning for node in ast.walk(ast.parse(text)) if isinstance(node, ast.Constant)}
    assert ON_SCREEN.keys() - texts == set()
