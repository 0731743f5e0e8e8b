"""qcmu approve, its signature, and which revision answers a query."""

import io
import shutil
import subprocess
from datetime import UTC, datetime

import pytest
from cryptography.hazmat.primitives.asymmetric import ec, ed25519
from pypdf import PdfReader

from archive.shelf import APPROVER, R1, R2, contents, flip_byte, goals, read_json, report, sha256
from make_fixture import throwaway_certificate
from qcmu.model.errors import InputError
from qcmu.model.stored_results import plain_results
from qcmu.workflows.issued import results_for_query
from support import pdf_text, program, qcmu, write_lab

SIGNED = f"{R2}/approvals/1/summary-signed.pdf"


def refusal(revision, *arguments, code=1):
    before = contents(revision)
    run = qcmu("approve", revision, *arguments)
    assert (run.code, run.out) == (code, "")
    assert contents(revision) == before
    return run.err


def test_an_approval_says_who_approved_which_manifest_and_when_and_changes_nothing_else(lab):
    before, start = contents(lab / R1), datetime.now(UTC).replace(microsecond=0)
    assert qcmu("approve", lab / R1, "--by", "<i>QM1</i>", "--role", "Quality manager").code == 0
    approval = read_json(lab / R1 / "approvals/1/approval.json")
    assert (approval["by"], approval["role"]) == ("<i>QM1</i>", "Quality manager")
    assert approval["manifest_sha256"] == before["manifest.json"]
    assert start <= datetime.fromisoformat(approval["approved_at"]) <= datetime.now(UTC)
    assert approval["next_review"] == "2026-12-31"
    assert {name: digest for name, digest in contents(lab / R1).items() if "approvals/" not in name} == before
    assert "&lt;i&gt;QM1&lt;/i&gt;" in (lab / "reports/index.html").read_text(encoding="utf-8")
    assert "Nothing has changed" in report(lab).out


def test_a_second_approval_is_added_and_holds_the_first_in_place(approved_lab):
    second = ("--by", "LD1", "--role", "Director", "--conclusion", "Agreed", "--next-review", "2026-06-30")
    assert qcmu("approve", approved_lab / R2, *second).code == 0
    approval = read_json(approved_lab / R2 / "approvals/2/approval.json")
    assert (approval["conclusion"], approval["next_review"], approval["open_actions"]) == ("Agreed", "2026-06-30", 1)
    assert approval["previous_approval_sha256"] == sha256(approved_lab / R2 / "approvals/1/approval.json")
    assert qcmu("verify", approved_lab).code == 0
    shutil.rmtree(approved_lab / R2 / "approvals/1")
    assert "approvals/1 was removed" in qcmu("verify", approved_lab / R2).out


def test_a_scan_is_kept_with_its_hash_and_its_own_name(approved_lab):
    folder = approved_lab / R2 / "approvals/1"
    (scan,) = read_json(folder / "approval.json")["attachments"]
    assert (scan["original_name"], scan["sha256"]) == ("Scan 1.PDF", sha256(folder / scan["file"]))
    assert (folder / scan["file"]).read_text() == "a scan"


@pytest.mark.parametrize("conclusion", [(), ("--conclusion", " \t")])
def test_an_open_action_needs_a_conclusion(approved_lab, conclusion):
    assert "--conclusion" in refusal(approved_lab / R2, *APPROVER, *conclusion)


def test_a_revision_that_fails_verify_is_refused(lab):
    flip_byte(lab / R1 / "handbook.pdf")
    assert "handbook.pdf was changed" in refusal(lab / R1, *APPROVER)


def test_wrong_arguments_are_refused_with_their_cause(lab):
    assert "--by is blank" in refusal(lab / R1, "--by", " ", "--role", "Director", code=2)
    assert "UTF-8" in refusal(lab / R1, "--by", "QM\udcfc", "--role", "Director", code=2)
    assert "not after the period" in refusal(lab / R1, *APPROVER, "--next-review", "2025-12-31", code=2)
    assert "scan.pdf does not exist" in refusal(lab / R1, *APPROVER, "--attach", lab / "scan.pdf")
    assert str(lab / R1) in refusal(lab, *APPROVER)
    assert "is not a revision" in refusal(lab / R2, *APPROVER)


def test_approving_a_superseded_revision_warns(approved_lab):
    run = qcmu("approve", approved_lab / R1, *APPROVER)
    assert (run.code, "superseded by 2025-12/r2" in run.err) == (0, True)


def test_a_copy_can_be_approved_and_nothing_is_written_beside_it(lab, tmp_path):
    copy = shutil.copytree(lab / R1, tmp_path / "stick/copy")
    assert qcmu("approve", copy, *APPROVER).code == 0
    assert "Approved by QM1" in qcmu("verify", copy).out
    assert list(copy.parent.iterdir()) == [copy]


def test_pdfsig_accepts_the_signature(issued_twice):
    said = subprocess.run([program("pdfsig"), "-nocert", issued_twice / SIGNED], capture_output=True, text=True).stdout
    for words in ("Signature is Valid", "Total document signed", "ETSI.CAdES.detached", "Test signer"):
        assert words in said


@pytest.fixture(scope="module")
def signed_with_curves(issued_once, tmp_path_factory):
    """Copies signed with an ECDSA and an Ed25519 key, on a machine whose time zone has no name."""
    lab = shutil.copytree(issued_once, tmp_path_factory.mktemp("curves") / "lab")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("TZ", "CET-1CEST")
        patch.setattr("tzlocal.unix._cache_tz", None, raising=False)
        for key in (ec.generate_private_key(ec.SECP256R1()), ed25519.Ed25519PrivateKey.generate()):
            signer = write_lab(lab.parent, {"signer.p12": throwaway_certificate("", key=key)}) / "signer.p12"
            run = qcmu("approve", lab / R1, *APPROVER, "--certificate", signer)
            assert (run.code, run.err) == (0, "")
    assert qcmu("verify", lab).out.count("Signed by Common Name: Test signer") == 2
    return sorted(lab.glob(f"{R1}/approvals/*/summary-signed.pdf"))


def test_no_kind_of_key_makes_the_copy_pdf_2(signed_with_curves):
    for path in signed_with_curves:
        pdf = PdfReader(path)
        assert (pdf.pdf_header, pdf.root_object.get("/Version")) == ("%PDF-1.7", None)


def test_verapdf_passes_the_signed_copy_with_each_kind_of_key(issued_twice, signed_with_curves):
    command = [program("verapdf"), "--flavour", "3b", "--format", "text", issued_twice / SIGNED, *signed_with_curves]
    said = subprocess.run(command, capture_output=True, text=True).stdout
    assert [line.split()[0] for line in said.splitlines()] == ["PASS"] * 3


def test_one_signature_covers_the_month(issued_twice):
    signed = (issued_twice / SIGNED).read_bytes()
    assert signed.startswith((issued_twice / R2 / "summary.pdf").read_bytes())
    text = "".join(pdf_text(signed)).replace(" ", "")
    for name in ("records/Glucose.pdf", "records/Urea.pdf", "handbook.pdf"):
        assert sha256(issued_twice / R2 / name) in text


def test_a_certificate_that_cannot_be_used_leaves_no_approval(lab, certificate, monkeypatch):
    monkeypatch.delenv("QCMU_CERTIFICATE_PASSWORD", raising=False)
    monkeypatch.setattr("sys.stdin", io.StringIO())
    assert "QCMU_CERTIFICATE_PASSWORD" in refusal(lab / R1, *APPROVER, "--certificate", certificate)
    monkeypatch.setenv("QCMU_CERTIFICATE_PASSWORD", "mistyped")
    assert "password is wrong" in refusal(lab / R1, *APPROVER, "--certificate", certificate)
    assert "PKCS#12" in refusal(lab / R1, *APPROVER, "--certificate", lab / "lab.toml")
    expired = write_lab(lab.parent, {"old.p12": throwaway_certificate("", days_left=-1)}) / "old.p12"
    assert "Use a current certificate" in refusal(lab / R1, *APPROVER, "--certificate", expired)


def test_on_a_terminal_the_password_is_asked_for_and_kept_nowhere(lab, certificate, monkeypatch):
    terminal = io.StringIO()
    terminal.isatty = lambda: True
    monkeypatch.delenv("QCMU_CERTIFICATE_PASSWORD", raising=False)
    monkeypatch.setattr("sys.stdin", terminal)
    monkeypatch.setattr("getpass.getpass", lambda prompt: "pässword")
    run = qcmu("approve", lab / R1, *APPROVER, "--certificate", certificate)
    assert (run.code, "Test signer" in run.out) == (0, True)
    assert "pässword" not in run.out + run.err + (lab / R1 / "approvals/1/approval.json").read_text(encoding="utf-8")


def test_a_query_takes_the_latest_approved_revision_else_the_latest_issued(approved_lab):
    report(write_lab(approved_lab, {"measurands.csv": goals("2%")}))
    in_force = results_for_query(approved_lab, None)
    assert (in_force.revision, in_force.approved) == ("2025-12/r2", True)
    assert plain_results(in_force.results) == read_json(approved_lab / R2 / "results.json")
    for revision in (R1, R2):
        shutil.rmtree(approved_lab / revision / "approvals")
    in_force = results_for_query(approved_lab / "reports", "2025-12")
    assert (in_force.revision, in_force.approved) == ("2025-12/r3", False)
    with pytest.raises(InputError, match="no report for 2025-10. It has reports for 2025-12"):
        results_for_query(approved_lab, "2025-10")


@pytest.mark.parametrize("name", ["results.json", "manifest.json", "approvals/1/approval.json"])
def test_a_query_does_not_pass_from_a_damaged_revision_to_an_older_one(approved_lab, name):
    flip_byte(approved_lab / R2 / name)
    with pytest.raises(InputError, match=name):
        results_for_query(approved_lab, None)
