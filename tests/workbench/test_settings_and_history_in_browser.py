import json
import zipfile
from io import BytesIO

import pytest
from PIL import Image

from labs import qc
from qcmu.language.messages import say
from qcmu.model.setting_labels import ROLE_LABELS, setting_label
from qcmu.model.source import ROLES, Source
from qcmu.workflows.editing import edit_settings, save, stated_settings
from qcmu.workflows.lab_settings import SECTIONS, setting_types
from workbench.visitors import Visitor, scattered, small_lab, text_of


def tick(page, *values):
    for value in values:
        page.find(f'input[type=checkbox][value="{value}"]').click()


@pytest.mark.parametrize("section", SECTIONS)
def test_every_setting_has_a_label_and_a_line_of_help(section):
    assert [setting.key for setting in setting_types(section) if setting_label(setting.key)[1] is None] == []


def test_every_role_and_answer_has_a_label():
    assert set(ROLES) <= ROLE_LABELS.keys()
    assert [key for key in Source.model_fields if str(setting_label(key)[0]) == key] == []


def test_name_logo_and_policy(lab, tmp_path, open_lab):
    (lab / "lab.toml").write_text("# Ours\n[policy]\nmin_days = 60  # agreed\n")
    Image.new("RGB", (120, 40), "teal").save(tmp_path / "crest.png")
    page = open_lab(lab)
    page.go("/settings")
    page.fill(name="St Olav's")
    page.press("Save")
    page.fill(logo=lab / "measurands.csv")
    page.press("Use this logo")
    assert "Choose a PNG or JPEG picture." in page.text
    page.fill(logo=tmp_path / "crest.png")
    page.press("Use this logo")
    assert page.find("img.logo").get_property("naturalWidth") == 120
    page.shot("settings-laboratory")

    page.press("Method and policy")
    page.fill(coverage_factor="2,5", window_months="0", rejected_if_comment="short sample\nclot")
    page.press("Save")
    page.shot("settings-policy")
    assert [field.get_attribute("name") for field in page.all("[aria-invalid=true]")] == ["window_months"]
    assert "lab.toml" not in page.text
    page.fill(window_months="12")
    page.press("Save")
    assert stated_settings(lab)[0] == {
        "laboratory": {"name": "St Olav's", "logo": "logo.png"},
        "policy": {"min_days": 60, "coverage_factor": 2.5, "rejected_if_comment": ["short sample", "clot"]},
    }
    assert "min_days = 60  # agreed" in (lab / "lab.toml").read_text()


def test_another_persons_setting_is_kept_and_a_clash_is_shown(lab):
    visitor, shown = Visitor(lab), json.dumps(["", {"name": "", "footer": "", "paper": "A4"}])
    (lab / "lab.toml").write_text('[laboratory]\nname = "Theirs"')
    clash = visitor.post("/settings", {"_shown": shown, "name": "Mine", "footer": ""})
    assert ("It now reads: Theirs" in text_of(clash), 'value="Mine"' in clash.text) == (True, True)
    visitor.post("/settings", {"_shown": shown, "name": "", "footer": "Ward 9"})
    assert stated_settings(lab)[0] == {"laboratory": {"name": "Theirs", "footer": "Ward 9"}}


def test_sites_lots_and_answers(tmp_path, open_lab):
    urea = [
        *qc(scattered(5, 0.1), every=3, measurand="Urea", instrument="A1", control_lot="77 SEP"),
        *qc(scattered(6, 0.1), every=3, measurand="Urea", instrument="B1", control_lot="77 SEPT"),
    ]
    lab = small_lab(tmp_path / "lab", **{"qc/urea.csv": urea})
    for heading in ("Shift", "Ward"):
        answer = {"files": "qc/urea*.csv", "harmless": [heading], "date_order": "ymd"}
        save(lab, edit_settings(lab, add={"source": [answer]}, what=say("Saved.")), by="Bo")
    page = open_lab(lab)
    page.go("/settings/sites")
    page.fill(name="North")
    page.press("Save")
    assert "Tick at least one." in page.text
    tick(page, "A1")
    page.press("Save")
    page.find("details.card summary").click()
    page.fill(name="South")
    tick(page, "A1")
    page.press("Save")
    page.shot("settings-sites")
    assert "A1 belongs to North already." in page.text

    page.press("Lots")
    tick(page, "77 SEP")
    page.press("They are one lot")
    assert "Tick at least two." in page.text
    tick(page, "77 SEPT")
    page.press("They are one lot")
    page.shot("settings-lots")

    page.press("Answers about files")
    page.shot("settings-answers")
    page.press("Forget")
    assert stated_settings(lab)[0] == {
        "procedure": [{"name": "North", "instruments": ["A1"]}],
        "policy": {"same_lot": [["77 SEP", "77 SEPT"]]},
        "source": [{"files": "qc/urea*.csv", "harmless": ["Ward"], "date_order": "ymd"}],
    }
    page.press("Lots")
    page.press("Part them")
    page.go("/settings/sites?place=0")
    page.press("Remove the site")
    assert (stated_settings(lab)[0].get("procedure"), stated_settings(lab)[0]["policy"]) == (None, {})


def test_the_backup_holds_the_lab(lab):
    with Visitor(lab).get("/settings/backup") as reply, zipfile.ZipFile(BytesIO(reply.data)) as archive:
        assert archive.read("lab/qc/2025.csv") == (lab / "qc/2025.csv").read_bytes()


def test_history_shows_and_undoes_changes(lab, open_lab):
    page = open_lab(lab)
    for days in ("60", "45"):
        page.go("/settings/policy")
        page.fill(min_days=days, _why="Agreed <b>today</b>")
        page.press("Save")
    table = lab / "measurands.csv"
    before = table.read_bytes()
    table.write_bytes(before.replace(b"0.3", b"0.5"))
    page.go("/history")
    outside, later, _, _ = (" ".join(entry.text.split()) for entry in page.all("#entries > li"))
    assert ("Changed outside" in outside, "Glucose Goal 0.3 0.5" in outside) == (True, True)
    assert all(words in later for words in ("Ann Lee", "Agreed <b>today</b>", "Fewest days 60 45"))

    page.all(".undo summary")[2].click()
    page.press("Undo this change")
    assert "Undo the later change first." in page.text
    page.go("/history")
    page.all(".undo summary")[0].click()
    page.fill(_why="A slip")
    page.press("Undo this change")
    page.all(".undo summary")[0].click()
    page.shot("history")
    assert table.read_bytes() == before
    assert "Undone" in page.all("#entries > li")[1].text
    page.go("/history?search=slip")
    assert len(page.all("#entries > li")) == 1
