import subprocess
from dataclasses import replace

import numpy as np
import pytest

from qcmu.evaluation import sharing
from qcmu.evaluation.lab import evaluate_lab
from qcmu.ingest.lab import read_lab
from qcmu.model.plain import to_plain
from qcmu.render.terminal.results import results_text
from qcmu.workflows.evaluate import run_evaluate
from qcmu.workflows.loading import plan_run
from support import SAMPLES


@pytest.mark.parametrize("outliers", ["report", "exclude"])
def test_results_do_not_depend_on_which_process_works_them(monkeypatch, outliers):
    lab = read_lab(plan_run([SAMPLES / "demo-lab"], outliers=outliers))
    alone = evaluate_lab(lab, jobs=1)
    started, start = [], subprocess.Popen
    monkeypatch.setattr(subprocess, "Popen", lambda *a, **k: started.append(start(*a, **k)) or started[-1])
    monkeypatch.setattr(sharing, "ROWS_A_WORKER", 1)
    monkeypatch.setattr(sharing.Workers, "under_way", 0)  # so that every measurand goes to the helper
    shared = evaluate_lab(lab, jobs=2)
    assert shared == alone
    assert [each.poll() is not None for each in started] == [True]
    for one, other in zip(shared.measurands, alone.measurands, strict=True):
        assert np.array_equal(one.levels[0].points.used, other.levels[0].points.used)


def test_the_terminal_prints_the_same_from_brief_results():
    options = {"period": "2026-11", "outliers": None, "source": None}
    lab = [SAMPLES / "demo-lab"]
    whole, brief = run_evaluate(lab, **options), run_evaluate(lab, brief=True, **options)
    assert results_text(brief) == results_text(whole)
    assert brief["findings"] == whole["findings"]


def test_an_instrument_that_misses_the_goal_is_found_without_listing_every_one(tmp_path):
    (tmp_path / "qc").mkdir()
    (tmp_path / "measurands.csv").write_text("measurand,unit,goal,goal_k\nSodium,mmol/L,1%,1\n")
    days = np.arange("2025-01-01", "2026-01-01", dtype="datetime64[D]")
    rows = [
        f"{day},Sodium,1,{140 + swing * (-1) ** place:.1f},mmol/L,L1,{instrument}"
        for instrument, swing in (("North", 0.5), ("South", 0.5), ("West", 1.8))
        for place, day in enumerate(days)
    ]
    header = "date,measurand,level,value,unit,control_lot,instrument"
    (tmp_path / "qc" / "qc.csv").write_text("\n".join([header, *rows, ""]))
    lab = read_lab(plan_run([tmp_path], period="2025-12"))
    whole, short = (evaluate_lab(lab, for_pages=False, brief=brief) for brief in (False, True))
    assert short.findings == whole.findings
    assert [finding.instrument for finding in short.findings if finding.code == "goal_not_met"] == ["West"]
    assert short.measurands[0].levels[0].instruments == whole.measurands[0].levels[0].instruments[2:]


def test_brief_results_lack_only_their_details():
    lab = read_lab(plan_run([SAMPLES / "demo-lab"], period="2026-11"))
    lab = replace(lab, tables=replace(lab.tables, actions=(), duplicates=()))
    whole, brief = (evaluate_lab(lab, for_pages=False, brief=brief) for brief in (False, True))
    spared = frozenset(("working", "trend", "components", "left_out", "instruments", "exhibits"))
    assert to_plain(brief, without=spared) == to_plain(whole, without=spared)
    assert [bool(results.measurands[0].levels[0].working) for results in (whole, brief)] == [True, False]
