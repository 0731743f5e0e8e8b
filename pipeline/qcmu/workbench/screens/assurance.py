"""Reports: verify the issued revisions, and validate the software."""

from functools import partial

from flask import abort, request, url_for

from qcmu.language.messages import say
from qcmu.workbench.pages import Reply, Screen, render
from qcmu.workbench.screens.frame import wait_for
from qcmu.workbench.screens.reports import pdf_reply
from qcmu.workbench.visit import visit
from qcmu.workflows.shelf import issued_reports, verify_all
from qcmu.workflows.validations import kept_validations, validate_software

screen = Screen("assurance", under="reports")


@screen.page("/reports/verify")
def verification() -> Reply:
    job = visit.site.jobs.latest(("verify",))
    when, found = job.result if job and job.result else (None, [])
    return render("verify.html", when=when, found=found, any_issued=bool(issued_reports(visit.root)))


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
