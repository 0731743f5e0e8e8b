"""Look-up: the answer to a clinician on the phone. A patient's values travel only in a form, and are not kept."""

from dataclasses import replace

from qcmu.language.messages import Month, say, verbatim
from qcmu.model.query import AnyAnswer, Enquiry, EnquiryError, QueryAnswer, UnknownTestError
from qcmu.render.clinician_words import source_sentence, worded
from qcmu.workbench.accounts import Role
from qcmu.workbench.forms import Field, Form
from qcmu.workbench.pages import REFUSED, Reply, Screen, render
from qcmu.workbench.visit import visit
from qcmu.workflows.issued import NoReportError
from qcmu.workflows.query import LookUp
from qcmu.workflows.shelf import issued_reports

screen = Screen("look_up")

_TEST = Field("test", say("Test"), required=True)
_FROM = Field("previous_from", say("Its site or procedure"), say("Leave it empty if it is the same."))
# Not the screen's period, which follows a person from page to page and would give old figures unasked.
_REPORT = Field("report", say("From the report for"), say("Leave it empty for the one in force."))
_FIELDS = (
    Field("value", say("Result"), required=True),
    Field("previous", say("Previous result"), say("A number, or a result such as <5.")),
    Field("limit", say("Limit"), say("Leave it empty for the laboratory's own limits.")),
    Field("control", say("Control material"), say("Leave it empty for the one that suits the test.")),
)


@screen.page("/look-up", "look-up")
def show() -> Reply:
    look_up = LookUp.of(visit.root)
    return _page(look_up, _form(look_up), None)


@screen.action("/look-up", "look-up")
def answer() -> Reply:
    look_up = LookUp.of(visit.root)
    form = _form(look_up).posted()
    if form.complete():
        look_up = LookUp.of(visit.root, form["report"]) if form["report"] else look_up
        try:
            return _page(look_up, form, look_up.answer(_enquiry(form)))
        except UnknownTestError as error:
            form.refuse(error.message, "test")
        except EnquiryError as error:
            form.refuse(error.message, error.field)
    return _page(look_up, form, None), REFUSED


@screen.errorhandler(NoReportError)
def _no_report(_: NoReportError) -> Reply:
    return render("look_up.html", form=None)


def _form(look_up: LookUp) -> Form:
    fields = [replace(_TEST, suggestions=look_up.tests), *_FIELDS, replace(_FROM, suggestions=look_up.procedures)]
    months = {report.revision.period: verbatim(Month(report.revision.period)) for report in issued_reports(visit.root)}
    if len(months) > 1 and visit.has(Role.reader):
        fields.append(replace(_REPORT, choices=months))
    return Form(fields)


def _enquiry(form: Form) -> Enquiry:
    return Enquiry(
        test=form["test"],
        value=form["value"],
        previous=form["previous"] or None,
        previous_from=form["previous_from"],
        limit=form["limit"] or None,
        control=form["control"],
        decimal_commas=visit.language.decimal_mark == ",",
    )


def _page(look_up: LookUp, form: Form, found: AnyAnswer | None) -> str:
    in_force = look_up.in_force
    return render(
        "look_up.html",
        form=form,
        answer=found and worded(found),
        ask_procedure=bool(look_up.procedures),
        ask_control=bool(form["control"] or (isinstance(found, QueryAnswer) and found.control)),
        source=source_sentence(in_force.revision, in_force.approved, in_force.superseded_by),
    )
