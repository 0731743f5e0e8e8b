"""qcmu installed outside the checkout. Its libraries are lent from this environment, so nothing large is fetched."""

import os
import site
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest

from support import ROOT, pdf_text, program


def run(*arguments, cwd):
    done = subprocess.run([str(each) for each in arguments], cwd=cwd, capture_output=True, text=True, encoding="utf-8")
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def wheel(folder):
    run(sys.executable, "-m", "hatchling", "build", "--target", "wheel", "--directory", folder, cwd=ROOT)
    return next(folder.glob("*.whl"))


def git_url(_folder):
    program("git")
    if not (ROOT / ".git").exists():
        (pytest.fail if os.environ.get("CI") else pytest.skip)("this is not a git checkout")
    return f"git+{ROOT.as_uri()}"


@pytest.mark.parametrize("source", [wheel, git_url])
def test_the_demo_reports_from_an_installed_copy(tmp_path, source):
    home = tmp_path / "environment"
    venv.create(home)
    paths = sysconfig.get_paths("venv", vars={"base": home, "platbase": home})
    # A folder named in a .pth file has its own .pth files ignored, so the checkout stays out of reach.
    Path(paths["purelib"], "lent.pth").write_text("\n".join(site.getsitepackages()))
    python, command = (Path(paths["scripts"], each) for each in ("python", "qcmu"))
    pip = (python, "-m", "pip", "install", "--no-deps", "--no-index", "--no-build-isolation", "--ignore-installed")
    run(*pip, source(tmp_path), cwd=tmp_path)
    assert Path(run(python, "-c", "import qcmu; print(qcmu.__file__)", cwd=tmp_path).strip()).is_relative_to(home)

    run(command, "init", "demo", "--demo", cwd=tmp_path)
    run(command, "report", "demo", cwd=tmp_path)
    assert "Simulated" in pdf_text(tmp_path / "demo/reports/2026-11/r1/records/Glucose.pdf")[0]
    run(command, "verify", "demo/reports", cwd=tmp_path)
    assert not list(home.rglob("reports"))
