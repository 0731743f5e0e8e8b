"""What each revision remembers of those before it."""

import shutil

import pytest

from archive.shelf import APPROVER, R1, flip_byte, read_json, rehash, report
from qcmu.archive.chain import chain_problems
from qcmu.archive.revisions import list_revisions
from support import qcmu

NOVEMBER = "reports/2025-11/r1"


def chain(lab):
    return "\n".join(map(str, chain_problems(list_revisions(lab / "reports"))))


@pytest.mark.parametrize(
    ("name", "at"), [("manifest.json", 10), ("manifest.sha256", 10), ("manifest.sha256", 64)], ids=str
)
def test_a_damaged_manifest_of_another_month_is_told_of_and_keeps_its_place(lab, name, at):
    flip_byte(lab / R1 / name, at)  # at 64, the checksum's line cannot be read at all
    for _ in ("issuing", "with nothing to issue"):
        assert "2025-12/r1 is damaged" in report(lab, "--period", "2025-11", "--quiet").err
    manifest = read_json(lab / NOVEMBER / "manifest.json")
    assert (manifest["sequence"], manifest["previous"]["revision"]) == (2, "2025-12/r1")

    flip_byte(lab / R1 / name, at)
    assert qcmu("verify", lab).code == 0
    rehash(lab / R1)
    assert "one was replaced" in chain(lab)
    shutil.rmtree(lab / "reports/2025-12")
    assert "2025-12/r1 was removed" in qcmu("verify", lab).out


def test_the_revision_before_a_damaged_one_is_remembered_too(approved_lab):
    flip_byte(approved_lab / "reports/2025-12/r2/manifest.json")
    report(approved_lab, "--period", "2025-11")
    assert read_json(approved_lab / NOVEMBER / "manifest.json")["sequence"] == 3
    shutil.rmtree(approved_lab / R1 / "approvals/1")
    assert "2025-12/r1/approvals has lost an approval" in chain(approved_lab)


def test_an_approval_given_after_the_next_revision_is_remembered_by_the_one_after_that(lab):
    report(lab, "--reissue", "Second")
    assert qcmu("approve", lab / R1, *APPROVER).code == 0
    report(lab, "--reissue", "Third")
    report(lab, "--reissue", "Fourth")
    assert read_json(lab / "reports/2025-12/r4/manifest.json")["remembers"] == []
    assert chain(lab) == ""
    shutil.rmtree(lab / R1 / "approvals/1")
    for target in (lab, lab / R1):
        run = qcmu("verify", target)
        assert (run.code, "has lost an approval that it had when 2025-12/r3" in run.out) == (1, True)
