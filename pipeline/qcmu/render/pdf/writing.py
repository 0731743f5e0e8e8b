"""HTML to PDF/A-3b. The same input gives the same bytes, and nothing is fetched."""

import contextlib
import logging
import os
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime, time
from functools import cache
from typing import Any

from qcmu.model.errors import QcmuError
from qcmu.model.resources import TEMPLATES
from qcmu.render.pdf import fonts
from qcmu.render.pdf.pango import load_weasyprint
from qcmu.render.pdf.shortcuts import switch_off_default_styles
from qcmu.workers import no_collecting

LOGO_URL = "qcmu:logo"
_NEARLY_EMPTY = 0.22  # of the paper's height, where the text ends
_PAGES_OF_A_RECORD = 4
_MOST_PAGES_SET_TWICE = 12  # in a longer document, one page less is not worth twice the time


@dataclass(frozen=True, slots=True, kw_only=True)
class AttachedFile:
    """A file that is embedded in a PDF."""

    name: str
    description: str
    content: bytes
    dated: date | None  # never the clock's date, or no two runs would give the same bytes


def pdf_bytes(html: str, *, title: str, logo: bytes | None = None, attached: AttachedFile | None = None) -> bytes:
    html = fonts.printable(html)
    with no_collecting():
        content, missing = _write(html, logo, attached)
        if missing:
            content, missing = _write(fonts.spelled_out(html, missing, title), logo, attached)
    if missing:
        raise QcmuError(fonts.missing_font_message(sorted(missing), title))
    return content


def load_styles() -> None:
    _style("print.css")


def _write(html: str, logo: bytes | None, attached: AttachedFile | None) -> tuple[bytes, set[str]]:
    weasyprint = load_weasyprint()
    fetcher = _fetcher_class()(logo)
    parsed = weasyprint.HTML(string=html, url_fetcher=fetcher)
    document = _laid_out(parsed)
    if attached:
        midnight = datetime.combine(attached.dated or date(1970, 1, 1), time())
        attachment = weasyprint.Attachment(
            string=attached.content,
            name=attached.name,
            description=attached.description,
            created=midnight,
            modified=midnight,
            relationship="Data",
            url_fetcher=fetcher,
        )
        document.metadata.attachments.append(attachment)
    with _fonts_undated():
        content = document.write_pdf(pdf_variant="pdf/a-3b")
    return content, {chr(code) for font in document.fonts.values() for code in font.missing}


def _laid_out(html: Any) -> Any:
    """Set a little tighter, if that saves a last page that would be nearly empty, or a record's fifth."""
    reset = () if switch_off_default_styles(html) else ("reset.css",)

    def with_styles(*names: str) -> Any:
        styles = [_style(name) for name in (*reset, *names)]
        return html.render(font_config=_font_config(), stylesheets=styles, pdf_variant="pdf/a-3b")

    document = with_styles("print.css")
    last = document.pages[-1]
    nearly_empty = "end" in last.anchors and last.anchors["end"][1] < _NEARLY_EMPTY * last.height
    overlong = len(document.pages) == _PAGES_OF_A_RECORD + 1 and "first-page" in document.pages[0].anchors
    if overlong or (nearly_empty and 1 < len(document.pages) <= _MOST_PAGES_SET_TWICE):
        tight = with_styles("print.css", "tight.css")
        return tight if len(tight.pages) < len(document.pages) else document
    return document


@cache
def _font_config() -> Any:
    # Missing characters are dealt with here. A system without HarfBuzz-Subset is only slower, and cron would mail that.
    harmless = (".notdef", "Using fontTools instead of HarfBuzz-Subset")
    logging.getLogger("weasyprint").addFilter(lambda record: not str(record.msg).startswith(harmless))
    logging.getLogger("fontTools.subset").setLevel(logging.ERROR)
    text = load_weasyprint().text
    config = text.fonts.FontConfiguration()
    # The typeface comes with qcmu, so that a record breaks into the same pages everywhere. @font-face would copy it.
    for path in sorted((TEMPLATES / "fonts").glob("*.ttf")):
        text.ffi.fontconfig.FcConfigAppFontAddFile(config._config, os.fsencode(path))
    text.ffi.pangoft2.pango_fc_font_map_config_changed(text.ffi.ffi.cast("PangoFcFontMap *", config.font_map))
    return config


@cache
def _style(name: str) -> Any:
    css = (TEMPLATES / name).read_text(encoding="utf-8")
    return load_weasyprint().CSS(string=css, font_config=_font_config(), url_fetcher=_fetcher_class()(None))


@cache
def _fetcher_class() -> Any:
    urls = load_weasyprint().urls

    class LogoOnly(urls.URLFetcher):  # type: ignore[misc, name-defined]
        def __init__(self, logo: bytes | None) -> None:
            # The parent's handlers for files and the network are never set up.
            self._logo = logo
            self._fail_on_errors = True

        def fetch(self, url: str, headers: object = None) -> Any:
            if url != LOGO_URL or self._logo is None:
                raise urls.FatalURLFetchingError(f"A page asked for {url}, and pages fetch nothing.")
            return urls.URLFetcherResponse(url, self._logo, {"Content-Type": "image/png"})

    return LogoOnly


@contextlib.contextmanager
def _fonts_undated() -> Iterator[None]:
    """Without HarfBuzz-Subset, fontTools cuts the fonts down, and stamps each with the clock unless this is set."""
    stated = os.environ.get("SOURCE_DATE_EPOCH")
    os.environ["SOURCE_DATE_EPOCH"] = "0"
    try:
        yield
    finally:
        if stated is None:
            os.environ.pop("SOURCE_DATE_EPOCH", None)
        else:
            os.environ["SOURCE_DATE_EPOCH"] = stated
