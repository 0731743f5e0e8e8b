"""A test that is positive or negative only: how often each control gave the result that it should."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from qcmu.evaluation.findings.raising import about
from qcmu.evaluation.kinds.interface import Found, KindOfEvidence, Sources, outcome_of, rows_of
from qcmu.evaluation.qc.account import Account
from qcmu.evaluation.qc.arrays import DAY, QcTable, date_of
from qcmu.evaluation.qc.catalogue import Identity
from qcmu.evaluation.qc.result_words import Meanings, same_results
from qcmu.evaluation.qc.sorting import distinct, grouped
from qcmu.language.messages import Argument, Message, Number, joined, listed, say, say_in, say_n, verbatim
from qcmu.metrology.counting import binomial_interval
from qcmu.metrology.groups import Numbers
from qcmu.metrology.rounding import as_typed, fixed
from qcmu.metrology.working import Worksheet
from qcmu.model.assessments import Advice, Assessment, Exhibit, Outcome
from qcmu.model.evidence_tables import Meaning
from qcmu.model.figures import with_unit
from qcmu.model.findings import MOST_NAMED, Finding, Severity
from qcmu.model.names import level_key
from qcmu.model.results import NotEvaluated

LEAST_WORDS = 10  # results, before the lab is asked about words of which none is known
MOST_LISTED = 40  # discordant results; the latest are kept
_MEANINGS: dict[Meaning | None, Message] = {
    "positive": say_in("result", "positive"),
    "negative": say_in("result", "negative"),
    "equivocal": say_in("result", "equivocal"),
    "invalid": say_in("result", "no result"),
    None: say("not known"),
}


@dataclass(slots=True, kw_only=True)
class _Control:
    """One control's results in the window."""

    id: str
    label: Message
    expected: Meaning | None
    words: Counter[tuple[str, Meaning | None]] = field(default_factory=Counter)  # of the rows that no rule left out
    discordant: list[int] = field(default_factory=list)  # rows
    discordant_left_out: list[int] = field(default_factory=list)  # of runs that the lab rejected or excluded
    days: list[int] = field(default_factory=list)

    @property
    def n(self) -> int:
        return sum(count for (_, meaning), count in self.words.items() if meaning not in (None, "invalid"))

    @property
    def unknown(self) -> list[str]:
        return [word for word, meaning in self.words if meaning is None]


def assess(sources: Sources) -> Iterator[Found]:
    for row in sources.tables.meanings:
        if sources.catalogue.named(row.measurand) is None:
            yield sources.catalogue.unknown(row.measurand, row.origin)
    for identity, meanings in sources.worded.items():
        controls = count_controls(identity, meanings, sources.run.table, sources.account)
        yield from _findings(identity.name, controls, sources)
        if judged := [control for control in controls if control.expected and control.n]:
            yield _assessment(identity, judged, controls, sources)
        else:
            reason = say("None of its controls has both an expected result and a result that is understood.")
            yield NotEvaluated(name=identity.name, reason=reason)
            if identity.definition.origin:
                yield Finding(code="no_data", severity="action", measurand=identity.name, message=reason)
    yield from _all_unknown(sources)


def _all_unknown(sources: Sources) -> Iterator[Finding]:
    """A test whose every result is a word, and none a known one, may be qualitative too."""
    table = sources.run.table
    for identity in sources.catalogue.identities:
        if (
            identity.name in sources.measurands
            or identity in sources.worded
            or identity.definition.not_evaluated_because
        ):
            continue
        rows = identity.rows[table.in_window.take(identity.rows)]
        words = [table.value_text.texts[code] for code in distinct(table.value_text.codes.take(rows))]
        if len(rows) >= LEAST_WORDS and all(any(map(str.isalpha, word)) for word in words):
            yield _unknown_words(identity.name, words, "review")


def _unknown_words(name: str, unknown: Sequence[str], severity: Severity) -> Finding:
    words = listed((say("“{text}”", text=word) for word in unknown), MOST_NAMED)
    said = say("Results that read {words} are not counted, since their meaning is not known.", words=words)
    return Finding(code="meaning_unknown", severity=severity, measurand=name, cause=("word",), message=said)


def count_controls(identity: Identity, meanings: Meanings, table: QcTable, account: Account) -> list[_Control]:
    """The results that cannot be counted are left out in the account."""
    controls = []
    rows = identity.rows[table.in_window.take(identity.rows)]
    levels, names = table.level.of(rows), table.control.of(rows)
    groups = grouped(rows, levels, names)
    named = [
        (table.level.names[table.level.of(own)[0]], table.control.names[table.control.of(own)[0]]) for own in groups
    ]
    for own, (level, name) in zip(groups, named, strict=True):
        title = say("Level {level}", level=level_key(level)) if level_key(level).isdigit() else level
        label = joined(name, title, by=", ") if name or level else say("QC")
        id = f"{name} {level}".strip() or "QC"
        control = _Control(id=id, label=label, expected=meanings.expected((id, str(label), level, name)))
        for same in same_results(table, own):
            _count(control, same, meanings, table, account)
        if control.words or control.discordant_left_out:
            controls.append(control)
    return controls


def _count(control: _Control, rows: Numbers, meanings: Meanings, table: QcTable, account: Account) -> None:
    """Rows that all have the same result."""
    word, number = _word(table, rows[0]), float(table.value[rows[0]])
    meaning = (meanings.of(word) if word else "invalid") if np.isnan(number) else meanings.of_number(number)
    used = rows[account.rule_of[rows] == 0]
    if len(used):
        control.words[word, meaning] += len(used)
    if meaning is None:
        account.leave_out(used, "not_numeric", say("What this result means is not known"))
    elif meaning == "invalid":
        account.leave_out(used, "not_numeric", say("The run gave no result"))
    elif control.expected is None:
        account.leave_out(used, "not_numeric", say("What this control should give is not known"))
    else:
        control.days += (table.time[used[[0, -1]]] // DAY).tolist() if len(used) else []
        if meaning != control.expected:
            control.discordant += used.tolist()
            given_up = account.has_reason("rejected", rows) | account.has_reason("excluded", rows)
            control.discordant_left_out += rows[given_up].tolist()


def _word(table: QcTable, row: int) -> str:
    return table.value_text.at(row) if np.isnan(table.value[row]) else as_typed(float(table.value[row]))


def _findings(name: str, controls: Sequence[_Control], sources: Sources) -> Iterator[Finding]:
    if unknown := list(dict.fromkeys(word for control in controls for word in control.unknown)):
        yield _unknown_words(name, unknown, "action")
    for control in controls:
        if control.expected is None:
            said = about(control.label, None, say("its name does not say which result it should give."))
            yield Finding(code="meaning_unknown", severity="action", measurand=name, level_id=control.id, message=said)
        elif control.discordant:
            last = date_of(sources.run.table.time[control.discordant].max() // DAY)
            said = say_n(
                "{n} of its {results} results was not {expected}, on {day}.",
                "{n} of its {results} results were not {expected}, the last on {day}.",
                len(control.discordant),
                results=control.n,
                expected=_MEANINGS[control.expected],
                day=last,
            )
            yield Finding(
                code="control_discordant",
                severity="review",
                measurand=name,
                level_id=control.id,
                message=about(control.label, None, said),
                arose=last,
            )


def _assessment(
    identity: Identity, judged: Sequence[_Control], controls: Sequence[_Control], sources: Sources
) -> Assessment:
    in_doubt = bool(sources.run.table.questions_on(identity.rows))
    outcomes = [_outcome(control, sources, in_doubt=in_doubt) for control in judged]
    advice = [
        Advice(results=control.label, words=_as_expected(control, outcome))
        for control, outcome in zip(judged, outcomes, strict=True)
    ]
    statements = [say("{label}: {text}", label=line.results, text=line.words) for line in advice]
    if left_out := sum(len(control.discordant_left_out) for control in judged):
        statements.append(
            say_n(
                "{n} more discordant result is not counted: the laboratory rejected or excluded its run.",
                "{n} more discordant results are not counted: the laboratory rejected or excluded their runs.",
                left_out,
            )
        )
    days = [day for control in judged for day in control.days]
    read_as = Exhibit(
        title=say("Results, and how they were read"),
        note=say("From {first} to {last}.", first=date_of(min(days)), last=date_of(max(days))),
        headings=(say("Control"), say("Expected"), say("Result"), say("Read as"), verbatim("n")),
        rows=rows_of(
            (control.label, _MEANINGS[control.expected], word or say("empty"), _MEANINGS[meaning], count)
            for control in controls
            for (word, meaning), count in control.words.most_common(MOST_LISTED)
        ),
        number_columns=(4,),
    )
    return Assessment(
        name=identity.name,
        kind="agreement",
        clause="g",
        title=say("Agreement of the controls"),
        unit=None,
        definition=identity.definition,
        statements=tuple(statements),
        caveat=say(
            "A result that is only positive or negative has no ± uncertainty. This shows how reliably the controls "
            "are classed. It is not the test's sensitivity or specificity: a sample near the threshold errs more often."
        ),
        outcomes=tuple(outcomes),
        exhibits=(read_as, *_discordant_runs(judged, sources.run.table)),
        handbook=tuple(advice),
        basis=say(
            "An equivocal result counts as discordant, and a run that gave no result is not counted. The intervals "
            "are exact (Clopper and Pearson 1934), and take the runs to be independent."
        ),
    )


def _outcome(control: _Control, sources: Sources, *, in_doubt: bool) -> Outcome:
    sheet, policy = Worksheet(), sources.run.policy
    share, low, high = binomial_interval(count=control.n - len(control.discordant), of=control.n, sheet=sheet)
    few = control.n < policy.min_results or max(control.days) - min(control.days) + 1 < policy.min_days
    return outcome_of(
        sheet,
        id=control.id,
        label=control.label,
        n=control.n,
        at=_MEANINGS[control.expected],
        stated=say("{share} ({low} to {high})", share=_percent(share, "%"), low=_percent(low), high=_percent(high)),
        judged=say_n("{n} discordant", "{n} discordant", len(control.discordant)) if control.discordant else None,
        provisional=few or in_doubt or bool(control.unknown),
    )


def _percent(share: float, unit: str | None = None) -> Argument:
    """A percentage to print, with the decimals that keep anything short of all under 100."""
    decimals = next((decimals for decimals in range(1, 8) if float(fixed(share, decimals)) < 100), 0)
    return with_unit(fixed(share, decimals), unit) if unit else Number(fixed(share, decimals))


def _as_expected(control: _Control, outcome: Outcome) -> Message:
    figures = outcome.figures
    said = say(
        "{agreed} of {n} results were {expected}, as expected: {share} (95 % interval {low} to {high}).",
        agreed=control.n - len(control.discordant),
        n=control.n,
        expected=_MEANINGS[control.expected],
        share=_percent(figures["percent"], "%"),
        low=_percent(figures["low"]),
        high=_percent(figures["high"], "%"),
    )
    return joined(said, say("This is provisional.") if outcome.provisional else None)


def _discordant_runs(controls: Sequence[_Control], table: QcTable) -> Iterator[Exhibit]:
    runs = sorted(
        (int(table.time[row]), row, place, counted)
        for place, control in enumerate(controls)
        for rows, counted in ((control.discordant, True), (control.discordant_left_out, False))
        for row in rows
    )
    if runs:
        headings = (say("Date"), say("Control"), say("Result"), say("Instrument"), say("Comment"), say("Counted"))
        yield Exhibit(
            title=say("Discordant runs"),
            note=say("The latest {shown} of {n}.", shown=MOST_LISTED, n=len(runs)) if len(runs) > MOST_LISTED else None,
            headings=headings,
            rows=rows_of(
                (
                    *(date_of(second // DAY), controls[place].label, _word(table, row)),
                    *(table.instrument.at(row), table.comment.at(row), say("yes") if counted else say("no")),
                )
                for second, row, place, counted in runs[-MOST_LISTED:]
            ),
        )


KIND = KindOfEvidence(assess=assess)
