"""Which QC rows are left out, and by what rule. Nothing is removed unless it is faulty or the lab says so."""

import re
from dataclasses import dataclass, field

import numpy as np

from qcmu.evaluation.qc.account import Account
from qcmu.evaluation.qc.arrays import QcTable, second_of
from qcmu.evaluation.qc.catalogue import Catalogue, Identity
from qcmu.evaluation.qc.conflicts import conflict_questions
from qcmu.evaluation.qc.counted_once import find_duplicates, summaries_of_results
from qcmu.evaluation.qc.exclusions import rows_named
from qcmu.evaluation.qc.matching import NO_PAIRS, Pairs
from qcmu.evaluation.qc.result_words import Meanings, worded_tests
from qcmu.language.messages import Message, joined, say, say_n
from qcmu.metrology.groups import Flags
from qcmu.model.findings import Finding
from qcmu.model.lab import LabTables
from qcmu.model.names import name_key
from qcmu.model.results import ExclusionUse, Window
from qcmu.model.tables import Exclusion, Origin, SetAside

# 2SD, 1-2s, 1:3s, R4s, "Westgard": a rule was broken, which does not say that the run was given up.
_VIOLATION = re.compile(r"(?<![\w.])(?:[23] ?sd|(?:[1-4]|r)[ :_-]?[1-4] ?s|10[ :_-]?x)\b|westgard|violation|warning")
_RUN_GIVEN_UP = re.compile(r"not (?:been )?(?:released|reported)|no (?:patient\S* )?results|withheld|run rejected")
_RELEASED: dict[bool | None, Message] = {
    True: say("Patients' results were released from these runs."),
    False: say("No patients' results were released."),
}


@dataclass(slots=True)
class Screening:
    account: Account
    worded: dict[Identity, Meanings]  # the tests whose words are results, and so are not left out
    exclusions: list[ExclusionUse] = field(default_factory=list)
    unexplained: list[tuple[Exclusion, int]] = field(default_factory=list)  # with the results that each matched
    findings: list[Finding] = field(default_factory=list)
    set_aside: list[SetAside] = field(default_factory=list)


def screen(tables: LabTables, table: QcTable, catalogue: Catalogue, window: Window) -> Screening:
    """The reasons are tried in the order that the manual gives, and a row keeps the first that fits."""
    screening = Screening(Account(table), worded_tests(tables.meanings, table, catalogue))
    account = screening.account
    _leave_out_invalid(account, table, catalogue)
    twins = _leave_out_duplicates(account, tables, table, catalogue)
    _leave_out_rejected(screening, table, tables.settings.policy.rejected_if_comment, twins)
    not_numeric = np.isnan(table.value)
    for identity in screening.worded:
        not_numeric[identity.rows] = False
    account.leave_out(np.flatnonzero(not_numeric), "not_numeric", say("The result is not a number"))
    for exclusion in tables.exclusions:
        if catalogue.named(exclusion.measurand) is None:
            screening.set_aside.append(catalogue.unknown(exclusion.measurand, exclusion.origin))
        else:
            _exclude(screening, exclusion, table, catalogue, twins, window)
    if screening.unexplained:
        screening.findings.append(_unexplained(screening.unexplained))
    _leave_out_before_restarts(account, tables, table, catalogue, window)
    for identity in catalogue.identities:
        if because := identity.definition.not_evaluated_because:
            account.leave_out(identity.rows, "excluded", say("Not evaluated: {reason}", reason=because))
    return screening


def _leave_out_invalid(account: Account, table: QcTable, catalogue: Catalogue) -> None:
    account.leave_out_by_text(table.invalid, "invalid", table.problem)
    for rows in (identity.rows for identity in catalogue.identities if identity.definition.scale.takes_logs):
        account.leave_out(
            rows[table.n[rows] > 0],
            "invalid",
            say("A mean and SD of results do not give those of their logarithms. Export this test's single results."),
        )
        account.leave_out(
            rows[(table.value[rows] <= 0) & ~table.rejected[rows]],
            "invalid",
            say(
                "A result of zero or less has no logarithm. "
                "If the export holds logarithms already, set scale to logged."
            ),
        )


def _leave_out_duplicates(account: Account, tables: LabTables, table: QcTable, catalogue: Catalogue) -> Pairs:
    """Returns the rows that were kept, and their copies. A conflict becomes one of the table's open questions."""
    by_row = [exclusion for exclusion in tables.exclusions if exclusion.row]
    excluded = np.concatenate([NO_PAIRS[0], *(rows_named(exclusion, table, catalogue) for exclusion in by_row)])
    found = find_duplicates(table, catalogue, excluded)
    kept, copies = found.copies
    is_near = table.file.codes[kept] == table.file.codes[copies]
    account.leave_out(copies[is_near], "duplicate", say("The same result stands twice in the file"))
    account.leave_out(copies[~is_near], "duplicate", say("It is counted in another export"))
    account.leave_out(found.amended[1], "duplicate", say("An amended value replaces it"))
    account.leave_out(found.conflicts[1], "duplicate", say("A later value for the same result counts"))
    table.questions += conflict_questions(table, found.conflicts, tables.settings.source)
    covered = summaries_of_results(table, catalogue, account.rule_of == 0)
    account.leave_out(covered, "duplicate", say("Its month's results are counted one by one"))
    return found.copies


def _with_twins(flagged: Flags, twins: Pairs) -> Flags:
    """What is said of a copy holds for the row that was kept."""
    kept, copies = twins
    spread = flagged.copy()
    spread[kept[flagged[copies]]] = True
    return spread


def _leave_out_rejected(screening: Screening, table: QcTable, comments: tuple[str, ...], twins: Pairs) -> None:
    account, rejected = screening.account, table.rejected.copy()
    account.leave_out_by_text(rejected, "rejected", table.status)
    for words in comments:
        matches = table.comment.where(lambda comment, words=words: name_key(words) in name_key(comment))  # type: ignore[misc]
        account.leave_out(np.flatnonzero(matches), "rejected", say('The comment has "{words}"', words=words))
        rejected |= matches
        if (n := int((matches & table.in_window).sum())) and _VIOLATION.search(name_key(words)):
            rule = say('The rule for comments with "{words}"', words=words)
            screening.findings.append(_cuts_tails(rule, n, ("comment", words), Origin("lab.toml")))
    account.leave_out(np.flatnonzero(_with_twins(rejected, twins)), "rejected", say("Rejected in another export"))


def _exclude(
    screening: Screening, exclusion: Exclusion, table: QcTable, catalogue: Catalogue, twins: Pairs, window: Window
) -> None:
    account, rows = screening.account, rows_named(exclusion, table, catalogue)
    if exclusion.row and account.has_reason("duplicate", rows).any():
        flagged = np.zeros(len(table.row), dtype=np.bool_)
        flagged[rows] = True
        rows = np.flatnonzero(_with_twins(flagged, twins))
    released = _RELEASED.get(exclusion.released)
    rule = joined(exclusion.reason, f"({exclusion.by})" if exclusion.by else None)
    if released:
        rule = joined(rule, released, by=" · ")
    account.leave_out(rows[account.has_reason("invalid", rows)], "excluded", rule, overruling=True)
    account.leave_out(rows, "excluded", rule)

    matched = int((table.in_window[rows] & ~account.has_reason("duplicate", rows)).sum())
    if exclusion.row or exclusion.start is None or exclusion.end is None:
        elsewhere = len(rows) > 0
    else:
        elsewhere = exclusion.end.date() < window.start or exclusion.start.date() > window.end
    if elsewhere and not matched:
        return
    where = exclusion.origin.message
    screening.exclusions.append(
        ExclusionUse(origin=where, reason=exclusion.reason, by=exclusion.by or None, matched=matched)
    )
    reason = name_key(exclusion.reason)
    line = say('{place} ("{reason}")', place=where, reason=exclusion.reason)
    if not matched:
        named = catalogue.named(exclusion.measurand) or []
        name = named[0].name if len(named) == 1 and exclusion.measurand not in ("", "*") else None
        message = say("{rule} matches no result.", rule=line)
        screening.findings.append(
            Finding(
                code="exclusion_unmatched",
                severity="review",
                measurand=name,
                cause=_cause(exclusion),
                message=message,
                origin=exclusion.origin,
            )
        )
    elif exclusion.released is not False and _gives_no_cause(reason, exclusion.by):
        screening.unexplained.append((exclusion, matched))


def _gives_no_cause(reason: str, by: str) -> bool:
    """A QC rule's name, or a suggested line pasted as it came, says only that the result was far out."""
    as_suggested = reason.startswith("gross outlier") and not by
    return bool(_VIOLATION.search(reason) or as_suggested) and not _RUN_GIVEN_UP.search(reason)


def _unexplained(exclusions: list[tuple[Exclusion, int]]) -> Finding:
    """One finding for all that give no cause, however many lines were pasted."""
    first, unsigned = exclusions[0][0], sum(not exclusion.by for exclusion, _ in exclusions)
    message = joined(
        say_n(
            '{n:,} exclusion gives no cause but that its results were far out: {place} ("{reason}").',
            '{n:,} exclusions give no cause but that their results were far out. The first is {place} ("{reason}").',
            len(exclusions),
            place=first.origin.message,
            reason=first.reason,
        ),
        say_n("{n:,} names nobody.", "{n:,} name nobody.", unsigned) if unsigned else None,
        say_n(
            "Leaving out {n:,} result for that alone understates u_Imp.",
            "Leaving out {n:,} results for that alone understates u_Imp.",
            sum(matched for _, matched in exclusions),
        ),
    )
    cause = ("exclusions",)
    return Finding(
        code="rule_cuts_tails", severity="review", measurand=None, cause=cause, message=message, origin=first.origin
    )


def _cause(exclusion: Exclusion) -> tuple[str, ...]:
    """The results that it names, wherever it stands in its table and however its reason is worded."""
    by_time = (exclusion.measurand, exclusion.start, exclusion.end, exclusion.level, exclusion.instrument)
    return tuple(map(str, (*by_time, exclusion.value, exclusion.file, exclusion.sheet, exclusion.row)))


def _cuts_tails(rule: Message, n: int, cause: tuple[str, ...], origin: Origin) -> Finding:
    message = say_n(
        "{rule} leaves out {n:,} result. Cutting off the tails understates u_Imp.",
        "{rule} leaves out {n:,} results. Cutting off the tails understates u_Imp.",
        n,
        rule=rule,
    )
    return Finding(
        code="rule_cuts_tails", severity="review", measurand=None, cause=cause, message=message, origin=origin
    )


def _leave_out_before_restarts(
    account: Account, tables: LabTables, table: QcTable, catalogue: Catalogue, window: Window
) -> None:
    for event in tables.lots:
        if event.kind == "restart" and event.start.date() <= window.end:
            for identity in catalogue.named(event.measurand) or ():
                rows = identity.rows[table.time[identity.rows] < second_of(event.start)]
                rows = rows[table.narrowed(rows, level=event.level, instrument=event.instrument)]
                account.leave_out(rows, "excluded", say("Before the restart of {day}", day=event.start.date()))
