import json
import re
import statistics
import tempfile
from io import BytesIO

import openpyxl
import pytest
from selenium.webdriver.common.by import By

from qcmu.workflows.editing import history, stated_settings, table_rows
from qcmu.workflows.live import LiveLab
from support import SAMPLES, qcmu
from workbench.visitors import Visitor, scattered, text_of

SODIUM = scattered(140, 1)


def export(month, *, more=(), heading="Date,Test,Level,Unit,Result"):
    """Twelve results on the first twelve days, so that the day and the month could be each other."""
    rows = [f"{day:02}/{month:02}/2025,Sodium,1,mmol/L,{SODIUM[day]}" for day in range(1, 13)]
    return "\n".join([heading, *rows, *more])


def patients(rows=40):
    lines = (f"2025-11-{n % 28 + 1:02},Quist{n},S{7000 + n},Sodium,{120 + n * 7 % 41}" for n in range(rows))
    return "\n".join(["Date,Patient name,Sample ID,Test,Result", *lines])


def written(folder, name, text):
    (folder / name).write_text(text)
    return folder / name


def choose(page, *paths, then):
    page.find("input[name=files]").send_keys("\n".join(map(str, paths)))
    wait_for(page, then)


def click(page, words, *, then):
    """For a page whose script sends the form."""
    page.browser.find_element(By.XPATH, f'//main//button[contains(., "{words}")]').click()
    wait_for(page, then)


def wait_for(page, words):
    script = "return document.readyState == 'complete' && document.querySelector('main').innerText"
    page.until(lambda: words in (page.browser.execute_script(script) or ""))


def answer_of(reply, words):
    return re.search(rf'name="answer" value="(\w+)">[^<]*{words}', reply.text)[1]


def upload(visitor, name, text, **fields):
    return visitor.post("/data", {"files": (BytesIO(text.encode()), name), **fields})


def test_a_first_export_is_asked_about_once_and_gives_a_lab(tmp_path, open_lab):
    lab = tmp_path / "new"
    page = open_lab(lab)
    page.shot("data-welcome")
    files = [written(tmp_path, f"qc 2025-{month}.csv", export(month)) for month in (10, 11)]
    choose(page, *files, then="It is not stored yet.")
    page.shot("data-question")
    assert "1 more file is waiting." in page.text
    assert not (lab / "qc").exists()
    assert len(page.all(".choice .series")) == 2
    assert f"{statistics.mean(map(float, SODIUM[1:13])):.2f}" in page.find(".choice .series").text
    assert ("12 Oct 2025" in page.text, "10 Dec 2025" in page.text) == (True, True)

    click(page, "day/month", then="Added qc 2025-10.csv and qc 2025-11.csv.")
    page.shot("data-list")
    assert stated_settings(lab)[0]["source"] == [{"files": "qc/qc *.csv", "date_order": "dmy"}]
    assert [row.cells["measurand"] for row in table_rows(lab, "measurands")] == ["Sodium"]

    choose(page, written(tmp_path, "qc 2025-12.csv", export(12)), then="12 usable results of 1 test")
    page.shot("data-export")
    assert not page.scrolls_sideways
    page.press("See the results →")
    assert page.find("h1").text == "December 2025"


def test_patients_rows_are_neither_shown_nor_stored(tmp_path, open_lab):
    lab = tmp_path / "new"
    page = open_lab(lab)
    drop = """const dataTransfer = new DataTransfer();
        dataTransfer.items.add(new File([arguments[0]], "ward.csv"));
        document.body.dispatchEvent(new DragEvent("drop", {dataTransfer, bubbles: true, cancelable: true}))"""
    page.browser.execute_script(drop, patients())
    wait_for(page, "may be patients'")
    page.shot("data-patients")
    assert "Patient name" in page.text
    assert not any(cell in page.browser.page_source for cell in ("Quist", "S70"))
    click(page, "Do not add this file", then="ward.csv was not stored.")
    assert not [path for path in lab.rglob("*") if path.is_file()]


def test_a_large_upload_touches_no_temporary_file(lab, monkeypatch):
    visitor = Visitor(lab)
    body = b'--b\r\nContent-Disposition: form-data; name="files"; filename="ward.csv"\r\n\r\n%s\r\n--b--\r\n'
    headers = {"X-Form-Token": visitor.token, "Content-Type": "multipart/form-data; boundary=b"}
    monkeypatch.setattr(tempfile, "tempdir", str(lab / "no such folder"))
    reply = visitor.client.post("/data", data=body % patients(16_000).encode(), headers=headers)
    assert (reply.status_code, "the file is not stored" in text_of(reply)) == (422, True)


def test_roles_faulty_rows_and_withdrawing(tmp_path, open_lab):
    lab = tmp_path / "new"
    rows = [f"2025-11-{day:02},Sodium,1,{SODIUM[day]},{SODIUM[day + 1]},A" for day in range(1, 29)]
    text = "\n".join(["Date,Test,Level,Result,Zeta,Bench", *rows, "2025-11-31,Sodium,1,140,140,A"])
    page = open_lab(lab)
    choose(page, written(tmp_path, "log.csv", text), then="28 usable results")
    page.fill(**{"role-0-5": "instrument", "role-0-6": "instrument"})
    page.press("Save the roles")
    assert page.find("[aria-invalid=true]").get_attribute("name") == "role-0-6"
    page.shot("data-roles-refused")
    page.fill(**{"role-0-5": "value"})
    page.press("Save the roles")
    level = LiveLab(lab).state().lab.qc.dropna(subset="value")
    assert (level["value"].tolist(), set(level["instrument"])) == (list(map(float, SODIUM[2:30])), {"A"})

    page.press("See the rows")
    page.shot("data-faulty-rows")
    page.press("Leave it out")
    assert "1 excluded" in page.text
    assert [(row.cells["row"], row.cells["by"]) for row in table_rows(lab, "exclusions")] == [("30", "Ann Lee")]

    page.press("Exports")
    page.press("Withdraw", confirm=True)
    page.shot("data-withdrawn")
    assert (list((lab / "qc").iterdir()), table_rows(lab, "measurands")) == ([], [])
    page.press("Restore")
    assert (lab / "qc/log.csv").read_text() == text
    page.press("Withdraw", confirm=True)
    page.press("Erase", confirm=True)
    assert not any(SODIUM[5].encode() in path.read_bytes() for path in lab.rglob("*") if path.is_file())
    assert "Erased" in page.find("#withdrawn").text


def test_a_refused_file_from_outside_shows_the_way_out(lab, open_lab):
    (lab / "qc/november.csv").write_text(export(11))
    page = open_lab(lab)
    page.shot("data-blocked")
    assert "lab.toml" not in page.text
    page.press("See what it needs")
    page.shot("data-blocked-export")
    assert "lab.toml" not in page.text
    page.press("Withdraw")
    page.go("/")
    assert page.find("h1").text == "December 2025"


def test_sites_that_a_column_names_are_set_apart_by_one_answer(tmp_path):
    rows = [
        f"2025-{10 + n // 20}-{n % 20 + 1:02},{site},{analyser},Sodium,1,{float(value) + shift:.2f}"
        for site, analyser, shift in (("North", "A1", 0), ("North", "A2", 0), ("South", "B1", 6))
        for n, value in enumerate(SODIUM)
    ]
    visitor = Visitor(tmp_path / "new")
    upload(visitor, "lis.csv", "\n".join(["Date,Hospital,Instrument,Test,Level,Result", *rows]))
    assert "Answer the questions about the exports" in text_of(visitor.get("/"))
    answer = answer_of(visitor.get("/data/export?name=qc/lis.csv"), "set them apart")
    assert visitor.post("/data/export?name=qc/lis.csv", {"answer": answer}).status_code == 303
    assert [test.procedure for test in visitor.site.live.state().results.measurands] == ["North", "South"]
    assert "no longer open" in text_of(visitor.post("/data/export?name=qc/lis.csv", {"answer": answer}))


def test_an_answer_may_not_break_another_export(lab):
    (lab / "qc/other.csv").write_text("Date,Test,Result,Zeta\n2025-11-20,Sodium,140,a\n2025-11-21,Sodium,141,a")
    fields = {"roles": "0", "role-0-4": "comment", "scope": "1"}
    reply = Visitor(lab).post("/data/export?name=qc/other.csv", fields)
    assert "Then 2025.csv could not be read." in text_of(reply)
    assert not (lab / "lab.toml").exists()


def test_a_file_without_headings_is_read_by_its_columns_numbers(tmp_path):
    text = "\n".join(f"2025-11-{day:02},Sodium,1,{SODIUM[day]}" for day in range(1, 29))
    visitor = Visitor(tmp_path / "new")
    asking = upload(visitor, "bare.csv", text)
    assert SODIUM[1] not in asking.text
    key = answer_of(asking, "Read it so")
    beyond = upload(visitor, "bare.csv", text, answer=key, **{f"{key}:value": "9"})
    assert ("numbered 1 to 4" in text_of(beyond), answer_of(beyond, "Read it so")) == (True, key)
    typed = {f"{key}:measurand": "2", f"{key}:level": "3", f"{key}:value": "4"}
    assert upload(visitor, "bare.csv", text, answer=key, **typed).status_code == 303
    assert visitor.site.live.state().results.inputs[0].used == 28


@pytest.mark.parametrize(("name", "said"), [("scan.pdf", "It is a document"), ("notes.csv", "no table")])
def test_what_is_no_export_is_not_stored(lab, name, said):
    assert said in text_of(upload(Visitor(lab), name, "Dear colleague"))
    assert not (lab / "qc" / name).exists()


def test_the_labs_own_definitions_are_left_alone_and_a_faulty_one_is_mended(lab):
    (lab / "measurands.csv").write_text("measurand,unit,decimals\nSodium,mmol/L,many\n")
    visitor = Visitor(lab)
    upload(visitor, "more.csv", "Date,Test,Result\n2025-11-20,Urea,5.1\n2025-11-21,Urea,5.2")
    assert [str(entry.what) for entry in history(lab)[:-1]] == ["Added the export qc/more.csv."]
    assert "Mend it" in text_of(visitor.get("/data/rows"))
    (row,) = table_rows(lab, "measurands")
    visitor.post("/data/row?file=measurands.csv&row=2", {"decimals": "1", "_shown": json.dumps([row.id, row.cells])})
    assert (lab / "measurands.csv").read_text() == "measurand,unit,decimals\nSodium,mmol/L,1\n"


def test_two_values_of_one_result_are_settled_for_that_file_only(tmp_path):
    rows = [f"2025-11-{day:02} 08:15:07,Sodium,1,{SODIUM[day]}" for day in range(1, 29)]
    visitor = Visitor(tmp_path / "new")
    upload(visitor, "2025-11-28.csv", "\n".join(["Date,Test,Level,Result", *rows]))
    rows[3] = "2025-11-04 08:15:07,Sodium,1,141.5"
    upload(visitor, "2025-11-30.csv", "\n".join(["Date,Test,Level,Result", *rows]))
    address = "/data/export?name=qc/2025-11-30.csv"
    visitor.post(address, {"answer": answer_of(visitor.get(address), "The later value is right")})
    assert stated_settings(tmp_path / "new")[0]["source"] == [{"files": "qc/2025-11-30.csv", "answered": ["conflict"]}]


def test_a_column_that_differs_only_between_files_is_asked_about(tmp_path):
    visitor = Visitor(tmp_path / "new")
    for site, shift in (("North", 0), ("South", 4)):
        rows = [f"2025-11-{day:02},Sodium,1,{float(SODIUM[day]) + shift:.1f},{site}" for day in range(1, 29)]
        upload(visitor, f"{site}.csv", "\n".join(["Date,Test,Level,Result,Site", *rows]))
    address = "/data/export?name=qc/South.csv"
    visitor.post(address, {"answer": answer_of(visitor.get(address), "It names the instrument")})
    assert stated_settings(tmp_path / "new")[0]["source"][0]["split_by"] == {"Site": "instrument"}
    assert "It names the instrument" not in text_of(visitor.get(address))


def test_targets_can_be_called_independent(lab):
    (lab / "qc/t.csv").write_text("Date,Test,Result,Target mean\n2025-11-20,Urea,5.1,5\n2025-11-21,Urea,5.2,5")
    visitor, address = Visitor(lab), "/data/export?name=qc/t.csv"
    visitor.post(address, {"targets": "yes", "independent": "on"})
    assert 'name="independent" checked' in visitor.get(address).text
    assert stated_settings(lab)[0]["source"] == [{"files": "qc/t*.csv", "targets_independent": True}]


def test_a_reader_is_offered_no_change(lab):
    visitor = Visitor(lab, "reader")
    pages = " ".join(text_of(visitor.get(address)) for address in ("/data", "/data/export?name=qc/2025.csv"))
    assert ("How it is read" in pages, "Withdraw" in pages, "Choose files" in pages) == (True, False, False)


def test_a_question_about_one_of_the_labs_own_tables(lab):
    book = openpyxl.Workbook()
    for row in (["kind", "from", "lot"], ["reagent", "2025-10-01", "R1"], ["reagent", "2025-11-01", "R2"]):
        book.active.append(row)
    book.active.row_dimensions[3].hidden = True
    book.save(lab / "lots.xlsx")
    visitor = Visitor(lab)
    visitor.post("/data/table", {"answer": answer_of(visitor.get("/data"), "leave them out")})
    assert [event.lot for event in visitor.site.live.state().lab.tables.lots] == ["R1"]
    assert "Question" not in text_of(visitor.get("/data"))


def test_an_export_of_positive_and_negative_results_is_usable_and_gives_its_record(tmp_path):
    lab = tmp_path / "new"
    visitor = Visitor(lab)
    text = (SAMPLES / "demo-lab/qc/rapid-tests/malaria.csv").read_text()
    upload(visitor, "malaria.csv", text)
    shown = text_of(visitor.get("/data/export?name=qc/malaria.csv"))
    assert "96 usable results of 1 test," in shown
    assert "Rows not used" not in shown
    assert "Agreement of the controls" in text_of(visitor.get("/test?name=Malaria antigen"))

    more = ["Positive control,smudged", "Negative control,invalid", "Blue vial,POS"]
    (lab / "qc/malaria.csv").write_text(text + "".join(f"2026-01-06,Malaria antigen,{row},\n" for row in more))
    assert "96 usable 3 not_numeric" in " ".join(qcmu("inspect", lab / "qc/malaria.csv").out.split())
    (lab / "meanings.csv").write_text("measurand,word,means\nMalaria antigen,smudged,equivocal\n")
    assert "97 usable 2 not_numeric" in " ".join(qcmu("inspect", lab / "qc/malaria.csv").out.split())
    assert "97 usable results" in text_of(visitor.get("/data/export?name=qc/malaria.csv"))
