import typer

from qcmu.cli.app import app
from qcmu.cli.windows import with_paths_expanded
from support import write_lab


def expanded(*arguments):
    return with_paths_expanded(arguments, typer.main.get_command(app))


def test_paths_are_expanded_and_a_persons_words_are_not(tmp_path, monkeypatch):
    monkeypatch.chdir(write_lab(tmp_path, {"a.csv": "", "b.csv": ""}))
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(tmp_path))
    words = ["--conclusion", "~3% bias accepted", "--by", "*", "--role", "~"]
    assert expanded("approve", "~/r1", *words) == ["approve", str(tmp_path / "r1"), *words]
    assert expanded("report", "--quiet", "*.csv", "--out", "~") == [
        *("report", "--quiet", "a.csv", "b.csv", "--out", str(tmp_path))
    ]
    assert expanded("query", "lab", "Na/K", "-3") == ["query", "lab", "Na/K", "-3"]
