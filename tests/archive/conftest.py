import shutil

import pytest

from archive.shelf import APPROVER, R1, R2, goals, report, tiny_lab
from make_fixture import throwaway_certificate
from support import qcmu, write_lab


@pytest.fixture(scope="session")
def issued_once(tmp_path_factory):
    lab = tiny_lab(tmp_path_factory.mktemp("issued") / "lab")
    report(lab)
    return lab


@pytest.fixture(scope="session")
def certificate(tmp_path_factory):
    path = tmp_path_factory.mktemp("certificate") / "signer.p12"
    path.write_bytes(throwaway_certificate("pässword"))
    return path


@pytest.fixture(scope="session")
def issued_twice(tmp_path_factory, issued_once, certificate):
    lab = shutil.copytree(issued_once, tmp_path_factory.mktemp("approved") / "lab")
    assert qcmu("approve", lab / R1, *APPROVER).code == 0
    report(write_lab(lab, {"measurands.csv": goals("1%")}))
    scan = write_lab(lab.parent, {"Scan 1.PDF": "a scan"}) / "Scan 1.PDF"
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("QCMU_CERTIFICATE_PASSWORD", "pässword")
        signing = ("--conclusion", "Accepté: ±0.2 µ", "--attach", scan, "--certificate", certificate)
        run = qcmu("approve", lab / R2, *APPROVER, *signing)
    assert (run.code, run.err) == (0, "")
    return lab


@pytest.fixture
def lab(issued_once, tmp_path):
    """With 2025-12/r1 issued, and no action open."""
    return shutil.copytree(issued_once, tmp_path / "lab")


@pytest.fixture
def approved_lab(issued_twice, tmp_path):
    """With r1 approved, and r2, in which glucose misses its goal, approved with a scan and a signature."""
    return shutil.copytree(issued_twice, tmp_path / "lab")
