"""Time qcmu beside a plain analyst's script on seeded labs, and print the ratios and peak memory."""

import argparse
import html
import os
import platform
import re
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple
from urllib.parse import urlencode, urljoin
from urllib.request import HTTPCookieProcessor, ProxyHandler, build_opener

import psutil

HERE = Path(__file__).resolve().parent
REFERENCE = HERE.parents[2] / "shared" / "bench"
SAMPLE_EVERY = 0.05  # seconds


class Cost(NamedTuple):
    seconds: float
    gigabytes: float  # the largest sum of resident memory over the process and its children


def measured(*arguments: object) -> Cost:
    started, peak = time.perf_counter(), 0
    process = psutil.Popen([sys.executable, *map(str, arguments)], stdout=subprocess.DEVNULL)
    while True:
        with suppress(psutil.NoSuchProcess):
            peak = max(peak, sum(each.memory_info().rss for each in (process, *process.children(recursive=True))))
        with suppress(psutil.TimeoutExpired):
            if code := process.wait(SAMPLE_EVERY):
                sys.exit(f"{' '.join(map(str, arguments))} exited with {code}.")
            return Cost(time.perf_counter() - started, peak / 1e9)


def qcmu(command: str, lab: Path) -> Cost:
    return measured("-m", "qcmu", command, lab, "--period", "2025-12")


def workbench(lab: Path) -> Cost:
    """With the server warm: opening a test, or saving its goal and seeing the verdict. The slower median of five."""
    command = [sys.executable, "-m", "qcmu", "serve", lab, "--no-browser", "--port", "0"]
    with psutil.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            address = next(line.strip() for line in server.stdout if "http://" in line)
            browser = build_opener(ProxyHandler({}), HTTPCookieProcessor())
            browser.open(address).read()

            def fetch(path: str, name: str, form: dict[str, str] | None = None) -> tuple[str, float]:
                query, started = urlencode({"name": name, "period": "2025-12"}), time.perf_counter()
                with browser.open(urljoin(address, f"{path}?{query}"), form and urlencode(form).encode()) as reply:
                    return reply.read().decode(), time.perf_counter() - started

            fetch("/test", "Test 0001")
            definitions, opening, saving = lab / "measurands.csv", [], []
            original = definitions.read_bytes()
            for number in range(1, 6):
                name = f"Test {number:04}"
                opening.append(fetch("/test", name)[1])
                hidden = re.findall(r'name="(_token|_shown)" value="([^"]*)"', fetch("/test/definition", name)[0])
                form = {field: html.unescape(value) for field, value in hidden} | {"goal": "0.01%", "_name": "Bench"}
                page, seconds = fetch("/test/definition", name, form)
                if "Not met" not in page:
                    raise RuntimeError("The saved goal's verdict was not shown.")
                saving.append(seconds)
            definitions.write_bytes(original)
            return Cost(max(sorted(opening)[2], sorted(saving)[2]), server.memory_info().rss / 1e9)
        finally:
            server.terminate()


def show(work: str, cost: Cost, beside: Cost, *, time_limit: float, memory_limit: float | None = None) -> bool:
    time_ratio, memory_ratio = cost.seconds / beside.seconds, cost.gigabytes / beside.gigabytes
    reached = time_ratio <= time_limit and (memory_limit is None or memory_ratio <= memory_limit)
    limits = f"{time_limit}" + ("" if memory_limit is None else f", {memory_limit:.2f}")
    print(
        f"{work:<46}{cost.seconds:7.1f} s {cost.gigabytes:5.2f} GB {beside.seconds:7.1f} s {beside.gigabytes:5.2f} GB"
        f"{time_ratio:8.3f}{memory_ratio:8.2f}   {limits}: {'reached' if reached else 'MISSED'}",
        flush=True,
    )
    return reached


def benchmark(scripts: Path, scratch: Path, measurands: int) -> bool:
    def lab(*size: int) -> Path:
        folder = scratch / "x".join(map(str, size))
        subprocess.run([sys.executable, scripts / "make_lab.py", folder, *map(str, size)], check=True)
        return folder

    small, month, large = lab(measurands // 10, 2), lab(measurands, 2), lab(measurands, 20)
    qcmu("evaluate", small)  # so that no timed run compiles Python's modules
    print(f"{'':<46}{'qcmu':>18}{'beside':>19}{'time':>8}{'memory':>8}   limits")

    baseline, first = measured(scripts / "baseline.py", month, scratch / "baseline"), qcmu("report", month)
    reached = [
        show(f"report, {measurands} measurands", first, baseline, time_limit=0.5, memory_limit=1.5 / baseline.gigabytes)
    ]
    definitions = month / "measurands.csv"
    definitions.write_text(definitions.read_text().replace("3%", "2.5%", 1))
    reached.append(show("  again, with one goal edited", qcmu("report", month), baseline, time_limit=0.12))
    reached.append(show("  again, with nothing changed", qcmu("report", month), baseline, time_limit=0.02))
    cold = qcmu("evaluate", month)
    limits = {"time_limit": 0.15, "memory_limit": 1.5 / cold.gigabytes}
    reached.append(show("workbench, a test or goal, beside an evaluate", workbench(month), cold, **limits))
    baseline, many = measured(scripts / "baseline.py", large), qcmu("evaluate", large)
    reached.append(show("evaluate, 20 analysers", many, baseline, time_limit=1, memory_limit=0.6))
    for work, cost, tenth in (
        ("evaluate, beside a tenth of the results", many, cold),
        ("report, beside a tenth of the results", qcmu("report", large), first),
        ("report, beside a tenth of the measurands", first, qcmu("report", small)),
    ):
        reached.append(show(work, cost, tenth, time_limit=11, memory_limit=11))
    return all(reached)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--measurands", type=int, default=200, help="at least 10; the limits are set for 200")
    parser.add_argument(
        "--scripts",
        type=Path,
        default=REFERENCE if (REFERENCE / "baseline.py").is_file() else HERE,
        help="the folder of baseline.py and make_lab.py (default: %(default)s)",
    )
    options = parser.parse_args()
    memory = psutil.virtual_memory().total / 1e9
    print(f"{os.cpu_count()} cores, {memory:.0f} GB, {platform.machine()}, Python {platform.python_version()}")
    print(f"The baseline and the labs are those of {options.scripts}")
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(not benchmark(options.scripts, Path(scratch), options.measurands))


if __name__ == "__main__":
    main()
