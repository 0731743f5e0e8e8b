"""Who is signed in, and who must wait before trying again. Both are kept in memory, and end with the server."""

import math
import secrets
import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from time import monotonic

from qcmu.language.messages import Message, say_n
from qcmu.model.errors import QcmuError
from qcmu.workbench.accounts import Account, account_key

IDLE_SECONDS = 30 * 60
_FREE_TRIES = {"name": 3, "address": 20}  # a whole ward may share one address
_LONGEST_WAIT = 5 * 60
_FORGOTTEN_AFTER = 60 * 60


@dataclass(eq=False)
class Session:
    account: Account | None = None  # as it was at the sign-in; None for one that the printed link began
    token: str = field(default_factory=secrets.token_urlsafe)
    last_seen: float = field(default_factory=lambda: monotonic())
    notices: list[tuple[str, Message]] = field(default_factory=list)  # for the next page, each with its tone

    @property
    def idle(self) -> bool:
        return self.account is not None and monotonic() - self.last_seen > IDLE_SECONDS


class Sessions:
    def __init__(self) -> None:
        self._sessions: dict[str, Session] = {}
        self._lock = threading.Lock()

    def begin(self, account: Account | None) -> Session:
        session = Session(account)
        with self._lock:
            self._sessions = {token: other for token, other in self._sessions.items() if not other.idle}
            self._sessions[session.token] = session
        return session

    def resume(self, token: str) -> Session | None:
        session = self._sessions.get(token)
        if session is None or session.idle:
            return None
        session.last_seen = monotonic()
        return session

    def end(self, session: Session) -> None:
        with self._lock:
            self._sessions.pop(session.token, None)


class Throttle:
    """After a few wrong passwords for one name or from one address, each further one doubles the wait."""

    def __init__(self) -> None:
        self._failures: dict[tuple[str, str], tuple[int, float]] = {}  # how many, and when the last was
        self._lock = threading.Lock()

    def attempt(self, name: str, address: str, verify: Callable[[], Account | None]) -> Account | None:
        by_name, by_address = ("name", account_key(name[:200])), ("address", address)
        with self._lock:
            now = monotonic()
            self._failures = {key: seen for key, seen in self._failures.items() if now - seen[1] < _FORGOTTEN_AFTER}
            if (wait := math.ceil(max(self._wait(by_name, now), self._wait(by_address, now)))) > 0:
                raise QcmuError(
                    say_n(
                        "Too many wrong passwords. Try again in {n} second.",
                        "Too many wrong passwords. Try again in {n} seconds.",
                        wait,
                    )
                )
            # Counted beforehand, so that attempts sent all at once cannot outrun the count.
            self._count(by_name, 1, now)
            self._count(by_address, 1, now)
        if account := verify():
            with self._lock:
                self._failures.pop(by_name, None)
                self._count(by_address, -1, now)
        return account

    def _count(self, key: tuple[str, str], more: int, now: float) -> None:
        self._failures[key] = self._failures.get(key, (0, now))[0] + more, now

    def _wait(self, key: tuple[str, str], now: float) -> float:
        count, last = self._failures.get(key, (0, now))
        beyond = count - _FREE_TRIES[key[0]]
        return last + min(2 << min(beyond, 10), _LONGEST_WAIT) - now if beyond >= 0 else 0
