"""qcmu installed outside the checkout. Its libraries are lent from this environment, so nothing large is fetched."""

import os
import shutil
import site
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path
from urllib.request import HTTPCookieProcessor, ProxyHandler, build_opener

import pytest

from support import ROOT, needs_pdf_in_a_worker, pdf_text, program, write_lab

RECORD_TITLES = {
    "en": "Measurement uncertainty record",
    "fr": "Enregistrement d'incertitude de mesure",
    "de": "Aufzeichnung zur Messunsicherheit",
    "es": "Registro de incertidumbre de medida",
}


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


@needs_pdf_in_a_worker
@pytest.mark.parametrize("source", [wheel, git_url])
def test_an_installed_copy_reports_in_four_languages_and_serves(tmp_path, monkeypatch, source):
    monkeypatch.delenv("PYTHONPATH", raising=False)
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
    assert "Simulated" in (tmp_path / "demo" / "lab.toml").read_text(encoding="utf-8")

    lab = shutil.copytree(next(home.rglob("white-2008")), tmp_path / "lab")
    settings = (lab / "lab.toml").read_text(encoding="utf-8")
    for number, (language, title) in enumerate(RECORD_TITLES.items(), start=1):
        write_lab(lab, {"lab.toml": settings.replace("[laboratory]", f'[laboratory]\nlanguage = "{language}"')})
        run(command, "report", "lab", cwd=tmp_path)
        assert title in pdf_text(lab / f"reports/2007-05/r{number}/records/Glucose.pdf")[0]
    run(command, "verify", "lab/reports", cwd=tmp_path)
    assert not list(home.rglob("reports"))

    serve = [command, "serve", lab, "--no-browser", "--port", "0"]
    with subprocess.Popen(serve, stdout=subprocess.PIPE, text=True, encoding="utf-8") as server:
        try:
            address = next(line.strip() for line in server.stdout if "http://" in line)
            page = build_opener(ProxyHandler({}), HTTPCookieProcessor()).open(address, timeout=60).read().decode()
        finally:
            server.terminate()
    assert "Este mes" in page
    assert "Glucose" in page
