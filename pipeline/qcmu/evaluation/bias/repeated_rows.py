"""CRM and EQA rows that a second file repeats, as a copy or a scheme's cumulative report does."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import fields, replace
from typing import TypeVar

from qcmu.model.names import name_key
from qcmu.model.tables import CrmReplicate, EqaSample

Row = TypeVar("Row", CrmReplicate, EqaSample)


def counted_once(rows: Sequence[Row]) -> tuple[list[Row], list[Row]]:
    """One measurand's rows, and the copies that were dropped. What only a copy says is kept."""
    occasions: dict[Hashable, dict[tuple[str, str], list[Row]]] = defaultdict(lambda: defaultdict(list))
    for row in rows:
        occasions[_occasion(row)][row.origin.file, row.origin.sheet].append(row)
    kept: list[Row] = []
    copies: list[Row] = []
    for by_file in occasions.values():
        own: list[Row] = []
        for in_file in by_file.values():
            earlier, later = Counter(map(_result, own)), Counter(map(_result, in_file))
            # Two files' different replicates of one day may share a value; then neither holds the other.
            unpaired = list(range(len(own))) if earlier <= later or later <= earlier else []
            for row in in_file:
                place = next((index for index in unpaired if _result(own[index]) == _result(row)), None)
                if place is None:
                    own.append(row)
                else:
                    unpaired.remove(place)
                    own[place] = _completed(own[place], row)
                    copies.append(row)
        kept += own
    return kept, copies


def _occasion(row: CrmReplicate | EqaSample) -> Hashable:
    if isinstance(row, EqaSample):
        return row.date, row.assigned, *map(name_key, (row.instrument, row.sample))
    return row.date, row.certified_value, *map(name_key, (row.instrument, row.material, row.study, row.run))


def _result(row: CrmReplicate | EqaSample) -> float | None:
    return row.result if isinstance(row, EqaSample) else row.value


def _completed(row: Row, copy: Row) -> Row:
    empty = [cell.name for cell in fields(row) if getattr(row, cell.name) in (None, "", ())]
    return replace(row, **{name: getattr(copy, name) for name in empty})
