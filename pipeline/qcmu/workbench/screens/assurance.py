"""Reports: verify the issued revisions, validate the software, and pack a revision for an assessor."""

import io
from functools import partial

from flask import abort, request, send_file, url_for

from qcmu.language.messages import say
from qcmu.workbench.accounts import Role
from qcmu.workbench.pages import Reply, Screen, go_to, render
from qcmu.workbench.screen_words import revision_in_words
from qcmu.workbench.screens.frame import wait_for
from qcmu.workbench.screens.reports import chosen_report, pdf_reply
from qcmu.workbench.visit import visit
from qcmu.workflows.pack import Pack, make_pack
from qcmu.workflows.shelf import Report, issued_reports, verify_all
from qcmu.workflows.validations import kept_validations, validate_software

screen = Screen("assurance", under="reports")


@screen.page("/reports/verify")
def verification() -> Reply:
    job = visit.site.jobs.latest(("verify",))
    when, found = job.result if job and job.result else (None, [])
    any_issued = bool(issued_reports(visit.root))
    return render("verify.html", when=when, found=found, any_issued=any_issued, in_words=revision_in_words)


@screen.action("/reports/verify")
def verify() -> Reply:
    job = visit.site.jobs.start(("verify",), say("Verify"), partial(verify_all, visit.root), progress=True)
    return wait_for(job, url_for("assurance.verification"))


@screen.page("/reports/validation")
def validation() -> Reply:
    return render("validation.html", kept=kept_validations(visit.root))


@screen.action("/reports/validation")
def validate() -> Reply:
    job = visit.site.jobs.start(("validate",), say("Software validation"), partial(validate_software, visit.root))
    return wait_for(job, url_for("assurance.validation"))


@screen.page("/reports/validation/file")
def validation_file() -> Reply:
    paths = {kept.path.name: kept.path for kept in kept_validations(visit.root)}
    path = paths.get(request.args.get("name", "")) or abort(404)
    return pdf_reply(path.name, path.read_bytes())


@screen.action("/reports/pack", Role.reader)
def start_pack() -> Reply:
    """It changes nothing, so an assessor with a reader's account may ask for it."""
    revision = chosen_report().revision
    job = visit.site.jobs.start(("pack", revision.name), say("Assessor's pack"), partial(make_pack, revision.folder))
    return wait_for(job, url_for("assurance.pack", revision=revision.name))


@screen.page("/reports/pack")
def pack() -> Reply:
    report = chosen_report()
    if made := _pack_of(report):
        return render("pack.html", report=report, pack=made)
    return go_to("reports.revision", revision=report.revision.name)


@screen.page("/reports/pack/file")
def pack_file() -> Reply:
    report = chosen_report()
    content = io.BytesIO((_pack_of(report) or abort(404)).content)
    return send_file(content, "application/pdf", as_attachment=True, download_name=f"{report.stem}-pack.pdf")


def _pack_of(report: Report) -> Pack | None:
    job = visit.site.jobs.latest(("pack", report.revision.name))
    return job.result if job else None
