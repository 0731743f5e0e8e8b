"""Offered goals and definitions: what is proposed, and that only what a person confirms is applied."""

import csv
import re

import pytest

from labs import PERIOD, exactly, levels, qc
from qcmu.model.known_tests import KNOWN_TESTS, known_test
from qcmu.model.published_goals import FOR_TOTAL_ERROR, FOR_UNCERTAINTY, published_limits
from support import qcmu, write_lab
from workbench.visitors import Visitor, text_of

TESTS = [
    ("NA", "mmol/L", 140, {}),
    ("Glycémie", "mmol/L", 5, {}),
    ("CREA", "mg/dL", 1, {}),
    ("Calcio", "mmol/L", 2.4, {}),
    ("HbA1c", "%", 6, {}),
    ("Kalium", "mmol/L", 4, {"control": "Multi", "level": "1"}),
    ("Kalium", "mmol/L", 40, {"control": "Urine chemistry", "level": "2"}),
    ("Harnstoff", "mmol/L", 200, {"control": "Urin", "level": "1"}),
]


@pytest.fixture
def new_lab(tmp_path):
    results = [
        row
        for name, unit, mean, cells in TESTS
        for row in qc(exactly(40, mean, mean / 100), every=3, measurand=name, unit=unit, **cells)
    ]
    return write_lab(tmp_path / "lab", {"qc/2025.csv": results, "lab.toml": f'[policy]\nperiod = "{PERIOD}"\n'})


def results_of(lab):
    run = qcmu("evaluate", lab, "--json")
    assert run.code == 0, run.err
    return run.json


def rows_of(path):
    return list(csv.DictReader(path.read_text(encoding="utf-8-sig").splitlines()))


def test_every_name_stands_for_its_own_test_and_every_published_limit_has_one():
    assert all(known_test([name]) is test for test in KNOWN_TESTS for name in test.names.split(", "))
    for table, count in ((FOR_UNCERTAINTY, 13), (FOR_TOTAL_ERROR, 87)):
        assert len(published_limits(table).keys() - {None}) == count


@pytest.mark.parametrize(
    ("names", "unit", "component"),
    [
        (["S-Kreatinin"], "umol/l", "Creatinine"),
        (["Cholestérol total"], "g/L", "Cholesterol (total)"),
        (["Ca++"], "mmol/L", "Calcium ion (free)"),
        (["WBC"], "10^9/L", "Leukocytes"),
        (["TP"], "%", None),  # the French prothrombin level, and no total protein
        (["PCT"], "%", None),  # plateletcrit
        (["Free PSA"], "ng/mL", None),
        (["Sodium", "K"], "mmol/L", None),
    ],
)
def test_a_test_is_known_by_name_and_unit(names, unit, component):
    known = known_test(names, unit)
    assert (known and str(known.component)) == component


def test_the_command_changes_nothing_until_it_is_confirmed(new_lab):
    listing = qcmu("offers", new_lab)
    assert "2.00 % as a standard uncertainty" in listing.out
    assert sorted(path.name for path in new_lab.iterdir()) == ["lab.toml", "qc"]
    assert qcmu("offers", new_lab, "--confirm").code == 2

    run = qcmu("offers", new_lab, "--confirm", "--by", "Ann", "--interval", "Calcio=2.15-2.55")
    assert run.code == 0, run.err
    limits = {
        (row["measurand"], row["level"], row["goal"] or row["reference_interval"] or row["allowable_total_error"])
        for row in rows_of(new_lab / "goals.csv")
    }
    serum = levels(results := results_of(new_lab), "Kalium")[0]["id"]
    assert limits == {
        ("NA", "", "4"),  # its disputed goal is not taken
        *(("Glycémie", "", limit) for limit in ("2.00%", "8%")),  # without 6 mg/dL
        *(("CREA", "", limit) for limit in ("2.20%", "0.2 or 10%")),
        ("Calcio", "", "2.15-2.55"),  # CLIA's is only in mg/dL
        ("HbA1c", "", "8%"),  # Braga and Panteghini's is for mmol/mol
        *(("Kalium", serum, limit) for limit in ("1.96%", "0.3")),
    }
    (creatinine,) = levels(results, "CREA")
    assert creatinine["goal"]["u_limit"] == pytest.approx(0.022)
    assert "Clin Chem Lab Med 2021;59:1362-8 (desirable; model-transcribed)" in creatinine["goal"]["source"]
    assert creatinine["total_error"]["allowable"] == pytest.approx(0.2)
    assert "42 CFR 493.931" in creatinine["total_error"]["source"]
    assert levels(results, "NA")[0]["goal"]["verdict"] == "no_goal"
    assert [level["goal"]["verdict"] for level in levels(results, "Kalium")] == ["met", "no_goal"]
    defined = {
        row["measurand"]: (row["system"], row["component"], row["kind_of_quantity"])
        for row in rows_of(new_lab / "measurands.csv")
    }
    assert defined["CREA"] == ("Serum or plasma", "Creatinine", "Mass concentration")
    assert defined["Harnstoff"] == ("Urine", "Urea", "Amount-of-substance concentration")
    assert "CREA" not in qcmu("offers", new_lab).out


def test_a_faulty_interval_is_marked_and_nothing_is_saved(new_lab):
    visitor = Visitor(new_lab)
    field = re.search(r'name="(interval-\w+)"', visitor.get("/offers?name=NA").text)[1]
    reply = visitor.post("/offers?name=NA", {field: "145-135"})
    assert reply.status_code == 422
    assert "Write one range from low to high" in text_of(reply)
    assert not (new_lab / "goals.csv").exists()


def test_a_new_lab_confirms_its_offers_in_the_browser(new_lab, open_lab):
    page = open_lab(new_lab)
    page.find("#steps a[href*=offers]").click()
    page.until(lambda: page.all("table.offers"))
    page.shot("offers")
    assert not page.scrolls_sideways
    rows = {row.text.split()[0]: row for row in page.all("table.offers tbody tr")}
    rows["NA"].find_element("css selector", "[name^=interval]").send_keys("135-145")
    rows["CREA"].find_element("css selector", "[name^=goal]").click()
    page.press("Confirm")
    assert "Saved." in page.text
    results = results_of(new_lab)
    assert levels(results, "NA")[0]["goal"]["U_allowed"] == pytest.approx(140 * 0.02997219)
    assert levels(results, "CREA")[0]["goal"]["verdict"] == "no_goal"
    assert levels(results, "Glycémie")[0]["goal"]["verdict"] == "met"


def test_a_goal_from_a_date_is_typed_in_the_workbench_and_shown_with_its_test(new_lab):
    visitor = Visitor(new_lab)
    row = {"measurand": "NA", "goal": "2,5 or 1%", "goal_k": "2", "from": "2025-10-01"}
    assert visitor.post("/tables/row?table=goals&name=NA", row).status_code == 303
    shown = visitor.get("/test?name=NA")
    assert "greater of 2.5 mmol/L and 1 %" in text_of(shown)
    assert "by level or date" in text_of(visitor.get("/test/definition?name=NA"))
    assert visitor.get("/tests").text.count("/test/more?name=") == 1
    assert "/offers?name=CREA" in visitor.get("/test?name=CREA").text
