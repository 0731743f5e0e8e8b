"""What a run prints, how it exits, and the manual's examples for cron and systemd."""

import os
import re
import subprocess
import sys
from datetime import date
from pathlib import Path

import pytest

from archive.shelf import R1, R2, export, flip_byte, goals, report, tiny_lab
from qcmu.cli.app import main
from qcmu.render.terminal.notice import notice_text
from support import ROOT, qcmu, write_lab

MANUAL = (ROOT / "docs/scheduling.md").read_text(encoding="utf-8")
needs_posix = pytest.mark.skipif(os.name != "posix", reason="cron and terminals of this kind are POSIX's")


def as_cron_runs(command, lab):
    command = command.replace("/opt/qcmu/bin/qcmu", f"'{sys.executable}' -m qcmu").replace("/srv/my-lab", f"'{lab}'")
    bare = {"PATH": "/usr/bin:/bin", "HOME": str(lab.parent), "LOGNAME": "qcmu", "SHELL": "/bin/sh", "LC_ALL": "C"}
    return subprocess.run(["/bin/sh", "-c", command], env=bare, cwd="/", stdin=subprocess.DEVNULL, capture_output=True)


def cron_commands():
    table = re.search(r"```cron\n(.*?)```", MANUAL, re.DOTALL)[1]
    assert "%" not in table  # cron reads it as a line break
    return re.findall(r"^(?:[\d*]+ ){5}(.+)$", table, re.MULTILINE)


@needs_posix
def test_the_cron_lines_issue_last_month_in_silence_and_mail_a_failed_verification(tmp_path):
    first_of_month = date.today().replace(day=1)
    shift = first_of_month - date(2026, 1, 1)
    recent = re.sub(r"\d{4}-\d\d-\d\d", lambda day: str(date.fromisoformat(day[0]) + shift), export())
    files = {"qc/März.csv": recent.replace("Urea", "Urée"), "measurands.csv": goals().replace("Urea", "Urée")}
    lab = write_lab(tmp_path / "my lab", files)
    issue, verify = cron_commands()
    run = as_cron_runs(issue, lab)
    assert (run.returncode, run.stdout, run.stderr) == (0, b"", b"")
    revision = lab / f"reports/{date(2025, 12, 31) + shift:%Y-%m}/r1"
    assert qcmu("verify", revision).code == 0
    flip_byte(revision / "records/Urée.pdf")
    run = as_cron_runs(verify, lab)
    assert (run.returncode, run.stdout) == (1, b"")
    assert "records/Urée.pdf was changed" in run.stderr.decode()


@needs_posix
def test_the_systemd_service_fails_with_a_short_text_while_an_action_is_open(approved_lab):
    run = as_cron_runs(re.search("^ExecStart=(.+)$", MANUAL, re.MULTILINE)[1], approved_lab)
    assert (run.returncode, run.stderr) == (4, b"")
    assert run.stdout.decode().splitlines()[1:] == [
        "Test lab, 2025-12: 2 measurands.",
        "1 finding to act on:",
        "  The goal is not met: Glucose",
        f"Read {approved_lab / R2 / 'summary.pdf'}",
    ]


def test_quiet_is_silent_until_an_action_opens_and_again_once_it_is_answered(lab):
    run = report(lab, "--quiet", "--strict")
    assert run.out + run.err == ""
    assert "The goal is not met: Glucose" in report(write_lab(lab, {"measurands.csv": goals("1%")}), "--quiet").out
    report(lab, "--strict", code=4)
    answer = "measurand,finding,date,action\nGlucose,goal_not_met,2026-01-05,Accepted\n"
    run = report(write_lab(lab, {"actions.csv": answer}), "--quiet", "--strict")
    assert run.out + run.err == ""


def test_an_incomplete_run_and_its_rerun_exit_3_before_4_and_say_why(tmp_path):
    faulty = {"qc/export.csv": export() + "never,Urea,1,8.0,mmol/L\n", "measurands.csv": goals("1%")}
    lab = write_lab(tiny_lab(tmp_path), faulty)
    first, again = (report(lab, "--quiet", "--strict", code=3) for _ in range(2))
    assert "qc/export.csv" in first.err
    assert again.err == first.err
    assert (lab / R1).is_dir()
    assert not (lab / R2).exists()


def test_the_text_stays_short_for_a_large_lab_with_awkward_names():
    names = ["Na\n\x1b[2J" + "x" * 500, *(f"Test {number}" for number in range(299))]
    findings = [{"open": True, "severity": "action", "code": "goal_not_met", "measurand": name} for name in names * 2]
    results = {"draft": False, "period": "2025-12", "laboratory": {"name": None}, "findings": findings}
    text = notice_text(results | {"measurands": names, "calculated": [], "budgets": []}, Path("r1"), written=True)
    assert (len(text.splitlines()), len(text) < 300, "\x1b" in text) == (5, True, False)
    assert "Test 4 and 294 more" in text


@needs_posix
@pytest.mark.parametrize(("flags", "shown"), [((), True), (("--quiet",), False)])
def test_progress_is_shown_on_a_terminal_unless_quiet(lab, flags, shown):
    screen, terminal = os.openpty()
    command = [sys.executable, "-m", "qcmu", "report", lab, *flags]
    run = subprocess.run(command, stdout=subprocess.PIPE, stderr=terminal, env=os.environ | {"TERM": "xterm"})
    os.write(terminal, b"end")
    assert (b"Reading and evaluating" in os.read(screen, 100_000)) == shown
    assert (run.returncode, b"Reading" in run.stdout) == (0, False)
    os.close(screen)
    os.close(terminal)


def test_a_scheduler_may_give_the_run_no_output_streams_at_all(lab, monkeypatch):
    monkeypatch.setattr("sys.stdout", None)
    monkeypatch.setattr("sys.stderr", None)
    with pytest.raises(SystemExit) as stop:
        main(["report", str(lab)])
    assert stop.value.code == 0


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="this system has no device that is always full")
def test_output_sent_to_a_full_disk_is_one_line_of_error(lab):
    run = as_cron_runs("/opt/qcmu/bin/qcmu query /srv/my-lab Glucose 5 > /dev/full", lab)
    assert (run.returncode, run.stderr) == (1, b"The output: No space left on device. Check the disk.\n")
