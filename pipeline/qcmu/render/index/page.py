"""reports/index.html: the lab at a glance, in one file that needs no server and loads nothing."""

import base64
import hashlib
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any
from urllib.parse import quote

from jinja2 import Environment, FileSystemLoader

from qcmu._version import __version__
from qcmu.language.sentences import Language
from qcmu.language.templates import environment_in
from qcmu.model.resources import TEMPLATES
from qcmu.model.revision import IndexedRevision
from qcmu.model.settings import Laboratory
from qcmu.render import languages
from qcmu.render.index.entries import STATUSES, entries_of, lab_findings


def index_html(latest: Mapping[str, Any], revisions: Sequence[IndexedRevision]) -> bytes:
    """`latest` is the results.json of the latest revision of the latest period."""
    newest_first = sorted(revisions, key=lambda each: (each.period, each.number), reverse=True)
    of_period = [each for each in newest_first if each.period == latest["period"]]
    current = next((each for each in of_period if each.records), of_period[0] if of_period else None)
    entries = entries_of(latest)
    script = (TEMPLATES / "index.js").read_text(encoding="utf-8")
    page = _environment(languages.language_for(Laboratory(**latest["laboratory"]))).get_template("index.html")
    return page.render(
        results=latest,
        current=current,
        revisions=newest_first,
        standing={each.period: each.number for each in reversed(newest_first)},
        entries=entries,
        statuses=STATUSES,
        counts=Counter(each.status for each in entries),
        sections=sorted({each.section for each in entries if each.section}, key=lambda text: (text.casefold(), text)),
        lab_findings=lab_findings(latest),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        version=__version__,
    ).encode(errors="replace")


def _environment(language: Language) -> Environment:
    environment = environment_in(language, FileSystemLoader(TEMPLATES))
    environment.filters.update(link=_link)
    return environment


def _link(revision: IndexedRevision, path: str) -> str:
    """Relative, and quoted so that #, ?, % or : in a record's name stays part of its file's name."""
    return quote(f"{revision.folder}/{path}".lstrip("/"), errors="replace")
