"""The manual's commands run as printed, and what it lists is what there is."""

import re
import shlex

import pytest

import pictures
from labs import noise, qc
from qcmu.cli.app import COMMANDS
from qcmu.model.findings import KINDS
from support import ROOT, qcmu, write_lab

PAGES = {path.name: path for path in (ROOT / "README.md", *(ROOT / "docs").glob("*.md"))}
EXPORT = [
    {"Run Date": row["date"], "Test": "Glucose", "Level": 1, "Result": row["value"], "Units": "mmol/L"}
    for row in qc(noise(150, 5, 0.1), start=545)
]


def text(page):
    return PAGES[page].read_text(encoding="utf-8")


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", text(page), re.DOTALL | re.MULTILINE)


@pytest.mark.parametrize("page", sorted(page for page in PAGES if blocks(page, "console")))
def test_the_commands_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(write_lab(tmp_path, {"export.csv": EXPORT}))
    (tmp_path / "data_samples").symlink_to(ROOT / "data_samples")
    commands = re.findall(r"^\$ (.*)", "".join(blocks(page, "console")), re.MULTILINE)
    assert commands
    for command in commands:
        name, *arguments = shlex.split(command)
        run = qcmu(*arguments)
        assert (name, run.code) == ("qcmu", 0), f"{command}\n{run.err}"
    for example in blocks(page, "python"):
        exec(example, {})


@pytest.mark.parametrize("page", sorted(PAGES))
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", text(page), flags=re.DOTALL)
    for file, anchor in re.findall(r'(?:\]\(|src=")([^)"#:]*)(?:#([^)]*))?[)"]', prose):
        target = PAGES[page].parent / file if file else PAGES[page]
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def test_every_page_command_and_finding_is_listed():
    assert {f"docs/{page}" for page in PAGES if page != "README.md"} <= set(
        re.findall(r"docs/[\w.-]+", text("README.md"))
    )
    assert set(re.findall(r"`qcmu ([a-z]+)", text("commands.md"))) == {*COMMANDS, "user"}
    codes = text("findings.md").partition("## Actions")[2]
    assert set(re.findall(r"^\| `(\w+)` \|", codes, re.MULTILINE)) == set(KINDS)


def test_the_manual_is_short():
    assert sum(len(text(page).split()) for page in PAGES) <= 18_000


@pytest.mark.parametrize("page", sorted(PAGES))
def test_a_page_needs_nothing_beside_the_project_and_suits_powershell(page):
    assert "../shared" not in text(page)
    assert "&&" not in text(page)


def test_the_script_renews_every_picture():
    shown = {name for page in PAGES for name in re.findall(r"pictures/([\w-]+)\.png", text(page))}
    assert shown == {*pictures.BEFORE_THE_REPORT, *pictures.AFTER_THE_REPORT, "record"}
    assert shown == {path.stem for path in pictures.PICTURES.iterdir()}
