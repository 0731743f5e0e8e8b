import hashlib
import io
import zipfile
from concurrent.futures import ThreadPoolExecutor

import pytest

from qcmu.editing import saving
from qcmu.language.messages import say
from qcmu.model.errors import UsageError
from qcmu.workflows import editing
from qcmu.workflows.editing import ConflictError, Difference, RowEdit
from support import qcmu, write_lab


def add(lab, name, by="Ann", **cells):
    row = RowEdit({"measurand": name, **cells})
    return editing.save(lab, editing.edit_table(lab, "measurands", [row], what=say("Added.")), by=by, why="New")


def names(lab):
    return [row.cells["measurand"] for row in editing.table_rows(lab, "measurands")]


def test_an_undo_is_a_new_entry_and_spares_later_edits(tmp_path):
    first, second, _ = (add(tmp_path, name) for name in ("Na", "K", "Cl"))
    written = {path: path.read_bytes() for path in tmp_path.glob("history/*.json")}
    undone = editing.undo(tmp_path, second.number, by="Ben")
    editing.undo(tmp_path, first.number, by="Ben")
    assert names(tmp_path) == ["Cl"]
    with pytest.raises(UsageError, match="undone already"):
        editing.undo(tmp_path, second.number, by="Ben")
    editing.undo(tmp_path, undone.number, by="Ann")
    assert sorted(names(tmp_path)) == ["Cl", "K"]
    assert {path: path.read_bytes() for path in written} == written
    assert [(entry.kind, entry.by) for entry in editing.history(tmp_path)][::3] == [
        ("undo", "Ann"),
        ("edit", "Ann"),
        ("start", None),
    ]


def test_an_edit_in_excel_shows_with_its_cells_and_can_be_undone(tmp_path):
    lab = write_lab(tmp_path, {"measurands.csv": "measurand,unit\nNa,mmol/L\n"})
    ours = add(lab, "K", unit="g")
    write_lab(lab, {"measurands.csv": "measurand,unit\nNa,mmol/L\nK,mEq/L\n"})
    outside = editing.history(lab)[0]
    assert (outside.kind, outside.by) == ("outside", None)
    assert editing.differences(lab, outside) == [Difference("measurands.csv", "K", "unit", "g", "mEq/L")]
    with pytest.raises(ConflictError):
        editing.undo(lab, ours.number, by="Ann")
    editing.undo(lab, outside.number, by="Ann")
    assert (lab / "measurands.csv").read_text().endswith("K,g\n")


def test_a_withdrawn_export_is_kept_until_it_is_erased(tmp_path):
    content = b"date,test,result\n2026-01-02,Na,PLACEHOLDER\n"
    for data in (content, content, b"another"):
        editing.save(tmp_path, editing.add_export(tmp_path, "..\\..\\may.csv", data), by="Ann")
    assert sorted(path.name for path in (tmp_path / "qc").iterdir()) == ["may (2).csv", "may.csv"]
    withdrawal = editing.save(tmp_path, editing.withdraw_export(tmp_path, "qc/may.csv"), by="Ann")
    editing.undo(tmp_path, withdrawal.number, by="Ann")
    assert (tmp_path / "qc" / "may.csv").read_bytes() == content
    assert not editing.withdrawn_exports(tmp_path)
    withdrawal = editing.save(tmp_path, editing.withdraw_export(tmp_path, "qc/may.csv"), by="Ann")
    editing.erase_export(tmp_path, hashlib.sha256(content).hexdigest(), by="Ben")
    assert not any(b"PLACEHOLDER" in path.read_bytes() for path in tmp_path.rglob("*") if path.is_file())
    assert [(export.name, export.erased) for export in editing.withdrawn_exports(tmp_path)] == [("qc/may.csv", True)]
    with pytest.raises(UsageError, match="not kept"):
        editing.undo(tmp_path, withdrawal.number, by="Ann")


@pytest.mark.parametrize("name", ["qc/../lab.toml", "lab.toml", "/etc/x", "qc/absent.csv"])
def test_only_an_export_of_the_lab_can_be_withdrawn(tmp_path, name):
    with pytest.raises(UsageError):
        editing.withdraw_export(write_lab(tmp_path, {"lab.toml": "[policy]\n", "qc/a.csv": "x"}), name)


@pytest.mark.parametrize("step", range(1, 5))
def test_a_kill_at_any_write_leaves_the_table_and_its_history_in_agreement(tmp_path, monkeypatch, step):
    add(tmp_path, "Na")
    moves, move = [], saving.move

    def killed(source, destination):
        moves.append(destination)
        if len(moves) >= step:
            raise KeyboardInterrupt
        move(source, destination)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(saving, "move", killed)
        add(tmp_path, "K", by="Ben")
    assert (names(tmp_path), editing.history(tmp_path)[0].by) in ((["Na"], "Ann"), (["Na", "K"], "Ben"))


def test_ten_people_saving_at_once_lose_nothing(tmp_path):
    with ThreadPoolExecutor(10) as people:
        saved = list(people.map(lambda name: add(tmp_path, name), "ABCDEFGHIJ"))
    assert len({entry.number for entry in saved}) == 10
    assert sorted(names(tmp_path)) == list("ABCDEFGHIJ")


def test_a_backup_holds_the_folder_and_nothing_outside_it(tmp_path):
    lab = write_lab(tmp_path / "lab", {"qc/a.csv": "x", "../secret": "y"})
    (lab / "link").symlink_to(tmp_path / "secret")
    editing.write_backup(lab, out := io.BytesIO())
    files = [name for name in zipfile.ZipFile(out).namelist() if not name.endswith("/")]
    assert files == ["lab/history/000001.json", "lab/qc/a.csv"]


def test_the_commands_do_the_same(tmp_path):
    lab = write_lab(tmp_path / "lab", {"qc/a.csv": "x"})
    add(lab, "Na", unit="mmol/L")
    assert "Ann  Added.  New\n      Na measurand: – → Na\n      Na unit: – → mmol/L" in qcmu("history", lab).out
    assert qcmu("withdraw", lab, "qc/a.csv", "--by", "Ben").code == 0
    assert "Undid entry 3: Withdrew the export qc/a.csv." in qcmu("undo", lab, 3, "--by", "Ben").out
    assert qcmu("backup", lab, "--out", lab / "copy.zip").code == 2
    assert qcmu("backup", lab, "--out", tmp_path / "copy.zip").code == 0
    assert zipfile.ZipFile(tmp_path / "copy.zip").read("lab/qc/a.csv") == b"x"
    assert "Erased the export qc/a.csv." in qcmu("withdraw", lab, "qc/a.csv", "--by", "Ben", "--erase").out
    assert not list(lab.rglob("a.csv"))
