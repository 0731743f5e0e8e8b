"""reports/index.html: the lab at a glance, in one file that needs no server and loads nothing."""

import base64
import hashlib
from collections import Counter
from collections.abc import Sequence
from datetime import date
from urllib.parse import quote

from jinja2 import Environment, FileSystemLoader

from qcmu.language.sentences import Language
from qcmu.language.templates import environment_in
from qcmu.model.resources import TEMPLATES
from qcmu.model.results import Results
from qcmu.model.revision import IndexedRevision
from qcmu.render import languages
from qcmu.render.filters import add_filters
from qcmu.render.index.entries import STATUSES, entries_of, lab_findings


def index_html(results: Results, revisions: Sequence[IndexedRevision]) -> bytes:
    """`results` are those of the latest revision of the latest period."""
    newest_first = sorted(revisions, key=lambda revision: (revision.period, revision.number), reverse=True)
    of_period = [revision for revision in newest_first if revision.period == results.period]
    current = next((revision for revision in of_period if revision.records), of_period[0] if of_period else None)
    script = (TEMPLATES / "workbench" / "assets" / "overview.js").read_text(encoding="utf-8")
    page = _environment(languages.language_for(results.laboratory)).get_template("index.html")
    return page.render(
        overview_of(results),
        current=current,
        revisions=newest_first,
        standing={revision.period: revision.number for revision in reversed(newest_first)},
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    ).encode(errors="replace")


def overview_of(results: Results) -> dict[str, object]:
    """What templates/overview.html shows, here and on the workbench's first screen."""
    entries = entries_of(results)
    sections = {entry.section for entry in entries if entry.section}
    return {
        "results": results,
        "entries": entries,
        "statuses": STATUSES,
        "counts": Counter(entry.status for entry in entries),
        "sections": sorted(sections, key=lambda text: (text.casefold(), text)),
        "lab_findings": lab_findings(results),
    }


def _environment(language: Language) -> Environment:
    environment = environment_in(language, FileSystemLoader(TEMPLATES))
    add_filters(environment, language)
    environment.filters.update(link=_link, day=_day)
    return environment


def _day(stored: str) -> date | str:
    """The day of a stored date or moment. Anything else is shown as it stands."""
    try:
        return date.fromisoformat(stored[:10])
    except ValueError:
        return stored


def _link(revision: IndexedRevision, path: str) -> str:
    """Relative, and quoted so that #, ?, % or : in a record's name stays part of its file's name."""
    return quote(f"{revision.folder}/{path}".lstrip("/"), errors="replace")
