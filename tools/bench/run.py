"""Time qcmu beside a plain analyst's script on seeded labs. It fails if a limit is missed."""

import argparse
import compileall
import os
import platform
import shutil
import subprocess
import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path

import psutil
from browsing import workbench_costs
from costs import Aim, Cost, Table, measured

HERE = Path(__file__).resolve().parent
PERIOD = "2025-12"
ELEVENFOLD = {"time": Aim(11), "memory": Aim(11)}
REISSUE = """
import sys, pathlib
from qcmu.workflows.report import run_report
for number in range(int(sys.argv[2])):
    run_report([pathlib.Path(sys.argv[1])], period=sys.argv[3], reissue=f"Benchmark {number}")
"""


def qcmu(command: str, lab: Path, *options: str) -> Cost:
    return measured("-m", "qcmu", command, lab, "--period", PERIOD, *options)


def make_lab(scratch: Path, measurands: int, analysers: int) -> Path:
    lab = Path(tempfile.mkdtemp(dir=scratch))
    subprocess.run([sys.executable, HERE / "make_lab.py", lab, str(measurands), str(analysers)], check=True)
    return lab


def with_exports_split(lab: Path, pieces: int) -> Path:
    """A copy of a lab, with the same results in so many times the files."""
    copy = lab.with_name(f"{lab.name}-in-{pieces}")
    shutil.copytree(lab, copy, ignore=shutil.ignore_patterns("analyser-*", "reports"))
    for export in (lab / "qc").iterdir():
        headings, *rows = export.read_text().splitlines(keepends=True)
        for piece in range(pieces):
            own = rows[len(rows) * piece // pieces : len(rows) * (piece + 1) // pieces]
            (copy / "qc" / f"{export.stem}-{piece:03}.csv").write_text("".join([headings, *own]))
    return copy


def costs_of_revisions(lab: Path, more: int) -> tuple[Cost, Cost]:
    """Of issuing the last of so many more revisions, and of verifying them all."""
    subprocess.run([sys.executable, "-c", REISSUE, lab, str(more - 1), PERIOD], check=True)
    return qcmu("report", lab, "--reissue", "Benchmark"), measured("-m", "qcmu", "verify", lab)


def benchmark(scratch: Path, measurands: int) -> Table:
    small, month, large = (
        make_lab(scratch, *size) for size in ((measurands // 10, 2), (measurands, 2), (measurands, 20))
    )
    tiny = make_lab(scratch, 1, 2)
    compileall.compile_dir(Path(find_spec("qcmu").origin).parent, quiet=1)  # as an installation does
    qcmu("report", tiny)
    table = Table()

    baseline, first = measured(HERE / "baseline.py", month, scratch / "baseline"), qcmu("report", month)
    table.add(f"report, {measurands} tests", first, baseline, time=Aim(0.45, 0.25))
    definitions = month / "measurands.csv"
    definitions.write_text(definitions.read_text().replace("3%", "2.5%", 1))
    table.add("  again, with one goal edited", qcmu("report", month), baseline, time=Aim(0.1, 0.05))
    table.add("  again, with nothing changed", qcmu("report", month), baseline, time=Aim(0.02))

    baseline, many = measured(HERE / "baseline.py", large), qcmu("evaluate", large)
    table.add("evaluate, 20 analysers", many, baseline, time=Aim(1, 0.5), cpu=Aim(2.5, 1.5), memory=Aim(0.5, 0.3))
    table.add("  with --json", qcmu("evaluate", large, "--json"), baseline)

    cold = qcmu("evaluate", month)
    print("The workbench, beside a cold evaluate:")
    for work, cost in workbench_costs(month):
        table.add(f"  {work}", cost, cold, time=Aim(0.15, 0.05))

    print("Ten times as many, beside the tenth:")
    table.add("  tests, for report", first, qcmu("report", small), **ELEVENFOLD)
    table.add("  results, for evaluate", many, cold, **ELEVENFOLD)
    table.add("  results, for report", qcmu("report", large), first, **ELEVENFOLD)
    tenth, whole = (qcmu("evaluate", with_exports_split(month, pieces)) for pieces in (4, 40))
    table.add("  files (960), for evaluate", whole, tenth, **ELEVENFOLD)
    few, tenfold = costs_of_revisions(tiny, 2), costs_of_revisions(tiny, 27)
    for command, cost, beside in zip(("report", "verify"), tenfold, few, strict=True):
        table.add(f"  revisions (30), for {command}", cost, beside, **ELEVENFOLD)
    return table


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--measurands", type=int, default=200, help="at least 10; the limits are set for 200")
    options = parser.parse_args()
    if options.measurands < 10:
        parser.error("--measurands must be at least 10")
    memory = psutil.virtual_memory().total / 1e9
    print(f"{os.cpu_count()} cores, {memory:.0f} GB, {platform.machine()}, Python {platform.python_version()}")
    with tempfile.TemporaryDirectory() as scratch:
        table = benchmark(Path(scratch), options.measurands)
    sys.exit(f"Limits missed: {table.missed}." if table.missed else 0)


if __name__ == "__main__":
    main()
