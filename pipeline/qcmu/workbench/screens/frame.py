"""What belongs to no one screen: style sheets and scripts, and the page that waits for a long job."""

from flask import abort, redirect, request, send_from_directory, url_for

from qcmu.model.resources import TEMPLATES
from qcmu.workbench.pages import Reply, Screen, go_to, render
from qcmu.workbench.visit import visit
from qcmu.workflows.jobs import Job

screen = Screen("frame", under="reports")
# Windows takes a file's type from its registry, which often calls a script plain text.
_TYPES = {"css": "text/css", "js": "text/javascript", "svg": "image/svg+xml"}


@screen.page("/assets/<name>", "anyone")
def asset(name: str) -> Reply:
    mimetype = _TYPES.get(name.rpartition(".")[2]) or abort(404)
    return send_from_directory(TEMPLATES / "workbench" / "assets", name, mimetype=mimetype)


def wait_for(job: Job, then: str) -> Reply:
    """Shows the job's progress, and goes on to the address `then` when it has succeeded."""
    return go_to("frame.progress", job_id=job.id, then=then)


@screen.page("/jobs/<job_id>")
def progress(job_id: str) -> Reply:
    job, then = visit.site.jobs.with_id(job_id) or abort(404), own_address(request.args.get("then"))
    finished = job.finished.is_set()
    if request.accept_mimetypes.best == "application/json":
        return {"finished": finished, "progress": job.progress}
    if finished and not job.error:
        return redirect(then, 303)
    return render("progress.html", job=job, then=then)


def own_address(given: str | None) -> str:
    """An address that a request names is followed only within the workbench."""
    if given and given.startswith("/") and not given.startswith("//") and "\\" not in given and given.isprintable():
        return given
    return url_for("month.show")
