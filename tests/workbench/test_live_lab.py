import os
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import pytest

from labs import PERIOD, crm, day, exactly, noise, qc
from qcmu.evaluation import sharing
from qcmu.evaluation.lab import evaluate_lab
from qcmu.ingest import kept_files
from qcmu.ingest.lab import read_lab
from qcmu.language.messages import verbatim
from qcmu.model.plain import to_plain
from qcmu.workflows.jobs import Jobs
from qcmu.workflows.live import LiveLab
from qcmu.workflows.loading import plan_run
from support import write_lab

GOALS = "measurand,unit,decimals,goal,goal_k\nSodium,mmol/L,1,3,2\nGlucose,mmol/L,2,{},2\n"
# Each is made on top of those before it, and must change the results. Then, whom it may cause to be evaluated.
CHANGES = [
    ({"measurands.csv": GOALS.format(0.9)}, {"Glucose"}),
    ({"exclusions.csv": f"measurand,from,reason\nSodium,{day(364)},Wrong vial\n"}, {"Sodium"}),
    ({"exclusions.csv": f"measurand,from,reason\nSodium,{day(364)},Short sample\n"}, {"Sodium"}),
    ({"crm/study.csv": crm(noise(8, 5.4, 0.1), certified=5, U=0.1, measurand="Glucose")}, {"Glucose"}),
    ({"actions.csv": f"measurand,finding,date,action\nGlucose,bias_uncorrected,{day(360)},Accepted\n"}, set()),
    ({"calculated.csv": "name,formula\nSum,Sodium + Glucose\n"}, set()),
    ({"lots.csv": f"kind,from,lot,measurand\ncontrol,{day(300)},B,Sodium\n"}, {"Sodium", "Glucose"}),
    ({"qc/more.csv": qc([141, 139, 190], start=200, measurand="Sodium", unit="mmol/L")}, {"Sodium", "Glucose"}),
    ({"lab.toml": '[policy]\noutliers = "exclude"\ncoverage_factor = 3'}, {"Sodium", "Glucose"}),
    ({"lab.toml": '[[source]]\nfiles = "more.csv"\nconstants = { instrument = "B" }'}, {"Sodium", "Glucose"}),
]


def cold(lab, period=PERIOD):
    return evaluate_lab(read_lab(plan_run([lab], period=period)))


def same(first, second):
    return to_plain(first) == to_plain(second) and first.rows_not_used == second.rows_not_used


@pytest.fixture
def evaluated(monkeypatch):
    """The names of the measurands that were worked out and not remembered."""
    names, real = [], sharing.evaluate_measurand.__globals__["levels_of"]
    monkeypatch.setitem(
        sharing.evaluate_measurand.__globals__,
        "levels_of",
        lambda identity, *more: (names.append(identity.name), real(identity, *more))[1],
    )
    return names


def test_after_any_change_it_equals_a_cold_evaluation_and_works_only_what_changed(lab, evaluated):
    live = LiveLab(lab)
    before = live.state().results
    for files, may_be_evaluated in CHANGES:
        write_lab(lab, files)
        evaluated.clear()
        now = live.state().results
        assert set(evaluated) == may_be_evaluated, files
        assert same(now, cold(lab)), files
        assert not same(now, before), files
        before = now
    assert same(live.state("2025-10").results, cold(lab, "2025-10"))


def test_a_file_is_parsed_again_only_if_its_content_changed_whatever_its_date(lab, monkeypatch):
    live, parsed, real = LiveLab(lab), [], kept_files.read_content
    first = live.state()
    monkeypatch.setattr(kept_files, "read_content", lambda *given: (parsed.append(given[1].name), real(*given))[1])
    export = lab / "qc" / "2025.csv"
    os.utime(export, (1e9, 1e9))
    assert (live.state(), parsed) == (first, [])
    export.write_bytes(export.read_bytes().replace(b",140.", b",149.", 1))
    os.utime(export, (1e9, 1e9))
    assert same(live.state().results, cold(lab))
    assert parsed == ["qc/2025.csv"]


def test_a_trial_gives_what_saving_would_and_leaves_the_lab_alone(lab):
    live = LiveLab(lab)
    state = live.state()
    contents = {
        "exclusions.csv": f"measurand,from,to,reason\nSodium,{day(340)},{day(364)},Wrong vial\n".encode(),
        "lab.toml": b"[policy]\ncoverage_factor = 3\n",
        "measurands.csv": None,
    }
    trial = state.trying(contents).results
    assert live.state() is state
    assert state.trying({"lab.toml": b"[polcy]"}).problem
    (lab / "measurands.csv").unlink()
    assert same(trial, cold(write_lab(lab, {name: content for name, content in contents.items() if content})))


def test_a_refused_file_is_a_state_that_ends_when_it_is_mended(tmp_path):
    live = LiveLab(tmp_path / "new")
    assert (live.state().has_exports, live.state().results) == (False, None)
    write_lab(live.root, {"qc/good.csv": qc(exactly(10, 5, 1), start=100), "qc/bad.csv": "a,b\n1,2\n"})
    state = live.state()
    assert ([refused.file.name for refused in state.refused], state.results) == (["qc/bad.csv"], None)
    (live.root / "qc" / "bad.csv").unlink()
    assert live.state().results.period == "2025-04"
    assert "no QC results" in str(live.state("2020-01").problem)


def test_ten_people_share_one_evaluation(lab, evaluated):
    live = LiveLab(lab)
    with ThreadPoolExecutor(10) as people:
        seen = list(people.map(lambda _: live.state().results, range(10)))
    assert (len(set(map(id, seen))), sorted(evaluated)) == (1, ["Glucose", "Sodium"])


def test_a_job_runs_once_in_another_process_and_keeps_its_error(tmp_path):
    jobs = Jobs()
    job = jobs.start(("pid",), verbatim("Asking"), os.getpid)
    assert jobs.start(("pid",), verbatim("Asking"), os.getpid) is job
    failing = jobs.start(("plan",), verbatim("Planning"), partial(plan_run, [tmp_path / "absent"]))
    assert job.finished.wait(60) and failing.finished.wait(60)
    assert job.result not in (None, os.getpid())
    assert "no such file or folder" in str(failing.error)


def test_an_edit_that_was_tried_is_not_evaluated_again_once_it_is_saved(lab):
    live, goals = LiveLab(lab), {"measurands.csv": GOALS.format(0.9)}
    before = live.state().results
    tried = live.state().trying({name: text.encode() for name, text in goals.items()}).results
    (lab / "measurands.csv").write_bytes(goals["measurands.csv"].encode())
    assert live.state().results is tried
    assert not same(tried, before)
    assert same(tried, cold(lab))


def test_a_month_with_only_worded_results_can_be_chosen(tmp_path):
    rows = "date,measurand,level,value\n2025-11-03,HIV,1,1.2\n2025-12-01,HIV,1,Reactive\n2026-01-05,HIV,1,\n"
    assert LiveLab(write_lab(tmp_path, {"qc/a.csv": rows})).state().months == ("2025-11", "2025-12")
