"""Tables that do not look like QC, in which one material comes back day after day. Nothing here quotes a sample."""

import re
from itertools import pairwise

import numpy as np
import pandas as pd

from qcmu.ingest.advice import quoted
from qcmu.ingest.asking import choice, leave_open, refusal
from qcmu.ingest.cells.date_columns import holds_dates
from qcmu.ingest.cells.numbers import is_number
from qcmu.ingest.cells.statuses import sample_kind
from qcmu.ingest.exports.column_evidence import Evidence, numbered, usable_rows
from qcmu.ingest.exports.read_table import ReadTable, cell_words, leaving_out
from qcmu.ingest.formats.grid import Column, Indices
from qcmu.ingest.vocabulary import tokens, words
from qcmu.language.messages import listed, say
from qcmu.model.questions import Choice

_LEAST_RESULTS = 8
_WIDEST_CV = 0.2  # of a control that nothing names as one
_FEW_KINDS = 4
_MANY_LABELS = 3
_MOST_KINDS_OF_SUMMARY = 12
_ROUNDED_LOT = re.compile(r"\d[.,]\d{1,5}E\+\d\d")


def refuse_samples(read: ReadTable) -> None:
    """A different sample in each row is no control, and may be a patient's."""
    table = read.table
    answered = any(id.startswith("samples:") for id in read.source.answered)
    if read.source.keep or answered or "n" in read.part.arrays:
        return
    naming = [at for role in ("level", "control") for at in table.roles.get(role, ()) if role not in table.constants]
    for at in naming:
        if len(read.column(at).distinct) >= _LEAST_RESULTS and not _says_qc(read.column(at)):
            evidence = Evidence(read.part, ("measurand",))
            if _seldom_returns(evidence, read.groups(at, evidence)) and _wide(evidence):
                _refuse(read, at)
    kinds = (read.column(at) for at in table.roles.get("sample_type", ()))
    if any(map(_says_qc, kinds)):
        return
    if read.names_controls:
        _refuse_samples_with_a_level(read)
        return
    # A patient's row may have a lot too, but then only its scatter tells it from a control with a new number each day.
    samples = () if read.part.text("control_lot").filled.any() else table.roles.get("sample", ())
    for at in sorted(read.unused("sample"), key=lambda at: at not in samples):
        column = read.column(at)
        if not len(read.evidence.rows) or _says_qc(column):
            continue
        if len(column.distinct) <= _FEW_KINDS and read.evidence.scatter_apart(read.groups(at)):
            _refuse_kinds(read, at)
        if (
            at in samples or (_holds_ids(column) and (_wide(read.evidence) or _may_name_samples(read, at)))
        ) and _seldom_returns(read.evidence, read.groups(at), read.places[read.evidence.rows]):
            _refuse(read, at)


def _refuse_samples_with_a_level(read: ReadTable) -> None:
    """Some systems give every sample a level. Nothing else names a control here, and none would scatter so."""
    if read.part.text("control").filled.any() or read.part.text("control_lot").filled.any():
        return
    for at in read.table.roles.get("sample", ()):
        is_doubtful = not _says_qc(read.column(at)) and len(read.evidence.rows) and _wide(read.evidence)
        if is_doubtful and _seldom_returns(read.evidence, read.groups(at), read.places[read.evidence.rows]):
            _refuse(read, at)


def _says_qc(column: Column) -> bool:
    cells = column.sample()
    return bool(cells) and all(sample_kind(text) == "qc" for text in cells)


def _holds_ids(column: Column) -> bool:
    """Not measurements, dates, times or a count of the rows."""
    cells = column.sample()
    numbers = any(is_number(text) and not (text.isdigit() and len(text) > 3) for text in cells)
    return bool(cells) and not numbers and not holds_dates(column) and not all(":" in text for text in cells)


def _may_name_samples(read: ReadTable, at: int) -> bool:
    """With no lot to speak for a control, an unknown code that is neither a run's nor a counter could be a sample's."""
    title, cells = read.table.block.headings[at], read.column(at).sample()
    is_known = title.ranks or not words("not_a_sample").isdisjoint(tokens(title.text))
    are_codes = all(" " not in text and any(map(str.isdigit, text)) for text in cells)
    is_counter = all(map(str.isdecimal, cells)) and all(int(before) < int(after) for before, after in pairwise(cells))
    return not is_known and are_codes and not is_counter and not read.part.text("control_lot").filled.any()


def _wide(evidence: Evidence) -> bool:
    """Whether most results are of series that scatter more than any control would. A blank's do too, around zero."""
    wide = (evidence.spreads > _WIDEST_CV * evidence.medians) & (evidence.sizes >= _LEAST_RESULTS)
    return bool((evidence.values >= 0).all() and 2 * evidence.sizes[wide].sum() > len(evidence.rows))


def _seldom_returns(evidence: Evidence, groups: Indices, rows: Indices | None = None) -> bool:
    """Whether most results have a label that their series has on one day only, in series of many labels."""
    length = len(groups)
    if not length:
        return False
    labels = numbered(length, [evidence.series, groups])
    days = evidence.days.astype(np.int64)
    first = np.full(labels.max() + 1, days.max())
    np.minimum.at(first, labels, days)
    returns = np.bincount(labels, days > first[labels]) > 0
    # In an export of one day, a control's replicates show that it is one.
    lines = np.unique(numbered(length, [labels, np.arange(length) if rows is None else rows]), return_index=True)[1]
    returns |= np.bincount(labels[lines]) >= _LEAST_RESULTS
    series_of = np.zeros(len(first), dtype=np.int64)
    series_of[labels] = evidence.series
    many = np.bincount(series_of) >= _MANY_LABELS
    return bool((~returns[labels] & many[evidence.series]).mean() > 0.6)


def _refuse(read: ReadTable, at: int) -> None:
    name = read.name(at)
    seen = say(
        "nearly every row has another sample under {column}, so they are no control, and may be patients'.",
        column=quoted(name),
    )
    answered = [f"samples:{name}"]
    no_role = {role: "" for role in ("level", "control") if at in read.table.roles.get(role, ())}
    choices = [
        choice(say("None of it is QC: take the file out")),
        choice(say("Some rows are QC: say what marks them (* is any text)"), blanks=["TEXT"], keep={name: ["TEXT"]}),
        Choice(
            words=say("Each sample is a control, under its name"),
            setting={"answered": answered} if no_role else {"split_by": {name: "control"}},
        ),
        Choice(
            words=say("Every row is the same control"),
            setting={"answered": answered, **({"columns": no_role} if no_role else {})},
        ),
    ]
    raise refusal(read.asking("samples:", at, seen, choices, private=True))


def _refuse_kinds(read: ReadTable, at: int) -> None:
    name = read.name(at)
    seen = say(
        "by the column {column}, some rows scatter too widely for a control, and may be patients'.", column=quoted(name)
    )
    counts = np.bincount(read.column(at).codes)
    choices = [
        choice(say("Only the rows that have {cell} are QC", cell=cell_words(text)), keep={name: [text]})
        for text, count in zip(read.column(at).texts, counts, strict=False)
        if count >= _LEAST_RESULTS
    ]
    raise refusal(read.asking("kinds:", at, seen, [*choices, read.harmless(at)], private=True))


def _most_lots_of_a_level(read: ReadTable) -> int:
    levels, lots = read.part.text("level"), read.column(read.table.roles["control_lot"][0])
    pairs = pd.unique(levels.codes.astype(np.int64) * len(lots.distinct) + lots.codes[read.places])
    return int(np.bincount(pairs // len(lots.distinct)).max(initial=0))


def ask_about_lots_of_a_day(read: ReadTable) -> None:
    """Lots are pooled, so a run's number taken for the lot would hide all that varies from day to day."""
    part, found = read.part, read.table.roles.get("control_lot", ())
    if len(found) != 1 or "n" in part.arrays or len(part.text("control_lot").distinct) < 5:
        return
    name = read.name(found[0])
    if f"lots:{name}" in read.source.answered or _most_lots_of_a_level(read) < _MANY_LABELS:
        return
    evidence = Evidence(part, ("measurand", "unit", "level", "control", "instrument"))
    if not _seldom_returns(evidence, read.groups(found[0], evidence)):
        return
    seen = say("nearly every value under {column} differs, so it cannot be the control lot.", column=quoted(name))
    choices = [
        choice(say("The export has no control lot"), columns={"control_lot": ""}, harmless=[name]),
        choice(say("Another column has the control lot"), blanks=["HEADING"], columns={"control_lot": "HEADING"}),
        choice(say("Each is a lot of its own"), answered=[f"lots:{name}"]),
    ]
    del part.texts["control_lot"]
    meanwhile = say("Meanwhile the column is not used, which gives the larger uncertainty.")
    leave_open(read.asking("lots:", found[0], seen, choices), meanwhile)


def ask_about_rounded_lots(read: ReadTable) -> None:
    """Excel saves the lots 260412000117 and 260412000245 alike, as 2.60412E+11."""
    lots = read.part.text("control_lot")
    rounded = [text for text in lots.texts[:200] if _ROUNDED_LOT.fullmatch(text)]
    for at in read.table.roles.get("control_lot", ()) if rounded else ():
        seen = say("Excel has rounded the lot {lot}, so it may stand for several lots.", lot=quoted(rounded[0]))
        choices = [
            choice(say("Use the export as it was before Excel opened it.")),
            choice(say("Each is a lot of its own"), answered=[f"rounded_lots:{read.name(at)}"]),
        ]
        meanwhile = say("Meanwhile they are used together, which gives the larger uncertainty.")
        rows = lots.where(rounded.__contains__)
        leave_open(read.asking("rounded_lots:", at, seen, choices), meanwhile, measurands=read.measurands(rows))


def ask_about_summaries_of_others(read: ReadTable) -> None:
    """A peer-group report has rows of the peers' figures, and of all months so far, among the lab's own."""
    if "n" not in read.part.arrays:
        return
    usable = usable_rows(read.part) & (read.part.arrays["n"] > 0)
    for at in read.unused("instrument", "sample_type"):
        column = read.column(at).take(read.places[usable])
        texts = [text for text in column.texts if _names_other_figures(text)]
        if texts and len(texts) < len(column.distinct) <= _MOST_KINDS_OF_SUMMARY:
            seen = say(
                "the rows that have {cells} under {column} may not be the lab's own figures for one period.",
                cells=listed(map(quoted, texts), most=3, style="or"),
                column=quoted(read.name(at)),
            )
            choices = [leaving_out(read, at, texts), read.harmless(at)]
            leave_open(read.asking("summaries:", at, seen, choices), say("Meanwhile they are used."))


def _names_other_figures(text: str) -> bool:
    """Peer, Peer group and Cumulative; but not Group A."""
    said = set(tokens(text))
    return bool(said & (words("not_own") - {"group"})) or said == {"group"}


def ask_about_rows_of_flags(read: ReadTable) -> None:
    """An analyser may send its flags as tests of their own, with 0 or 1 for a result."""
    part, found = read.part, read.table.roles.get("measurand", ())
    values, tests = part.arrays["value"], part.texts["measurand"]
    if len(found) != 1 or "n" in part.arrays or not (values == 0).any():
        return
    usable = usable_rows(part)
    is_flag = usable & ((values == 0) | (values == 1)) & (part.arrays["decimals"] == 0) & ~part.text("unit").filled
    flags, results, zeros = (np.bincount(tests.codes, rows) for rows in (is_flag, usable, is_flag & (values == 0)))
    names = [tests.texts[code] for code in np.flatnonzero((flags == results) & (flags >= _LEAST_RESULTS) & (zeros > 0))]
    if names:
        name = read.name(found[0])
        seen = say("{tests}: every result is 0 or 1, so it may be a flag.", tests=listed(map(quoted, names), most=3))
        choices = [
            leaving_out(read, found[0], names),
            choice(say("They are valid: use them"), answered=[f"flags:{name}"]),
        ]
        leave_open(read.asking("flags:", found[0], seen, choices), say("Meanwhile they are used."), measurands=names)
