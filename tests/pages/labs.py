"""Small simulated labs, and their documents without the archive around them."""

import datetime as dt
import html
import itertools
import random
import re
import subprocess
from functools import cache

from qcmu.evaluation.lab import evaluate_lab
from qcmu.ingest.lab import read_lab
from qcmu.model.revision import RevisionNote
from qcmu.render.pdf.documents import render_documents
from qcmu.render.pdf.parallel import starting
from qcmu.workflows.loading import plan_run
from qcmu.workflows.report_workers import report_workers
from support import SAMPLES, pdf_text, program, write_lab

PERIOD = '[policy]\nperiod = "2025-12"\n'


def qc_rows(name="Glucose", *, levels=(5.0, 15.0), instruments=("A1",), days=range(0, 365, 7), cv=0.02, **constants):
    rng = random.Random(name)
    return [
        {
            "date": dt.date(2025, 1, 1) + dt.timedelta(day),
            "measurand": name,
            "level": number,
            "value": f"{mean + rng.gauss(0, cv * abs(mean)):.3f}",
            "unit": "mmol/L",
            "control_lot": f"L{number}{'A' if day < 200 else 'B'}",
            "instrument": instrument,
            **constants,
        }
        for (number, mean), instrument, day in itertools.product(enumerate(levels, 1), instruments, days)
    ]


def evaluated(target, *, outliers=None):
    return evaluate_lab(read_lab(plan_run([target], period=None, outliers=outliers, source=None)))


def lab_results(folder, files):
    return evaluated(write_lab(folder, {"lab.toml": PERIOD} | files))


def documents(results, *, only=None, **options):
    """By name; the summary and the handbook by their kind. With `only`, just the first of that kind."""
    options = {"logo": None, "revision": RevisionNote(number=1), "reuse": lambda _: None, "jobs": 1} | options
    with report_workers(results.laboratory, 0, jobs := options.pop("jobs")) as workers:
        start = starting(results, workers, always=jobs is not None)
        made = render_documents(results, progress=options.pop("progress", None), start=start, **options)
        made = [next(document for document in made if document.kind == only)] if only else list(made)
    return {each.kind if each.kind in ("summary", "handbook") else each.name: each for each in made}


@cache
def sample(name):
    results = evaluated(SAMPLES / name)
    return results, documents(results)


def text_of(document):
    return " ".join(pdf_text(document.content))


def word_boxes(document, folder):
    """For each page its size, and each word with its left, top, right and bottom, as Poppler finds them."""
    path = folder / "measured.pdf"
    path.write_bytes(document.content)
    listing = subprocess.run([program("pdftotext"), "-bbox", path, "-"], capture_output=True, check=True).stdout
    pages = []
    for width, height, words in re.findall(r'<page width="(.*?)" height="(.*?)">(.*?)</page>', listing.decode(), re.S):
        found = re.findall(r'xMin="(.*?)" yMin="(.*?)" xMax="(.*?)" yMax="(.*?)">(.*?)</word>', words)
        pages.append(((float(width), float(height)), [(html.unescape(w[4]), *map(float, w[:4])) for w in found]))
    return pages
