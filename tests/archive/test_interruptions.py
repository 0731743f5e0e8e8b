"""Kills, full and read-only disks, two runs at once, and an export that is still being written."""

import ctypes
import errno
import itertools
import multiprocessing
import os
import shutil
import signal
import stat
import sys
import threading
from pathlib import Path
from types import SimpleNamespace

import pytest

from archive.shelf import APPROVER, R1, R2, contents, export, goals, report, tiny_lab
from qcmu.archive import watch
from qcmu.model.errors import InputError
from qcmu.workflows.report import run_report
from support import qcmu, write_lab

needs_linux = pytest.mark.skipif(sys.platform != "linux", reason="these faults are made with Linux's system calls")


class Child:
    """The command in a process of its own, forked so that it need not load the libraries again."""

    def __init__(self, prepare, *arguments):
        context = multiprocessing.get_context("fork")
        self.answers, answer = context.Pipe(duplex=False)

        def run():
            prepare()
            answer.send(qcmu(*arguments))

        self.process = context.Process(target=run, daemon=True)
        self.process.start()
        answer.close()

    def result(self):
        """None if it was killed."""
        assert self.answers.poll(120)
        try:
            return self.answers.recv()
        except EOFError:
            self.process.join()
            assert self.process.exitcode == -signal.SIGKILL
            return None


def at_step(number, folder, act):
    """Act just before the run's nth change to the folder: a file opened to write, a folder made, or a move."""
    steps = itertools.count(1)

    def hook(event, details):
        if event in ("open", "os.mkdir", "os.rename") and str(details[0]).startswith(str(folder)):
            changes = details[2] & (os.O_WRONLY | os.O_RDWR) if event == "open" else True
            if changes and not (event == "os.mkdir" and Path(details[0]).is_dir()) and next(steps) == number:
                act()

    return lambda: sys.addaudithook(hook)


def kill():
    os.kill(os.getpid(), signal.SIGKILL)


def no_space():
    raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


def obey_permissions():
    """Root writes to a read-only folder, unless it gives up its capabilities."""
    header, none = (ctypes.c_uint32 * 2)(0x20080522, 0), (ctypes.c_uint32 * 6)()
    assert ctypes.CDLL(None).capset(header, none) == 0


def revisions(lab):
    return sorted(each.name for each in (lab / "reports/2025-12").iterdir())


def assert_next_run_succeeds(lab):
    report(lab)
    assert revisions(lab) == ["r1", "r2"]
    assert not (lab / "reports/.qcmu-unfinished").exists()
    assert "2025-12/r2" in (lab / "reports/index.html").read_text(encoding="utf-8")
    assert qcmu("verify", lab / R2).code == 0


@pytest.fixture
def edited(lab):
    """A lab whose next run issues r2, and renders only its summary."""
    return write_lab(lab, {"measurands.csv": goals() + "\n"})


@needs_linux
@pytest.mark.parametrize("fault", [kill, no_space])
def test_a_run_stopped_at_any_step_leaves_revisions_whole_or_absent_and_the_next_run_succeeds(edited, tmp_path, fault):
    first, outcomes = contents(edited / R1), []
    for step in itertools.count(1):
        lab = shutil.copytree(edited, tmp_path / str(step))
        run = Child(at_step(step, lab / "reports", fault), "report", lab, "--jobs", "1").result()
        if run and (run.code, run.err) == (0, ""):
            break
        outcomes.append(revisions(lab))
        assert contents(lab / R1) == first
        assert (lab / "reports/index.html").read_bytes().rstrip().endswith(b"</html>")
        if (lab / R2).exists():
            assert qcmu("verify", lab / R2).code == 0
        if fault is no_space:
            assert "the disk is full" in run.err
            assert run.code == (0 if (lab / R2).exists() else 1)
            assert not (lab / "reports/.qcmu-unfinished").exists()
        if step % (2 if fault is kill else 8) == 0:
            assert_next_run_succeeds(lab)
    assert outcomes.count(["r1"]) >= 14
    assert outcomes[-1] == ["r1", "r2"]


@needs_linux
def test_an_approval_killed_at_any_step_is_whole_or_absent(lab):
    for step in itertools.count(1):
        run = Child(at_step(step, lab / "reports", kill), "approve", lab / R1, *APPROVER).result()
        assert qcmu("verify", lab).code == 0
        if run:
            break
    assert (run.code, step > 6) == (0, True)


@needs_linux
@pytest.mark.parametrize("room", [0, 5_000, 15_000])
def test_a_disk_that_takes_only_part_of_a_file_issues_nothing(edited, room):
    import resource

    before = contents(edited)
    run = Child(lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room)), "report", edited).result()
    assert (run.code, "could not be written" in run.err) == (1, True)
    assert contents(edited) == before
    assert_next_run_succeeds(edited)


@needs_linux
@pytest.mark.parametrize("folder", ["reports", "reports/2025-12"])
def test_a_read_only_folder_issues_nothing_and_can_still_be_verified(edited, folder):
    before = contents(edited)
    (edited / folder).chmod(0o555)
    run = Child(obey_permissions, "report", edited).result()
    assert (run.code, "access was denied" in run.err) == (1, True)
    assert Child(obey_permissions, "verify", edited).result().code == 0
    assert contents(edited) == before
    (edited / folder).chmod(0o755)
    assert_next_run_succeeds(edited)


@needs_linux
def test_what_a_run_leaves_does_not_shut_out_a_second_account_that_may_write_to_the_reports(tmp_path):
    lab = tiny_lab(tmp_path)
    (lab / "reports").mkdir()
    (lab / "reports").chmod(0o775)
    assert Child(lambda: os.umask(0o022), "report", lab, "--jobs", "1").result().code == 0
    added_to = ("reports/.qcmu-lock", "reports/2025-12", f"{R1}/approvals")
    assert [name for name in added_to if not (lab / name).stat().st_mode & stat.S_IWGRP] == []


@needs_linux
def test_a_lock_file_that_this_account_may_only_read_still_locks(edited):
    import fcntl

    lock = edited / "reports/.qcmu-lock"
    lock.touch()
    lock.chmod(0o444)
    if os.getuid() == 0:
        os.chown(lock, 12345, 12345)
    with lock.open() as held:
        fcntl.flock(held, fcntl.LOCK_EX)
        assert "Another qcmu run" in Child(obey_permissions, "report", edited).result().err
        fcntl.flock(held, fcntl.LOCK_UN)
    assert Child(obey_permissions, "approve", edited / R1, *APPROVER).result().code == 0


@needs_linux
def test_while_one_run_writes_another_run_and_an_approval_are_turned_away(edited):
    meeting = multiprocessing.get_context("fork").Barrier(2, timeout=120)
    first = Child(at_step(7, edited / "reports", lambda: (meeting.wait(), meeting.wait())), "report", edited)
    meeting.wait()
    turned_away = [qcmu("report", edited), qcmu("approve", edited / R1, *APPROVER)]
    meeting.wait()
    assert [(run.code, "Another qcmu run" in run.err) for run in turned_away] == [(1, True)] * 2
    assert first.result().code == 0
    assert_next_run_succeeds(edited)


@needs_linux
def test_first_runs_started_together_issue_one_revision(issued_once, tmp_path):
    lab = tiny_lab(tmp_path)
    start = multiprocessing.get_context("fork").Barrier(3, timeout=120)
    runs = [each.result() for each in [Child(start.wait, "report", lab, "--jobs", "1") for _ in range(3)]]
    assert sum(run.out.startswith("Issued") for run in runs) == 1
    assert all(run.code == 0 or "Another qcmu run" in run.err for run in runs)
    assert revisions(lab) == ["r1"]
    assert qcmu("verify", lab).code == 0


@pytest.mark.parametrize("start", [export()[:-12], "date,measu"], ids=["readable", "unreadable"])
def test_an_export_that_is_still_growing_is_noticed(lab, start):
    done = threading.Event()

    def write(file):
        while not done.wait(0.001):
            file.write(b" ")

    with (lab / "qc/export.csv").open("wb", buffering=0) as file:
        file.write(start.encode())
        writer = threading.Thread(target=write, args=[file])
        writer.start()
        run = qcmu("report", lab)
        done.set()
        writer.join()
    assert (run.code, "qc/export.csv is still being written" in run.err) == (1, True)
    assert revisions(lab) == ["r1"]


@pytest.mark.parametrize("name", ["qc/export.csv", "qc/arriving.csv"])
def test_an_export_that_changes_or_arrives_after_the_reading_is_noticed(edited, name):
    with pytest.raises(InputError, match=f"{name} is still being written"):
        run_report([edited], progress=lambda done, total: write_lab(edited, {name: export(days=100)}))
    assert revisions(edited) == ["r1"]


def test_an_export_saved_again_unchanged_does_not_stop_the_run(edited):
    assert run_report([edited], progress=lambda done, total: (edited / "qc/export.csv").touch()).written


@pytest.mark.parametrize(
    ("age", "ending", "wait"), [(60, "", 0), (0, "\n", 1.5), (1, "\n", 0.5), (0, "", 3), (-3600, "\n", 1.5)]
)
def test_a_run_waits_only_until_its_files_have_been_left_alone_for_a_moment(tmp_path, monkeypatch, age, ending, wait):
    path = tmp_path / "export.csv"
    path.write_text(f"date,value{ending}")
    os.utime(path, (1e9, 1e9))
    waits = []
    monkeypatch.setattr(watch, "time", SimpleNamespace(time=lambda: 1e9 + age, monotonic=lambda: 0, sleep=waits.append))
    files = [SimpleNamespace(name=path.name, kind="qc", path=path)]
    watch.Watch(files, lambda: files).confirm([])
    assert waits == [wait]
