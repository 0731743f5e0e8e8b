"""One PDF before it is rendered: all that it may print, and the id that this content gives it."""

import hashlib
import json
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, fields, is_dataclass
from functools import cache, lru_cache
from importlib import metadata
from operator import attrgetter
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from qcmu._version import __version__
from qcmu.language.messages import Message, joined, say
from qcmu.language.sentences import Language
from qcmu.metrology.equations import Equation
from qcmu.model.levels import Points
from qcmu.model.plain import to_plain
from qcmu.model.resources import TEMPLATES
from qcmu.model.results import RESULTS_FORMAT, Window
from qcmu.model.revision import Issue
from qcmu.model.settings import Laboratory
from qcmu.render.lettering import ems
from qcmu.render.pdf.logo import png_size
from qcmu.render.pdf.templating import render_html
from qcmu.render.pdf.writing import AttachedFile, pdf_bytes

_PAPER_HEIGHTS = {"A4": 297.0, "Letter": 279.4}
_LIBRARIES = ("weasyprint", "pydyf", "jinja2", "babel")


@dataclass(frozen=True, slots=True, kw_only=True)
class Header:
    """What stands in the margins and the title of every kind of page."""

    kind: Message | None = None  # such as "Measurement uncertainty record"
    title: str | Message
    language: Language
    laboratory: Laboratory = Laboratory()  # noqa: RUF009
    logo: bytes | None = None
    draft: bool = False
    period: str | None = None
    window: Window | None = None
    issue: Issue | None = None  # set once the id is known, which is that of the content

    @property
    def logo_width(self) -> float:
        """In mm: as large as fits 35 by 9."""
        width, height = png_size(self.logo) if self.logo else (0, 1)
        return round(min(35, 9 * width / height), 2)

    @property
    def identity(self) -> str:
        """The lab's number for the document, with its revision and date of issue."""
        issue = say("Revision {n}, issued {day}", n=self.issue.revision, day=self.issue.day) if self.issue else None
        return self.language.text(joined(self.laboratory.document_number, issue, by=" · "))

    @property
    def text_height(self) -> float:
        return round(_PAPER_HEIGHTS[self.laboratory.paper] - sum(self.margins), 1)

    @property
    def margins(self) -> tuple[float, float]:
        """Top and bottom, in mm: they grow with the lab's own texts, which are never cut."""
        lab = self.laboratory
        left = max(_lines(lab.name, 0.33 * (101 - self.logo_width)), 3 if self.logo else 0)
        right = _lines(lab.notice, 29) + _lines(self.identity, 26) + self.draft
        return 12.5 + 3.5 * max(left, right, 2), 15 + 3.1 * _lines(lab.footer, 62)


@dataclass(frozen=True, slots=True, kw_only=True)
class Page:
    """A template sees its header and its context and nothing else, so the id covers all it prints but its issue."""

    template: str
    header: Header
    context: Mapping[str, object]
    key: str | None = None  # a record's list in results.json; its result and findings are attached under it


def document_id(page: Page) -> str:
    content = json.dumps([_software(), page], default=_hashable, check_circular=False).encode()
    digits = hashlib.sha256(content).hexdigest().upper()
    return "-".join(digits[start : start + 4] for start in range(0, 16, 4))


def render(page: Page, identifier: str) -> bytes:
    header = page.header
    html = render_html(page.template, {**page.context, "page": header, "document_id": identifier}, header.language)
    return pdf_bytes(
        html, title=header.language.text(header.title), logo=header.logo, attached=_attached(page, identifier)
    )


def _attached(page: Page, identifier: str) -> AttachedFile | None:
    header = page.header
    if page.key is None:
        return None
    own = {page.key: [page.context["result"]], "findings": page.context["findings"]}
    if assessments := page.context.get("assessments"):
        own["assessments"] = assessments
    plain = {"format": RESULTS_FORMAT, "document_id": identifier, "period": header.period, "window": header.window}
    return AttachedFile(
        name="results.json",
        description=header.language.text(say("The results of this record, unrounded")),
        content=json.dumps(to_plain(plain | own), allow_nan=False).encode(),
        dated=header.window.end if header.window else None,
    )


def _lines(text: str | None, ems_a_line: float) -> int:
    return math.ceil(ems(text or "") / ems_a_line)


def _hashable(value: Any) -> object:
    return _way_to_hash(value.__class__)(value)


@cache
def _way_to_hash(kind: Any) -> Callable[[Any], object]:
    ways: dict[type, Callable[[Any], object]] = {
        Equation: _equation_hash,
        Points: _points_hash,
        Language: lambda language: [language.code, _sha256(language.catalogues)],
        BaseModel: lambda model: model.model_dump(mode="json"),
        bytes: lambda content: _sha256([content]),
        Mapping: dict,
    }
    return next((way for base, way in ways.items() if issubclass(kind, base)), None) or _cells_of(kind)


@cache
def _cells_of(kind: Any) -> Callable[[Any], object]:
    if not is_dataclass(kind):
        return str
    names = [field.name for field in fields(kind)]
    return attrgetter(*names) if len(names) > 1 else lambda value: [getattr(value, name) for name in names]


def _points_hash(points: Points) -> object:
    arrays = (points.time.astype("datetime64[s]"), points.value, points.used, points.outlier, points.instrument)
    return [points.instruments, _sha256(array.tobytes() for array in arrays)]


@lru_cache(maxsize=1024)
def _equation_hash(equation: Equation) -> str:
    """The same few stand in every step of every record."""
    return _sha256([json.dumps(_cells_of(Equation)(equation), default=_hashable).encode()])


@cache
def _software() -> str:
    """The versions, and the very templates and code that draw the pages: a checkout changes between versions."""
    versions = [__version__, *map(metadata.version, _LIBRARIES)]
    files = [path for path in TEMPLATES.rglob("*") if path.suffix in (".html", ".css")]
    files = [path for path in files if "workbench" not in path.relative_to(TEMPLATES).parts]
    files += [*Path(__file__).parent.glob("*.py"), *Path(__file__).parent.parent.glob("*.py")]
    texts = [path.read_text(encoding="utf-8") for path in sorted(files, key=lambda path: path.parts[-2:])]
    return _sha256(text.encode() for text in [*versions, *texts])


def _sha256(parts: Iterable[bytes]) -> str:
    digest = hashlib.sha256()
    for part in parts:
        digest.update(part)
    return digest.hexdigest()
