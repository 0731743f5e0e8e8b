"""A quality manager's way from an empty folder to a signed report, and on to the next month, in the browser alone."""

import json
import statistics
from datetime import date, timedelta

import pytest

from make_fixture import throwaway_certificate
from support import qcmu
from workbench.visitors import scattered

INSTRUMENTS = {"N1": ("North", 4.0), "S1": ("South", 4.6), "S2": ("South", 4.6)}
SD = 0.05


def export(path, first_day):
    """Simulated: 40 results in 20 days on each instrument, of a test that has only a code and no unit."""
    rows = [
        f"{site},KQ,{instrument},L1,{first_day + timedelta(place // 2)} {8 + place % 2:02}:00,{value}"
        for instrument, (site, mean) in INSTRUMENTS.items()
        for place, value in enumerate(scattered(mean, SD))
    ]
    path.write_text("\n".join(["hospital,test_code,instrument,level,date,result", *rows]))
    return path


def upload(page, path):
    page.fill(files=path)
    page.until(lambda: page.all("#reading"))


def test_from_an_empty_folder_to_a_signed_report_and_the_next_month(tmp_path, open_lab):
    lab, certificate = tmp_path / "lab", tmp_path / "signer.p12"
    lab.mkdir()
    certificate.write_bytes(throwaway_certificate("secret"))
    page = open_lab(lab, name=None)
    page.fill(_name="Ann Lee")
    upload(page, export(tmp_path / "QC July.csv", date(2021, 7, 10)))
    page.press("It names sites or procedures: set them apart")

    page.press("Next step →")
    page.fill(name="Test lab")
    page.press("Save")

    page.press("Next step →")
    for field, text in zip(page.all("#unknown td input"), ("Potassium", "mmol/L"), strict=True):
        field.send_keys(text)
    page.press("Save")
    assert "1.96 % as a standard uncertainty" in page.text
    page.press("Confirm")

    page.press("Next step →")
    page.fill(**{"0.procedure": "Indirect ISE", "0.traceability": "SRM 956"})
    page.press("Save")

    page.press("Reports")
    page.press("Issue the report")
    page.until(lambda: page.all("#revision"), 120)
    page.press("Approve")
    page.find("#signing summary").click()
    page.fill(role="Quality manager", conclusion="Fit.", certificate=certificate, certificate_password="secret")
    page.press("Approve")
    page.until(lambda: page.all("#revision .approval"), 120)
    assert "Approved and signed" in page.text

    page.press("This month")
    assert page.all("#steps b")[0].text == "Add the export for August 2021"
    assert "overdue" not in page.text
    page.press("Data →")
    upload(page, export(tmp_path / "LIS download.csv", date(2021, 8, 10)))
    assert "The columns are those of QC July.csv" in page.text
    page.press("See the results →")
    assert page.all("#steps b")[-2].text == "Issue the report for August 2021"
    assert [test.text for test in page.all("#tests tbody th a")] == ["Potassium (North)", "Potassium (South)"]

    U = 2 * statistics.stdev(2 * [float(value) for value in scattered(4, SD)])
    assert [float(figure.text[1:]) for figure in page.all("#tests .number strong")] == pytest.approx([U, U], abs=1e-3)
    evaluated = json.loads(qcmu("evaluate", lab, "--period", "2021-08", "--json").out)
    assert [test["levels"][0]["U"] for test in evaluated["measurands"]] == pytest.approx([U, U], rel=5e-3)
    assert qcmu("verify", lab / "reports").code == 0
