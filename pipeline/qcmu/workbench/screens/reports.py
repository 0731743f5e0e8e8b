"""Reports: issue the period's report, and read the files of any revision."""

import io
import tempfile
from functools import partial

from flask import Response, abort, request, send_file, url_for

from qcmu.language.messages import Month, say
from qcmu.workbench.forms import Field, Form
from qcmu.workbench.pages import REFUSED, Reply, Screen, go_to, render
from qcmu.workbench.screens.frame import wait_for
from qcmu.workbench.visit import visit
from qcmu.workflows.approve import open_actions
from qcmu.workflows.shelf import Report, has_approval, has_changed_since, issue_report, issued_reports, note_if_issued

screen = Screen("reports")
_REASON = Field("reason", say("Reason"), say("The new revision states it."), required=True)
_WHY_REVISED = Field(
    "why", say("Why is the approved report revised?"), say("The new revision states it."), required=True
)
# The browser's own viewer is a plug-in, with a style of its own.
PDF_POLICY = "default-src 'none'; object-src 'self'; style-src 'unsafe-inline'; frame-ancestors 'self'"


def chosen_report() -> Report:
    """The one that the address names, as ?revision=2026-11/r1."""
    name = request.args.get("revision")
    return next((report for report in issued_reports(visit.root) if report.revision.name == name), None) or abort(404)


@screen.page("/reports")
def show() -> Reply:
    return _page(Form([_REASON]))


def _page(form: Form, why_form: Form | None = None) -> str:
    reports = [report for report in issued_reports(visit.root) if report.revision.period == visit.period]
    latest = reports[0] if reports else None
    results = visit.state.results if latest else visit.results
    due = latest is None or bool(latest.listing.damaged) or has_changed_since(latest.revision, visit.state)
    job = visit.site.jobs.latest(("report", visit.period))
    return render(
        "reports.html",
        month=Month(visit.period),
        report=latest,
        note=note_if_issued(visit.state, results) if due and results else None,
        results=results,
        actions=open_actions(results) if results else [],
        running=job if job and not job.finished.is_set() else None,
        failure=job.error if job else None,
        form=form,
        why_form=why_form or Form([_WHY_REVISED]),
    )


@screen.action("/reports")
def issue() -> Reply:
    form = Form([_REASON]).posted()
    if "reason" in request.form and not form.complete():
        return _page(form), REFUSED
    why_form = Form([_WHY_REVISED]).posted()
    if "reason" not in request.form and has_approval(visit.root, visit.period) and not why_form.complete():
        return _page(Form([_REASON]), why_form), REFUSED
    task = partial(issue_report, visit.root, visit.period, form["reason"] or None, reason=why_form["why"] or None)
    job = visit.site.jobs.start(("report", visit.period), say("Issuing the report"), task, progress=True)
    return wait_for(job, url_for("reports.issued", period=visit.period))


@screen.page("/reports/issued")
def issued() -> Reply:
    if (job := visit.site.jobs.latest(("report", visit.period))) and job.result:
        visit.notify(job.result.message)
        for warning in job.result.warnings:
            visit.notify(warning, "review")
    return go_to("reports.show")


@screen.page("/reports/all")
def every_report() -> Reply:
    return render("reports_all.html", reports=issued_reports(visit.root))


@screen.page("/reports/revision")
def revision() -> Reply:
    return render("report.html", report=chosen_report())


@screen.page("/reports/file")
def file() -> Reply:
    name = request.args.get("name", "")
    saved_as, content = chosen_report().file(name) or abort(404)
    # An attachment may be anything, so it is never shown here.
    if name.endswith(".pdf") and "/attachment-" not in name:
        return pdf_reply(saved_as, content)
    return send_file(io.BytesIO(content), "application/octet-stream", as_attachment=True, download_name=saved_as)


def pdf_reply(name: str, content: bytes) -> Response:
    reply = send_file(io.BytesIO(content), "application/pdf", download_name=name)
    reply.headers["Content-Security-Policy"] = PDF_POLICY
    return reply


@screen.page("/reports/zip")
def everything() -> Reply:
    report, packed = chosen_report(), tempfile.TemporaryFile()  # noqa: SIM115 (the reply closes it)
    report.write_zip(packed)
    packed.seek(0)
    return send_file(packed, "application/zip", as_attachment=True, download_name=f"{report.stem}.zip")
