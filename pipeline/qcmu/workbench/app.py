"""The Flask application: the gate, the screens and the error pages."""

from importlib import import_module
from io import BytesIO
from typing import IO, Any

from flask import Flask, Request

from qcmu.workbench import gate
from qcmu.workbench.error_pages import handle_errors
from qcmu.workbench.screens import SCREENS
from qcmu.workbench.site import UPLOAD_MEGABYTES, Site
from qcmu.workbench.visit import visit


class _RequestInMemory(Request):
    """An upload may hold patients' rows, so it is never spooled to a temporary file."""

    def _get_file_stream(self, *_: Any, **__: Any) -> IO[bytes]:
        return BytesIO()


def create_app(site: Site) -> Flask:
    app = Flask(__name__, static_folder=None)
    app.request_class = _RequestInMemory
    app.extensions["qcmu"] = site
    # The grid of all tests sends a field for each cell.
    app.config.update(
        MAX_CONTENT_LENGTH=UPLOAD_MEGABYTES * 1_000_000, MAX_FORM_MEMORY_SIZE=20_000_000, MAX_FORM_PARTS=20_000
    )
    app.before_request(gate.admit)
    app.after_request(gate.finish)
    app.url_defaults(_keep_period)
    handle_errors(app)
    for name in SCREENS:
        app.register_blueprint(import_module(f"qcmu.workbench.screens.{name}").screen)
    return app


def _keep_period(endpoint: str, values: dict[str, Any]) -> None:
    if endpoint != "frame.asset" and visit.chosen_period:
        values.setdefault("period", visit.chosen_period)
