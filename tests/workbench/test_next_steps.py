from datetime import date
from functools import partial

from qcmu.language.messages import verbatim
from qcmu.workflows.live import LiveLab
from qcmu.workflows.next_steps import next_steps
from qcmu.workflows.report import run_report
from support import qcmu, write_lab

PINNED = '[laboratory]\nname = "Test lab"\n[policy]\nperiod = "2025-12"\n'


def steps(lab, today=date(2026, 1, 5)):
    state = LiveLab(lab).state()
    return [(step.place, str(step.task)) for step in next_steps(state, state.results, today)]


def test_faulty_rows_missing_tests_and_overdue_answers_are_steps(lab):
    files = {
        "lab.toml": PINNED,
        "measurands.csv": "measurand,goal,goal_k\nGlucose,0.3,2\nSodium,,\nUrea,,\n",
        "lots.csv": "kind,from\ncontrol,never\n",
        "actions.csv": "measurand,finding,date,action,review_by\nGlucose,goal_not_met,2026-01-02,Accepted,2026-02-01\n",
    }
    assert steps(write_lab(lab, files))[:3] == [
        ("data", "Add the missing QC of 1 test"),
        ("data", "Mend the faulty rows"),
        ("offers", "Set a goal for 1 test"),
    ]
    overdue = ("findings", "Review 1 answer that is overdue")
    assert (overdue in steps(lab), overdue in steps(lab, date(2026, 2, 2))) == (False, True)


def test_a_report_is_issued_behind_a_progress_bar_then_approved_and_in_time_overdue(lab, open_lab):
    page = open_lab(write_lab(lab, {"lab.toml": PINNED}))
    task = partial(run_report, [lab], jobs=1)
    job = page.server.site.jobs.start(("report",), verbatim("Issuing"), task, progress=True)
    page.go(f"/jobs/{job.id}?then=/")
    page.until(lambda: page.find("progress").get_dom_attribute("value"), 120)
    page.shot("progress")
    page.until(lambda: page.all("#steps"), 120)
    assert page.all("#steps b")[-1].text == "Approve the report for December 2025"

    run = qcmu(
        "approve",
        job.result.folder,
        "--by",
        "Ann",
        "--role",
        "Manager",
        "--conclusion",
        "Fit",
        "--next-review",
        "2099-01-01",
    )
    assert run.code == 0, run.err
    assert "reports" not in dict(steps(lab))
    assert steps(lab, date(2099, 1, 2))[-1] == ("reports", "The laboratory's review is overdue")
    write_lab(lab, {"lab.toml": PINNED + "coverage_factor = 3\n"})
    assert steps(lab)[-1] == ("reports", "Issue the report for 2025-12 again")
