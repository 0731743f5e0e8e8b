"""What every request must pass before a screen sees it, and the headers of every answer."""

import hmac

from flask import Response, abort, request, url_for

from qcmu.language.messages import say
from qcmu.workbench.accounts import Role
from qcmu.workbench.error_pages import bare_page, error_page, send_again
from qcmu.workbench.pages import Reply, go_to
from qcmu.workbench.visit import visit

_LARGEST_FORM = 2_000_000  # bytes
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
        "frame-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'self'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cross-Origin-Opener-Policy": "same-origin",
}


def admit() -> Reply | None:
    """None lets the request through."""
    site, reading = visit.site, request.method in ("GET", "HEAD")
    if not site.answers_to(request.headers.get("Host", "")):
        return bare_page(say("The workbench does not answer to this address."), 400)
    origin = request.headers.get("Origin")
    if not reading and origin is not None and origin.lower() != site.origin(request.host):
        return bare_page(say("This form came from another site, so nothing was done."), 403)
    visit.identify()
    if not visit.has(Role.editor):
        # A request is read into memory, so only somebody who may send files may send much.
        request.max_content_length = _LARGEST_FORM
        if (request.content_length or 0) > _LARGEST_FORM:
            return error_page(403, say("Sign in as an editor, and send it again."))
    if visit.by_link and reading and _same(request.args.get("key", ""), site.secret):
        visit.sign_in(None)
        return go_to("month.show")
    if visit.by_link and visit.role is None:
        return bare_page(say("Open the workbench by the link that it printed when it started."), 403)
    if request.routing_exception:
        return None
    if not visit.may(request.endpoint or ""):
        if visit.role:
            abort(403)
        if reading:
            return go_to("sign_in.show", then=request.full_path.removesuffix("?") if request.path != "/" else None)
        return send_again(sign_in=url_for("sign_in.show")) if origin else error_page(403)
    if not reading and not _same(
        request.headers.get("X-Form-Token") or request.form.get("_token", ""), visit.form_token
    ):
        # With our own Origin it is a page from before a restart, whose typing is worth keeping.
        return send_again() if origin else error_page(403)
    if not reading:
        visit.remember_name(request.form.get("_name", ""))
    return None


def _same(given: str, secret: str | None) -> bool:
    return secret is not None and hmac.compare_digest(given.encode(errors="replace"), secret.encode())


def finish(response: Response) -> Response:
    for header, value in _HEADERS.items():
        response.headers.setdefault(header, value)
    # A shared computer keeps no page, and no value that was looked up.
    response.headers["Cache-Control"] = "private, no-cache" if request.endpoint == "frame.asset" else "no-store"
    if visit.site.secure:
        response.headers["Strict-Transport-Security"] = "max-age=31536000"
    for name, (value, lifetime) in visit.cookies.items():
        response.set_cookie(name, value, max_age=lifetime, httponly=True, secure=visit.site.secure, samesite="Lax")
    return response
