"""The files that a new lab folder starts with."""

import csv
import io
import sys
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import get_args

import pandas as pd

from qcmu.ingest.advice import source_block
from qcmu.model.known_words import KNOWN_WORDS, word_key
from qcmu.model.names import name_key, unit_key
from qcmu.model.schemas import TABLES
from qcmu.model.settings import Method, Policy
from qcmu.model.source import Source
from qcmu.model.spreadsheet_text import guarded

FIRST_FILES = {
    "crm": "crm/studies.csv",
    "eqa": "eqa/rounds.csv",
    "duplicates": "duplicates/pairs.csv",
    "verification": "verification/runs.csv",
}
_MOST_REPORTED_DECIMALS = 3

_SETTINGS = """\
# The laboratory's settings. Every key is optional. Remove the # before a line to use it.

[laboratory]
# name = "Example Hospital, Clinical Chemistry"
# logo = "logo.png"
# language = "en"               # or "fr", "de" or "es"
# paper = "A4"                  # or "Letter"

[policy]
# method = "white"              # or {other_methods}
# window_months = 12
# coverage_factor = 2
# outliers = "report"           # or "exclude"
# rejected_if_comment = ["short sample", "incorrect control"]
# same_lot = [["92901 EXP SEP2022", "92901 EXP SEPT 2022"]]

# Instruments whose results are evaluated apart:
# [[procedure]]
# name = "Site A"
# instruments = ["Analyser 3"]

# For an export that is not read unaided, "qcmu inspect FILE" prints the [[source]] block to paste below.
"""

_LAUNCHER = """\
@echo off
rem Double-click to {purpose}.
setlocal
chcp 65001 >nul
if exist "{python}" (
    "{python}" -m qcmu {command} "%~dp0." %*
) else (
    qcmu {command} "%~dp0." %*
)
set outcome=%errorlevel%
{afterwards}
exit /b %outcome%
"""
_LAUNCHERS = {
    "Open workbench.bat": {
        "purpose": "open the workbench in the browser",
        "command": "serve",
        "afterwards": "if not %outcome%==0 pause",
    },
    "Run report.bat": {
        "purpose": "issue the report for the last complete month, and to open the list of reports",
        "command": "report",
        "afterwards": 'if %outcome%==0 if exist "%~dp0reports\\index.html" start "" "%~dp0reports\\index.html"\npause',
    },
}


def launchers() -> dict[str, bytes]:
    """The files to double-click. On Windows they name this installation's Python, which need not be on the PATH."""
    python = sys.executable.replace("%", "%%") if sys.platform == "win32" else "C:\\qcmu\\Scripts\\python.exe"
    return {
        name: _LAUNCHER.format(python=python, **parts).replace("\n", "\r\n").encode()
        for name, parts in _LAUNCHERS.items()
    }


def settings_file(source: Source | None) -> bytes:
    stated = source.model_dump(exclude_defaults=True, exclude={"files"}) if source else {}
    others = ", ".join(f'"{name}"' for name in get_args(Method) if name != Policy().method)
    return (
        _SETTINGS.replace("{other_methods}", others) + (f"\n{source_block('qc/*', stated)}\n" if stated else "")
    ).encode()


def table_files(qc: pd.DataFrame | None) -> dict[str, tuple[str, bytes]]:
    """Each table's name and content. All are empty but for the measurands that the QC names."""
    rows = {"measurands": _measurands(qc) if qc is not None else []}
    return {
        kind: (FIRST_FILES.get(kind, f"{kind}.csv"), _csv(list(schema.columns), rows.get(kind, ())))
        for kind, schema in TABLES.items()
    }


def _csv(columns: Sequence[str], rows: Iterable[Mapping[str, str]]) -> bytes:
    text = io.StringIO()
    writer = csv.DictWriter(text, columns)
    writer.writeheader()
    writer.writerows({name: guarded(cell) for name, cell in row.items()} for row in rows)
    # Without the byte-order mark, Excel reads UTF-8 as the system's code page.
    return text.getvalue().encode("utf-8-sig")


def with_results(qc: pd.DataFrame) -> pd.DataFrame:
    """The rows with a number and, of a test that has none, those that say positive or negative."""
    numbers = qc["value"].notna()
    # A dash alone more often marks a day with no result.
    words = [
        text
        for text in qc["value_text"].cat.categories
        if word_key(text) != "-" and KNOWN_WORDS.get(word_key(text)) in ("positive", "negative")
    ]
    worded = qc["value_text"].isin(words) & (qc["problem"] == "")
    return qc[numbers | (worded & ~qc["measurand"].isin(qc["measurand"][numbers].unique()))]


def _measurands(qc: pd.DataFrame) -> list[dict[str, str]]:
    usable = with_results(qc)
    singles = usable["decimals"].where((usable["n"] == 0) & usable["value"].notna(), -1)
    counts = usable.groupby([usable["measurand"], usable["unit"], usable["control"], singles], observed=True).size()
    seen: dict[str, list[tuple[str, str, str, int, int]]] = {}
    for measurand, unit, control, decimals, count in counts.reset_index().itertuples(index=False):
        seen.setdefault(name_key(measurand), []).append((measurand, unit, control, decimals, count))
    return [_measurand(entries) for _, entries in sorted(seen.items())]


def _measurand(entries: Sequence[tuple[str, str, str, int, int]]) -> dict[str, str]:
    names: Counter[str] = Counter()
    for name, *_, count in entries:
        names[name] += count
    # Unity's units are numeric codes, which say nothing to a reader.
    units = {unit_key(unit): unit for _, unit, *_ in entries if unit and not unit.isdigit()}
    controls = sorted({control for _, _, control, *_ in entries if control})
    # An analyser's raw digits are not the decimals of reported results.
    decimals = max(decimals for *_, decimals, count in entries if 20 * count >= max(entry[-1] for entry in entries))
    return {
        "measurand": names.most_common(1)[0][0],
        "unit": next(iter(units.values())) if len(units) == 1 else "",
        "decimals": str(decimals) if 0 <= decimals <= _MOST_REPORTED_DECIMALS and len(units) < 2 else "",
        "control_material": ", ".join(controls) if len(controls) <= 6 else "",
    }
