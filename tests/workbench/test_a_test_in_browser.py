"""The screens "A test" and "Findings", in Chromium."""

import csv
import statistics

import pytest
from selenium.webdriver import ActionChains, Keys

from labs import qc
from workbench.visitors import scattered, small_lab

UREA = [float(value) for value in scattered(10, 0.25)]


def rows_in(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return [{name: cell for name, cell in row.items() if cell} for row in csv.DictReader(file)]


def paste(page, field, text):
    script = """const data = new DataTransfer(); data.setData("text/plain", arguments[1]);
        arguments[0].dispatchEvent(new ClipboardEvent("paste", {clipboardData: data, bubbles: true}))"""
    page.browser.execute_script(script, page.find(f'[name="{field}"]'), text)


def stated(values):
    return f"±{2 * statistics.stdev(values):#.4g}"


@pytest.fixture
def with_outlier(tmp_path):
    """Urea's last result, of 31 December, is 20."""
    urea = qc([*UREA, 20], every=3, measurand="Urea", unit="mmol/L", level="1", instrument="A")
    return small_lab(tmp_path / "lab", **{"qc/urea.csv": urea})


def test_a_goal_is_refused_without_its_k_and_then_gives_its_verdict(open_lab, with_outlier):
    page = open_lab(with_outlier)
    page.go("/test?name=Sodium")
    assert "U is 2.000; the goal allows 3.000" in page.text
    page.press("Definition and goal")
    page.fill(goal="1,5", goal_k="")
    page.press("Save")
    page.shot("goal-refused", whole=False)
    assert page.find("[aria-invalid]").get_attribute("name") == "goal_k"
    assert page.find("[name=goal]").get_attribute("value") == "1,5"
    page.fill(goal_k="2")
    page.press("Save")
    assert "the goal allows 1.500" in page.text
    assert page.find(".level .status").text.startswith("Not met")
    page.shot("not-met")


def test_a_result_picked_by_keyboard_shows_U_after_and_warns_if_results_were_released(open_lab, with_outlier):
    page = open_lab(with_outlier)
    page.go("/test/chart?name=Urea")
    page.find("#qc-chart").send_keys(Keys.END, Keys.SPACE)
    page.shot("picked", whole=False)
    page.press("Exclude… (1)")
    before, after = (cell.text for cell in page.all("#changes td b"))
    assert (before, after) == (stated([*UREA, 20]), "±0.5000")
    page.press("Exclude")
    assert [field.get_attribute("name") for field in page.all("[aria-invalid]")] == ["reason", "released"]
    page.fill(reason="=Wrong vial", released="yes")
    assert "understates U" in page.text
    page.press("Exclude")
    page.shot("released")
    assert not (with_outlier / "exclusions.csv").exists()
    page.find("[name=confirmed]").click()
    page.press("Exclude")
    [row] = rows_in(with_outlier / "exclusions.csv")
    assert (row["value"], row["released"], row["by"]) == ("20", "yes", "Ann Lee")
    assert len(page.all(".cross")) == 1

    page.press("Take back")
    page.shot("take-back")
    assert [cell.text for cell in page.all("#changes td b")] == [after, before]
    page.press("Remove")
    assert not rows_in(with_outlier / "exclusions.csv")


def test_a_click_and_a_drag_pick_a_result_and_a_span(open_lab, with_outlier):
    page = open_lab(with_outlier)
    page.go("/test/chart?name=Urea")
    page.press("Exclude…")
    assert "Select results in the chart" in page.text
    dots = page.all("[data-point]")
    mouse = ActionChains(page.browser, duration=0).click(dots[40])
    mouse.move_to_element_with_offset(dots[10], -3, 0).click_and_hold()
    mouse.move_to_element_with_offset(dots[14], 3, 0).release().perform()
    page.shot("span", whole=False)
    page.press("Exclude…")
    assert "41 → 35" in page.text
    assert page.all("#changes td b")[1].text == stated(UREA[:10] + UREA[15:])


def test_a_study_is_pasted_corrected_and_removed(open_lab, lab):
    page = open_lab(lab)
    page.go("/test/bias?name=Sodium")
    page.press("Enter a study")
    page.fill(material="RM 1", certified_value="140", certified_U="1", certified_k="2")
    paste(page, "0-date", "Result\tOperator\n143\tAnn")
    assert "Nothing was pasted" in page.text
    values = ["143,1", "142,9", "143", "oops", "143,2", "142,8", "143"]
    paste(page, "0-date", "Result\tDate\r\n" + "".join(f"{v}\t0{n + 1}/11/2025\r\n" for n, v in enumerate(values)))
    page.fill(date_order="dmy")
    page.press("Save")
    page.shot("study-refused")
    assert [field.get_attribute("name") for field in page.all("[aria-invalid]")] == ["3-value"]
    page.fill(**{"3-value": "143"})
    page.press("Save")
    assert "Bias +3.00" in page.text
    assert "1 Nov 2025 to 7 Nov 2025" in page.text

    page.press("Edit")
    page.fill(corrected_on="2025-11-20", **{"0-date": "", "0-value": ""})
    page.press("Save")
    assert "The laboratory corrected it on 20 Nov 2025" in page.text
    assert len(rows_in(lab / "crm/studies.csv")) == 6
    page.press("Remove")
    page.press("Remove")
    assert "Bias is not evaluated" in page.text


def test_one_answer_closes_the_ticked_findings_of_a_kind(open_lab, with_outlier):
    page = open_lab(with_outlier)
    page.go("/findings")
    assert ".csv" not in page.text
    page.go(page.find('a[href*="kind=bias_not_evaluated"]').get_attribute("href"))
    page.press("Save")
    assert page.find("[aria-invalid]").get_attribute("name") == "action"
    page.all("[name=id]")[-1].click()
    page.fill(action="No reference material exists.", state="accepted")
    page.press("Save")
    assert page.text.count("No reference material exists. (Ann Lee,") == 2
    page.shot("answered")
    answers = rows_in(with_outlier / "actions.csv")
    assert [(row["measurand"], row["finding"]) for row in answers] == [
        ("Glucose", "bias_not_evaluated"),
        ("Sodium", "bias_not_evaluated"),
    ]
    page.press("Review the outliers")
    page.fill(reason="Wrong vial", released="no")
    page.press("Exclude")
    assert "Gross outliers" not in page.text
