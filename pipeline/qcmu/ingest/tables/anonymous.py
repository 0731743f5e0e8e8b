"""duplicates/ may have come from a list of patients, so no fault quotes a row or a cell of it."""

from collections.abc import Sequence

from qcmu.ingest.tables.typed_rows import WHOLE_ROW, Row
from qcmu.language.messages import say

_REMEDIES = {
    "measurand": say("measurand is empty. Enter the test's name."),
    "date": say("date is not a date. Write it as in 2026-03-31."),
}


def keep_anonymous(rows: Sequence[Row]) -> None:
    """A cell that has slipped into the wrong column may be a name."""
    tests = {row.typed.get("measurand") for row in rows if not row.faults}
    for row in rows:
        row.content = ""
        for name in row.faults.keys() & {*_REMEDIES, "first", "second", "unit"}:
            unclear = say("{name} is not clear. Write the number alone, with no mark between thousands.", name=name)
            row.faults[name] = _REMEDIES.get(name, unclear)
        if row.faults and (WHOLE_ROW in row.faults or row.typed.get("measurand") not in tests):
            row.values.pop("measurand", None)
