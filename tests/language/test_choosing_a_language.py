"""A laboratory's language, a person's, and a lab's own translations."""

import json
import re

import pytest

from qcmu.archive.revisions import list_revisions
from qcmu.editing.typed_cells import from_commas, with_commas
from qcmu.language.messages import Number, listed, say, say_n
from qcmu.language.sentences import Language, language_of
from qcmu.model.errors import InputError
from qcmu.render.pdf import pages
from qcmu.workbench import accounts
from qcmu.workflows.editing import table_rows
from qcmu.workflows.report import run_report
from qcmu.workflows.translations import starting_catalogue
from support import qcmu
from workbench.visitors import Visitor, small_lab, text_of

OWN = 'msgid "Not met"\nmsgstr "Verfehlt, leider"\n'


@pytest.fixture(autouse=True)
def without_pdfs_or_accounts(tmp_path, monkeypatch):
    monkeypatch.setattr(pages, "pdf_bytes", lambda html, **_: html.encode())
    monkeypatch.setattr(accounts.typer, "get_app_dir", lambda name: str(tmp_path / "settings"))


def lab_in(folder, language, **files):
    lab = small_lab(folder / "lab")
    stated = f'language = "{language}"' if language else ""
    (lab / "lab.toml").write_text(f'[laboratory]\n{stated}\n[policy]\nperiod = "2025-12"\n', encoding="utf-8")
    for name, text in files.items():
        (lab / name).write_bytes(text if isinstance(text, bytes) else text.encode())
    return lab


def language_tag(reply):
    return re.search(r'<html lang="([\w-]+)"', reply.text)[1]


def test_the_json_and_the_terminal_do_not_change(tmp_path):
    english, german = lab_in(tmp_path / "en", "en"), lab_in(tmp_path / "de", "de", **{"de.po": OWN})
    printed = [json.loads(qcmu("evaluate", lab, "--json").out) for lab in (english, german)]
    assert [results["laboratory"].pop("language") for results in printed] == ["en", "de"]
    assert printed[0] == printed[1]
    assert qcmu("evaluate", english).out == qcmu("evaluate", german).out != ""


def test_a_labs_correction_is_an_input_of_the_revision(tmp_path):
    own = OWN + 'msgid "Measurement uncertainty record"\nmsgstr "Messung"\n'
    lab = lab_in(tmp_path, "de", **{"de.po": own})
    first = run_report([lab], jobs=1)
    record = (first.folder / "records" / "Glucose.pdf").read_text(encoding="utf-8")
    assert '<html lang="de">' in record and "Messung" in record and "0,4" in record
    assert "Verfehlt, leider" in (lab / "reports" / "index.html").read_text(encoding="utf-8")
    assert not run_report([lab], jobs=1).written
    (lab / "de.po").write_text(OWN.replace(", leider", ""), encoding="utf-8")
    assert run_report([lab], jobs=1).written
    earlier = list_revisions(lab / "reports")[0].open()
    assert "de.po" in [file.file for file in earlier.manifest.inputs]
    assert earlier.results().laboratory.translations == {"de": own.encode()}


@pytest.mark.parametrize(
    ("name", "content", "said"),
    [
        ("de.po", 'msgid "Met"\nmsgstr "Erfüllt\n', "de.po, line 2: Write each entry"),
        ("de.po", 'msgstr "Erfüllt"\n', "de.po, line 1: Write each entry"),
        ("de.po", OWN + '\nmsgid "at least {U}"\nmsgstr "mindestens"\n', "line 4: “mindestens” must keep .* {U}"),
        ("de.po", 'msgid "at least {U}"\nmsgstr "{U} {u}"\n', "must keep"),
        ("de.po", 'msgid "at least {U}"\nmsgstr "{U.real}"\n', "must keep"),
        ("de.po", 'msgid "at least {U}"\nmsgstr "{U"\n', "must keep"),
        ("de.po", 'msgid "{n} a"\nmsgid_plural "{n} b"\nmsgstr[0] "{n} c"\nmsgstr[1] "d"\n', "“d” must keep"),
        ("de.po", 'msgid ""\nmsgstr "Plural-Forms: nplurals=2; plural=n % 0;\\n"\n', "Plural-Forms"),
        ("de.po", 'msgid "Met"\nmsgstr "Erfüllt"\n'.encode("cp1252"), "line 2: Save the file as UTF-8"),
        ("de.po", OWN + OWN, "line 3: It stands twice"),
        ("german.po", OWN, "name it after its language"),
    ],
)
def test_a_faulty_catalogue_is_refused_with_its_line(tmp_path, name, content, said):
    with pytest.raises(InputError, match=said):
        run_report([lab_in(tmp_path, "de", **{name: content})])


def test_a_language_without_a_catalogue_is_refused(tmp_path):
    with pytest.raises(InputError, match="add it.po to the lab folder"):
        run_report([lab_in(tmp_path, "it")])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_catalogue_as_notepad_saves_it(encoding):
    own = OWN + '\nmsgid "{n} more"\nmsgid_plural "{n} more"\nmsgstr[0] "{n} autre"\nmsgstr[1] "{n} autres"\n'
    french = Language("fr", [own.replace("\n", "\r\n").encode(encoding)])
    assert french.text(say("Not met")) == "Verfehlt, leider"
    assert [french.text(say_n("{n} more", "{n} more", n)) for n in (0, 1, 2)] == ["0 autre", "1 autre", "2 autres"]


def test_a_list_of_decimals_is_parted_by_semicolons():
    numbers = [Number("1.5"), Number("2"), Number("3")]
    assert language_of("de").text(listed(numbers)) == "1,5; 2; 3"
    assert str(listed(numbers)) == "1.5, 2 and 3"


def test_the_catalogue_to_start_from_keeps_the_labs_entries(tmp_path):
    lab = lab_in(tmp_path, "it", **{"it.po": OWN})
    assert qcmu("translations", "it", "--out", lab).code == 0
    written = (lab / "it.po").read_text(encoding="utf-8")
    assert OWN in written and 'msgid "Met"\nmsgstr ""' in written
    assert starting_catalogue("IT", lab) == ("it.po", written.encode())


def test_the_catalogue_to_start_from_replaces_the_labs_own_under_any_spelling(tmp_path):
    lab = lab_in(tmp_path, "pt_BR", **{"pt-BR.po": OWN})
    assert qcmu("translations", "pt_BR", "--out", lab).code == 0
    assert [path.name for path in lab.glob("*.po")] == ["pt-BR.po"]


def test_whose_language_the_workbench_takes(tmp_path):
    lab, french = lab_in(tmp_path, None), {"Accept-Language": "it, fr-CH;q=0.8, en;q=0.5"}
    visitor = Visitor(lab)
    assert language_tag(visitor.get("/settings")) == "en"
    assert language_tag(visitor.get("/settings", headers=french)) == "fr"
    visitor.post("/settings/language", {"language": "de"})
    assert language_tag(visitor.get("/settings", headers=french)) == "de"
    assert visitor.post("/language", {"language": "es", "then": "/history"}).location == "/history"
    assert language_tag(visitor.get("/settings")) == "es"
    assert language_tag(Visitor(lab).get("/settings")) == "de"


def test_an_empty_lab_chooses_its_language_on_the_first_page(tmp_path):
    visitor = Visitor(tmp_path / "new")
    assert 'name="language" value="de">Deutsch' in visitor.get("/").text
    assert language_tag(visitor.post("/settings/language", {"language": "de"}, follow_redirects=True)) == "de"


def test_a_catalogue_is_downloaded_and_uploaded_in_the_workbench(tmp_path):
    lab = lab_in(tmp_path, "de")
    visitor, file = Visitor(lab), tmp_path / "de (1).po"
    assert 'msgid "Not met"' in visitor.get("/settings/translations/catalogue?code=de").text
    for content, status in ((OWN[:-2], 422), (OWN, 303)):
        file.write_text(content, encoding="utf-8")
        with file.open("rb") as upload:
            assert visitor.post("/settings/translations", {"catalogue": (upload, file.name)}).status_code == status
        assert (lab / "de.po").exists() == (status == 303)
    assert "Verfehlt, leider" in text_of(visitor.get("/"))
    (lab / "de.po").write_text(OWN[:-2], encoding="utf-8")
    assert "de.po" in text_of(visitor.get("/"))
    assert visitor.post("/settings/translations", {"remove": "de.po"}).status_code == 303
    assert "Sodium" in text_of(visitor.get("/"))


@pytest.mark.parametrize(
    ("plain", "shown"), [("0.25", "0,25"), ("2.683", "2,683"), ("1.5; 2.125 or 10.5%", "1,5; 2,125 or 10,5%")]
)
def test_numbers_go_to_a_form_and_come_back(plain, shown):
    assert (with_commas("amount", plain), from_commas("amount", shown)) == (shown, plain)
    assert with_commas("text", plain) == plain


@pytest.mark.parametrize(("typed", "stored"), [("2,125", "2.125"), ("2.5", "2.5"), ("2.125", None)])
def test_a_german_form_reads_a_comma_and_asks_about_thousands(tmp_path, typed, stored):
    lab = lab_in(tmp_path, "de")
    visitor = Visitor(lab)
    assert 'value="0,05"' in visitor.get("/settings/policy").text
    assert visitor.post("/settings/policy", {"coverage_factor": typed}).status_code == (303 if stored else 422)
    assert re.findall("coverage_factor = (.*)", (lab / "lab.toml").read_text()) == ([stored] if stored else [])


def test_a_file_with_decimal_commas_is_shown_with_each_persons_mark(tmp_path):
    lab = lab_in(tmp_path, "de", **{"measurands.csv": "measurand;unit;goal;goal_k;cvi\nGlucose;mmol/L;1,125;2;4,6\n"})
    assert table_rows(lab, "measurands")[0].cells["goal"] == "1.125"
    visitor = Visitor(lab)
    assert re.search(r'\.goal" value="1,125"', visitor.get("/tests").text)
    visitor.post("/language", {"language": "en"})
    assert re.search(r'\.goal" value="1\.125"', visitor.get("/tests").text)


@pytest.mark.parametrize(("language", "stored"), [("fr", ["2025-04-03"]), ("en", [])])
def test_a_date_is_read_in_the_order_of_the_persons_language(tmp_path, language, stored):
    lab = lab_in(tmp_path, language)
    row = {"measurand": "Sodium", "kind": "reagent", "from": "03/04/2025", "lot": "R2"}
    Visitor(lab).post("/tables/row?table=lots", row)
    assert [row.cells["from"] for row in table_rows(lab, "lots")] == stored
