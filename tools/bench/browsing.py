"""What a page or a save costs in a warm workbench."""

import html
import re
import statistics
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from urllib.parse import urlencode, urljoin
from urllib.request import HTTPCookieProcessor, ProxyHandler, build_opener

import psutil
from costs import Cost

TRIES = 5
Fields = list[tuple[str, str]]


class Browser:
    def __init__(self, server: psutil.Popen) -> None:
        self._server = server
        self._address = next(line.strip() for line in server.stdout if "http://" in line)
        self._opener = build_opener(ProxyHandler({}), HTTPCookieProcessor())
        self._opener.open(self._address).read()

    def fetch(self, path: str, name: str = "", form: Fields | None = None) -> tuple[str, Cost]:
        """The page on which the request ends, and its cost to the server."""
        address = urljoin(self._address, f"{path}?{urlencode({'name': name, 'period': '2025-12'})}")
        body = urlencode([*form, ("_name", "Bench")]).encode() if form else None
        started, cpu_before = time.perf_counter(), self._server.cpu_times().user
        with self._opener.open(address, body) as reply:
            page = reply.read().decode()
        seconds, cpu = time.perf_counter() - started, self._server.cpu_times().user - cpu_before
        return page, Cost(seconds, cpu, self._server.memory_info().rss / 1e9)


def inputs_of(page: str, names: str) -> Fields:
    found = re.findall(rf'<input[^>]* name="({names})" value="([^"]*)"', page)
    return [(name, html.unescape(value)) for name, value in found]


def open_test(browser: Browser, number: int) -> Cost:
    return browser.fetch("/test", f"Test {number:04}")[1]


def save_goal(browser: Browser, number: int) -> Cost:
    name = f"Test {number:04}"
    hidden = inputs_of(browser.fetch("/test/definition", name)[0], "_token|_shown")
    page, cost = browser.fetch("/test/definition", name, [*hidden, ("goal", "0.01%")])
    if "Not met" not in page:
        raise RuntimeError("The saved goal's verdict was not shown.")
    return cost


def save_goal_in_grid(browser: Browser, number: int) -> Cost:
    """The whole grid is sent, and shown again."""
    before, cell = browser.fetch("/tests")[0], f"{TRIES + number - 1}.goal"
    fields = [(name, "0.01%" if name == cell else text) for name, text in inputs_of(before, r"_token|line|\d+\.\w+")]
    page, cost = browser.fetch("/tests", form=fields)
    if page.count('class="not_met"') <= before.count('class="not_met"'):
        raise RuntimeError("The saved goal's verdict was not shown in the grid.")
    return cost


def workbench_costs(lab: Path) -> Iterator[tuple[str, Cost]]:
    """Each is the median of five tries, on a lab of at least ten tests."""
    definitions = lab / "measurands.csv"
    original = definitions.read_bytes()
    command = [sys.executable, "-m", "qcmu", "serve", lab, "--no-browser", "--port", "0"]
    with psutil.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            browser = Browser(server)
            open_test(browser, 1)
            for work, act in (
                ("a test's page", open_test),
                ("a goal saved there", save_goal),
                ("a goal saved in All tests", save_goal_in_grid),
            ):
                costs = [act(browser, number) for number in range(1, TRIES + 1)]
                yield work, Cost(*map(statistics.median, zip(*costs, strict=True)))
        finally:
            server.terminate()
    definitions.write_bytes(original)
