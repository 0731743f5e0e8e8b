"""What an assessor reads: its size, its length, its rounding, and nothing that is meant for the software's user."""

import io
import math
import re
from collections import Counter
from dataclasses import replace

import pytest
from pypdf import PdfReader

import qcmu
from pages.labs import PERIOD, documents, lab_results, qc_rows, sample, text_of
from qcmu.model.findings import KINDS, Finding
from qcmu.render.pdf.finding_groups import grouped
from support import pdf_text, write_lab


def letters_by_size(document):
    """Between the margins, as a PDF reader finds them."""
    sizes = Counter()

    def count(text, page, line, _font, size):
        if 50 < line[5] * page[3] + page[5] < 790:
            sizes[round(size * math.hypot(*line[:2]) * math.hypot(*page[:2]), 1)] += len(text.strip())

    for page in PdfReader(io.BytesIO(document.content)).pages:
        page.extract_text(visitor_text=count)
    return sizes


@pytest.mark.parametrize("name", ["Glucose", "eGFR", "Ferritin", "handbook", "summary"])
def test_the_body_text_is_at_least_nine_points(name):
    """The rest is charts' labels, subscripts, and the summary's list of hashes."""
    sizes = letters_by_size(sample("demo-lab")[1][name])
    small = sum(letters for size, letters in sizes.items() if size < 9)
    assert small < (0.25 if name == "summary" else 0.1) * sizes.total()
    assert min(+sizes) >= 7


def test_a_record_names_no_file_column_code_or_remedy(tmp_path):
    files = {
        "qc/a.csv": qc_rows(),
        "crm/a.csv": [
            {"measurand": "Glucose", "material": "RM", "certified_value": 5, "date": "soon", "value": "high"}
        ],
    }
    faulty = lab_results(
        tmp_path, files | {"exclusions.csv": [{"measurand": "Glucose", "from": "2025-01-02", "reason": "x"}]}
    )
    assert "exclusion_unmatched" in {finding.code for finding in faulty.findings}
    records = [documents(faulty, only="measurand")["Glucose"]]
    records += [made for made in sample("demo-lab")[1].values() if made.kind not in ("summary", "handbook")]
    for text in map(text_of, records):
        assert (
            re.findall(r"\w+\.(?:csv|toml|json|xlsx)|\b(?:crm|eqa|qc)/|--\w+|\b[a-z]{2,}_[a-z]{2,}|\d{4}-\d\d\b", text)
            == []
        )
        assert [code for code, kind in KINDS.items() if str(kind.remedy)[:30] in text] == []


def fullest_lab(method, laboratory=""):
    rows = qc_rows(levels=(3, 7, 15), instruments=("Analyser 1", "Analyser 2"), days=range(0, 365, 3))
    rows = [row | {"reagent_lot": f"R{row['date'].month // 3}"} for row in rows]
    certificate = {
        "measurand": "Glucose",
        "material": "RM 1",
        "certified_value": 7,
        "certified_U": 0.07,
        "certified_k": 2,
    }
    eqa = {"measurand": "Glucose", "assigned": 8, "sd": "4%", "participants": 30}
    goals = {"cvi": 5, "cvg": 8, "allowable_total_error": "8%", "calibrator_U": "1%", "calibrator_k": 2}
    return {
        "lab.toml": f'{laboratory}\n{PERIOD}method = "{method}"\ncompare_methods = true',
        "qc/a.csv": rows,
        "crm/a.csv": [
            certificate | {"date": f"2025-06-0{1 + i // 3}", "value": 7.2 + 0.03 * (i % 4), "applies_to": "all"}
            for i in range(15)
        ],
        "eqa/a.csv": [eqa | {"date": f"2025-{month:02}-10", "result": 8 + 0.1 * (month % 3)} for month in range(1, 13)],
        "measurands.csv": [{"measurand": "Glucose", "decimals": 1, **goals}],
    }


@pytest.mark.parametrize("method", ["white", "long_term"])
def test_three_levels_with_every_kind_of_evidence_take_four_pages(tmp_path, method):
    pages = pdf_text(documents(lab_results(tmp_path, fullest_lab(method)), only="measurand")["Glucose"].content)
    assert len(pages) <= 4
    assert all(words in " ".join(pages) for words in ("RM 1", "EQA", "Analyser 2", "by each method", "Total error"))


@pytest.fixture(scope="module")
def sodium(tmp_path_factory):
    """U is 2.55 and 2.42."""
    rows = [
        {"date": "2025-12-01", "measurand": "Sodium", "level": level, "n": 100, "mean": mean, "sd": sd}
        for level, mean, sd in ((1, 128.34, 1.275), (2, 149.16, 1.21))
    ]
    files = {"lab.toml": PERIOD, "qc/a.csv": rows, "measurands.csv": [{"measurand": "Sodium", "decimals": 0}]}
    return write_lab(tmp_path_factory.mktemp("lab"), files)


def test_a_tests_levels_are_rounded_alike_wherever_they_are_quoted(sodium):
    (test,) = qcmu.evaluate(sodium)["measurands"]
    assert [level["U_reported"] for level in test["levels"]] == ["2.6", "2.4"]
    assert [line["U_reported"] for line in test["handbook"]] == ["2.6", "2.4"]
    assert test["levels"][0]["interval_reported"] == ["125.8", "130.9"]


def test_a_mean_has_one_decimal_more_than_the_results(sodium):
    made = documents(lab_results(sodium, {}))
    for name in ("Sodium", "summary"):
        assert "Level 1 100 128.3 " in text_of(made[name])
    assert "±2.6 2.0 " in text_of(made["summary"])


def test_the_headline_calls_all_well_only_if_it_is():
    results, _ = sample("demo-lab")
    review = Finding(code="too_little_data", severity="review", measurand="Urea", message="Seen.")

    def headline(**changed):
        changed = replace(results, calculated=(), budgets=(), assessments=(), **changed)
        return pdf_text(documents(changed, reuse=lambda _: b"issued")["summary"].content)[0].partition("Evaluated")[0]

    sodium = [test for test in results.measurands if test.name == "Sodium"]
    assert headline(measurands=sodium, findings=(review,)).endswith("1 point needs review. 2 goals are not met. ")
    assert headline(measurands=results.measurands[:1], findings=()).endswith("Nothing needs action this month. ")


def test_the_remedy_of_a_step_gives_its_date(tmp_path):
    rows = qc_rows(levels=(5,), days=range(365), control_lot="A")
    rows = [row | {"value": float(row["value"]) + (row["date"].month > 6)} for row in rows]
    groups = grouped(lab_results(tmp_path, {"qc/a.csv": rows}).findings)
    assert "changed on about 2025-07-01." in next(str(group.remedy) for group in groups if group.code == "step_in_mean")


def test_34_pasted_exclusions_are_one_finding_and_one_line(tmp_path):
    rows = qc_rows(levels=(5,), days=range(200))
    pasted = [{"measurand": "Glucose", "from": row["date"], "reason": "Gross outlier: 1-3s"} for row in rows[:33]]
    pasted.append({"measurand": "Glucose", "from": rows[33]["date"], "reason": "Gross outlier"})
    results = lab_results(tmp_path, {"qc/a.csv": rows, "exclusions.csv": [row | {"to": row["from"]} for row in pasted]})
    (finding,) = (finding for finding in results.findings if finding.code == "rule_cuts_tails")
    assert str(finding.message).startswith("34 exclusions give no cause")
    assert "34 name nobody" in str(finding.message)
    summary = text_of(documents(results, reuse=lambda _: b"issued")["summary"])
    assert summary.count("Give the real reason and who decided") == 1
    assert "exclusions.csv, row 2 and 32 more" in summary
