import codecs
import io

import openpyxl
import pytest

from qcmu.language.messages import say
from qcmu.model.errors import InputError
from qcmu.workflows import editing
from qcmu.workflows.editing import ConflictError, FileHeldError, NeedsConversionError, RefusedEditError, RowEdit
from support import write_lab

WHAT = say("Edited.")
GERMAN = 'Laborliste\r\nmeasurand;unit;goal;goal_k;Schrank\r\nHarnsäure;µmol/L;2,5%;1;B\r\n"Natrium" ;mmol/L;;;C\r\n'


def edit(lab, kind, *rows, **options):
    return editing.save(lab, editing.edit_table(lab, kind, rows, what=WHAT, **options), by="Ann")


def ids(lab, kind):
    return [row.id for row in editing.table_rows(lab, kind)]


@pytest.mark.parametrize(
    ("mark", "encoding"), [(b"", "cp1252"), (codecs.BOM_UTF8, "utf-8"), (codecs.BOM_UTF16_BE, "utf-16-be")]
)
@pytest.mark.parametrize("typed", ["0.25", "0,25"])
def test_the_rest_of_the_file_keeps_its_bytes(tmp_path, mark, encoding, typed):
    lab = write_lab(tmp_path, {"measurands.csv": mark + GERMAN.encode(encoding)})
    edit(lab, "measurands", RowEdit({"goal": typed}, id=ids(lab, "measurands")[0]))
    assert (lab / "measurands.csv").read_bytes() == mark + GERMAN.replace("2,5%", "0,25").encode(encoding)


def test_a_missing_column_is_added_and_a_foreign_letter_is_not_lost(tmp_path):
    lab = write_lab(tmp_path, {"measurands.csv": GERMAN.encode("cp1252")})
    edit(lab, "measurands", RowEdit({"procedure": "β-Test"}, id=ids(lab, "measurands")[1]))
    assert (lab / "measurands.csv").read_bytes().decode("utf-8-sig").splitlines()[1:] == [
        "measurand;unit;goal;goal_k;Schrank;procedure",
        "Harnsäure;µmol/L;2,5%;1;B;",
        "Natrium ;mmol/L;;;C;β-Test",
    ]


@pytest.mark.parametrize("text", ["=1+1", "'=x", "-high", "@a", 'a;=b,"c"', "+1 <b>"])
def test_text_that_excel_would_run_reads_back_as_typed(tmp_path, text):
    edit(tmp_path, "measurands", RowEdit({"measurand": "Na", "notes": text}))
    assert editing.table_rows(tmp_path, "measurands")[0].cells["notes"] == text
    assert not any(f"{start}{sign}" in (tmp_path / "measurands.csv").read_text() for start in ",;" for sign in "=+@-")


@pytest.mark.parametrize(
    ("cells", "field"),
    [
        ({"goal": "abc", "goal_k": "1"}, "goal"),
        ({"goal": "3%"}, "goal_k"),
        ({"goal": "1,234", "goal_k": "1"}, "goal"),
        ({"decimals": "40"}, "decimals"),
        ({"measurand": "", "section": "Chemistry"}, "measurand"),
    ],
)
def test_a_faulty_cell_is_refused_and_named(tmp_path, cells, field):
    lab = write_lab(tmp_path, {"measurands.csv": "measurand\nNa\n"})
    with pytest.raises(RefusedEditError) as refusal:
        edit(lab, "measurands", RowEdit({"measurand": "K"}), RowEdit(cells, id=ids(lab, "measurands")[0]))
    assert (1, field) in [(fault.row, fault.field) for fault in refusal.value.faults]
    assert (lab / "measurands.csv").read_text() == "measurand\nNa\n"


def test_an_absolute_goal_is_not_saved_under_a_heading_of_percent(tmp_path):
    lab = write_lab(tmp_path, {"measurands.csv": "measurand,goal (%),goal_k\nNa,3,1\n"})
    (row,) = editing.table_rows(lab, "measurands")
    assert row.cells["goal"] == "3%"
    with pytest.raises(RefusedEditError, match="would not read back"):
        edit(lab, "measurands", RowEdit({"goal": "2"}, id=row.id))


def test_a_goal_with_its_own_unit_is_shown_as_absolute_under_a_heading_of_percent(tmp_path):
    lab = write_lab(tmp_path, {"measurands.csv": "measurand,unit,goal (%),goal_k\nNa,mmol/L,2 mmol/L,1\n"})
    assert editing.table_rows(lab, "measurands")[0].cells["goal"] == "2 mmol/L"


def test_a_persons_custom_settles_what_is_ambiguous(tmp_path):
    cells = {"measurand": "Na", "date": "03/04/2026", "result": "1,234", "assigned": "1.200,5"}
    with pytest.raises(RefusedEditError) as refusal:
        edit(tmp_path, "eqa", RowEdit(cells))
    assert {fault.field for fault in refusal.value.faults} == {"date", "result"}
    edit(tmp_path, "eqa", RowEdit(cells), decimal=",", date_order="dmy")
    assert "Na,2026-04-03,1.234,1200.5," in (tmp_path / "eqa" / "rounds.csv").read_text()


def test_an_edit_finds_its_row_after_others_moved_it_but_not_after_they_changed_it(tmp_path):
    lab = write_lab(tmp_path, {"measurands.csv": "measurand,unit\nNa,\nK,\n"})
    sodium, potassium = ids(lab, "measurands")
    write_lab(lab, {"measurands.csv": "measurand,unit\nCl,\nK,\nNa,mEq/L\n"})
    with pytest.raises(ConflictError):
        edit(lab, "measurands", RowEdit({"unit": "mmol/L"}, id=sodium))
    with pytest.raises(ConflictError):
        edit(lab, "measurands", RowEdit({"measurand": "cl"}))
    edit(lab, "measurands", RowEdit({"unit": "mmol/L"}, id=potassium))
    assert (lab / "measurands.csv").read_text() == "measurand,unit\nCl,\nK,mmol/L\nNa,mEq/L\n"


def test_nothing_is_overwritten_between_preparing_and_saving_or_while_a_spreadsheet_holds_the_file(tmp_path):
    lab = write_lab(tmp_path, {"measurands.csv": "measurand\nNa\n", ".~lock.measurands.csv#": "Ben"})
    prepared = editing.edit_table(lab, "measurands", [RowEdit({"measurand": "K"})], what=WHAT)
    with pytest.raises(FileHeldError):
        editing.save(lab, prepared, by="Ann")
    (lab / ".~lock.measurands.csv#").unlink()
    write_lab(lab, {"measurands.csv": "measurand\nCl\n"})
    editing.save(lab, prepared, by="Ann")
    assert (lab / "measurands.csv").read_text() == "measurand\nCl\nK\n"


def test_the_row_that_carries_a_certificate_cannot_be_removed_alone(tmp_path):
    study = "measurand,material,certified_value,certified_U,certified_k,date,value\nNa,A,140,1,2,2026-03-02,141\n"
    lab = write_lab(tmp_path, {"crm/a.csv": study + "Na,A,,,,2026-03-03,142\n"})
    first, second = ids(lab, "crm")
    with pytest.raises(RefusedEditError):
        edit(lab, "crm", RowEdit(id=first, remove=True))
    edit(lab, "crm", RowEdit({"certified_value": "139"}, id=first), RowEdit(id=second, remove=True))
    assert (lab / "crm" / "a.csv").read_text() == study.replace("140", "139")


def test_a_workbook_is_converted_only_on_consent_and_is_kept(tmp_path):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for line in (["measurand", "goal", "goal_k", "shelf"], ["Na", 0.021, 1, "B"]):
        book.active.append(line)
    book.active["B2"].number_format = "0.0%"
    book.save(content)
    lab = write_lab(tmp_path, {"measurands.xlsx": content.getvalue()})
    change = RowEdit({"unit": "mmol/L"}, id=ids(lab, "measurands")[0])
    with pytest.raises(NeedsConversionError):
        edit(lab, "measurands", change)
    edit(lab, "measurands", change, convert=True)
    assert (lab / "measurands.csv").read_text("utf-8-sig").splitlines()[1] == "Na,2.1%,1,B,mmol/L"
    assert not (lab / "measurands.xlsx").exists()
    assert [path.read_bytes() for path in lab.glob("withdrawn/*/measurands.xlsx")] == [content.getvalue()]


def test_settings_keep_their_comments(tmp_path):
    lab = write_lab(tmp_path, {"lab.toml": '# Ours\r\n[policy]\r\nmethod = "white"  # since 2020\r\nalpha = 0.01\r\n'})
    changes = {("policy", "method"): "nordtest", ("policy", "alpha"): None, ("laboratory", "name"): 'St "Jo"'}
    version = editing.stated_settings(lab)[1]
    editing.save(lab, editing.edit_settings(lab, changes, version=version, what=WHAT), by="Ann")
    for setting in ({"columns": {"value": "X"}}, {"columns": {"level": "Y"}}):
        editing.save(lab, editing.edit_settings(lab, add={"source": [{"files": "qc/*", **setting}]}, what=WHAT), by="A")
    assert (lab / "lab.toml").read_bytes().startswith(b'# Ours\r\n[policy]\r\nmethod = "nordtest"  # since 2020\r\n')
    assert editing.stated_settings(lab)[0] == {
        "policy": {"method": "nordtest"},
        "laboratory": {"name": 'St "Jo"'},
        "source": [{"files": "qc/*", "columns": {"value": "X", "level": "Y"}}],
    }
    with pytest.raises(ConflictError):
        editing.edit_settings(lab, changes, version=version, what=WHAT)
    with pytest.raises(RefusedEditError) as refusal:
        editing.edit_settings(lab, {("policy", "window_months"): 0}, what=WHAT)
    assert [fault.field for fault in refusal.value.faults] == ["window_months"]


EQA_HEADINGS = ["measurand", "date", "result", "assigned"]


def eqa_workbook(*rows):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    for row in (EQA_HEADINGS, *rows):
        book.active.append(row)
    book.save(saved)
    return saved.getvalue()


def test_a_converted_workbook_does_not_replace_a_file_of_its_name(tmp_path):
    typed = "measurand,date,result,assigned\nUrea,2025-01-01,1,2\n"
    lab = write_lab(tmp_path, {"eqa/a.csv": typed, "eqa/a.xlsx": eqa_workbook(["Iron", "2025-02-01", 3, 4])})
    edit(lab, "eqa", RowEdit({"result": "5"}, id=ids(lab, "eqa")[1]), convert=True)
    results = {row.cells["measurand"]: row.cells["result"] for row in editing.table_rows(lab, "eqa")}
    assert results == {"Urea": "1", "Iron": "5"}


def test_a_workbook_is_not_converted_out_of_reach_of_its_settings(tmp_path):
    settings = '[[source]]\nfiles = "eqa/a.xlsx"\nconstants = { instrument = "Site B" }\n'
    lab = write_lab(tmp_path, {"lab.toml": settings, "eqa/a.xlsx": eqa_workbook(["Iron", "2025-02-01", 3, 4])})
    with pytest.raises(InputError, match="would not mean the same"):
        edit(lab, "eqa", RowEdit({"result": "5"}, id=ids(lab, "eqa")[0]), convert=True)


def test_a_new_row_does_not_take_the_unit_of_another_tests_heading(tmp_path):
    lab = write_lab(tmp_path, {"eqa/a.csv": "measurand,date,result (mg/dL),assigned\nUrea,2025-01-01,1,2\n"})
    cells = dict(zip(EQA_HEADINGS, ("Sodium", "2025-02-01", "141", "140"), strict=True))
    with pytest.raises(RefusedEditError, match="would read as mg/dL") as refusal:
        edit(lab, "eqa", RowEdit(cells))
    assert [fault.field for fault in refusal.value.faults] == ["unit"]
    assert edit(lab, "eqa", RowEdit(cells | {"unit": "mmol/L"}))
