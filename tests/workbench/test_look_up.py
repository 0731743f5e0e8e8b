import logging
import re
import shutil

import pytest

from labs import PERIOD
from qcmu.workbench.accounts import Role
from support import qcmu
from workbench.visitors import PASSWORD, Visitor, small_lab, text_of

ASKED = {"test": "sodium", "value": "143,7", "previous": "139.3", "limit": "145"}


@pytest.fixture(scope="module")
def approved(tmp_path_factory):
    folder = small_lab(tmp_path_factory.mktemp("lab"))
    assert qcmu("report", folder, "--period", PERIOD, "--jobs", 1).code == 0
    run = qcmu("approve", folder / "reports" / PERIOD / "r1", "--by", "Ann", "--role", "Head", "--conclusion", "Fit")
    assert run.code == 0, run.err
    return folder


def files_of(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_the_screen_and_the_command_say_the_same_and_nothing_is_kept(approved, tmp_path, caplog, capfd):
    visitor = Visitor(approved, "reader")
    visitor.get("/look-up")
    before = files_of(approved) | files_of(tmp_path)
    with caplog.at_level(logging.DEBUG):
        reply = visitor.post("/look-up", ASKED)
    assert files_of(approved) | files_of(tmp_path) == before
    assert not re.search("143.7|139.3", f"{caplog.text}{capfd.readouterr()}{reply.headers}{vars(visitor.site)}")
    assert reply.headers["Cache-Control"] == "no-store"
    printed = qcmu("query", approved, "sodium", "143,7", "--previous", "139.3", "--limit", "145").out
    printed = printed.replace("2025-12/r1", "revision 1 of December 2025")
    assert text_of(reply).startswith(f"Look-up {' '.join(printed.split())} Test")
    assert "143.7 ± 2.1 mmol/L (141.6 to 145.8" in printed


def test_the_answer_is_the_approved_revisions_and_names_what_supersedes_it(approved, tmp_path):
    lab = shutil.copytree(approved, tmp_path / "copy")
    (lab / "lab.toml").write_text("[policy]\ncoverage_factor = 3\n")
    assert qcmu("report", lab, "--period", PERIOD, "--jobs", 1).code == 0
    said = text_of(Visitor(lab).post("/look-up?period=2025-10", {"test": "Sodium", "value": "140"}))
    assert "140 ± 2.0 mmol/L" in said
    assert "From revision 1 of December 2025, which is approved. It is superseded by revision 2 of December" in said
    assert qcmu("query", lab, "Sodium", 140, "--json").json["superseded_by"] == "2025-12/r2"
    (lab / "reports" / PERIOD / "r1" / "results.json").write_text("{}")
    assert "is damaged, so no answer" in text_of(Visitor(lab).post("/look-up", ASKED))


@pytest.mark.parametrize(
    ("field", "typed", "said"),
    [
        ("test", "Sodum", "Did you mean Sodium?"),
        ("value", "", "Fill it in."),
        ("previous", "<b>high", "&lt;b&gt;high"),
        ("limit", "1,200", "could be 1200 or 1.200"),
        ("control", "urine", "no control called"),
    ],
)
def test_a_fault_stands_beside_its_field(approved, field, typed, said):
    reply = Visitor(approved).post("/look-up", ASKED | {field: typed})
    assert (reply.status_code, 'id="answer"' in reply.text) == (422, False)
    assert said in re.search(rf'id="form-{field}-help">\s*<p class="fault">(.*?)</p>', reply.text)[1]


def test_without_a_report_it_says_so(lab):
    said = text_of(Visitor(lab).get("/look-up"))
    assert "No report has been issued yet" in said
    assert str(lab) not in said


def test_on_a_phone_with_no_account_where_the_lab_has_opened_it(approved, open_lab):
    page = open_lab(approved)
    page.go("/look-up")
    page.fill(**ASKED)
    page.press("Look up")
    page.shot("look-up")
    accounts = Visitor(approved, enter=False).site.accounts
    accounts.add("ann", role=Role.approver, password=PASSWORD)
    page.resize(360, 640)
    page.go("/look-up")
    assert "/sign-in" in page.browser.current_url
    accounts.open_look_up(True)
    page.go("/look-up")
    page.shot("look-up-phone-empty")
    page.fill(**ASKED)
    page.press("Look up")
    page.shot("look-up-phone")
    assert page.find(".answer").text.startswith("Sodium: 143.7 ± 2.1 mmol/L")
    assert page.find(".answer").rect["y"] < 200
    assert "it has changed by more than" in page.text
    assert "cannot be told from the limit of 145" in page.text
    assert (page.browser.current_url.endswith("/look-up"), page.scrolls_sideways, page.all("nav")) == (True, False, [])
    page.press("New question")
    assert page.find("[name=value]").get_attribute("value") == ""


def test_another_months_report_answers_only_when_it_is_chosen(approved, tmp_path):
    lab = shutil.copytree(approved, tmp_path / "copy")
    assert qcmu("report", lab, "--period", "2025-11", "--jobs", 1).code == 0
    visitor = Visitor(lab)
    assert "From revision 1 of December 2025" in text_of(visitor.post("/look-up?period=2025-11", ASKED))
    assert "From revision 1 of November 2025" in text_of(visitor.post("/look-up", ASKED | {"report": "2025-11"}))
    assert visitor.post("/look-up", ASKED | {"report": "2025-10"}).status_code == 422
