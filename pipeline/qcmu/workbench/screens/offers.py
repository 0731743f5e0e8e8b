"""Offered goals: review what qcmu proposes for each test, and confirm it all at once."""

from collections.abc import Iterator

from flask import request

from qcmu.language.messages import say
from qcmu.model.offers import Confirmation, Offer
from qcmu.workbench.forms import Field, Form, save_edit, table_fields
from qcmu.workbench.pages import REFUSED, Reply, Screen, go_to, render
from qcmu.workbench.visit import visit
from qcmu.workflows.editing import RefusedEditError
from qcmu.workflows.offers import confirming, offers_for, usual_start

screen = Screen("offers", under="all_tests")


@screen.page("/offers")
def show() -> Reply:
    offers = _offers()
    return render("offers.html", offers=offers, form=_form(offers), key=_key)


@screen.action("/offers")
def confirm() -> Reply:
    offers = _offers()
    form = _form(offers).posted()
    confirmed = [
        Confirmation(
            offer=offer,
            definition=bool(form[_key("definition", offer)]),
            goal=bool(form[_key("goal", offer)]),
            reference_interval=form[_key("interval", offer)],
            total_error=bool(form[_key("error", offer)]),
        )
        for offer in offers
    ]
    with form.refusals():
        try:
            edit = confirming(
                visit.root,
                visit.results,
                confirmed,
                start=form["from"],
                convert=request.form.get("_convert") == "yes",
            )
        except RefusedEditError as error:
            # The interval's fault comes first, since a row that loses it also lacks a goal.
            for fault in sorted(error.faults, key=lambda fault: fault.field != "reference_interval"):
                chosen = confirmed[fault.row or 0]
                on_interval = fault.field in ("reference_interval", "goal") and chosen.reference_interval
                form.refuse(fault.message, _key("interval", chosen.offer) if on_interval else fault.field)
        else:
            save_edit(edit)
    if form.refused:
        return render("offers.html", offers=offers, form=form, key=_key), REFUSED
    if (name := request.args.get("name")) and visit.may("test.show"):
        return go_to("test.show", name=name)
    return go_to("all_tests.show" if visit.may("all_tests.show") else "offers.show")


def _offers() -> list[Offer]:
    """Of all tests, or of the one that the address names."""
    name = request.args.get("name")
    return [offer for offer in offers_for(visit.results.measurands) if not name or offer.test == name]


def _key(part: str, offer: Offer) -> str:
    """A field's name. It holds the test and its unit, so a tick on an old page cannot pass to another offer."""
    return f"{part}-{f'{offer.test}|{offer.unit}'.encode().hex()}"


def _form(offers: list[Offer]) -> Form:
    ticks = [(field, ticked) for offer in offers for field, ticked in _ticks(offer)]
    intervals = [
        Field(_key("interval", offer), say("Reference interval"), kind="intervals")
        for offer in offers
        if offer.takes_interval
    ]
    values = {field.name: "yes" for field, ticked in ticks if ticked}
    values["from"] = str(usual_start(visit.root, visit.period) or "")
    return Form([*(field for field, _ in ticks), *intervals, *table_fields("goals", "from")], values)


def _ticks(offer: Offer) -> Iterator[tuple[Field, bool]]:
    if offer.definition:
        yield Field(_key("definition", offer), say("Definition"), kind="check"), True
    for part, limit in (("goal", offer.goal), ("error", offer.total_error)):
        if limit:
            yield Field(_key(part, offer), limit.words, kind="check"), not limit.disputed
