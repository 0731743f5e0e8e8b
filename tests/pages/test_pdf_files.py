"""The PDFs as files: their standard, their identity, their fonts and what they may fetch."""

import io
import json
import re
import subprocess
from dataclasses import replace

import pytest
from PIL import Image
from pypdf import PdfReader

from pages.labs import PERIOD, documents, lab_results, qc_rows, sample, text_of
from qcmu import __version__
from qcmu.model.errors import InputError, QcmuError
from qcmu.model.plain import to_plain
from qcmu.model.revision import RevisionNote
from qcmu.render.pdf.fonts import missing_font_message
from qcmu.render.pdf.pango import load_weasyprint
from qcmu.render.pdf.writing import pdf_bytes
from support import pdf_text, program

BRANDING = """[laboratory]
name = "North <i>Lab</i> \\"x\\" }"
notice = "Simulated data"
document_number = "QM-7"
footer = "Controlled copy"
paper = "Letter"
"""


def picture(mode, kind):
    out = io.BytesIO()
    Image.new(mode, (300, 120)).save(out, kind)
    return out.getvalue()


@pytest.fixture(scope="module")
def branded(tmp_path_factory):
    files = {"lab.toml": BRANDING + PERIOD, "qc/a.csv": qc_rows()}
    return documents(lab_results(tmp_path_factory.mktemp("lab"), files), logo=picture("CMYK", "JPEG"))


def test_every_page_carries_the_branding_its_id_its_number_and_the_version(branded):
    for document in branded.values():
        pages = pdf_text(document.content)
        for number, text in enumerate(pages, 1):
            for words in ('North <i>Lab</i> "x" }', "Simulated data", "QM-7", "Controlled copy", document.document_id):
                assert words in text
            assert f"Page {number} of {len(pages)}" in text
            assert f"qcmu {__version__}" in text
            assert "DRAFT" not in text
        first = PdfReader(io.BytesIO(document.content)).pages[0]
        assert (first.mediabox.width, first.mediabox.height) == (612, 792)
        assert len(first.images) == 1


def test_a_draft_says_so_on_every_page():
    for document in documents(replace(sample("white-2008")[0], draft=True)).values():
        assert all("DRAFT" in page for page in pdf_text(document.content))


def test_verapdf_passes_every_kind(branded, tmp_path):
    verapdf = program("verapdf")
    kinds = {each.kind: each for each in sample("demo-lab")[1].values()}
    assert len(kinds) == 5
    for name, document in (kinds | {"with logo": branded["Glucose"]}).items():
        (tmp_path / f"{name}.pdf").write_bytes(document.content)
    said = subprocess.run(
        [verapdf, "-f", "3b", "--format", "text", *tmp_path.iterdir()], capture_output=True, text=True
    )
    assert re.findall(r"^(PASS|FAIL)", said.stdout, re.M) == ["PASS"] * 6, said.stdout


def test_a_record_has_bookmarks_metadata_and_its_own_results():
    results, made = sample("white-2008")
    reader = PdfReader(io.BytesIO(made["Glucose"].content))
    attached = json.loads(reader.attachments["results.json"][0])
    assert attached["measurands"] == to_plain(results.measurands)
    assert attached["document_id"] == made["Glucose"].document_id
    assert reader.metadata.title == "Glucose: Measurement uncertainty record, May 2007"
    assert reader.metadata.author == results.laboratory.name
    assert {"Result", "Working", "QC results"} <= {each.title for each in reader.outline[1]}


def test_a_record_is_the_same_bytes_in_the_next_revision():
    results, first = sample("white-2008")
    second = documents(results, revision=RevisionNote(number=2, supersedes="2007-05/r1"))
    assert [second[name] == first[name] for name in first] == [True, True, False]
    assert second["summary"].document_id != first["summary"].document_id


def test_only_what_changed_is_rendered_again(tmp_path):
    rows = qc_rows("Glucose") + qc_rows("Urea")
    before = documents(lab_results(tmp_path / "a", {"qc/a.csv": rows, "measurands.csv": "measurand\nUrea\n"}))
    issued = {each.document_id: b"issued" for each in before.values()}

    def rendered(files, **options):
        files = {"qc/a.csv": rows, "measurands.csv": "measurand\nUrea\n"} | files
        made = documents(lab_results(tmp_path / "b", files), reuse=issued.get, **options)
        return [name for name, each in made.items() if each.content != b"issued"]

    assert rendered({"measurands.csv": "measurand,goal,goal_k\nUrea,9%,1\n"}) == ["Urea", "summary"]
    assert rendered({}, logo=picture("RGBA", "PNG")) == list(before)
    # Only the chart can tell that a result was measured at another hour.
    moved = [each | {"date": f"{each['date']} 0{8 * (i == 3)}:00"} for i, each in enumerate(rows)]
    assert rendered({"qc/a.csv": moved}) == ["Glucose", "summary"]


def test_users_text_stays_text(tmp_path):
    name, markup = "<b>Na</b> & ../x", '<img src="logo.png"></td><style>p{display:none}</style>{{ 7*7 }}'
    files = {
        "qc/a.csv": qc_rows(name, instruments=("<u>", "</svg>"), unit="<i>U", control_lot="<!--"),
        "measurands.csv": [{"measurand": name, "procedure": markup, "section": "<h1>"}],
    }
    made = documents(lab_results(tmp_path, files))
    assert made[name].path == "records/b-Na-b-x.pdf"
    assert all(name in text_of(each) and "<i>U" in text_of(each) for each in made.values())
    assert all(words in text_of(made[name]) for words in (markup, "</svg>", "<!--"))


def test_a_page_cannot_fetch_a_file(tmp_path):
    (tmp_path / "own.png").write_bytes(picture("RGB", "PNG"))
    with pytest.raises(load_weasyprint().urls.FatalURLFetchingError, match="pages fetch nothing"):
        pdf_bytes(f'<img src="{(tmp_path / "own.png").as_uri()}">', title="Test")


def test_a_logo_that_is_no_picture_is_refused():
    with pytest.raises(InputError, match="could not be read as a PNG or JPEG"):
        documents(sample("white-2008")[0], logo=b"GIF89a")


def test_a_letter_that_no_font_has_stops_the_run_and_names_the_package():
    with pytest.raises(QcmuError, match=r"(?s)Test: no installed font has .*U\+31341.*fonts-noto-cjk"):
        pdf_bytes("<p>\U00031341</p>", title="Test")
    assert "fonts-noto-core" in str(missing_font_message(["ก"], "Test"))


def test_a_stray_sign_that_no_font_has_is_printed_as_its_code():
    assert pdf_text(pdf_bytes("<p>a\U0010fffdb\x07c</p>", title="Test")) == ["a[U+10FFFD]bc"]
