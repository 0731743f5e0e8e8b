import io
import json
import os
import re
import shutil
import subprocess
import sys
import time
import zipfile
from http.client import HTTPConnection
from pathlib import Path
from types import SimpleNamespace
from urllib.parse import urlsplit

import pytest

from make_fixture import throwaway_certificate
from qcmu.workflows import jobs, validate, validations
from qcmu.workflows.report import run_report
from qcmu.workflows.verify import run_verify, verify_revision
from support import needs_pdf_in_a_worker, qcmu, write_lab
from workbench.visitors import PASSWORD, Visitor, small_lab, text_of

R1 = "reports/2025-12/r1"
APPROVE = "/reports/approve?revision=2025-12/r1"
APPROVAL = {"role": "Director", "conclusion": "Accepted", "next_review": "2026-06-30"}


@pytest.fixture(scope="module")
def issued_once(tmp_path_factory):
    lab = small_lab(tmp_path_factory.mktemp("issued") / "lab")
    run_report([lab], period="2025-12", jobs=1)
    return lab


@pytest.fixture
def issued(issued_once, tmp_path):
    return shutil.copytree(issued_once, tmp_path / "lab")


@pytest.fixture
def jobs_in_this_process(monkeypatch):
    class Here(jobs.Workers):
        def start(self, task, doing):
            return task

    monkeypatch.setattr(jobs, "Workers", Here)


def finish(visitor, reply):
    """The page that follows a job."""
    assert visitor.site.jobs.with_id(re.search(r"/jobs/(\w+)", reply.location)[1]).finished.wait(120)
    return text_of(visitor.get(reply.location, follow_redirects=True))


def test_from_issuing_to_a_signed_and_verified_report(lab, tmp_path, open_lab, jobs_in_this_process):
    certificate, minutes = tmp_path / "ann.p12", tmp_path / "Minutes & more.txt"
    certificate.write_bytes(throwaway_certificate("pässword"))
    minutes.write_text("agreed")
    page = open_lab(lab)
    page.go("/reports")
    page.shot("reports-due")
    page.press("Issue the report")
    page.shot("reports-progress")
    page.until(lambda: page.all("#revision"), 120)
    assert "The report is issued." in page.text
    page.shot("reports-issued")
    page.press("Approve")
    page.shot("approve")

    page.find("#signing summary").click()
    page.fill(role="Director", certificate=certificate, certificate_password="mistyped", attachments=minutes)
    page.find("main .primary").click()
    page.until(lambda: page.all("[name=conclusion][aria-invalid]"))
    page.fill(conclusion="Glucose is accepted.")
    page.find("main .primary").click()
    page.until(lambda: "ann.p12 could not be opened" in page.text)
    page.shot("approve-refused")
    assert not (lab / R1 / "approvals/1").exists()
    page.fill(certificate_password="pässword")
    page.press("Approve")
    assert all(words in page.text for words in ("Approved and signed", "Ann Lee, Director", "Minutes & more.txt"))
    page.shot("reports-approved")
    assert not any(certificate.read_bytes() in path.read_bytes() for path in lab.rglob("*") if path.is_file())

    page.press("Verify")
    page.press("Verify all reports")
    page.until(lambda: page.all("details.card"))
    assert "Every report is as it was issued." in page.text
    page.shot("verify")
    (lab / "measurands.csv").write_text((lab / "measurands.csv").read_text().replace("0.3", "0.5"))
    page.go("/reports")
    assert re.search("changed since revision 1.*Glucose.*Issue revision 2", page.text)
    page.shot("reports-changed")
    page.press("All reports")
    page.shot("reports-all")


def test_only_a_revisions_own_unchanged_files_are_given(issued, tmp_path, jobs_in_this_process):
    visitor, address = Visitor(issued), "/reports/file?revision=2025-12/r1&name="
    assert visitor.get(address + "summary.pdf").data == (issued / R1 / "summary.pdf").read_bytes()
    assert visitor.get(address + "../../../measurands.csv").status_code == 404
    with visitor.get("/reports/zip?revision=2025-12/r1") as reply:
        zipfile.ZipFile(io.BytesIO(reply.data)).extractall(tmp_path / "copy")
    assert not verify_revision(tmp_path / "copy/2025-12-r1").problems
    (issued / R1 / "summary.pdf").write_bytes(b"another")
    assert visitor.get(address + "summary.pdf").status_code == 422
    assert "Verification failed" in finish(visitor, visitor.post("/reports/verify"))
    assert "fails verification" in text_of(visitor.post(APPROVE, APPROVAL))


def test_an_account_approves_with_its_password_and_is_asked_about_a_superseded_revision(issued, jobs_in_this_process):
    visitor = Visitor(issued, "approver", name="Bo Berg")
    assert visitor.post("/reports", {"reason": " "}).status_code == 422
    assert "Issued again Printer's error" in finish(visitor, visitor.post("/reports", {"reason": "Printer's error"}))
    typed = {**APPROVAL, "password": PASSWORD, "_name": "Someone Else"}
    assert "Revision 2 has replaced this one" in text_of(visitor.post(APPROVE, typed))
    typed["superseded"] = "yes"
    assert "The password is wrong." in text_of(visitor.post(APPROVE, typed | {"password": "a guess"}))
    assert "is not after the period" in text_of(visitor.post(APPROVE, typed | {"next_review": "2025-01-01"}))
    assert not (issued / R1 / "approvals/1").exists()
    assert "Superseded by revision 2" in text_of(visitor.post(APPROVE, typed, follow_redirects=True))
    approval = json.loads((issued / R1 / "approvals/1/approval.json").read_text())
    assert (approval["by"], approval["next_review"]) == ("Bo Berg", "2026-06-30")
    assert 'value="Director"' in visitor.get(APPROVE.replace("r1", "r2")).text


def test_figures_that_are_not_reproduced_show_before_an_approval(tmp_path, monkeypatch, jobs_in_this_process):
    lab = shutil.copytree(Path(__file__).parents[1] / "fixtures/format-1", tmp_path / "lab")
    monkeypatch.setattr("qcmu.workflows.shelf.__version__", "9.0.0")
    monkeypatch.setattr("qcmu.workflows.verify.__version__", "9.0.0")
    monkeypatch.setattr("qcmu.workflows.verify.results_differences", lambda *_, **__: ["some"])
    monkeypatch.setattr("qcmu.workflows.verify.not_reproduced", lambda *_: ["Sodium: 2.0 → 2.4"])
    assert re.search("Not reproduced by this version.*Sodium: 2.0 → 2.4", text_of(Visitor(lab).get(APPROVE)))


@pytest.mark.parametrize("address", ["/reports", "/reports/validation"])
def test_a_missing_pango_is_advice(lab, tmp_path, monkeypatch, address):
    write_lab(tmp_path, {"broken/weasyprint.py": "raise OSError('cannot load library')"})
    monkeypatch.syspath_prepend(tmp_path / "broken")
    visitor = Visitor(lab)
    assert "needs the Pango library" in finish(visitor, visitor.post(address))
    assert not (lab / "reports").exists()
    assert ("The last attempt failed" in text_of(visitor.get("/reports"))) == (address == "/reports")


@needs_pdf_in_a_worker
def test_the_software_validation_is_kept(lab, tmp_path, monkeypatch, jobs_in_this_process):
    """The command runs in this process, on the smallest of its examples."""
    example = min(validate.EXAMPLES.glob("*.toml"), key=lambda path: path.stat().st_size)
    monkeypatch.setattr(validate, "EXAMPLES", write_lab(tmp_path / "examples", {example.name: example.read_bytes()}))
    monkeypatch.setattr(
        validations, "subprocess", SimpleNamespace(DEVNULL=None, run=lambda words, **_: qcmu(*words[4:]))
    )
    visitor = Visitor(lab)
    assert "has not been validated" in text_of(visitor.get("/reports/validation"))
    assert "passed its validation" in finish(visitor, visitor.post("/reports/validation"))
    (kept,) = (lab / "reports/validation").iterdir()
    assert visitor.get(f"/reports/validation/file?name={kept.name}").data.startswith(b"%PDF")
    assert visitor.get("/reports/validation/file?name=../../measurands.csv").status_code == 404


@pytest.mark.skipif(sys.platform == "win32", reason="it ends a process group")
def test_pages_answer_during_a_report_and_killing_the_server_loses_nothing(issued, tmp_path):
    before = {path: path.read_bytes() for path in issued.rglob("*") if path.is_file()}
    command = [sys.executable, "-m", "qcmu", "serve", issued, "--no-browser", "--port", "0"]
    command += ["--accounts", tmp_path / "accounts.json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, start_new_session=True) as server:
        try:
            address = urlsplit(next(line for line in server.stdout if "http" in line).strip())
            cookies = []

            def ask(path, form=None):
                connection = HTTPConnection(address.netloc, timeout=60)
                headers = {"Cookie": "; ".join(cookies), "Content-Type": "application/x-www-form-urlencoded"}
                connection.request("POST" if form else "GET", path, form, headers)
                reply = connection.getresponse()
                cookies.extend(cookie.partition(";")[0] for cookie in reply.headers.get_all("Set-Cookie", []))
                text = reply.read().decode()
                connection.close()
                return text

            ask(f"/?{address.query}")
            token = re.search(r'name="form-token" content="(\w+)"', ask("/reports"))[1]
            ask("/reports", f"_token={token}&reason=Again")
            standing, deadline = set(issued.glob("reports/**/")), time.monotonic() + 120
            while set(issued.glob("reports/**/")) == standing and time.monotonic() < deadline:
                time.sleep(0.01)
            assert "Issuing the report" in ask("/reports")
        finally:
            os.killpg(server.pid, 9)
    assert {path: path.read_bytes() for path in before} == before
    assert not any(verification.problems for verification in run_verify(issued))
    assert run_report([issued], period="2025-12", reissue="Again", jobs=1).folder.name == "r2"
