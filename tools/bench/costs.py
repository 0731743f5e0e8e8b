"""What a command costs, and a table of costs beside their limits."""

import os
import subprocess
import sys
import time
from contextlib import suppress
from typing import NamedTuple

import psutil

SAMPLE_EVERY = 0.1  # seconds


class Cost(NamedTuple):
    """Over a process and its children."""

    time: float  # by the clock, in seconds
    cpu: float  # user CPU, in seconds
    memory: float  # the largest sum of resident memory, in GB


class Aim(NamedTuple):
    """Of a ratio of two costs."""

    limit: float
    goal: float | None = None


def measured(*arguments: object) -> Cost:
    """Of Python with these arguments."""
    command = [sys.executable, *map(str, arguments)]
    started, cpu_before, peak = time.perf_counter(), os.times().children_user, 0
    process = psutil.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL)
    while True:
        with suppress(psutil.NoSuchProcess):
            peak = max(peak, sum(member.memory_info().rss for member in (process, *process.children(recursive=True))))
        with suppress(psutil.TimeoutExpired):
            if code := process.wait(SAMPLE_EVERY):
                sys.exit(f"{' '.join(command)} exited with {code}.")
            return Cost(time.perf_counter() - started, os.times().children_user - cpu_before, peak / 1e9)


class Table:
    """Each row is printed as soon as it is known."""

    def __init__(self) -> None:
        self.missed = 0
        columns = "".join(f"{name:>8}" for name in Cost._fields)
        print(f"{'':<44}{'qcmu (s, s, GB)':>24}{'beside':>24}{'ratio':>24}\n{'':<44}{3 * columns}", flush=True)

    def add(self, work: str, cost: Cost, beside: Cost, **aims: Aim) -> None:
        """`aims` are by the names of a Cost's fields."""
        ratios = Cost(*(own / other if other else float("nan") for own, other in zip(cost, beside, strict=True)))
        verdicts = []
        for name, aim in aims.items():
            ratio = getattr(ratios, name)
            self.missed += ratio > aim.limit
            verdict = "MISSED" if ratio > aim.limit else "held" if ratio <= aim.limit else "not measured"
            goal = f", goal {aim.goal} {'reached' if ratio <= aim.goal else 'not reached'}" if aim.goal else ""
            verdicts.append(f"{name} limit {aim.limit} {verdict}{goal}")
        figures = "".join(f"{figure:8.2f}" for figure in (*cost, *beside)) + "".join(f"{r:8.3f}" for r in ratios)
        print(f"{work:<44}{figures}   {'; '.join(verdicts)}", flush=True)
