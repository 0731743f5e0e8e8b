"""Offered goals: review what qcmu proposes for each test, and confirm it all at once."""

from collections.abc import Iterator

from flask import request

from qcmu.language.messages import say, say_n
from qcmu.model.known_tests import KNOWN_TESTS
from qcmu.model.offers import Confirmation, Offer
from qcmu.workbench.forms import Field, Form, edit_rows, save_edit, table_fields
from qcmu.workbench.pages import REFUSED, Reply, Screen, go_to, render
from qcmu.workbench.visit import visit
from qcmu.workflows.definitions import DefinitionLine, definition_lines, naming, refuse_new_faults
from qcmu.workflows.editing import RefusedEditError
from qcmu.workflows.offers import confirming, offers_for, usual_start

screen = Screen("offers", under="all_tests")


@screen.page("/offers")
def show() -> Reply:
    offers = _offers()
    return _page(offers, _form(offers), _names_form(_unknown(offers)))


def _page(offers: list[Offer], form: Form, names: Form) -> str:
    return render(
        "offers.html",
        offers=offers,
        form=form,
        key=_key,
        unknown=_unknown(offers),
        names=names,
        name_key=_name_key,
        known=sorted(test.names.partition(",")[0] for test in KNOWN_TESTS),
    )


@screen.action("/offers/names")
def name_tests() -> Reply:
    offers = _offers()
    unknown = _unknown(offers)
    names = _names_form(unknown).posted()
    typed = [(line, names[_name_key("measurand", line)], names[_name_key("unit", line)]) for line in unknown]
    given = [(line, name, unit) for line, name, unit in typed if name or unit not in ("", line.stored.get("unit"))]
    what = say_n("Definitions and goals of {n} test", "Definitions and goals of {n} tests", len(given))
    with names.refusals():
        try:
            edit = edit_rows("measurands", naming(definition_lines(visit.state), given), what)
            refuse_new_faults(visit.state, edit, [name or line.name for line, name, _ in given])
        except RefusedEditError as error:
            for fault in error.faults:
                column = "measurand" if fault.field == "measurand" else "unit"
                names.refuse(fault.message, "" if fault.row is None else _name_key(column, given[fault.row][0]))
        else:
            save_edit(edit)
            return go_to("offers.show")
    return _page(offers, _form(offers), names), REFUSED


def _unknown(offers: list[Offer]) -> list[DefinitionLine]:
    """The tests for which nothing can be offered until they have a name and a unit that qcmu knows."""
    records = {offer.test for offer in offers if not offer.taken_for}
    return [line for line in definition_lines(visit.state) if records.intersection(line.records)] if records else []


def _name_key(column: str, line: DefinitionLine) -> str:
    return f"{column}-{line.key.encode().hex()}"


def _names_form(unknown: list[DefinitionLine]) -> Form:
    labels = {"measurand": say("Name"), "unit": say("Unit")}
    fields = [Field(_name_key(column, line), label) for line in unknown for column, label in labels.items()]
    return Form(fields, {_name_key("unit", line): line.stored.get("unit", "") for line in unknown}, id="names")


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
        return _page(offers, form, _names_form(_unknown(offers))), REFUSED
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
