"""An SD or an uncertainty that is in % beside a value in %, or in another unit than its value."""

import pytest

import qcmu
from ingest_support import export, rows, table
from qcmu.model.tables import Amount
from support import write_lab

EQA = "measurand,date,{}\nHct,2026-01-15,{}\n"
POINTS, SHARE = Amount(1.2), Amount(0.012, relative=True)


def problem(read):
    (fault,) = read.set_aside
    return str(fault.problem)


@pytest.mark.parametrize(
    ("headings", "cells"),
    [
        ("result (%),assigned (%),sd (%)", "41,40,1.2"),
        ("result,assigned,sd", "41%,40%,1.2%"),
        ("result,assigned,sd", "41％,40％,1.2 %"),
        ("result,assigned,sd (%),unit", "41,40,1.2,%"),
        ("result,assigned,sd,unit", "41,40,1.2%,%"),
        ("result (%),assigned (%),sd (%)", "5.1,5,1.2"),
        ("result,assigned,assigned_U,assigned_k,unit", "41,40,1.2%,2,%"),
    ],
)
def test_a_percentage_that_could_be_points_is_asked_about_and_stays_relative(headings, cells):
    content = EQA.format(headings, cells)
    read = table("eqa", content)
    (asked,) = read.questions
    assert "write 1.2% abs" in str(asked.seen)
    assert (asked.measurands, read.rows[0].sd or read.rows[0].assigned_U) == (("Hct",), SHARE)
    (answer,) = asked.choices
    answered = table("eqa", content, **answer.setting)
    assert (answered.questions, answered.rows) == ([], read.rows)


@pytest.mark.parametrize(
    ("headings", "cells", "sd"),
    [
        ("result (%),assigned (%),sd (%)", "41,40,1.2% abs", POINTS),
        ("result (%),assigned (%),sd (%)", "41,40,1.2 % rel.", SHARE),
        ("result (%),assigned (%),sd (% abs)", "41,40,1.2", POINTS),
        ("result (%),assigned (%),sd (% rel)", "41,40,1.2", SHARE),
        ("result (g/L),assigned,sd (s)", "41,40,1.2", POINTS),
        ("result (%),assigned (%),sd", "41,40,1.2", POINTS),
        ("result,assigned,sd,unit", "97,98,1.2%,%", SHARE),
        ("result (L/L),assigned (L/L),sd (%)", "0.41,0.4,1.2", SHARE),
        ("result (IU/mL),assigned,sd (log10 IU/mL)", "410,400,1.2", POINTS),
        ("result (umol/l),assigned (µmol/L),sd (mg/dL)", "41,40,1.2%", SHARE),
        ("result (mg/dL),assigned (mg/dL),sd (mg/dL),unit", "41,40,1.2,mmol/L", POINTS),
    ],
)
def test_a_spread_that_its_row_settles_is_read(headings, cells, sd):
    read = table("eqa", EQA.format(headings, cells))
    assert ([sample.sd for sample in read.rows], read.questions) == ([sd], [])


def test_a_doubtful_calibrator_stays_in_u_and_makes_only_its_test_provisional(tmp_path):
    """u_Imp is 0.3 and u_cal 2 % / 2 of 40, so U = 2·√(0.09 + 0.16) = 1."""
    summaries = "Month,Test,Unit,n,Mean,SD\n" + "".join(
        f"2025-{month:02},{test},60,40,0.3\n" for month in range(1, 13) for test in ("Hct,%", "Albumin,g/L")
    )
    files = {"qc/all.csv": summaries, "measurands.csv": "measurand,unit,calibrator_U,calibrator_k\nHct,%,2%,2\n"}
    results = qcmu.evaluate(write_lab(tmp_path / "lab", files), period="2025-12")
    albumin, hct = (measurand["levels"][0] for measurand in results["measurands"])
    assert (hct["U"], hct["provisional"], albumin["provisional"]) == (pytest.approx(1, rel=0.01), True, False)
    assert "open_question" in {finding["code"] for finding in results["findings"]}


def test_a_certificate_is_doubted_but_a_goal_and_a_claim_are_relative_by_custom():
    content = "measurand,material,certified_value (%),certified_U (%),certified_k,date,value (%)\n"
    read = table("crm", content + "HbA1c,A,5.6,0.22,2,2026-01-15,5.5\n,,,,,2026-01-16,5.7\n")
    assert (len(read.rows), [asked.id for asked in read.questions]) == (2, ["sd_in_percent:certified_U"])
    assert not table("measurands", "measurand,unit,goal,goal_k\nHct,%,1.2%,1\n").questions
    claims = "measurand,level,run,unit,value,claimed_within_lab\nHct,1,1,%,{},1.2%\n"
    assert [len(table("verification", claims.format(value)).questions) for value in ("41", "41%")] == [0, 1]


@pytest.mark.parametrize(
    ("kind", "content", "column"),
    [
        ("eqa", EQA.format("result (mmol/L),assigned (mg/dL)", "5,90"), "assigned"),
        ("eqa", EQA.format("result (mg/d),assigned (mg/dL)", "5,90"), "assigned"),
        ("eqa", EQA.format("result (mmol/L),assigned,sd (mg/dL)", "5,5,3"), "sd"),
        ("eqa", EQA.format("result,assigned,sd (mg/dL),unit", "5,5,3,mmol/L"), "sd"),
        ("eqa", EQA.format("result (mmol/L),assigned", "5,90 mg/dL"), "result"),
        ("eqa", EQA.format("result (mmol/L),assigned (mg/dL),unit", "5,90,mg/dL"), "result"),
        ("measurands", "measurand,unit,goal (mg/dL),goal_k\nGlucose,mmol/L,3,1\n", "goal"),
        ("goals", "measurand,unit,allowable_bias (mg/dL)\nGlucose,mmol/L,6 or 8%\n", "allowable_bias"),
        ("calibrators", "measurand,range (mmol/L),U (mg/dL),k\nGlucose,2-9,1.3,2\n", "U"),
        ("duplicates", "measurand,date,first (mmol/L),second (mg/dL)\nGlucose,2026-01-15,5,90\n", "second"),
    ],
)
def test_a_cell_under_a_heading_of_another_unit_is_a_fault(kind, content, column):
    assert problem(table(kind, content)).startswith(f"{column} ")


@pytest.mark.parametrize(
    ("table", "source", "sds", "asks"),
    [
        ("Unit,Mean,SD (%)\n%,40,1.2", {}, [1.2], True),
        ("Unit,Mean,SD\n%,40,1.2%", {}, [1.2], True),
        ("Mean (%),SD\n40,1.2%", {}, [1.2], True),
        ("Unit,Mean,SD (%)\nVol%,40,1.2", {}, [1.2], True),
        ("Unit,Mean,SD (%)\n% NGSP,5.6,0.1", {}, [0.1], True),
        ("Unit,Mean,SD (%)\n%,4.5,1.1", {}, [1.1], True),
        ("Mean (s),SD (sec)\n12,0.3", {}, [0.3], False),
        ("Unit,Mean,SD (%)\n%,150,2", {}, [3], True),
        ("Unit,Mean,SD (%)\n%,40,1.2", {"sd_in_percent": "absolute"}, [1.2], False),
        ("Unit,Mean,SD (%)\n%,40,1.2", {"sd_in_percent": "relative"}, [0.48], False),
        ("Unit,Mean,SD (%)\n%,40,1.2", {"columns": {"sd": "SD (%)"}}, [1.2], False),
        ("Mean (%),SD (%)\n40,1.2", {"columns": {"cv": "SD (%)"}}, [0.48], False),
        ("Unit,Mean,SD (%),CV (%)\n%,40,1.2,3\n%,20,1.2,6", {}, [1.2, 1.2], False),
        ("Unit,Mean,SD,CV\n%,40,1.2%,3\n%,40,1.2%,1.2", {}, [1.2, 0.48], False),
        ("Unit,Mean,SD (%)\n%,40,1.2\nmmol/L,5,2", {}, [0.48, 0.1], False),
        ("Unit,Mean,SD (% rel)\n%,40,1.2", {}, [0.48], False),
        ("Unit,Mean,SD (% abs)\n%,40,1.2", {}, [1.2], False),
        ("Unit,Mean,SD (s)\nmmol/L,40,1.2", {}, [1.2], False),
        ("Unit,Mean (mg/dL),SD (mg/dL)\nmmol/L,40,1.2", {}, [1.2], False),
        ("Unit,Mean,CV (%)\n%,40,1.2", {}, [0.48], False),
    ],
)
def test_the_sd_of_a_summary_in_percent(table, source, sds, asks):
    headings, *lines = table.split("\n")
    content = f"Month,Test,n,{headings}\n" + "".join(f"2026-03,T{at},60,{line}\n" for at, line in enumerate(lines))
    assert [sd for (sd,) in rows(content, "sd", **source)] == pytest.approx(sds)
    assert bool(export(content, **source).questions) == asks


@pytest.mark.parametrize(("test", "sd", "asks"), [("Hematocrit", 1.2, True), ("Albumin", 0.48, False)])
def test_with_no_unit_a_test_that_is_often_in_percent_is_asked_about(test, sd, asks):
    content = f"Month,Test,n,Mean,SD (%)\n2026-03,{test},60,40,1.2\n"
    assert (rows(content, "sd")[0][0], bool(export(content).questions)) == (pytest.approx(sd), asks)


@pytest.mark.parametrize("cells", ["Mean (mg/dL),SD (mmol/L)\n{}90,0.1", "Unit,Mean,SD\n{}mg/dL,90,0.1 mmol/L"])
def test_a_summary_whose_sd_is_in_another_unit_is_invalid(cells):
    ((fault,),) = rows("Month,Test,n," + cells.format("2026-03,Glucose,60,") + "\n", "problem")
    assert "Its SD is in another unit than its mean." in fault
