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


def test_brief_results_lack_only_the_working_and_the_trend():
    lab = read_lab(plan_run([SAMPLES / "demo-lab"], period="2026-11"))
    lab = replace(lab, tables=replace(lab.tables, actions=()))
    whole, brief = (evaluate_lab(lab, for_pages=False, brief=brief) for brief in (False, True))
    spared = frozenset(("working", "trend"))
    assert to_plain(brief, without=spared) == to_plain(whole, without=spared)
    assert [bool(results.measurands[0].levels[0].working) for results in (whole, brief)] == [True, False]
