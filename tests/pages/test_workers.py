"""Rendering in several processes."""

import subprocess

import pytest

from pages.labs import documents, lab_results, qc_rows, sample
from qcmu.model.errors import QcmuError
from support import needs_pdf_in_a_worker


@pytest.fixture
def started(monkeypatch):
    """The processes that the code under test starts."""
    processes = []
    start = subprocess.Popen

    def remembered(*arguments, **options):
        processes.append(start(*arguments, **options))
        return processes[-1]

    monkeypatch.setattr(subprocess, "Popen", remembered)
    return processes


def test_workers_give_the_same_bytes_and_then_end(started):
    """Only workers take the shortcuts, so this also shows that those change nothing."""
    results, alone = sample("demo-lab")
    started.clear()
    steps = []
    made = documents(
        results, jobs=2, progress=lambda *step: steps.append(step), meanwhile=lambda: steps.append("other")
    )
    assert made == alone
    assert steps == [*((done, len(made)) for done in range(len(made))), "other", (len(made), len(made))]
    assert [each.poll() is not None for each in started] == [True, True]


@needs_pdf_in_a_worker
def test_a_worker_that_dies_fails_the_run_with_a_message(started, tmp_path):
    results = lab_results(tmp_path, {"qc/a.csv": [row for i in range(8) for row in qc_rows(f"Test {i}")]})
    started.clear()
    with pytest.raises(QcmuError, match=r"(?s)worker process that was writing the PDF of .* stopped.*--jobs 1"):
        documents(results, jobs=2, progress=lambda done, _: done == 1 and started[0].kill())
    assert all(each.poll() is not None for each in started)


@needs_pdf_in_a_worker
def test_a_workers_refusal_reaches_the_user(tmp_path):
    results = lab_results(tmp_path, {"qc/a.csv": qc_rows("\U00031341")})
    with pytest.raises(QcmuError, match="fonts-noto-cjk"):
        documents(results, jobs=2)
