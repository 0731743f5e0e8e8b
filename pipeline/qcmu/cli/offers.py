"""qcmu offers: published goals and starting definitions for the tests that lack them."""

from typing import TYPE_CHECKING, Annotated

import typer

from qcmu.cli.edits import Lab, Why
from qcmu.language.messages import joined, listed, say
from qcmu.model.errors import UsageError
from qcmu.model.names import name_key
from qcmu.model.offers import Confirmation, Offer

if TYPE_CHECKING:
    from collections.abc import Sequence

PARTS = ("definition", "goal", "total-error")


def offers(
    lab: Lab,
    test: Annotated[list[str] | None, typer.Option(metavar="NAME", help="Only this test. May be repeated.")] = None,
    only: Annotated[
        list[str] | None, typer.Option(metavar="PART", help="Only definition, goal or total-error. May be repeated.")
    ] = None,
    interval: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=LOW-HIGH", help="A test's reference interval, for Haeckel's goal. May be repeated."),
    ] = None,
    confirm: Annotated[bool, typer.Option("--confirm", help="Write what is listed into the lab's tables.")] = False,
    by: Annotated[str, typer.Option(metavar="NAME", help="Who confirms it.")] = "",
    why: Why = "",
    start: Annotated[
        str | None,
        typer.Option("--from", metavar="DATE", help="The goals' first day. By default, earlier reports do not change."),
    ] = None,
    period: Annotated[str | None, typer.Option(metavar="YYYY-MM", help="The month whose tests are meant.")] = None,
) -> None:
    """List published goals and starting definitions for the tests that lack them, and confirm them."""
    from qcmu.workflows import editing
    from qcmu.workflows.offers import confirming, offers_for, results_for_offers, usual_start

    if confirm and not by.strip():
        raise UsageError(say("Say who confirms them, with --by NAME."))
    if set(only or ()) - set(PARTS):
        raise UsageError(joined("--only:", say("It must be {choices}.", choices=listed(PARTS, style="or"))))
    results = results_for_offers(lab, period)
    chosen = _chosen(offers_for(results.measurands), test or [], only or PARTS, interval or [])
    for confirmation in chosen:
        _print(confirmation)
    if not chosen:
        print(say("There is nothing to offer."))
    elif not confirm:
        print(say("Nothing was changed. To take these, add --confirm --by NAME."))
    else:
        first = str(usual_start(lab, results.period) or "") if start is None else start
        entry = editing.save(lab, confirming(lab, results, chosen, start=first), by=by, why=why)
        print(say("Saved.") if entry else say("Nothing was changed."))


def _chosen(offered: list[Offer], tests: list[str], parts: "Sequence[str]", intervals: list[str]) -> list[Confirmation]:
    """A disputed goal is taken only for a test that is named."""
    typed = {name_key(name): ends for name, _, ends in (entry.rpartition("=") for entry in intervals)}
    named = set(map(name_key, tests))
    unknown = named - {name_key(offer.test) for offer in offered}
    unknown |= typed.keys() - {name_key(offer.test) for offer in offered if offer.takes_interval}
    if unknown:
        raise UsageError(say("That is not on offer for {tests}. Check the name.", tests=listed(sorted(unknown))))
    return [
        Confirmation(
            offer=offer,
            definition="definition" in parts,
            goal="goal" in parts and offer.goal is not None and (bool(named) or not offer.goal.disputed),
            reference_interval=typed.get(name_key(offer.test), ""),
            total_error="total-error" in parts,
        )
        for offer in offered
        if not named or name_key(offer.test) in named | typed.keys()
    ]


def _print(chosen: Confirmation) -> None:
    offer, lines = chosen.offer, []
    if chosen.definition and offer.definition:
        lines.append((say("Definition"), joined(*offer.definition.values(), by="; ")))
    if chosen.reference_interval:
        lines.append((say("Reference interval"), joined(chosen.reference_interval, offer.unit)))
    elif offer.goal and chosen.goal:
        lines.append((say("Goal"), joined(offer.goal.words, offer.goal.source, offer.goal.caution, by=". ")))
    elif offer.goal and offer.goal.disputed:
        lines.append((say("Goal"), joined(offer.goal.caution, say("To take it, name the test with --test."))))
    elif offer.takes_interval and not offer.goal:
        lines.append((say("Goal"), say("Give its reference interval with --interval.")))
    if chosen.total_error and offer.total_error:
        lines.append((say("Total error"), joined(offer.total_error.words, offer.total_error.source, by=". ")))
    if lines:
        print(offer.test, *(f"({offer.unit})",) * bool(offer.unit))
        if offer.levels:
            print(" ", say("The limits are only for these levels: {levels}.", levels=listed(offer.levels)))
        for label, words in lines:
            print(f"  {label}: {words}")
