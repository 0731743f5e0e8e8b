"""Reports: approve a revision, and sign its summary."""

import secrets
from collections.abc import Callable, Collection
from datetime import date
from functools import partial
from typing import Any

from flask import request

from qcmu.language.messages import Message, Month, say, verbatim
from qcmu.model.errors import QcmuError
from qcmu.model.results import Results
from qcmu.workbench.accounts import Role
from qcmu.workbench.forms import Field, Form
from qcmu.workbench.pages import REFUSED, Reply, Screen, go_to, render
from qcmu.workbench.screens.reports import chosen_report
from qcmu.workbench.screens.sign_in import confirmed_name, password_fields
from qcmu.workbench.visit import visit
from qcmu.workflows.approval_status import sections_of
from qcmu.workflows.approve import next_review_after, next_review_offered, open_actions, run_approve
from qcmu.workflows.shelf import Report, has_changed_since, issued_reports, role_last_given
from qcmu.workflows.upload import Upload
from qcmu.workflows.verify import Verification, verify_revision

screen = Screen("approving", under="reports")


def _form(report: Report, sections: Collection[str], *, with_actions: bool) -> Form:
    why = say("Say what you conclude from the open findings.") if with_actions else None
    fields = [
        Field("role", say("Your position"), say("Such as laboratory director."), required=True),
        Field("next_review", say("Next review"), kind="day"),
        Field("conclusion", say("Conclusion"), why, "long_text", required=with_actions and not sections),
        Field("certificate_password", say("The certificate's password"), kind="new_password"),
        *password_fields(),
    ]
    if sections:
        choices = {section: verbatim(section) for section in sections}
        fields.append(Field("section", say("Only this section"), say("Leave it empty for all."), choices=choices))
    if report.superseded_by:
        fields.append(Field("superseded", say("Approve this earlier revision all the same"), None, "check", True))
    role = role_last_given(issued_reports(visit.root), visit.name)
    return Form(
        fields, {"role": role, "next_review": next_review_offered(report.revision.period, date.today()).isoformat()}
    )


@screen.page("/reports/approve", Role.approver)
def show() -> Reply:
    return _approval(posted=False)


@screen.action("/reports/approve", Role.approver)
def approve() -> Reply:
    return _approval(posted=True)


def _approval(*, posted: bool) -> Reply:
    report = chosen_report()
    results = report.opened.results()
    actions, sections = open_actions(results), sections_of(results)
    form = _form(report, sections, with_actions=bool(actions))
    if posted and _approved(report, results, form.posted()):
        shown = {"revision": report.revision.name} if report.superseded_by else {}
        return go_to("reports.revision" if shown else "reports.show", period=report.revision.period, **shown)
    then = visit.site.live.state(report.revision.period)
    page = render(
        "approve.html",
        month=Month(report.revision.period),
        report=report,
        form=form,
        actions=actions,
        outdated=not report.superseded_by and has_changed_since(report.revision, then),
        verification=_verification(report) if report.by_other_version else None,
    )
    return page, REFUSED if posted else 200


def _approved(report: Report, results: Results, form: Form) -> bool:
    section = form["section"] if "section" in form.fields else ""
    if not form["conclusion"] and open_actions(results, sections_of(results).get(section)):
        form.refuse(say("Say what you conclude from the open findings."), "conclusion")
    next_review = _next_review(report, form)
    if not form.complete() or not (name := confirmed_name(form)):
        return False
    task = partial(
        run_approve,
        report.revision.folder,
        by=name,
        role=form["role"],
        conclusion=form["conclusion"],
        section=section or None,
        next_review=next_review,
        attach=_uploads("attachments"),
        certificate=next(iter(_uploads("certificate")), None),
        ask_password=partial(str, form["certificate_password"]),
    )
    with form.refusals():
        approved = _done_apart(say("Approve"), task)
        visit.notify(say("Approved and signed.") if approved.approval.signature else say("Approved."))
        for warning in approved.warnings:
            visit.notify(warning, "review")
    return not form.refused


def _next_review(report: Report, form: Form) -> date | None:
    try:
        return next_review_after(report.revision.period, date.fromisoformat(form["next_review"]))
    except QcmuError as error:
        form.refuse(error.message, "next_review")
    except ValueError:
        form.refuse(say("Fill it in."), "next_review")
    return None


def _uploads(field: str) -> list[Upload]:
    return [Upload(file.filename, file.read()) for file in request.files.getlist(field) if file.filename]


def _verification(report: Report) -> Verification:
    verification: Verification = _done_apart(say("Verify"), partial(verify_revision, report.revision.folder))
    return verification


def _done_apart(title: Message, task: Callable[[], Any]) -> Any:
    """In a job's process, for a revision is evaluated again; but the request waits, to keep what was typed."""
    job = visit.site.jobs.start(("approval", secrets.token_hex()), title, task)
    job.finished.wait()
    if job.error:
        raise job.error
    return job.result
