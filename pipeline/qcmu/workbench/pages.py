"""What a screen is made of: routes that each say who may use them, and templates in the visitor's language."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any, TypeVar

import flask
import jinja2
from flask.typing import ResponseReturnValue
from werkzeug.wrappers import Response

from qcmu.language.messages import Message, say
from qcmu.language.sentences import Language
from qcmu.language.templates import environment_in
from qcmu.model.lab_folder import TABLE_NAMES
from qcmu.model.periods import shift_period
from qcmu.model.resources import TEMPLATES
from qcmu.render.filters import add_filters
from qcmu.workbench.accounts import Role
from qcmu.workbench.forms import in_form, in_list
from qcmu.workbench.site import UPLOAD_MEGABYTES
from qcmu.workbench.visit import Access, visit

View = TypeVar("View", bound=Callable[..., ResponseReturnValue])
Reply = ResponseReturnValue
REFUSED = 422  # the status of a form that is shown again

# Each is a screen's name. Its first page is the function `show`.
NAVIGATION: dict[str, Message] = {
    "month": say("This month"),
    "data": say("Data"),
    "test": say("A test"),
    "all_tests": say("All tests"),
    "findings": say("Findings"),
    "calculated": say("Calculated"),
    "reports": say("Reports"),
    "look_up": say("Look-up"),
    "settings": say("Settings"),
    "history": say("History"),
}


class Screen(flask.Blueprint):
    def __init__(self, name: str, *, under: str | None = None) -> None:
        """`under` is the entry of the navigation that is marked while it shows, if not its own."""
        super().__init__(name, __name__)
        self.under = under or name

    def page(self, rule: str, access: Access = Role.reader) -> Callable[[View], View]:
        """A GET, which changes nothing."""
        return self._declared(rule, "GET", access)

    def action(self, rule: str, access: Access = Role.editor) -> Callable[[View], View]:
        """A POST."""
        return self._declared(rule, "POST", access)

    def _declared(self, rule: str, method: str, access: Access) -> Callable[[View], View]:
        def declare(view: View) -> View:
            if vars(view).setdefault("access", access) != access:
                raise ValueError(f"{view.__name__} has two roles. Give each its own function.")
            self.add_url_rule(rule, view_func=view, methods=[method], provide_automatic_options=False)
            return view

        return declare


def render(template: str, /, **context: object) -> str:
    """A template of templates/workbench/."""
    return _environment(visit.language).get_template(f"workbench/{template}").render(context)


def go_to(endpoint: str, /, **values: Any) -> Response:
    """After a form was accepted, so that reloading the page does not send it again."""
    return flask.redirect(flask.url_for(endpoint, **values), 303)


@lru_cache(maxsize=8)
def _environment(language: Language) -> jinja2.Environment:
    environment = environment_in(language, jinja2.FileSystemLoader(TEMPLATES))
    add_filters(environment, language)
    environment.filters.update(in_form=in_form, in_list=in_list)
    environment.globals |= {
        "visit": visit,
        "request": flask.request,
        "url_for": flask.url_for,
        "navigation": _navigation,
        "periods": _periods,
        "period_address": _period_address,
        "take_notices": _take_notices,
        "TABLE_NAMES": TABLE_NAMES,
        "UPLOAD_MEGABYTES": UPLOAD_MEGABYTES,
    }
    return environment


def _navigation() -> list[tuple[str, Message, bool]]:
    """The screens that this person may open, and whether each is the one shown."""
    shown = getattr(flask.current_app.blueprints.get(flask.request.blueprint or ""), "under", None)
    return [(name, label, name == shown) for name, label in NAVIGATION.items() if visit.may(f"{name}.show")]


def _periods() -> list[str]:
    """To choose from, the latest first: the months with data, and the one after them."""
    months = visit.state.months
    return sorted({*months, *(shift_period(month, 1) for month in months[-1:]), visit.period}, reverse=True)


def _period_address() -> str:
    """Where another period is shown: on this page, unless it is the answer to a form."""
    if flask.request.method == "GET" and flask.request.endpoint:
        return flask.request.path
    return flask.url_for(f"{next((name for name, _, shown in _navigation() if shown), 'month')}.show")


def _take_notices() -> list[tuple[str, Message]]:
    if visit.session is None:
        return []
    notices, visit.session.notices = visit.session.notices, []
    return notices
