import html
import re
import tomllib

import pytest

from labs import qc
from qcmu.model.resources import SAMPLES
from qcmu.workflows.budget_drafts import StoredBudget
from qcmu.workflows.editing import table_rows
from qcmu.workflows.formula_drafts import GIVEN, FormulaInput, cells_of, ready_formulas, stated_inputs
from support import needs_pdf_in_a_worker, pdf_text, write_lab
from workbench.visitors import Visitor, scattered, small_lab, text_of

BUDGET = """# From the bench manual.
name = "Dilution"
formula = "stock * factor"  # one step

[inputs]
stock = { value = 100, u = 3 }  # the certificate
factor = { value = 1, u = "4%" }
"""


@pytest.fixture
def lab(tmp_path):
    """u is 1 for Sodium, 2 for Cl and 2 for Total CO2."""
    more = [
        *qc(scattered(104, 2), every=3, measurand="Cl", unit="mmol/L"),
        *qc(scattered(24, 2), every=3, measurand="Total CO2", unit="mmol/L"),
    ]
    return small_lab(tmp_path / "lab", **{"qc/more.csv": more})


def until_result(page, words):
    page.until(lambda: page.all("#trial:not([aria-busy])") and words in page.find("#trial").text)


def test_a_ready_formula_is_matched_tried_saved_and_removed(lab, open_lab):
    page = open_lab(lab)
    page.go("/calculated")
    page.shot("calculated-empty")
    page.find("#ready option:nth-child(2)").click()
    page.press("Use this formula")
    assert "Choose where Bicarbonate comes from." in page.text
    page.press("Save")
    assert [field.get_attribute("name") for field in page.all("[aria-invalid]")] == ["2.test"]
    page.shot("formula-refused")
    page.find('[name="2.test"]').send_keys("Total")
    until_result(page, "12 ± 6 mmol/L")  # 2·√(1 + 4 + 4)
    assert not (lab / "calculated.csv").exists()
    page.shot("formula")
    page.press("Save")
    assert "12 ± 6 mmol/L" in page.text
    page.shot("calculated")
    assert table_rows(lab, "calculated")[0].cells["at"] == "Sodium=140; Cl=104; Total CO2=24"

    page.go("/calculated?name=Anion gap without potassium")
    page.find("[name=formula]").send_keys(" + offset")
    page.until(lambda: page.all('[name="3.test"]'))
    page.fill(**{"3.test": GIVEN, "3.values": "1,0; 3", "3.u": "4"})
    until_result(page, "15 ± 10 mmol/L")  # 2·√(9 + 16)
    assert "13 ± 10 mmol/L" in page.text
    page.shot("formula-points")
    page.press("Remove", confirm=True)
    assert table_rows(lab, "calculated") == []


def test_a_budget_is_typed_and_one_is_edited_with_its_comments_kept(lab, open_lab):
    page = open_lab(write_lab(lab, {"budgets/dilution.toml": BUDGET}))
    page.go("/calculated?name=Dilution")
    assert "100 ± 10" in page.text  # 2·√(9 + 16)
    page.fill(**{"0.kind": "U", "0.amount": "15"})
    page.press("Save")
    assert [field.get_attribute("name") for field in page.all("[aria-invalid]")] == ["0.k"]
    page.fill(**{"0.k": "2"}, unit="g/L")
    until_result(page, "100 ± 17 g/L")  # 2·√(7.5² + 16)
    page.shot("budget")
    page.press("Save")
    saved = (lab / "budgets/dilution.toml").read_text()
    assert re.findall("#.*", saved) == re.findall("#.*", BUDGET)
    assert tomllib.loads(saved)["inputs"]["stock"] == {"value": 100, "U": 15, "k": 2}

    page.press("Add a budget")
    page.shot("budget-new")
    page.fill(name="Sodium / drip", formula="measured + drift")
    page.until(lambda: page.all('[name="1.values"]'))
    page.fill(
        **{
            "0.values": "140",
            "0.kind": "qc",
            "0.qc": "Sodium",
            "1.values": "0",
            "1.kind": "rectangular",
            "1.amount": "3,0",
        }
    )
    until_result(page, "140.0 ± 4.0")  # 2·√(1 + 9/3)
    page.press("Save")
    assert tomllib.loads((lab / "budgets/sodium-drip.toml").read_text())["inputs"]["drift"]["half_width"] == 3
    page.press("Dilution")
    page.press("Remove", confirm=True)
    assert not (lab / "budgets/dilution.toml").exists()


def test_every_ready_formula_and_sample_budget_comes_through_its_form_unchanged():
    def in_any_order(cells):
        return {column: sorted(text.split("; ")) for column, text in cells.items()}

    cased = {"formula": "k * K", "at": "K=4 | K=5", "other_inputs": "k=2±0.1"}
    for cells in (*ready_formulas().values(), cased):
        assert in_any_order(cells_of(cells, stated_inputs(cells, [], saved=True), [])) == in_any_order(cells)
    for path in SAMPLES.glob("**/budgets/*.toml"):
        stored = StoredBudget(path.name, path.read_bytes())
        assert stored.with_draft(stored.draft()) == path.read_bytes()


@pytest.mark.parametrize("keys", ['distribution = "poisson"', "sd = 3"])
def test_a_count_and_a_key_that_the_form_lacks_do_not_turn_exact(keys):
    stored = StoredBudget("a.toml", f'formula = "n"\n[inputs]\nn = {{ value = 100, {keys} }}\n'.encode())
    assert stored.with_draft(stored.draft()) == stored.content


def test_a_matched_test_keeps_the_unit_and_the_sample_number_that_the_formula_states():
    inputs = [FormulaInput("Drug #1", "VANC", "20"), FormulaInput("Drug #2", "VANC", "5")]
    cells = cells_of({"formula": "[Drug #1]{mg/L} / [Drug #2]"}, inputs, [])
    assert (cells["formula"], cells["at"]) == ("[VANC #1]{mg/L} / [VANC #2]", "VANC #1=20; VANC #2=5")


@pytest.mark.parametrize(
    ("typed", "refusal"),
    [
        ({"formula": "a + (b"}, "brackets do not match"),
        ({"formula": "a{g/L} + b"}, "expects Sodium in g/L"),
        ({"1.test": "Sodium"}, "uses this test too"),
        ({"0.values": "140"}, "Give b a value."),
        ({"name": "Glucose"}, "already the name of a measurand"),
    ],
)
def test_a_faulty_formula_is_refused(lab, typed, refusal):
    sound = {"name": "Sum", "formula": "a + b", "input": ["a", "b"], "0.test": "Sodium", "1.test": "Cl"}
    reply = Visitor(lab).post("/calculated/formula", sound | typed)
    assert (reply.status_code, (lab / "calculated.csv").exists()) == (422, False)
    assert refusal in text_of(reply)


@needs_pdf_in_a_worker
@pytest.mark.parametrize(("name", "stated"), [("Dilution", "± 10"), ("Gap", "± 4.5")])
def test_a_budget_and_a_calculated_result_have_a_draft_record_before_any_report(lab, name, stated):
    """2·√(3² + 4²) = 10, and 2·√(1² + 2²) = 4.47."""
    (lab / "budgets").mkdir()
    (lab / "budgets/dilution.toml").write_text(BUDGET, encoding="utf-8")
    (lab / "calculated.csv").write_text("name,unit,formula,decimals\nGap,mmol/L,Sodium - Cl,1\n", encoding="utf-8")
    reader = Visitor(lab)
    assert f"/calculated/preview?name={name}" in reader.get("/calculated").text
    reader.get(f"/calculated/preview?name={name}")
    assert reader.site.jobs.latest(("record", name, "2025-12")).finished.wait(120)
    assert "It is not issued" in text_of(reader.get(f"/calculated/record?name={name}"))
    record = pdf_text(reader.get(f"/test/record.pdf?name={name}").data)[0]
    assert (name in record, stated in record, "draft" in record.lower()) == (True, True, True)
    assert reader.get("/calculated/preview?name=Nothing").status_code == 404
    assert not (lab / "reports").exists()


def test_a_renamed_result_keeps_its_goal_and_a_stale_form_overwrites_nothing(lab):
    write_lab(
        lab, {"calculated.csv": "name,formula\nGap,Sodium - Cl\n", "measurands.csv": "measurand,goal,goal_k\nGap,9,2\n"}
    )
    visitor, address = Visitor(lab), f"/calculated/formula?row={table_rows(lab, 'calculated')[0].id}"
    typed = {"was": "Gap", "name": "Gap", "formula": "Sodium - Cl"}
    assert visitor.post(address, typed | {"decimals": "1"}).status_code == 303
    stale = visitor.post(address, typed | {"name": "Difference"})
    assert "Someone else changed this" in text_of(stale)
    again = html.unescape(re.search(r'action="([^"]+)" class="formula"', stale.text)[1])
    assert visitor.post(again, typed | {"name": "Difference"}).status_code == 303
    assert table_rows(lab, "measurands")[0].cells == {"measurand": "Difference", "goal": "9", "goal_k": "2"}
