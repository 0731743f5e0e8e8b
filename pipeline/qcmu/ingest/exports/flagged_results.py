"""Results with a flag in their cell, such as 5.4* or 5.4 H. They are the tails, and without them the SD is too low."""

import re
from functools import partial

import numpy as np

from qcmu.ingest.advice import quoted
from qcmu.ingest.cells.numbers import is_number, read_numbers
from qcmu.ingest.exports.column_evidence import Evidence
from qcmu.ingest.exports.layouts.result_columns import ResultColumn
from qcmu.ingest.exports.qc_rows import Conventions
from qcmu.ingest.exports.table import Table
from qcmu.ingest.formats.grid import Column
from qcmu.ingest.formats.void import ask_if_void
from qcmu.ingest.qc_table import Part
from qcmu.language.messages import say

_FLAGGED = re.compile(r"[*!↑↓ ]*(.*\d) ?\(?(?:[*!↑↓]+|HH?|LL?)?\)?")
# Any other short mark: a letter, a word, a rule or a footnote. 10³ is a power, and 2+ a grade.
_MARKED = re.compile(
    r"(?!10[⁰¹²³⁴-⁹]|\d\+)(?:[*!↑↓#?]+ ?|(?:HH?|LL?) )?([-+−]?[0-9.,]*[0-9])"
    r"(?: ?[(\[]?(?:[*!↑↓#?+†‡⁰¹²³⁴-⁹]+|[A-Za-z]{1,7}|(?<=[ (\[])(?:\d[-:_]?\d|R[-:_]?4)[sS])[)\]]?)?"
)


def with_flagged_results(table: Table, result: ResultColumn, part: Part, conventions: Conventions) -> Part:
    """Until lab.toml says, they are used if that gives the larger u."""
    answer = conventions.source.flagged_results
    if answer == "leave_out" or "value_text" not in part.texts or "n" in part.arrays:
        return part
    texts = part.texts["value_text"]
    bare, marked = (texts.map(partial(_without_flag, pattern)) for pattern in (_FLAGGED, _MARKED))
    if (other := marked.filled & ~bare.filled).any():
        # Where most results are written so, as in 0.12 NR, the mark is no flag.
        tests = part.texts["measurand"].codes
        is_rare = np.bincount(tests, other) < np.bincount(tests, ~np.isnan(part.arrays["value"]))
        bare = bare.replaced(other & is_rare[tests], marked)
    if not bare.filled.any():
        return part
    numbers = read_numbers(bare, conventions.mark_of(table.block.body.columns[result.at]))
    rows = ~np.isnan(numbers.values) & ~part.text("problem").filled & ~part.text("status").filled
    if not rows.any():
        return part
    found = {
        "value": np.where(rows, numbers.values, part.arrays["value"]),
        "decimals": np.where(rows, numbers.decimals, part.arrays["decimals"]),
    }
    used = Part(
        part.length,
        part.texts | {"value_text": texts.replaced(rows, Column.constant("", part.length))},
        part.arrays | found,
    )
    if answer == "use":
        return used
    evidence = Evidence(used)
    flagged = rows[evidence.rows]
    widen = evidence.widen(flagged) and bool(evidence.distances[flagged].any())
    example = texts.cells(np.flatnonzero(rows)[:1])[0]
    seen = say("Some results have a flag in their cell, such as {cell}. They may be void.", cell=quoted(example))
    meanwhile = (
        say("Meanwhile they are used, which gives the larger uncertainty.")
        if widen
        else say("Meanwhile they are left out, which gives the larger uncertainty.")
    )
    measurands = sorted(part.texts["measurand"].take(rows).texts)
    ask_if_void(table.block.body.origin, "flagged_results", seen, meanwhile, measurands)
    return used if widen else part


def _without_flag(pattern: re.Pattern[str], text: str) -> str:
    parts = pattern.fullmatch(text) if len(text) < 30 else None
    return parts[1] if parts and is_number(parts[1]) else ""
