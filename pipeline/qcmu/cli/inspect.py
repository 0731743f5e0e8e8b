"""qcmu inspect."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from qcmu.cli import exits
from qcmu.cli.options import Columns, Constants, DateOrder, source_from

if TYPE_CHECKING:
    from qcmu.model.inspection import Inspection, OwnTableInspection, TableReading
    from qcmu.model.lab import PassedOver

_MOST_LINES = 40
_ORDERS = {"dmy": "day/month/year", "mdy": "month/day/year", "ymd": "year/month/day"}
_MARKS = {".": "point", ",": "comma", ".,": "point in some cells, comma in others"}


def inspect(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="An export, or one of a lab's own tables.")],
    columns: Columns = None,
    constants: Constants = None,
    date_order: DateOrder = None,
    everything: Annotated[bool, typer.Option("--all", help=f"Do not cut lists at {_MOST_LINES} lines.")] = False,
) -> None:
    """Show how a file is read: its columns' roles, its dates, and the rows that are not used."""
    from qcmu.model.inspection import Inspection
    from qcmu.workflows.inspect import run_inspect

    seen = run_inspect(file, source=source_from(columns, constants, date_order))
    most = None if everything else _MOST_LINES
    print("\n".join(_export(seen, most) if isinstance(seen, Inspection) else _own_table(seen, most)))
    raise typer.Exit(exits.DONE)


def _aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    widths = [min(max(map(len, cells)), 40) for cells in zip(*rows, strict=True)]
    return ["  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip() for row in rows]


def _section(title: str, lines: Sequence[str], most: int | None) -> Iterator[str]:
    if lines:
        yield from ("", title)
        yield from (f"  {line}" for line in lines[:most])
        if most and len(lines) > most:
            yield f"  and {len(lines) - most:,} more (--all shows them)"


def _counted(counts: Mapping[str, int]) -> list[str]:
    return [f"{count:>7,}  {text}" for text, count in counts.items()]


def _not_read(passed_over: Iterable[PassedOver]) -> list[str]:
    return [f"{each.name}: {each.reason}" for each in passed_over]


def _table(file: str, table: TableReading, most: int | None) -> Iterator[str]:
    skipped = ", ".join(map(str, table.other_rows[:most])) + (", …" if most and len(table.other_rows) > most else "")
    facts = {
        "Format": table.form,
        "Layout": table.layout,
        "Header row": str(table.header_row or "none"),
        "Date order": _ORDERS.get(table.date_order or "", "plain from each date"),
        "Decimal mark": _MARKS[table.decimal],
        "Rows without results": skipped,
        **table.given,
    }
    yield file + (f", sheet {table.sheet}" if table.sheet else "")
    yield from (f"  {line}" for line in _aligned([(name, fact) for name, fact in facts.items() if fact]))
    columns = [(f"{each.number:>3}", each.heading, each.use or "(not used)") for each in table.columns]
    yield from _section("Columns", _aligned(columns), most)
    yield from _section("Statuses", _counted(table.statuses), most)
    yield ""


def _export(seen: Inspection, most: int | None) -> Iterator[str]:
    for table in seen.tables:
        yield from _table(seen.file, table, most)
    yield f"{seen.results:,} results" + (f", from {seen.first} to {seen.last}" if seen.first else "")
    yield from (
        f"  {line}" for line in _counted({"usable": seen.results - sum(seen.not_used.values()), **seen.not_used})
    )
    series = [
        (each.measurand, each.level, f"{each.results:>7,}", f"{each.median:.10g}", each.unit) for each in seen.series
    ]
    heads = ("measurand", "level", "   rows", "median", "unit")
    yield from _section("Series", _aligned([heads, *series]) if series else [], most)
    yield from _section("Comments", _counted(seen.comments), most)
    yield from _section("In place of a number", _counted(seen.not_numbers), most)
    yield from _section("Invalid rows", seen.invalid, most)
    yield from _section("Not read", _not_read(seen.passed_over), most)
    yield from ("", "If anything above is wrong, paste this into lab.toml and correct it there:", "", seen.source_block)


def _own_table(seen: OwnTableInspection, most: int | None) -> Iterator[str]:
    yield f"{seen.file}: {seen.rows:,} usable rows of the {seen.kind} table"
    yield from _section("Set aside", seen.faults, most)
    yield from _section("Not read", _not_read(seen.passed_over), most)
