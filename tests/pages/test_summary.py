"""What the manager and the clinician read."""

import hashlib
import re
from dataclasses import replace

from pages.labs import documents, lab_results, qc_rows, sample, text_of
from qcmu.model.findings import KINDS, Finding
from qcmu.model.revision import Change, RevisionNote
from qcmu.model.settings import Laboratory
from support import pdf_text


def summary_of(results, **options):
    """Without rendering the other documents."""
    return pdf_text(documents(results, reuse=lambda _: b"issued", **options)["summary"].content)


def test_it_lists_every_other_documents_hash():
    _, made = sample("demo-lab")
    text = text_of(made["summary"])
    assert list(made)[-2:] == ["handbook", "summary"]
    for document in list(made.values())[:-1]:
        assert f"{hashlib.sha256(document.content).hexdigest()} {document.path}" in text


def test_it_has_a_line_for_each_level_and_file():
    results, made = sample("demo-lab")
    text = text_of(made["summary"])
    for level in (level for measurand in results.measurands for level in measurand.levels):
        percent = "–" if level.U_percent is None else f"{level.U_percent:.1f}"
        assert re.search(rf"{level.label} {level.n} [\d.]+ \*?±{level.U_reported} .{{0,20}} {percent} ", text)
    for each in results.inputs:
        assert f"{each.file} {each.results} {each.used} " in text
    assert "Pregnancy test: Qualitative" in text.replace(" :", ":")


def test_the_first_page_has_every_action_and_the_signature_with_300_tests():
    results, _ = sample("white-2008")
    names = [f"Immunoglobulin subclass number {i}" for i in range(300)]
    codes = list(KINDS)
    severities = dict.fromkeys(codes, "note") | dict.fromkeys(codes[:28], "review") | dict.fromkeys(codes[:7], "action")
    findings = [
        Finding(code=code, severity=severity, measurand=name, message="Seen.")
        for code, severity in severities.items()
        for name in (names if severity == "action" else names[:3])
    ]
    laboratory = Laboratory(name="A laboratory", footer="A footer", paper="Letter")
    first = summary_of(replace(results, findings=tuple(findings), complete=False, laboratory=laboratory))[0]
    assert "300 tests need action" in first
    assert "This report is incomplete" in first
    assert "Signature" in first
    for code, severity in severities.items():
        assert str(KINDS[code].title) in first
        assert severity != "action" or f"({code})" in first


def test_a_finding_that_has_no_record_is_told_in_the_summary():
    results, _ = sample("white-2008")
    findings = [
        Finding(code="input_set_aside", severity="action", measurand=None, message=f"Row {i} is faulty.")
        for i in range(40)
    ]
    text = " ".join(summary_of(replace(results, findings=tuple(findings))))
    assert all(each.message in text for each in findings)


def test_it_says_what_it_supersedes_and_what_changed():
    changes = (Change(subject="Glucose", text="U 0.22 → 0.25."),)
    revision = RevisionNote(number=2, supersedes="2007-05/r1", changes=changes, earlier="2007-04/r3")
    first = summary_of(sample("white-2008")[0], revision=revision)[0]
    for words in ("revision 2, which supersedes 2007-05/r1", "U 0.22 → 0.25.", "April 2007 (2007-04/r3) No U moved"):
        assert words in first


def test_the_iso_15189_page_says_what_is_missing(tmp_path):
    bare = summary_of(lab_results(tmp_path, {"qc/a.csv": qc_rows()}))[-1]
    assert "goal and verdict Missing Lacking for Glucose" in bare
    assert "goal and verdict Present" in pdf_text(sample("demo-lab")[1]["summary"].content)[-1]


def test_the_handbook_has_white_2008s_lines():
    text = text_of(sample("white-2008")[1]["handbook"])
    assert "5-10 mmol/L ±0.3 mmol/L" in text
    assert "10-20 mmol/L ±0.8 mmol/L" in text
    assert "† No bias study covers this figure" in text


def test_the_handbook_has_grey_zones_calculated_results_and_provisional_marks():
    results, made = sample("demo-lab")
    text = text_of(made["handbook"])
    tests = (*results.measurands, *results.calculated)
    assert results.calculated
    assert all(each.name in text for each in tests)
    for zone in (zone for each in tests for zone in each.grey_zones):
        assert f"{zone.low_reported} to {zone.high_reported}" in text
    provisional = sum(line.provisional for test in tests for line in test.handbook)
    new_method = results.assessed_only()["Ferritin"][0].outcomes
    assert text.count("(provisional)") - len(new_method) == provisional > 0


def test_the_first_test_stays_on_one_page_with_the_heading_of_the_results():
    """In the demo, the table would start on the first page's last line."""
    _, made = sample("demo-lab")
    page = next(page for page in pdf_text(made["summary"].content) if "U is the stated expanded uncertainty" in page)
    assert "Alanine aminotransferase Level 1" in page
