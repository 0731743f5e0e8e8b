"""The request in hand: who asks, for which period, and in which language."""

import hmac
import secrets
from functools import cached_property
from pathlib import Path
from typing import Any, Literal, cast
from urllib.parse import quote, unquote

from flask import current_app, g, request
from werkzeug.local import LocalProxy

from qcmu.language.messages import Message
from qcmu.language.sentences import SHIPPED, Language
from qcmu.model.errors import UsageError
from qcmu.model.periods import parse_period
from qcmu.model.results import Results
from qcmu.model.settings import Laboratory
from qcmu.render.languages import language_for
from qcmu.workbench.accounts import Account, Register, Role, tidy_name
from qcmu.workbench.screen_words import on_screen
from qcmu.workbench.sessions import Session
from qcmu.workbench.site import Site
from qcmu.workflows.live import LabState

# What a route asks of a visitor. The look-up asks for a reader, unless the lab has opened it to everyone.
Access = Role | Literal["look-up", "anyone"]
Tone = Literal["clear", "review", "action", "note"]
_NAME_COOKIE = "qcmu-name"
_LANGUAGE_COOKIE = "qcmu-language"
_YEAR = 365 * 86400


class NameNeededError(Exception):
    """The person is asked for a name, and the request is then sent again."""


class NoResultsError(Exception):
    """The page says why the lab has no results, and where to mend that."""


class Visit:
    def __init__(self, site: Site) -> None:
        self.site = site
        self.session: Session | None = None
        self.account: Account | None = None
        self.role: Role | None = None
        self.register = Register()
        self.cookies: dict[str, tuple[str, int | None]] = {}  # to set, each with its lifetime in seconds

    def identify(self) -> None:
        """A sign-in ends with its account or its password, and the printed link's once there are accounts."""
        self.register = self.site.accounts.read()
        session = self.site.sessions.resume(request.cookies.get(self.site.cookie, ""))
        if session is None:
            return
        if session.account is None:
            valid = self.by_link
        else:
            self.account = self.register.find(session.account.name)
            valid = self.account is not None and self.account.password_hash == session.account.password_hash
        if valid:
            self.session, self.role = session, self.account.role if self.account else Role.approver
        else:
            self.account = None
            self.site.sessions.end(session)

    def sign_in(self, account: Account | None) -> None:
        self.sign_out()
        self.session, self.account = self.site.sessions.begin(account), account
        self.role = account.role if account else Role.approver
        self.cookies[self.site.cookie] = self.session.token, None

    def sign_out(self) -> None:
        if self.session:
            self.site.sessions.end(self.session)
        self.session = self.account = self.role = None
        self.cookies[self.site.cookie] = "", 0

    def verified(self, name: str, password: str) -> Account | None:
        """Raises QcmuError while repeated failures are being slowed."""
        # A proxy adds the address that it saw to the end of the list.
        address = request.access_route[-1] if self.site.proxy and request.access_route else request.remote_addr
        return self.site.throttle.attempt(name, address or "", lambda: self.site.accounts.verified(name, password))

    @property
    def by_link(self) -> bool:
        """Whether the printed link, and nothing else, lets a person in."""
        return self.site.secret is not None and not self.register.accounts

    def has(self, access: Access | None) -> bool:
        """None, as for a route that declares nothing, lets nobody in."""
        if access is None or (self.by_link and self.role is None):
            return False
        if access == "anyone" or (access == "look-up" and self.register.look_up_open):
            return True
        return self.role is not None and self.role.includes(Role.reader if access == "look-up" else Role(access))

    def may(self, endpoint: str) -> bool:
        """Whether this person may use a route, such as "data.upload"."""
        return self.has(getattr(current_app.view_functions.get(endpoint), "access", None))

    @cached_property
    def form_token(self) -> str:
        """It is tied to the browser and not to the sign-in, so that a form outlives a sign-in that ended."""
        name = f"{self.site.cookie}-forms"
        if not (browser := request.cookies.get(name)):
            browser = secrets.token_urlsafe()
            self.cookies[name] = browser, None
        return hmac.new(self.site.form_key, browser.encode(errors="replace"), "sha256").hexdigest()

    @property
    def name(self) -> str:
        """Empty if there are no accounts and it has not been asked for yet."""
        if not self.by_link:
            return self.account.full_name if self.account else ""
        just_given, _ = self.cookies.get(_NAME_COOKIE, ("", None))
        return tidy_name(unquote(just_given or request.cookies.get(_NAME_COOKIE, "")))

    def remember_name(self, typed: str) -> None:
        if self.by_link and (name := tidy_name(typed)):
            self.cookies[_NAME_COOKIE] = quote(name), _YEAR

    def person(self) -> str:
        """The name for the history. Call it before anything is written: it may stop the request to ask."""
        if not self.name:
            raise NameNeededError
        return self.name

    def notify(self, message: Message, tone: Tone = "clear") -> None:
        """Shown at the top of the next page."""
        if self.session:
            self.session.notices.append((tone, message))

    @property
    def root(self) -> Path:
        return self.site.live.root

    @cached_property
    def chosen_period(self) -> str | None:
        """It travels in the address, so that two tabs can show two months."""
        try:
            return parse_period(request.args.get("period", ""))
        except UsageError:
            return None

    @cached_property
    def state(self) -> LabState:
        return self.site.live.state(self.chosen_period)

    def refresh(self) -> None:
        """After this request has changed the lab."""
        vars(self).pop("state", None)

    @property
    def period(self) -> str:
        return self.state.period

    @property
    def results(self) -> Results:
        if self.state.results is None:
            raise NoResultsError
        return self.state.results

    @cached_property
    def laboratory(self) -> Laboratory:
        """Nothing of the lab is read for a visitor whom no page lets in."""
        return self.state.laboratory if self.has("anyone") else Laboratory()

    @cached_property
    def languages(self) -> dict[str, str]:
        """Those to choose from: each one's name in itself, by its code."""
        return {code: language_for(self.laboratory, code).name for code in (*SHIPPED, *self.laboratory.translations)}

    def remember_language(self, code: str) -> None:
        """An empty code goes back to the laboratory's."""
        self.cookies[_LANGUAGE_COOKIE] = code, _YEAR if code else 0

    @cached_property
    def language(self) -> Language:
        """The one place where a page's language is chosen: the person's, else the lab's, else the browser's."""
        guesses = (tag.partition("-")[0].lower() for tag in request.accept_languages.values())
        wished = (request.cookies.get(_LANGUAGE_COOKIE), self.laboratory.language, *guesses)
        return on_screen(language_for(self.laboratory, next((code for code in wished if code in self.languages), "en")))


def _current() -> Any:
    if "visit" not in g:
        g.visit = Visit(current_app.extensions["qcmu"])
    return g.visit


visit = cast(Visit, LocalProxy(_current))
