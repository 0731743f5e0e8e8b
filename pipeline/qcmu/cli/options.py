"""The arguments that several commands share."""

from __future__ import annotations

import sys
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from qcmu.language.messages import say
from qcmu.model.errors import UsageError

if TYPE_CHECKING:
    from qcmu.model.source import Source


class OutlierChoice(StrEnum):
    report = "report"
    exclude = "exclude"


class DateOrderChoice(StrEnum):
    dmy = "dmy"
    mdy = "mdy"
    ymd = "ymd"


Targets = Annotated[list[Path], typer.Argument(metavar="TARGET...", help="A lab folder, or loose export files.")]
Period = Annotated[
    str | None,
    typer.Option(
        "--period",
        metavar="YYYY-MM",
        help="The month that ends the window. By default the last complete one; for loose files, all of their data.",
    ),
]
Outliers = Annotated[
    OutlierChoice | None, typer.Option("--outliers", help="Keep gross outliers in and report them, or exclude them.")
]
Columns = Annotated[
    list[str] | None,
    typer.Option("--column", metavar="ROLE=HEADER", help="Name the column that has a role, such as value=Messwert."),
]
Constants = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="ROLE=VALUE", help="Give what the export lacks, such as instrument=Analyser 2."),
]
DateOrder = Annotated[DateOrderChoice | None, typer.Option("--date-order", help="How to read a date like 03/04/2026.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON, with every number unrounded.")]


def source_from(columns: list[str] | None, constants: list[str] | None, date_order: str | None) -> Source | None:
    if not (columns or constants or date_order):
        return None
    from qcmu.workflows.loading import source_of

    return source_of(_pairs("--column", columns), _pairs("--set", constants), date_order)


def _pairs(flag: str, given: list[str] | None) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for pair in given or ():
        role, _, text = (part.strip() for part in pair.partition("="))
        if not role or not text:
            raise UsageError(
                say(
                    "{flag} {given}: write a role, an equals sign and its text, such as {flag} unit=Units.",
                    flag=flag,
                    given=pair,
                )
            )
        if pairs.setdefault(role, text) != text:
            raise UsageError(say("{flag} gives {role} twice. Keep one.", flag=flag, role=role))
    return pairs


def is_interactive() -> bool:
    """Whether a person is there to see a question and to answer it."""
    return all(stream is not None and stream.isatty() for stream in (sys.stdin, sys.stdout, sys.stderr))
