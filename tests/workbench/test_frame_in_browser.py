from selenium.webdriver import Keys
from selenium.webdriver.support.select import Select

from workbench.visitors import PASSWORD


def test_this_month_says_what_to_do_and_finds_a_test(lab, open_lab):
    page = open_lab(lab)
    page.shot("month")
    assert page.find("h1").text == "December 2025"
    assert "key=" not in page.browser.current_url
    steps = [step.text for step in page.all("#steps b")]
    assert steps[-2:] == ["Issue the report for December 2025", "Add the export for January 2026"]
    assert "Act on 1 finding" in steps
    page.find("#search").send_keys("sod")
    assert [test.get_attribute("data-name") for test in page.all("#tests tbody:not([hidden])")] == ["Sodium"]
    assert "±2.0" in page.text
    assert not page.scrolls_sideways

    Select(page.find("#period")).select_by_value("2025-11")
    page.until(lambda: "November 2025" in page.browser.title)
    page.press("This month")
    assert page.find("h1").text == "November 2025"
    page.resize(375, 700)
    page.shot("month-phone")
    assert not page.scrolls_sideways


def test_from_an_empty_folder_to_accounts_and_a_new_password(tmp_path, open_lab):
    page = open_lab(tmp_path / "new")
    page.shot("welcome")
    assert "Start with a QC export" in page.text

    page.go("/settings/accounts")
    page.fill(name="ann", new_password="short", repeated_password="short")
    page.press("Add an account")
    page.shot("first-account")
    assert page.find("[name=name]").get_attribute("value") == "ann"
    assert page.browser.switch_to.active_element == page.find("[name=new_password][aria-invalid]")
    page.fill(new_password=PASSWORD, repeated_password=PASSWORD)
    page.press("Add an account")
    page.shot("accounts")
    assert page.find("#accounts tbody").text == "Ann Lee ann Approver"

    page.press("Your password")
    page.fill(password=PASSWORD, new_password="four other plain words", repeated_password="four other plain words")
    page.press("Save")
    page.press("Sign out")
    page.fill(name="ann", password=PASSWORD)
    page.press("Sign in")
    page.shot("sign-in")
    assert "The account or the password is wrong." in page.text
    page.fill(password="four other plain words" + Keys.ENTER)
    page.until(lambda: "Welcome" in page.browser.title)
