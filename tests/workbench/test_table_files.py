"""A file of one of the lab's own tables, with headings that qcmu does not know."""

from qcmu.workflows.editing import stated_settings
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
    page.find("#customs summary").click()
    page.fill(measurand="Sodium", harmless="Ours <i>again</i>")
    page.shot("table-file-customs")
    page.press("Save")
    assert "Does not matter" in page.text
    page.shot("table-file-read")
    page.press("Open the table →")
    assert "141.5" in page.text

    (lab / "eqa/ring-2025-09.csv").write_text("Theirs;Ours;Shipped\n138;137;2025-09-15\n")
    assert eqa_of(Visitor(lab)) == [("Sodium", 141.5, 140), ("Sodium", 139, 140.5), ("Sodium", 137, 138)]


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
    visitor.post("/data/table-file?name=eqa/2025-03.csv", {"customs": "yes", "scheme": "Ring"})
    assert [row.scheme for row in visitor.site.live.state().lab.tables.eqa] == ["Ring", ""]


def test_no_cell_of_a_table_that_may_list_patients_is_shown(tmp_path):
    row = "Kim Roe,Sodium,2025-03-14,141,142\n"
    files = {"duplicates/a.csv": f"Who,Test,Date,Once,Twice\n{row}", "duplicates/b.csv": row * 2}
    visitor = Visitor(small_lab(tmp_path / "lab", **files))
    shown = [text_of(visitor.get(f"/data/table-file?name={name}")) for name in files]
    assert ("Twice" in shown[0], "Column 5" in shown[1]) == (True, True)
    assert not any(cell in text for text in shown for cell in ("Kim", "141"))


def test_only_a_table_has_such_a_page(lab):
    visitor = Visitor(lab)
    assert "table-file?name=measurands.csv" in visitor.get("/data").text
    assert "Sodium" in text_of(visitor.get("/data/table-file?name=measurands.csv"))
    assert visitor.get("/data/table-file?name=qc/2025.csv").status_code == 404
