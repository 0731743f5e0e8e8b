"""An SD or an uncertainty that is in % beside a value in %, or in another unit than its value."""

import pytest

from ingest_support import export, rows, table
from qcmu.ingest.budgets import BudgetError, read_budget
from qcmu.model.tables import Amount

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
def test_a_percentage_that_could_be_points_sets_its_row_aside(headings, cells):
    read = table("eqa", EQA.format(headings, cells))
    assert not read.rows
    assert "Write 1.2% abs for percentage points, or 1.2% rel" in problem(read)


@pytest.mark.parametrize(
    ("headings", "cells", "sd"),
    [
        ("result (%),assigned (%),sd (%)", "41,40,1.2% abs", POINTS),
        ("result (%),assigned (%),sd (%)", "41,40,1.2 % rel.", SHARE),
        ("result (%),assigned (%),sd (% abs)", "41,40,1.2", POINTS),
        ("result (%),assigned (%),sd (% rel)", "41,40,1.2", SHARE),
        ("result (g/L),assigned,sd (s)", "41,40,1.2", POINTS),
        ("result (%),assigned (%),sd", "41,40,1.2", POINTS),
        ("result,assigned,sd,unit", "5.1,5,1.2%,%", SHARE),
        ("result,assigned,sd,unit", "97,98,1.2%,%", SHARE),
        ("result (L/L),assigned (L/L),sd (%)", "0.41,0.4,1.2", SHARE),
        ("result (IU/mL),assigned,sd (log10 IU/mL)", "410,400,1.2", POINTS),
        ("result (umol/l),assigned (µmol/L),sd (mg/dL)", "41,40,1.2%", SHARE),
        ("result (mg/dL),assigned (mg/dL),sd (mg/dL),unit", "41,40,1.2,mmol/L", POINTS),
    ],
)
def test_a_spread_that_its_row_settles_is_read(headings, cells, sd):
    read = table("eqa", EQA.format(headings, cells))
    assert [sample.sd for sample in read.rows] == [sd]


def test_a_doubtful_certificate_sets_its_study_aside():
    content = "measurand,material,certified_value (%),certified_U (%),certified_k,date,value (%)\n"
    read = table("crm", content + "HbA1c,A,5.6,0.22,2,2026-01-15,5.5\n,,,,,2026-01-16,5.7\n")
    assert not read.rows
    assert problem(read).startswith('certified_U is "0.22". The test\'s unit is % too.')


def test_a_calibrator_is_doubted_but_a_goal_and_a_claim_are_relative_by_custom():
    read = table("measurands", "measurand,unit,calibrator_U,calibrator_k,goal,goal_k\nHct,%,1.2%,2,1.2%,1\n")
    assert [(row.calibrator_U, row.goal) for row in read.rows] == [(None, SHARE)]
    assert not table("calibrators", "measurand,unit,U,k\nHct,%,1.2%,2\n").rows
    claims = "measurand,level,run,unit,value,claimed_within_lab\nHct,1,1,%,41,1.2%\nHct,2,1,%,41%,1.2%\n"
    assert [row.claimed_within_lab for row in table("verification", claims).rows] == [SHARE]


@pytest.mark.parametrize(
    ("kind", "content", "column"),
    [
        ("eqa", EQA.format("result (mmol/L),assigned (mg/dL)", "5,90"), "assigned"),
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


@pytest.mark.parametrize("cells", ["Mean (mg/dL),SD (mmol/L)\n{}90,0.1", "Unit,Mean,SD\n{}mg/dL,90,0.1 mmol/L"])
def test_a_summary_whose_sd_is_in_another_unit_is_invalid(cells):
    ((fault,),) = rows("Month,Test,n," + cells.format("2026-03,Glucose,60,") + "\n", "problem")
    assert "Its SD is in another unit than its mean." in fault


def test_a_budget_input_in_percent_is_refused_with_both_readings():
    budget = 'formula = "x"\n[inputs]\nx = {{ value = {}, u = "1.2%", unit = "%" }}\n'
    with pytest.raises(BudgetError, match=r"1\.2 for percentage points, or 0\.48 for"):
        read_budget("b.toml", budget.format(40).encode())
    assert read_budget("b.toml", budget.format(99.5).encode()).inputs[0].u == SHARE
