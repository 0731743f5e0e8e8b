"""One running workbench: its lab, its address, and all that its requests share."""

import secrets
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from urllib.parse import urlsplit

from qcmu.workbench.accounts import Accounts
from qcmu.workbench.sessions import Sessions, Throttle
from qcmu.workflows.jobs import Jobs
from qcmu.workflows.live import LiveLab

LOOPBACK_NAMES = ("localhost", "127.0.0.1", "::1")
UPLOAD_MEGABYTES = 200


@dataclass(kw_only=True)
class Site:
    live: LiveLab
    accounts: Accounts
    names: tuple[str, ...] = LOOPBACK_NAMES  # that it answers to; a certificate's may start with *
    tls: bool = False  # with its own certificate
    proxy: str | None = None  # the https origin at which a proxy offers it
    # The printed link's. None where other machines can reach it: then only an account lets anyone in.
    secret: str | None = field(default_factory=secrets.token_urlsafe)
    # Browsers share cookies among the ports of a host, so two workbenches on one machine name theirs apart.
    cookie: str = "qcmu"
    form_key: bytes = field(default_factory=secrets.token_bytes)
    sessions: Sessions = field(default_factory=Sessions)
    throttle: Throttle = field(default_factory=Throttle)
    jobs: Jobs = field(default_factory=Jobs)

    @property
    def secure(self) -> bool:
        return self.tls or self.proxy is not None

    def answers_to(self, host: str) -> bool:
        try:
            name = urlsplit(f"//{host}").hostname or ""
        except ValueError:
            return False
        return any(fnmatchcase(name, known.lower()) for known in self.names)

    def origin(self, host: str) -> str:
        """What a browser calls the pages that it got from this host."""
        return self.proxy or f"{'https' if self.tls else 'http'}://{host}".lower()
