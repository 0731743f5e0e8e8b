"""What most tests need: the command line, small lab folders, and outside programs."""

import contextlib
import csv
import io
import json
import os
import shutil
import time
from dataclasses import dataclass
from pathlib import Path

import pytest

from qcmu.cli.app import main

ROOT = Path(__file__).resolve().parent.parent
SAMPLES = ROOT / "data_samples"
EXPORTS = ROOT.parent / "shared" / "exports"
needs_exports = pytest.mark.skipif(not EXPORTS.is_dir(), reason="other people's exports are not beside the checkout")
# In the tests' own process, conftest.py skips by itself.
needs_pdf_in_a_worker = pytest.mark.skipif("QCMU_TESTS_WITHOUT_PDF" in os.environ, reason="it needs a PDF")


@dataclass
class Run:
    code: int
    out: str
    err: str

    @property
    def json(self):
        assert self.out, self.err
        return json.loads(self.out)


def qcmu(*arguments):
    """Run the command in this process."""
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err), pytest.raises(SystemExit) as stop:
        main([str(each) for each in arguments])
    return Run(stop.value.code or 0, out.getvalue(), err.getvalue())


def write_lab(folder, files):
    """Write each file: text, bytes, or a list of dicts as CSV."""
    for name, content in files.items():
        path = Path(folder, name)
        path.parent.mkdir(parents=True, exist_ok=True)
        if isinstance(content, list):
            text = io.StringIO()
            writer = csv.DictWriter(text, list({key: None for row in content for key in row}), lineterminator="\n")
            writer.writeheader()
            writer.writerows(content)
            content = text.getvalue()
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        # A report waits for a file that was written a moment ago.
        os.utime(path, (time.time() - 60,) * 2)
    return Path(folder)


def program(name):
    """The path of an outside program. Without it the test is skipped, but never in CI."""
    path = shutil.which(name)
    if path is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{name} is not installed")
    return path


def pdf_text(source):
    """A PDF's text, one string a page, with runs of white space as one space."""
    from pypdf import PdfReader

    reader = PdfReader(io.BytesIO(source) if isinstance(source, bytes) else source)
    return [" ".join(page.extract_text().split()) for page in reader.pages]
