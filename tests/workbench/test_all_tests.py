import html
import re

import pytest
from selenium.webdriver.common.keys import Keys

from labs import qc
from qcmu.workflows.editing import table_rows
from workbench.visitors import Visitor, scattered, small_lab, text_of

PASTE = """const data = new DataTransfer(); data.setData("text/plain", arguments[0]);
const pasted = new ClipboardEvent("paste", {clipboardData: data, bubbles: true, cancelable: true});
document.activeElement.dispatchEvent(pasted)"""


@pytest.fixture
def lab(tmp_path):
    """Its lines are Glucose, K, NA, Sodium and Urea; only the first and the fourth have a row."""
    more = [
        *qc(scattered(4, 0.05), every=3, measurand="K", unit="mmol/L"),
        *qc(scattered(120, 1), every=3, measurand="NA", unit="mmol/L"),
        *qc(scattered(30, 1), every=3, measurand="Urea", unit="mg/dL"),
    ]
    return small_lab(tmp_path / "lab", **{"qc/more.csv": more})


def stored(lab, column):
    return {row.cells["measurand"]: row.cells.get(column) for row in table_rows(lab, "measurands")}


def grid_of(reply):
    """The form as a browser would send it."""
    fields = re.findall(r'name="(line|\d+\.\w+)" value="([^"]*)"', reply.text)
    lines = [html.unescape(value) for name, value in fields if name == "line"]
    return {name: html.unescape(value) for name, value in fields} | {"line": lines}


def test_pasting_filling_down_and_mending_a_faulty_cell(lab, open_lab):
    page = open_lab(lab)
    page.go("/tests")
    page.shot("grid", whole=False)

    def keys(*pressed):
        page.browser.switch_to.active_element.send_keys(*pressed)

    def column(name):
        return [cell.get_attribute("value") for cell in page.all(f'[name$=".{name}"]')]

    page.find('[name="1.goal"]').click()
    page.browser.execute_script(
        PASTE, 'Test\tGoal\tSource of the goal\r\nurea\t-5%\t"Two\nlines"\r\nIron\t4\t\r\nK\t0,2\tEFLM\r\n'
    )
    assert column("goal") == ["0.3", "0,2", "", "3", "-5%", ""]
    assert page.find("#hint").text == "Rows placed by name: 2. Not pasted, for want of a place: Iron"
    keys(Keys.DOWN)
    page.browser.execute_script(PASTE, "9\t1\n8\t1\n")
    assert (column("goal")[2:4], column("goal_k")[2:4]) == (["9", "8"], ["1", "1"])
    keys(Keys.CONTROL, "z")
    keys(Keys.UP)
    keys(Keys.RIGHT)
    keys("1")
    keys(Keys.CONTROL, "d")
    assert column("goal_k") == ["2", "1", "1", "2", "1", ""]
    page.fill(**{"1.goal_tier": "Optimal"})
    keys(Keys.SHIFT, Keys.DOWN)
    page.find("#fill").click()
    page.shot("grid-typed", whole=False)
    page.press("Save")
    assert [cell.get_attribute("name") for cell in page.all("[aria-invalid]")] == ["4.goal"]
    assert (column("goal")[1], stored(lab, "goal")) == ("0,2", {"Sodium": "3", "Glucose": "0.3"})
    page.shot("grid-refused", whole=False)
    keys("5%")
    page.press("Save")
    assert stored(lab, "goal") == {"Sodium": "3", "Glucose": "0.3", "K": "0.2", "NA": None, "Urea": "5%"}
    assert (stored(lab, "goal_source")["Urea"], stored(lab, "goal_tier")["NA"]) == ("Two lines", "optimal")
    assert not page.scrolls_sideways

    page.press("Join or rename tests")
    page.fill(test="urea|mg/dl|1", name="Sodium")
    page.press("Save")
    assert "Results in two units cannot be joined." in page.text
    page.fill(test="na|mmol/l|1", name="Sodium")
    page.press("Save")
    page.fill(test="k|mmol/l|1", name="Potassium")
    page.press("Save")
    page.shot("names")
    assert stored(lab, "aliases") == {"Sodium": "NA", "Glucose": None, "Potassium": "K", "Urea": None}
    assert stored(lab, "goal_k")["Sodium"] == "2"


def test_two_people_in_the_grid_lose_nothing(lab):
    visitor = Visitor(lab)
    grid = grid_of(visitor.get("/tests"))
    assert visitor.post("/tests", grid | {"0.goal": "0.5", "1.system": "Plasma"}).status_code == 303
    assert visitor.post("/tests", grid | {"0.system": "Serum", "1.section": "ISE"}).status_code == 303
    assert (stored(lab, "goal")["Glucose"], stored(lab, "system")["K"], stored(lab, "section")["K"]) == (
        "0.5",
        "Plasma",
        "ISE",
    )
    clash = visitor.post("/tests", grid | {"0.goal": "0.7"})
    assert "It now reads: 0.5" in text_of(clash)
    assert visitor.post("/tests", grid_of(clash)).status_code == 303
    assert stored(lab, "goal")["Glucose"] == "0.7"


@pytest.mark.parametrize(
    ("typed", "refusal"),
    [
        ({"0.unit": "mg/dL"}, "Make the two agree."),
        ({"0.aliases": "Sodium"}, "Give it to one test."),
        ({"1.goal": "4%"}, "The goal needs it"),
        ({"5.system": "Plasma"}, "Nothing was saved."),
    ],
)
def test_what_a_report_would_set_aside_is_refused(lab, typed, refusal):
    visitor, before = Visitor(lab), (lab / "measurands.csv").read_bytes()
    reply = visitor.post("/tests", grid_of(visitor.get("/tests")) | typed)
    assert refusal in text_of(reply)
    assert typed.items() <= grid_of(reply).items()
    assert (lab / "measurands.csv").read_bytes() == before


def test_a_test_without_qc_is_added_and_removed(lab):
    visitor = Visitor(lab)
    visitor.post(
        "/tests", grid_of(visitor.get("/tests")) | {"5.measurand": "Zinc", "5.not_evaluated_because": "Sent away"}
    )
    assert stored(lab, "not_evaluated_because")["Zinc"] == "Sent away"
    visitor.post("/tests", grid_of(visitor.get("/tests")) | {"5.remove": "on"})
    assert "Zinc" not in stored(lab, "unit")


def test_a_second_goal_beside_a_row_of_goals_is_refused_and_the_first_is_shown(lab):
    (lab / "goals.csv").write_text("measurand,goal,goal_k\nK,4%,1\n")
    visitor = Visitor(lab)
    page = visitor.get("/tests")
    assert "4 % as a standard uncertainty" in text_of(page).replace("\xa0", " ")
    in_grid = visitor.post("/tests", grid_of(page) | {"1.goal": "2%", "1.goal_k": "1"})
    shown = html.unescape(re.search(r'name="_shown" value="([^"]*)"', visitor.get("/test/definition?name=K").text)[1])
    in_form = visitor.post("/test/definition?name=K", {"_shown": shown, "unit": "mmol/L", "goal": "2%", "goal_k": "1"})
    assert [(reply.status_code, "goals.csv" in text_of(reply)) for reply in (in_grid, in_form)] == [(422, True)] * 2
    assert "K" not in stored(lab, "goal")
