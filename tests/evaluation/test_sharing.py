import subprocess

import numpy as np
import pytest

from qcmu.evaluation import sharing
from qcmu.evaluation.lab import evaluate_lab
from qcmu.ingest.lab import read_lab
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
