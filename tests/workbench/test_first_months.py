"""What a laboratory meets in its first months: codes for names, exports that change their name, and pasted dates."""

import io
import re
from datetime import date

import pytest

import qcmu
from labs import qc
from qcmu.editing.typed_cells import Custom, plain_spelling
from qcmu.workflows.approve import next_review_offered
from support import write_lab
from workbench.visitors import Visitor, scattered, text_of

HEADINGS = "hospital,test,instrument,level,date,result"
SITES = '[[procedure]]\nname = "North"\ninstruments = ["N1"]\n[[procedure]]\nname = "South"\ninstruments = ["S1"]\n'


def export(month, headings=HEADINGS):
    values = enumerate(scattered(4, 0.05)[:20], 1)
    return "\n".join([headings, *(f"North,KQ,N1,L1,2025-{month}-{day:02},{value}" for day, value in values)])


def evaluated(lab):
    return qcmu.evaluate(lab, period="2025-12")


@pytest.mark.parametrize(
    ("files", "headings", "names"),
    [
        ("qc/QC *.csv", HEADINGS, ["KQ (North)"]),
        ("qc/QC November.csv", HEADINGS, ["KQ", "KQ (North)"]),
        ("qc/QC *.csv", HEADINGS.replace("hospital", "ward"), ["KQ", "KQ (North)"]),
    ],
)
def test_an_export_with_the_same_headings_takes_over_answers_about_columns_only(tmp_path, files, headings, names):
    settings = f'[[source]]\nfiles = "{files}"\nsplit_by = {{hospital = "procedure"}}\ndate_order = "ymd"\n'
    lab = write_lab(tmp_path / "lab", {"qc/QC November.csv": export(11), "lab.toml": settings})
    Visitor(lab).post("/data", {"files": (io.BytesIO(export(12, headings).encode()), "download.csv")})
    assert sorted(test["name"] for test in evaluated(lab)["measurands"]) == names
    assert (lab / "lab.toml").read_text().count("date_order") == 1


def test_a_unit_that_no_column_gives_can_be_stated(tmp_path):
    lab = write_lab(tmp_path / "lab", {"qc/a.csv": export(12)})
    assert Visitor(lab).post("/data/export?name=qc/a.csv", {"customs": "yes", "unit": "mmol/L"}).status_code == 303
    assert [test["unit"] for test in evaluated(lab)["measurands"]] == ["mmol/L"]


@pytest.fixture
def two_sites(tmp_path):
    results = [row for name in ("N1", "S1") for row in qc(scattered(4, 0.05), measurand="KQ", instrument=name)]
    return write_lab(
        tmp_path / "lab", {"qc/a.csv": [*results, *qc(scattered(140, 1), measurand="NAQ")], "lab.toml": SITES}
    )


def name_tests(lab, *names):
    visitor = Visitor(lab)
    fields = re.findall(r'name="(measurand-\w+)"', visitor.get("/offers").text)
    return visitor.post("/offers/names", dict(zip(fields, names, strict=True)))


def test_a_test_that_is_named_keeps_the_rows_of_its_sites(two_sites):
    write_lab(two_sites, {"goals.csv": "measurand,goal,goal_k\nKQ (North),0.01,2\n"})
    assert name_tests(two_sites, "Potassium", "").status_code == 303
    results = evaluated(two_sites)
    verdicts = {test["name"]: test["levels"][0]["goal"]["verdict"] for test in results["measurands"]}
    assert verdicts == {"NAQ": "no_goal", "Potassium (North)": "not_met", "Potassium (South)": "no_goal"}
    assert results["complete"]


def test_two_tests_are_not_given_one_name_in_passing(two_sites):
    reply = name_tests(two_sites, "Potassium", "potassium")
    assert (reply.status_code, "for this name" in text_of(reply)) == (422, True)
    assert not (two_sites / "measurands.csv").exists()


@pytest.mark.parametrize(("site", "complete"), [("North", True), ("West", False)])
def test_a_finding_of_a_calculated_result_at_one_site_can_be_answered(two_sites, site, complete):
    answer = f"measurand,finding,date,action\nTwice ({site}),goal_absent,2026-01-02,None is needed\n"
    write_lab(two_sites, {"calculated.csv": "name,formula\nTwice,2*KQ\n", "actions.csv": answer})
    assert evaluated(two_sites)["complete"] is complete


def test_a_typed_date_needs_an_order_only_if_it_has_two_meanings():
    assert (
        plain_spelling("day", "13/07/2021", Custom()) == plain_spelling("day", "07/13/2021", Custom()) == "2021-07-13"
    )
    for typed, order in (("03/04/2021", None), ("13/07/2021", "mdy")):
        assert "It must be a date" in str(plain_spelling("day", typed, Custom(date_order=order)))


def test_the_review_that_is_offered_is_never_overdue():
    assert next_review_offered("2026-11", date(2026, 12, 5)) == date(2027, 11, 30)
    assert next_review_offered("2021-07", date(2026, 12, 5)) == date(2027, 12, 31)
