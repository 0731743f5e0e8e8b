"""The questions that a table's unused columns raise, once they are tested against its results."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from qcmu.ingest.advice import quoted
from qcmu.ingest.asking import choice, leave_open, refusal
from qcmu.ingest.cells.dates import is_date
from qcmu.ingest.cells.numbers import holds_results
from qcmu.ingest.cells.statuses import sample_kind, verdict_of, yes_or_no
from qcmu.ingest.exports.column_answers import reject, stated_columns
from qcmu.ingest.exports.column_evidence import SERIES, Evidence, Split, numbered, usable_rows
from qcmu.ingest.exports.mixing import separates
from qcmu.ingest.exports.read_table import ReadTable, cell_words, leaving_out
from qcmu.ingest.formats.grid import Column, Indices, Mask
from qcmu.ingest.headings import heading
from qcmu.ingest.qc_table import Part
from qcmu.ingest.vocabulary import key, tokens, words
from qcmu.language.messages import Message, joined, listed, say, say_n
from qcmu.language.packed import packed
from qcmu.model.figures import figures_apart
from qcmu.model.questions import OF_SITES, Choice

_FEW_LABELS = 6
_MOST_MATERIALS = 20
_MOST_REMARKS = 200
_MOST_MARKED = 0.35  # of the rows
_CHANCE_OF_MARKS = 3e-3
_GROSS = 4.0  # robust SDs
_SMALL_TABLE = 2_000
_MEANINGS = {
    "level": say("It names the level"),
    "control": say("It names the control"),
    "control_lot": say("It names the control lot"),
    "instrument": say("It names the instrument"),
    "measurand": say("It names the test"),
    "unit": say("It names the unit"),
    "procedure": say("It names sites or procedures: set them apart"),
}


def refuse_groups_far_apart(read: ReadTable) -> None:
    """Nothing sound can be computed from two tests or levels taken for one. A sample's name is taken as its control."""
    table, part, block = read.table, read.part, read.table.block
    has_level = read.names_controls
    has_measurand = "measurand" in {*table.roles, *table.constants, *table.labels}
    identified = has_level and has_measurand
    if identified and ("control" in part.texts or not block.header_row):
        return
    samples = [*table.roles.get("sample", ()), *table.roles.get("patient", ())]
    unused = read.unused() if identified else read.unused("sample", "patient", "target_mean", "sample_type")
    for at in sorted(unused, key=lambda at: (at not in samples, "mean" in str(block.headings[at].ranks))):
        column = block.body.columns[at]
        if identified:
            if block.headings[at].ranks or len(column.distinct) > _MOST_MATERIALS or holds_results(column):
                continue
        elif len(column.distinct) > len(block.body) / 2 or (
            len(column.distinct) > 10 and "target_mean" not in table.roles and holds_results(column)
        ):
            continue
        if part.length > _SMALL_TABLE and not (len(read.evidence.rows) and read.evidence.explains(read.groups(at))):
            continue
        unsound = part.text("problem").filled | (identified and ~column.filled[read.places])
        series = [part.texts[role].codes for role in SERIES if role in part.texts]
        values = np.where(unsound, np.nan, part.arrays["value"])
        if not separates(values, series, column.codes[read.places], plainly=identified):
            continue
        if at in samples and not has_level and np.bincount(column.codes).min() > 1:
            part.texts["control"] = column.take(read.places)
            table.roles["control"] = [at]
            refuse_groups_far_apart(replace(read))
            return
        seen = say(
            "the results fall into groups far apart by the column {column}, which was not recognised.",
            column=quoted(read.name(at)),
        )
        choices = [*_roles_offered(read, at, has_level=has_level, has_measurand=has_measurand), read.harmless(at)]
        raise refusal(read.asking("splits:", at, seen, choices, private=at in samples and not has_level))


def _roles_offered(read: ReadTable, at: int, *, has_level: bool, has_measurand: bool) -> Iterator[Choice]:
    table = read.table
    several = len(table.results) > 1
    likeliest = "control" if has_level and (has_measurand or several) else "level"
    likeliest = likeliest if has_measurand or several else "measurand"
    for role in dict.fromkeys((likeliest, "measurand", "control", "control_lot", "instrument", "unit")):
        columns = {role: table.block.label(at)}
        if role == likeliest == "measurand" and table.layout == "column_per_measurand":
            columns["value"] = table.block.label(table.results[0].at)
        if role == likeliest or role not in read.part.texts:
            yield choice(_MEANINGS[role], columns=columns)
        elif role != "unit":
            yield choice(_MEANINGS[role], split_by={read.name(at): role})


def ask_about_unused_columns(read: ReadTable) -> None:
    """Columns that say the same of every row, such as a code and its name, raise one question."""
    rows, external = len(read.table.block.body), _ask_about_external_samples(read)
    roles = ["sample", "sample_type", "comment", "operator", *(() if "n" in read.part.arrays else ("n",))]
    unused = [at for at in read.unused(*roles) if at not in external]
    unused = [at for at in unused if 3 * len(read.labels(at).distinct) <= rows]
    if not unused or not usable_rows(read.part).any():
        return
    harmless = stated_columns(read.table.block, read.source.harmless)
    settled = [read.groups(at) for at in harmless]
    for at in unused:
        if at in read.table.roles.get("operator", ()):
            _ask_about_marks(read, at, _averages(read, at))
            continue
        groups = read.groups(at)
        if len(read.labels(at).distinct) < len(read.column(at).distinct):
            _ask_about_split(read, at)
            continue
        if any(_same_groups(groups, other) for other in settled):
            continue
        if at in read.table.roles.get("comment", ()):
            # A remark on a few rows is what the column is for. One on every row may be a control's name.
            asked = _ask_about_marks(read, at, _averages(read, at)) or (
                read.column(at).filled.mean() > 0.9 and _ask_about_split(read, at)
            )
        else:
            asked = (
                _ask_about_marks(read, at, _marks(read, at)) or _ask_about_split(read, at) or _ask_about_sites(read, at)
            )
        if asked:
            settled.append(groups)


def _ask_about_external_samples(read: ReadTable) -> list[int]:
    """External QC may be a scheme's samples, or a liquid control as against a built-in one. Gives its columns."""
    table, found = read.table, []
    kinds = table.roles.get("sample_type", ())
    stated = stated_columns(table.block, [*read.source.harmless, *read.source.split_by, *read.source.keep])
    for at, column in enumerate(table.block.body.columns):
        if at in stated or len(column.distinct) > _FEW_LABELS or (at in table.used_columns and at not in kinds):
            continue
        marks = [text for text in column.texts if not words("external").isdisjoint(tokens(text))]
        marks = [text for text in marks if at in kinds or sample_kind(text) == "qc" or _says_internal(column)]
        if at not in kinds and any(sample_kind(text) == "qc" for text in column.texts):
            marks += [text for text in column.texts if text not in marks and sample_kind(text) == "not_qc"]
        if marks and (rows := column.where(marks.__contains__)[read.places] & usable_rows(read.part)).any():
            _ask_about_marked_rows(read, at, marks, rows)
            found.append(at)
    return found


def _says_internal(column: Column) -> bool:
    return any(not words("internal").isdisjoint(tokens(text)) for text in column.texts)


def _same_groups(first: Indices, second: Indices) -> bool:
    together = numbered(len(first), [first, second]).max() + 1
    return bool(together == np.count_nonzero(np.bincount(first)) == np.count_nonzero(np.bincount(second)))


def _averages(read: ReadTable, at: int) -> list[int]:
    """Among names or remarks, those that say "mean" on rows that are. MW and SD may be somebody's initials."""
    texts = read.column(at).texts[:_MOST_REMARKS]
    named = (label for label, text in enumerate(texts) if any("mean" in heading(word).ranks for word in tokens(text)))
    return [label for label in named if read.evidence.are_averages(read.groups(at) == label)]


def _ask_about_marks(read: ReadTable, at: int, labels: list[int]) -> bool:
    column = read.column(at)
    if labels and (rows := np.isin(column.codes[read.places], labels) & usable_rows(read.part)).any():
        _ask_about_marked_rows(read, at, [column.texts[label] for label in labels], rows)
    return bool(labels)


def _ask_about_marked_rows(read: ReadTable, at: int, marks: list[str], rows: Mask) -> None:
    """Meanwhile they are read in the way that gives the larger u."""
    seen = say_n(
        "the column {column} marks {n} result as another kind: {cells}.",
        "the column {column} marks {n} results as another kind: {cells}.",
        int(rows.sum()),
        column=quoted(read.name(at)),
        cells=listed(map(cell_words, marks), most=3),
    )
    choices = [
        leaving_out(read, at, marks),
        choice(_MEANINGS["control"], split_by={read.name(at): "control"}),
        choice(_MEANINGS["control_lot"], split_by={read.name(at): "control_lot"}),
        read.harmless(at),
    ]
    meanwhile = say("Meanwhile they are used, which gives the larger uncertainty.")
    if not read.evidence.widen(rows[read.evidence.rows]):
        reject(read.part, rows, Column.constant(packed(say("Left out until a question is answered")), len(rows)))
        meanwhile = say("Meanwhile they are left out, which gives the larger uncertainty.")
    leave_open(read.asking("marks:", at, seen, choices), meanwhile, measurands=read.measurands(rows))


def _marks(read: ReadTable, at: int) -> list[int]:
    """The rare labels whose rows are outliers or averages, are ticked, or say that they are no single QC result."""
    evidence, groups, texts = read.evidence, read.groups(at), read.column(at).texts
    counts = np.bincount(groups, minlength=len(texts))
    usual, present = int(counts.argmax()), np.flatnonzero(counts).tolist()
    if len(present) <= _FEW_LABELS and (fixed := [label for label in present if evidence.are_fixed(groups == label)]):
        return fixed
    # A rule's name or a warning flags a result and does not reject it.
    rare = [
        label
        for label in (present if len(present) <= _FEW_LABELS or not texts[usual] else ())
        if counts[label] <= _MOST_MARKED * len(groups) and not (texts[label] and verdict_of(texts[label]) == "accepted")
    ]
    if not rare:
        return []
    remarked = np.isin(groups, rare)  # remarks, or the days on which rows were deleted, are each another text
    remarks = not texts[usual] and len(rare) > 1 and remarked.mean() <= _MOST_MARKED
    stamps = remarks and _is_unknown(read, at) and all(is_date(texts[label]) for label in rare)
    if stamps or (remarks and evidence.are_outlying(remarked, _CHANCE_OF_MARKS)):
        return rare
    if len(present) > _FEW_LABELS:
        return []
    one_usual = counts[usual] >= (1 - _MOST_MARKED) * len(groups)
    ticks = len(present) == 2 and _is_tick(read, at, texts[usual], texts[rare[0]])

    def marks(label: int) -> bool:
        marked = groups == label
        return (
            _names_another_kind(texts[label])
            or evidence.are_averages(marked)
            or (ticks and not (_may_warn(read, at, texts[label]) and evidence.is_ordinary_tail(marked)))
            or (one_usual and _contradicts(texts[usual], texts[label]) and not evidence.is_ordinary_tail(marked))
            or (one_usual and len(present) == 2 and _is_worded(read, at, texts[label]) and evidence.are_extra(marked))
            or (one_usual and evidence.are_outlying(marked, _CHANCE_OF_MARKS / len(rare)))
            or (len(present) == 2 and bool(np.median(evidence.distances[marked]) > _GROSS))
        )

    return [label for label in rare if marks(label)]


def _is_tick(read: ReadTable, at: int, usual: str, rare: str) -> bool:
    """Yes against no; or against nothing, one sign, word or date."""
    answers = {yes_or_no(usual), yes_or_no(rare)}
    is_mark = answers == {None, True} or len(rare) == 1 or rare.isalpha() or is_date(rare)
    return _is_unknown(read, at) and (answers == {True, False} or (not usual and is_mark))


def _may_warn(read: ReadTable, at: int, mark: str) -> bool:
    """Results near a limit are also those that people delete, so a plain yes needs a heading that speaks of limits."""
    said = tokens(read.table.block.headings[at].text)
    speaks_of_limits = any(not words(kind).isdisjoint(said) for kind in ("warning", "rule_filler", "near_a_limit"))
    return speaks_of_limits or yes_or_no(mark) is None


def _contradicts(usual: str, rare: str) -> bool:
    """An unknown word among many that say OK, or D (deleted) among many A (active)."""
    if (usual, rare) == ("A", "D"):
        return True
    accepts = key(usual) in words("accepted") - words("level_name") - {"none", "in"}
    return accepts and len(rare) > 2 and key(rare) not in words("level_name") and verdict_of(rare) is None


def _is_unknown(read: ReadTable, at: int) -> bool:
    """Beside several tests' results, a column of marks is one test's flag."""
    title = read.table.block.headings[at]
    is_known = title.ranks or not words("signing").isdisjoint(tokens(title.text))
    return not is_known and read.table.layout != "column_per_measurand"


def _is_worded(read: ReadTable, at: int, text: str) -> bool:
    """A second run's number is no mark."""
    return _is_unknown(read, at) and not any(map(str.isdigit, text))


def _names_another_kind(text: str) -> bool:
    names = (text, *(word for word in tokens(text) if len(word) > 3))
    statistic = len(text) > 1 and any(heading(name).ranks.keys() & {"mean", "sd", "cv"} for name in names)
    return statistic or any(key(name) in words("another_kind") for name in names) or verdict_of(text) == "rejected"


def _ask_about_split(read: ReadTable, at: int) -> bool:
    column = read.labels(at)
    if (split := read.evidence.split(column.codes[read.places[read.evidence.rows]])) is None:
        return False
    if all(text in ("+", "-") or verdict_of(text) == "accepted" for text in column.texts[:200]):
        return False
    choices = splitting_choices(read.name(at))
    if len(read.column(at).distinct) <= 3:
        choices += [leaving_out(read, at, [text]) for text in column.texts]
    asked = read.asking("splits:", at, _split_words(read, at, split), [*choices, read.harmless(at)])
    meanwhile = say("Meanwhile they are used together, which gives the larger uncertainty.")
    leave_open(asked, meanwhile, measurands=read.measurands(read.evidence.rows[split.series[read.evidence.series]]))
    return True


def splitting_choices(heading: str) -> list[Choice]:
    roles = ("control", "control_lot", "instrument", "measurand", "procedure")
    return [choice(_MEANINGS[role], split_by={heading: role}) for role in roles]


def _ask_about_sites(read: ReadTable, at: int) -> bool:
    """A column that sorts the instruments into groups splits no series, as each instrument has its own."""
    instruments, groups = read.part.text("instrument"), read.groups(at)
    if not len(read.column(at).distinct) < len(instruments.distinct):
        return False
    codes = instruments.codes[read.evidence.rows]
    if numbered(len(codes), [codes, groups]).max() + 1 != np.count_nonzero(np.bincount(codes)):
        return False
    levels = Evidence(read.part, ("measurand", "unit", "level", "control"))
    if (split := levels.split(read.groups(at, levels))) is None:
        return False
    choices = [choice(_MEANINGS["procedure"], split_by={read.name(at): "procedure"}), read.harmless(at)]
    asked = replace(
        read.asking(OF_SITES, at, _split_words(read, at, split), choices),
        instruments=tuple(filter(None, instruments.texts)),
    )
    meanwhile = say("Meanwhile they are taken for one procedure.")
    leave_open(asked, meanwhile, measurands=read.measurands(levels.rows[split.series[levels.series]]))
    return True


def _split_words(read: ReadTable, at: int, split: Split) -> Message:
    return split_words(read.part, read.name(at), read.labels(at).take(read.places), split)


def split_words(part: Part, heading: str, labels: Column, split: Split) -> Message:
    rows = np.array([split.low_row, split.high_row])
    low_label, high_label = labels.cells(rows)
    low, high = figures_apart(split.low_mean, split.high_mean)
    return say(
        "the results differ by the column {column}: {series} has a mean of {low} with {low_label}, "
        "and of {high} with {high_label}.",
        column=quoted(heading),
        series=joined(*(part.text(role).cells(rows)[0] for role in ("measurand", "control", "level"))),
        low=low,
        low_label=cell_words(low_label),
        high=high,
        high_label=cell_words(high_label),
    )
