"""The pages that stand in for one that cannot be shown."""

from flask import Flask, request
from werkzeug.exceptions import HTTPException

from qcmu.language.messages import Message, say
from qcmu.model.errors import QcmuError
from qcmu.workbench.pages import REFUSED, Reply, render
from qcmu.workbench.site import UPLOAD_MEGABYTES
from qcmu.workbench.visit import NameNeededError, NoResultsError, visit

_NO_PAGE = say("There is no such page"), say("It may have been renamed or removed.")
_PAGES = {
    400: (say("This could not be done"), say("Go back, reload the page and try again.")),
    403: (say("This is not open to you"), say("An approver can change your role.")),
    404: _NO_PAGE,
    405: _NO_PAGE,
    413: (
        say("This is too large"),
        say("Send at most {n} MB at a time. Nothing was stored.", n=UPLOAD_MEGABYTES),
    ),
    500: (
        say("This could not be done"),
        say("This is a fault in qcmu. Its details are in the server's window or log."),
    ),
}


def error_page(status: int, message: Message | None = None) -> Reply:
    title, advice = _PAGES.get(status, _PAGES[400])
    if not visit.has("anyone"):
        return bare_page(message or advice, status)
    return render("error.html", title=title, message=message or advice), status


def bare_page(message: Message, status: int) -> Reply:
    """For a visitor who is not let in: it shows nothing of the lab."""
    return render("bare.html", message=message), status


def send_again(*, ask_name: bool = False, sign_in: str | None = None) -> Reply:
    """Holds what was typed, but for passwords, while the person gives a name or signs in again."""
    typed = [
        (name, value)
        for name, value in request.form.items(multi=True)
        if name not in ("_token", "_name") and "password" not in name
    ]
    return render("send_again.html", typed=typed, ask_name=ask_name, sign_in=sign_in), REFUSED if ask_name else 403


def handle_errors(app: Flask) -> None:
    app.register_error_handler(HTTPException, lambda error: error_page(error.code or 500))
    app.register_error_handler(QcmuError, lambda error: error_page(REFUSED, error.message))
    app.register_error_handler(NameNeededError, lambda _: send_again(ask_name=True))
    app.register_error_handler(NoResultsError, lambda _: render("no_results.html"))
