"""The demo lab in a made-up language, in which any Latin word that the lab did not write has bypassed the catalogue.

It is the lab's own el.po: English in Greek letters, with the Greek locale's months and decimal comma.
"""

import csv
import io
import re
import shutil
import string
import tomllib
from html.parser import HTMLParser
from urllib.parse import parse_qsl, urlsplit

import openpyxl
import pytest

from messages import collected
from qcmu.language.po_files import Translations, catalogue_bytes
from qcmu.model.resources import SAMPLES
from qcmu.render.pdf import pages
from qcmu.workbench import accounts
from qcmu.workflows.report import run_report
from support import needs_pdf_in_a_worker
from workbench.visitors import Visitor

GREEK = str.maketrans(string.ascii_letters + ".-", "αβψδεφγηιξκλμνοπϙρστθωϝχυζ" * 2 + "·‐")
WORD = re.compile(r"[A-Za-z][a-z]{2,}|\b(?:of|to|at|in|on|or|no|by|as)\b|(?<![\w.])\d+\.\d+(?![\w.])|\d{4}-\d\d-\d\d")
SAME_IN_ANY_LANGUAGE = re.compile(
    "|".join(
        [
            r"records/\S*|(?<![\w/.-])[\w/.-]+\.(?:csv|toml|pdf|json|xlsx|zip|po|sha256)\b",  # files
            r"(?<![\d,])[1-9]\d{0,2}\.\d{3}\b",  # thousands
            r"\b[0-9a-f]{8,}\b",  # hashes
            r"\b\w+_\w*",  # symbols, codes and the names of columns
            r"\b(?:qcmu(?: verify)?|Imp|Bias|Proc|Ref|Rep|cal|sqrt|log|exp|max|min|abs|sigma|chi)(?![a-z])",
            r"(?:White GH|Haeckel, Wosniok).*?(?:S53-60|0874)",  # citations
            r"\b(?:[A-Z][a-z]+(?:, | και ))*[A-Z][a-z]+ \d{4}\b",
            r"Nordtest|Cofrac|Friedewald|GUM [\w.]+",
        ]
    )
)
FORMULA = re.compile(r"\d \* .*\^")  # as the lab typed it


def made_up(text):
    return "".join(
        part if part[:1] == "{" else part.translate(GREEK) for part in re.split(r"(\{\{|\{\w+(?::,)?\})", text)
    )


def made_up_catalogue():
    messages = collected()
    texts = {(entry.context, entry.id) for entry in messages if entry.id}
    english = [(context, (text,) if isinstance(text, str) else text) for context, text in texts]
    forms = {(context, texts[0]): tuple(map(made_up, texts)) for context, texts in english}
    return catalogue_bytes("el", messages, [Translations(forms, int)])


class Page(HTMLParser):
    """What a person reads or hears, and where the links lead."""

    def __init__(self, html):
        super().__init__()
        self.texts, self.links, self.hidden = [], [], False
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        given = dict(attributes)
        self.hidden = tag in ("style", "script", "textarea")
        self.texts += [given.get(name) or "" for name in ("title", "alt", "placeholder", "aria-label", "data-confirm")]
        if tag == "a" and "download" not in given:
            self.links.append(given.get("href", ""))

    def handle_endtag(self, tag):
        self.hidden = False

    def handle_data(self, data):
        self.texts += [] if self.hidden else [data]


def strings_in(value):
    if isinstance(value, dict):
        value = [*value, *value.values()]
    return [text for item in value for text in strings_in(item)] if isinstance(value, list) else [str(value)]


@pytest.fixture(scope="module")
def issued(tmp_path_factory):
    """The lab, its revision, and the HTML of each PDF."""
    lab = tmp_path_factory.mktemp("made-up") / "demo-lab"
    shutil.copytree(SAMPLES / "demo-lab", lab, ignore=shutil.ignore_patterns("reports", "history"))
    settings = (lab / "lab.toml").read_text(encoding="utf-8").replace("[laboratory]", '[laboratory]\nlanguage = "el"')
    (lab / "lab.toml").write_text(settings, encoding="utf-8")
    (lab / "el.po").write_bytes(made_up_catalogue())
    documents = []
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(pages, "pdf_bytes", lambda html, **_: documents.append(html) or html.encode())
        folder = run_report([lab], jobs=1).folder
    return lab, folder, documents


@pytest.fixture(scope="module")
def bypassing(issued):
    """Gives the texts that have a word, a decimal point or an ISO date which is not the lab's own."""
    own = {"demo-lab", "Ann Lee", "English", "Français", "Deutsch", "Español", "years", "Status:"}
    for path in issued[0].rglob("*.csv"):
        if "reports" not in path.parts:
            content = path.read_text(encoding="utf-8-sig")
            rows = list(csv.reader(io.StringIO(content), delimiter=max(",;", key=content.count)))
            headings = max(range(len(rows)), key=lambda place: len(rows[place]))
            own.update(cell.strip() for row in rows[headings + 1 :] for cell in row)
    for path in issued[0].rglob("*.toml"):
        own.update(strings_in(tomllib.loads(path.read_text(encoding="utf-8"))))
    own |= {part.strip() for text in own if not text[:1].isdigit() for part in re.split(r"[;|=\[\]]", text)}
    worded = (
        text for text in own if re.search(r"[A-Za-z]{2}|^[\d.]+-[\d.]+$", text) and not re.fullmatch(r"Level \d", text)
    )
    worded = sorted(worded, key=len, reverse=True)
    own_words = re.compile(rf"(?<![A-Za-z])(?:{'|'.join(map(re.escape, worded))})(?![A-Za-z])")

    def find(texts):
        texts = {" ".join(text.replace("\u2060", "").split()) for text in texts}
        texts = {text for text in texts if " | " not in text}  # a row as its export has it
        rests = (SAME_IN_ANY_LANGUAGE.sub("…", own_words.sub("…", text)) for text in texts if WORD.search(text))
        return sorted({rest for rest in rests if WORD.search(rest) and not FORMULA.search(rest)})

    return find


def test_the_pdfs(issued, bypassing):
    documents = issued[2]
    assert len(documents) > 10
    assert all('<html lang="el">' in html for html in documents)
    assert bypassing(text for html in documents for text in Page(html).texts) == []


def test_the_workbook(issued, bypassing):
    book = openpyxl.load_workbook(issued[1] / "results.xlsx", read_only=True, data_only=True)
    cells = [cell for sheet in book for row in sheet.values for cell in row if isinstance(cell, str)]
    assert bypassing([*book.sheetnames, *cells]) == []


def test_the_index(issued, bypassing):
    assert bypassing(Page((issued[0] / "reports" / "index.html").read_text(encoding="utf-8")).texts) == []


@needs_pdf_in_a_worker
def test_every_screen(issued, bypassing, tmp_path, monkeypatch):
    monkeypatch.setattr(accounts.typer, "get_app_dir", lambda name: str(tmp_path))
    visitor, waiting, shown, found = Visitor(issued[0]), ["/", "/no-such-page"], set(), {}
    while waiting:
        address = waiting.pop(0)
        path, query = urlsplit(address).path, dict(parse_qsl(urlsplit(address).query))
        kind = path, query.get("table"), query.get("name") if path == "/test" else None, *sorted(query)
        if kind in shown or "period" in query or path[:1] != "/" or re.search(r"\.\w+$|record/|/remove", path):
            continue
        shown.add(kind)
        reply = visitor.get(address, follow_redirects=True)
        if reply.mimetype == "text/html":
            page = Page(reply.text)
            waiting += page.links
            if path in ("/data/export", "/data/table-file"):  # they show the file's own headings and cells
                content = (issued[0] / query["name"]).read_text(encoding="utf-8-sig")
                page.texts = [text for text in page.texts if text.strip() not in content]
            found |= dict.fromkeys(bypassing(page.texts), path)
    assert len({kind[0] for kind in shown}) > 30
    assert found == {}


def test_it_would_find_a_word_a_point_and_a_date(bypassing):
    leaks = ["2026-03-02", "Level 1", "±0.25"]
    assert bypassing([*leaks, "Glucose", made_up("Level 1"), "±0,25"]) == leaks
