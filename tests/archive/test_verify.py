"""qcmu verify: what it passes, and that it names whatever was touched."""

import shutil
import unicodedata

import pytest

from archive.shelf import (
    R1,
    R2,
    contents,
    edit_json,
    export,
    flip_byte,
    rehash,
    renew_checksum,
    report,
    sha256,
    tiny_lab,
)
from qcmu.archive.hashes import DamagedError
from qcmu.archive.integrity import check_files
from qcmu.archive.manifest import MANIFEST_FORMAT, open_revision
from support import qcmu, write_lab


def failure(target):
    run = qcmu("verify", target)
    assert run.code == 1, run.out
    return run.out


def double_u(results):
    results["measurands"][0]["levels"][0]["U"] *= 2


def issued_by(version):
    return lambda manifest: manifest["versions"].update(qcmu=version)


@pytest.mark.parametrize("target", [".", "reports", "reports/2025-12", R1, R2])
def test_an_untouched_lab_passes_and_is_left_as_it_was(approved_lab, target):
    before = contents(approved_lab)
    run = qcmu("verify", approved_lab / target)
    assert (run.code, run.err) == (0, "")
    assert run.out.count("Approved by QM1 (Quality manager)") == (1 if target in (R1, R2) else 2)
    assert contents(approved_lab) == before


@pytest.mark.parametrize("place", ["for the assessor", "2025-12/r2", "2024-01/r7"])
def test_a_copy_elsewhere_passes_without_its_lab(approved_lab, tmp_path, monkeypatch, place):
    monkeypatch.chdir(shutil.copytree(approved_lab / R2, tmp_path / "stick" / place))
    shutil.rmtree(approved_lab)
    run = qcmu("verify", ".")
    assert run.code == 0
    assert f"Manifest SHA-256 {sha256('manifest.json')}" in run.out


def test_one_changed_byte_in_any_file_fails_and_the_file_is_named(approved_lab):
    names = contents(approved_lab / R2)
    assert len(names) == 14
    for name in names:
        flip_byte(approved_lab / R2 / name)
        assert name in failure(approved_lab / R2)
        flip_byte(approved_lab / R2 / name)
    assert qcmu("verify", approved_lab / R2).code == 0


@pytest.mark.parametrize("name", ["manifest.sha256", "approvals/1/approval.sha256", "approvals/1/approval.json"])
def test_no_byte_of_the_files_that_vouch_for_the_others_is_free_to_change(approved_lab, name):
    path = approved_lab / R1 / name
    for position in range(path.stat().st_size):
        flip_byte(path, position)
        try:
            problems = check_files(open_revision(approved_lab / R1)).problems
        except DamagedError as error:
            problems = [error]
        assert name in str(problems[0])
        flip_byte(path, position)


def test_any_removed_file_is_named(approved_lab, tmp_path):
    for name in contents(approved_lab / R2):
        (approved_lab / R2 / name).rename(tmp_path / "aside")
        assert f"{name} was removed" in failure(approved_lab / R2)
        (tmp_path / "aside").rename(approved_lab / R2 / name)


def test_every_added_file_is_named(approved_lab):
    added = [
        "notes.txt",
        ".hidden",
        "records/Extra.pdf",
        "approvals/note.txt",
        "approvals/1/second.pdf",
        "~$other.xlsx",
    ]
    said = failure(write_lab(approved_lab / R2, dict.fromkeys(added, "x")))
    assert [name for name in added if f"{name} was added" not in said] == []


def test_what_opening_a_folder_or_the_workbook_leaves_is_named_but_passes(lab):
    run = qcmu("verify", write_lab(lab / R1, dict.fromkeys(["Thumbs.db", "records/.DS_Store", "~$results.xlsx"], "x")))
    assert run.code == 0
    assert "~$results.xlsx" in run.out


def test_a_copy_that_respelt_an_accent_or_lost_the_empty_approvals_folder_passes(tmp_path):
    lab = write_lab(tiny_lab(tmp_path), {"qc/export.csv": export().replace("Urea", "Urée")})
    (lab / "measurands.csv").unlink()
    report(lab)
    record = lab / R1 / "records/Urée.pdf"
    record.rename(record.with_name(unicodedata.normalize("NFD", record.name)))
    (lab / R1 / "approvals").rmdir()
    assert qcmu("verify", lab / R1).code == 0


def test_an_edited_result_with_fresh_hashes_fails_under_the_version_that_issued_it(lab):
    edit_json(lab / R1 / "results.json", double_u)
    rehash(lab / R1)
    # U = 2·0.1·√(120/119)
    assert "measurands[Glucose].levels[Level 1].U: stored 0.401677" in (said := failure(lab / R1))
    assert "now 0.200838" in said


def test_an_earlier_version_does_not_excuse_a_difference(lab):
    edit_json(lab / R1 / "results.json", double_u)
    rehash(lab / R1, issued_by("99.0.0"))
    assert "issued with qcmu 99.0.0" in failure(lab / R1)


def test_a_key_that_is_not_stored_is_a_difference_only_to_the_version_that_issued_it(lab):
    edit_json(
        lab / R1 / "results.json", lambda results: results["measurands"][0]["levels"][0]["conditions"].pop("operators")
    )
    rehash(lab / R1)
    assert "operators: not stored" in failure(lab / R1)
    rehash(lab / R1, issued_by("0.9.0"))
    run = qcmu("verify", lab / R1)
    assert (run.code, "gives the results in results.json" in run.out) == (0, True)


def test_a_manifest_may_gain_keys_but_a_later_format_asks_for_an_update(lab):
    rehash(lab / R1, lambda manifest: manifest.update(added_later=[1]))
    assert qcmu("verify", lab / R1).code == 0
    rehash(lab / R1, lambda manifest: manifest.update(format=MANIFEST_FORMAT + 1))
    assert "Update qcmu" in failure(lab / R1)


def test_a_manifest_that_claims_another_input_fails(lab):
    rehash(lab / R1, lambda manifest: manifest["inputs"][0].update(sha256="0" * 64))
    assert "different hashes" in failure(lab / R1)


@pytest.mark.parametrize("name", ["inputs.zip", "results.json"])
@pytest.mark.parametrize("content", ["", "[]", "PK nonsense"])
def test_nonsense_with_fresh_hashes_is_a_plain_failure(lab, name, content):
    rehash(write_lab(lab / R1, {name: content}))
    assert name in failure(lab / R1)


def test_a_record_swapped_with_fresh_hashes_is_given_away_by_its_approval_and_by_the_next_manifest(approved_lab):
    shutil.copy(approved_lab / R2 / "records/Glucose.pdf", approved_lab / R1 / "records")
    rehash(approved_lab / R1)
    assert "approves another manifest" in failure(approved_lab / R1)
    shutil.rmtree(approved_lab / R1 / "approvals")
    for target in (R1, "reports"):
        assert "2025-12/r1/manifest.json is not the manifest that 2025-12/r2" in failure(approved_lab / target)


def test_an_approval_removed_after_the_next_revision_is_missed(approved_lab):
    shutil.rmtree(approved_lab / R1 / "approvals/1")
    assert "has lost an approval" in failure(approved_lab / "reports")


def test_an_approval_reworded_with_a_fresh_checksum_is_given_away_by_its_signature(approved_lab):
    approval = approved_lab / R2 / "approvals/1/approval.json"
    edit_json(approval, lambda each: each.update(by="Somebody else"))
    renew_checksum(approval)
    assert "was signed for another approval" in failure(approved_lab / R2)


@pytest.mark.parametrize(
    ("change", "said"),
    [
        (lambda pdf: b"#" + pdf[1:], "is not a copy of this revision's summary"),
        (lambda pdf: pdf[:-400], "has no signature that can be read"),
        (lambda pdf: b"/T (Approvam)".join(pdf.rsplit(b"/T (Approval)", 1)), "was changed after it was signed"),
        (lambda pdf: pdf + b"% more\n", "was changed after it was signed"),
    ],
)
def test_a_signed_copy_changed_with_fresh_checksums_fails(approved_lab, change, said):
    folder = approved_lab / R2 / "approvals/1"
    (folder / "summary-signed.pdf").write_bytes(change((folder / "summary-signed.pdf").read_bytes()))
    digest = sha256(folder / "summary-signed.pdf")
    edit_json(folder / "approval.json", lambda each: each["signature"].update(sha256=digest))
    renew_checksum(folder / "approval.json")
    assert f"summary-signed.pdf {said}" in failure(approved_lab / R2)


def test_a_removed_or_renamed_revision_fails_the_whole(approved_lab):
    (approved_lab / R1).rename(approved_lab / "reports/2025-12/r3")
    said = failure(approved_lab / "reports")
    assert "2025-12/r1 was removed" in said
    assert "the folder was renamed" in said


def test_one_damaged_revision_does_not_stop_the_others_being_checked(approved_lab):
    flip_byte(approved_lab / R1 / "manifest.json")
    said = failure(approved_lab)
    assert "2025-12/r1: FAILED" in said
    assert "2025-12/r2: verified" in said


@pytest.mark.parametrize("target", ["qc", "missing", "lab.toml"])
def test_a_place_with_no_revision_never_passes(lab, target):
    run = qcmu("verify", lab / target)
    assert (run.code, run.out) == (1, "")
    assert "Name a revision's folder" in run.err
