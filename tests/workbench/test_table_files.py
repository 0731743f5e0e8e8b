"""A file of one of the lab's own tables, with headings that qcmu does not know."""

import pytest

from ingest_support import workbook
from qcmu.language.messages import say
from qcmu.workflows.editing import RowEdit, edit_table, save, stated_settings, table_rows
from workbench.visitors import Visitor, small_lab, text_of

NAME = "eqa/ring-2025-06.csv"
PAGE = f"/data/table-file?name={NAME}"
ROUNDS = "Ring trial\nShipped;Ours;Theirs;Ours <i>again</i>\n2025-03-14;141,5;140;9\n2025-06-13;139;140,5;9\n"


def eqa_of(visitor):
    return [(row.measurand, row.result, row.assigned) for row in visitor.site.live.state().lab.tables.eqa]


def roles(*chosen):
    return {"roles": "0"} | {f"role-0-{number}": role for number, role in enumerate(chosen, start=1)}


def test_an_organisers_file_is_told_its_columns_in_the_browser(tmp_path, open_lab):
    lab = small_lab(tmp_path / "lab", **{NAME: ROUNDS})
    page = open_lab(lab)
    page.shot("table-file-refused")
    page.press("See what it needs")
    assert "Ours <i>again</i>" in page.text
    page.shot("table-file")
    page.fill(**{"role-0-1": "date", "role-0-2": "result", "role-0-3": "assigned"})
    page.press("Save the roles")
    assert "What the file does not say”: Test." in page.text
    page.fill(measurand="Sodium", harmless="Ours <i>again</i>")
    page.shot("table-file-customs")
    page.press("Save")
    assert "Does not matter" in page.text
    page.shot("table-file-read")
    page.press("Open the table →")
    assert "141.5" in page.text

    # The next file's columns are known, but it may be of another test.
    (lab / "eqa/ring-2025-09.csv").write_text("Theirs;Ours;Shipped\n5;5,1;2025-09-15\n")
    page.go("/")
    page.press("See what it needs")
    assert "What the file does not say”: Test." in page.text
    page.fill(measurand="Glucose")
    page.press("Save")
    assert eqa_of(Visitor(lab)) == [("Sodium", 141.5, 140), ("Sodium", 139, 140.5), ("Glucose", 5.1, 5)]


def test_a_role_moves_to_another_column_but_a_required_one_cannot_be_dropped(tmp_path):
    rounds = "measurand,date,result,assigned,Repeat\nSodium,2025-03-14,141,140,142\n"
    visitor = Visitor(lab := small_lab(tmp_path / "lab", **{NAME: rounds}))
    assert visitor.post(PAGE, roles("measurand", "date", "", "assigned", "")).status_code == 422
    assert "Only one column" in text_of(visitor.post(PAGE, roles("measurand", "date", "result", "sd", "sd")))
    assert eqa_of(visitor) == [("Sodium", 141, 140)]
    visitor.post(PAGE, roles("measurand", "date", "", "assigned", "result") | {"scope": "1"})
    assert eqa_of(visitor) == [("Sodium", 142, 140)]
    assert stated_settings(lab)[0]["source"] == [{"files": NAME, "columns": {"result": "Repeat"}}]


def test_an_answer_does_not_reach_the_rounds_that_were_typed(tmp_path):
    head = "measurand,date,result,assigned\n"
    files = {
        "eqa/2025-03.csv": f"{head}Sodium,2025-03-14,141,140\n",
        "eqa/rounds.csv": f"{head}Sodium,2025-06-13,139,140\n",
    }
    visitor = Visitor(small_lab(tmp_path / "lab", **files))
    visitor.post("/data/table-file?name=eqa/2025-03.csv", roles("measurand", "date", "assigned", "result"))
    assert eqa_of(visitor) == [("Sodium", 140, 141), ("Sodium", 139, 140)]


@pytest.mark.parametrize(
    ("top", "is_offered"),
    [("Who,Test,Date,Once,Twice\n", True), ("", False), ("Who,What,When,1,2\n", False), ("Patient,Kim Roe\n", False)],
)
def test_no_cell_of_a_table_that_may_list_patients_is_shown(tmp_path, top, is_offered):
    rows = "Kim Roe,Sodium,2025-03-14,141,142\nDante,Sodium,,haemolysed,haemolysed\n"
    visitor = Visitor(small_lab(tmp_path / "lab", **{"duplicates/a.csv": top + rows}))
    shown = " ".join(visitor.get(address).text for address in ("/data/table-file?name=duplicates/a.csv", "/", "/data"))
    assert ("role-0-1" in shown) == is_offered
    assert not any(cell in shown for cell in ("Kim", "Dante", "haemolysed"))


def test_a_columns_number_holds_for_its_own_file_only(tmp_path):
    files = {
        "eqa/ring-2025-03.csv": "measurand,date,result,Mean,Mean,2025\nSodium,2025-03-14,141,140,139,1\n",
        NAME: "measurand,date,result,assigned,participants\nSodium,2025-06-13,131,130,57\n",
    }
    visitor = Visitor(small_lab(tmp_path / "lab", **files))
    visitor.post("/data/table-file?name=eqa/ring-2025-03.csv", roles("measurand", "date", "result", "", "assigned"))
    assert eqa_of(visitor) == [("Sodium", 141, 139), ("Sodium", 131, 130)]


def test_one_sheets_answer_cannot_undo_anothers(tmp_path):
    head = ["measurand", "date", "result", "assigned"]
    book = workbook(
        {
            "A": [[*head, "Corrected"], ["Sodium", "2025-03-14", 141, 140, 145]],
            "B": [[*head, "Repeat"], ["Sodium", "2025-06-13", 131, 130, 135]],
        }
    )
    visitor = Visitor(lab := small_lab(tmp_path / "lab"))
    (lab / "eqa").mkdir()
    (lab / "eqa/ring.xlsx").write_bytes(book)
    page = "/data/table-file?name=eqa/ring.xlsx"
    visitor.post(page, {"roles": "0", "role-0-3": "", "role-0-5": "result"})
    refused = visitor.post(page, {"roles": "1", "role-1-3": "", "role-1-5": "result"})
    assert "would take “Result” from another column" in text_of(refused)
    assert eqa_of(visitor) == [("Sodium", 145, 140), ("Sodium", 131, 130)]


@pytest.mark.parametrize("scope", ["0", "1"])
def test_a_workbook_keeps_its_answers_when_it_becomes_a_csv_file(tmp_path, scope):
    visitor = Visitor(lab := small_lab(tmp_path / "lab"))
    (lab / "eqa").mkdir()
    (lab / "eqa/Ring [A] 2025.xlsx").write_bytes(workbook({"A": [["Day", "Ours", "Theirs"], ["2025-03-14", 141, 140]]}))
    answers = roles("date", "result", "assigned") | {"measurand": "Sodium", "scope": scope}
    visitor.post("/data/table-file?name=eqa/Ring [A] 2025.xlsx", answers)
    change = RowEdit({"result": "143"}, id=table_rows(lab, "eqa")[0].id)
    save(lab, edit_table(lab, "eqa", [change], what=say("Saved."), convert=True), by="Ann Lee")
    assert eqa_of(visitor) == [("Sodium", 143, 140)]


def test_the_page_says_what_is_still_wanted(tmp_path):
    study = "Stuff,Nominal,Margin,Day,Found\n" + "".join(f"RM,140,1,0{day}/09/2025,14{day}\n" for day in (1, 2, 3))
    visitor, page = Visitor(small_lab(tmp_path / "lab", **{"crm/a.csv": study})), "/data/table-file?name=crm/a.csv"
    answers = roles("material", "certified_value", "certified_U", "date", "value") | {"measurand": "Sodium"}
    assert "does not say”: Certificate's k." in text_of(asked := visitor.post(page, answers, follow_redirects=True))
    assert 'name="answer"' in asked.text
    mistyped = visitor.post(page, {"customs": "yes", "certified_k": "two", "date_order": "dmy"}, follow_redirects=True)
    assert "Faulty input was set aside" in text_of(mistyped)
    mended = visitor.post(page, {"customs": "yes", "certified_k": "2"}, follow_redirects=True)
    assert "notice action" not in mended.text
    assert [row.value for row in visitor.site.live.state().lab.tables.crm] == [141, 142, 143]


def test_only_a_table_has_such_a_page(lab):
    visitor = Visitor(lab)
    assert "table-file?name=measurands.csv" in visitor.get("/data").text
    assert "Sodium" in text_of(visitor.get("/data/table-file?name=measurands.csv"))
    assert visitor.get("/data/table-file?name=qc/2025.csv").status_code == 404
