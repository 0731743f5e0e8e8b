import sys
import time

import pytest

from qcmu import QcmuError
from qcmu.render.pdf import pango
from qcmu.render.pdf.writing import pdf_bytes


def test_without_harfbuzz_subset_a_pdf_is_silent_and_the_same_on_any_day(monkeypatch, caplog):
    monkeypatch.setattr(pango.load_weasyprint().pdf.fonts, "harfbuzz_subset", None)
    first = pdf_bytes("<p>Glucose ± 0.3</p>", title="Glucose")
    now = time.time()
    monkeypatch.setattr(time, "time", lambda: now + 86_400)
    assert pdf_bytes("<p>Glucose ± 0.3</p>", title="Glucose") == first
    assert not caplog.records


def test_an_old_pango_gets_advice(monkeypatch):
    class OldPango:
        def pango_version(self):
            return 14203

    monkeypatch.setattr(pango.load_weasyprint().text.ffi, "pango", OldPango())
    with pytest.raises(QcmuError, match=r"(?s)1\.44 or later, and this system has 1\.42.*environment\.yml"):
        pango.load_weasyprint.__wrapped__()


@pytest.mark.parametrize(
    ("system", "installer", "advice"),
    [
        ("win32", None, "micromamba create -y -f environment.yml"),
        ("darwin", None, "DYLD_FALLBACK_LIBRARY_PATH=/opt/homebrew/lib"),
        ("linux", "apt-get", "sudo apt-get install -y libpango-1.0-0 libpangoft2-1.0-0 fonts-dejavu-core\n"),
    ],
)
def test_the_advice_suits_the_system_and_any_shell(monkeypatch, system, installer, advice):
    monkeypatch.setattr(sys, "platform", system)
    monkeypatch.setattr(pango.shutil, "which", lambda program: program == installer)
    said = str(pango.missing_pango_message())
    assert advice in said
    assert "&&" not in said
