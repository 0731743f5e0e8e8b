"""qcmu inspect."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from qcmu.cli import exits
from qcmu.cli.options import AsJson, Columns, Constants, DateOrder, source_from
from qcmu.language.messages import Message, say

if TYPE_CHECKING:
    from qcmu.model.inspection import Inspection, OwnTableInspection, Reading, TableReading, TableSeen, Tally
    from qcmu.model.lab import PassedOver
    from qcmu.model.questions import Question

_MOST_LINES = 40
_MOST_SERIES = 6  # under each choice
_ORDERS = {"dmy": say("day/month/year"), "mdy": say("month/day/year"), "ymd": say("year/month/day")}
_MARKS = {".": say("point"), ",": say("comma"), ".,": say("point in some cells, comma in others")}


def inspect(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="An export, or one of a lab's own tables.")],
    columns: Columns = None,
    constants: Constants = None,
    date_order: DateOrder = None,
    everything: Annotated[bool, typer.Option("--all", help=f"Do not cut lists at {_MOST_LINES} lines.")] = False,
    as_json: AsJson = False,
) -> None:
    """Show how a file is read: its columns' roles, its questions, and the rows that are not used."""
    from qcmu.model.errors import InputError
    from qcmu.model.inspection import Inspection
    from qcmu.render.results_json import json_bytes
    from qcmu.workflows.inspect import run_inspect

    seen = run_inspect(file, source=source_from(columns, constants, date_order))
    most = None if everything else _MOST_LINES
    if as_json:
        print(json_bytes(seen).decode(), end="")
    elif not isinstance(seen, Inspection):
        print(*_own_table(seen, most), sep="\n")
    elif seen.reading:
        print(*_export(seen, seen.reading, most), sep="\n")
    if isinstance(seen, Inspection) and seen.refusal:
        raise InputError(seen.refusal)
    raise typer.Exit(exits.DONE)


def _aligned(cells: Sequence[Sequence[object]]) -> list[str]:
    rows = [[str(cell) for cell in row] for row in cells]
    widths = [min(max(map(len, column)), 40) for column in zip(*rows, strict=True)]
    return ["  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip() for row in rows]


def _section(title: Message, lines: Sequence[object], most: int | None) -> Iterator[object]:
    if lines:
        yield from ("", title)
        yield from (f"  {line}" for line in lines[:most])
        if most and len(lines) > most:
            yield "  " + str(say("and {n:,} more (--all shows them)", n=len(lines) - most))


def _counted(tallies: Iterable[Tally]) -> list[str]:
    return _aligned([(f"{tally.n:>7,}", tally.text) for tally in tallies])


def _not_read(passed_over: Iterable[PassedOver]) -> list[Message]:
    return [say("{place}: {problem}", place=entry.name, problem=entry.reason) for entry in passed_over]


def _table(file: str, table: TableReading, top: TableSeen, most: int | None) -> Iterator[object]:
    skipped = ", ".join(map(str, table.other_rows[:most])) + (", …" if most and len(table.other_rows) > most else "")
    facts = [
        (say("Format"), table.form),
        (say("Layout"), table.layout),
        (say("Header row"), table.header_row or say("none")),
        (say("Date order"), _ORDERS.get(table.date_order or "", say("plain from each date"))),
        (say("Decimal mark"), _MARKS[table.decimal]),
        (say("Rows without results"), skipped),
        *table.given.items(),
    ]
    yield say("{file}, sheet {sheet}", file=file, sheet=table.sheet) if table.sheet else file
    yield from (f"  {line}" for line in _aligned([(name, fact) for name, fact in facts if str(fact)]))
    columns = [(f"{column.number:>3}", column.heading, column.use) for column in top.columns]
    yield from _section(say("Columns"), _aligned(columns), most)
    yield from _section(say("Statuses"), _counted(table.statuses), most)
    yield ""


def _question(asked: Question, files: str, most: int | None) -> Iterator[object]:
    from qcmu.ingest.advice import source_block

    yield from ("", say("Open question"), f"  {asked.seen}", f"  {asked.meanwhile}")
    for choice in asked.choices:
        yield from ("", f"  {choice.words}")
        if choice.setting:
            yield from (f"      {line}" for line in source_block(files, choice.setting).split("\n"))
        touched = [found for found in choice.series or () if found.measurand.startswith(asked.measurands or "")]
        figures = [
            (
                " ".join(filter(None, (found.measurand, found.level, found.control_lot, found.instrument))),
                say("n {n}, mean {mean}, SD {sd}", n=found.n, mean=f"{found.mean:.5g}", sd=f"{found.sd or 0:.3g}"),
            )
            for found in touched
            if found.sd is not None
        ]
        shown = figures[: most and _MOST_SERIES]
        yield from (f"    {line}" for line in _aligned(shown))
        if len(shown) < len(figures):
            yield "    " + str(say("and {n:,} more (--all shows them)", n=len(figures) - len(shown)))


def _export(seen: Inspection, reading: Reading, most: int | None) -> Iterator[object]:
    for table, top in zip(reading.tables, seen.tables, strict=True):
        yield from _table(seen.file, table, top, most)
    if reading.first and reading.last:
        yield say("{n:,} results, from {first} to {last}", n=reading.results, first=reading.first, last=reading.last)
    else:
        yield say("{n:,} results", n=reading.results)
    account = {"usable": reading.results - sum(reading.not_used.values()), **reading.not_used}
    yield from (f"  {count:>7,}  {reason}" for reason, count in account.items())
    series = [
        (
            found.measurand,
            found.level,
            f"{found.results:>7,}",
            "–" if found.median is None else f"{found.median:.10g}",
            found.unit,
        )
        for found in reading.series
    ]
    heads = ("measurand", "level", "   rows", "median", "unit")
    yield from _section(say("Series"), _aligned([heads, *series]) if series else [], most)
    yield from _section(say("Comments"), _counted(reading.comments), most)
    yield from _section(say("In place of a number"), _counted(reading.not_numbers), most)
    yield from _section(say("Invalid rows"), reading.invalid, most)
    yield from _section(say("Not read"), _not_read(reading.passed_over), most)
    yield from ("", say("If anything above is wrong, paste this into lab.toml and correct it there:"))
    yield from ("", reading.source_block)
    for asked in seen.questions:
        yield from _question(asked, seen.patterns[0].files, most)


def _own_table(seen: OwnTableInspection, most: int | None) -> Iterator[object]:
    yield say("{file}: {n:,} usable rows of the {kind} table", file=seen.file, n=seen.rows, kind=seen.kind)
    yield from _section(say("Set aside"), seen.faults, most)
    yield from _section(say("Not read"), _not_read(seen.passed_over), most)
