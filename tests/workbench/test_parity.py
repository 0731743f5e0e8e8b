"""Whatever a manager can do by file or flag has its field in the workbench. A new setting or flag must get one."""

import io
import re
import shutil

import pytest
import typer.main

from qcmu.cli.app import app
from qcmu.model.schemas import TABLES
from qcmu.model.settings import Settings
from qcmu.model.source import Source
from qcmu.workflows.editing import stated_settings
from workbench.visitors import Visitor, text_of

EXPORT = "/data/export?name=qc/urea.csv"
UREA = "Date,Test,Level,Result,Status,Target mean,Bench\n" + "".join(
    f"2025-11-{day},Mocznik ż,1,5.{day % 4},OK,5,{'ABC'[day % 3]}\n" for day in range(10, 22)
)

# By command: the route that does its work, and the flags that a screen offers too.
READING = "--column --set --date-order"
COMMANDS = {
    "report": ("reports.issue", f"--period --outliers --reissue --reason {READING}"),
    "evaluate": ("month.show", f"--period --outliers {READING}"),
    "inspect": ("data.export", READING),
    "init": ("data.upload", f"--from {READING}"),
    "query": ("look_up.answer", "--previous --limit --period --control --previous-from"),
    "budget": ("budgets.save", "--period"),
    "verify": ("assurance.verify", ""),
    "approve": ("approving.approve", "--role --conclusion --next-review --attach --certificate --section"),
    "validate": ("assurance.validate", ""),
    "pack": ("assurance.start_pack", ""),
    "offers": ("offers.confirm", "--test --only --interval --confirm --why --from --period"),
    "translations": ("languages.download", ""),
    "history": ("history.show", "--last"),
    "undo": ("history.take_back", "--why"),
    "withdraw": ("data.withdraw", "--why --erase"),
    "backup": ("settings.backup", ""),
    "user": ("accounts.show", ""),
}
# Where files go, what is printed and how a run ends; who acts, which the workbench knows; and the simulated lab.
NOT_FOR_SCREENS = "--out --pdf --lab --validation --json --all --quiet --strict --jobs --by --demo"


@pytest.fixture
def visitor(lab):
    (lab / "qc/urea.csv").write_bytes(UREA.encode())
    return Visitor(lab)


def fields_on(visitor, *addresses):
    pages = " ".join(visitor.get(address).text.partition("<main")[2] for address in addresses)
    return set(re.findall(r'<(?:input|select|textarea)(?![^>]*type="hidden")[^>]* name="([^"]+)"', pages))


def test_every_command_and_flag_has_its_screen(visitor):
    commands = typer.main.get_command(app).commands
    assert commands.keys() - {"serve"} == COMMANDS.keys()
    for name, (route, flags) in COMMANDS.items():
        assert route in visitor.app.view_functions
        taken = {flag for parameter in commands[name].params for flag in parameter.opts if flag.startswith("--")}
        assert taken - set(NOT_FOR_SCREENS.split()) == set(flags.split()), name


def test_every_column_of_every_table_has_a_field(visitor):
    for name, table in TABLES.items():
        assert f"table={name}" in visitor.get("/tables").text
        assert table.columns.keys() <= fields_on(visitor, f"/tables/row?table={name}"), name


def test_every_setting_has_a_field(visitor, lab):
    (lab / "qc/lots.csv").write_text("Date,Test,Result,Lot,Instrument\n2025-11-20,K,4,A,X\n2025-11-21,K,5,B,Y")
    pages = {
        "laboratory": ["/settings"],
        "policy": ["/settings/policy", "/settings/lots"],
        "procedure": ["/settings/sites"],
        "source": [EXPORT],
    }
    named_otherwise = {
        "same_lot": "labels",
        "files": "scope",
        "columns": "role-0-1",
        "constants": "instrument",
        "status_words": "rejected",
        "targets_independent": "independent",
    }
    for section, field in Settings.model_fields.items():
        model = getattr(field.annotation, "__args__", [field.annotation])[0]
        keys = model.model_fields.keys() - {"answered"}  # it means nothing without its question, which has a button
        assert {named_otherwise.get(key, key) for key in keys} - fields_on(visitor, *pages[section]) == set()


def urea(visitor):
    qc = visitor.site.live.state().lab.qc
    return qc[qc["file"] == "qc/urea.csv"]


def customs(visitor, **typed):
    return visitor.post(EXPORT, {"customs": "yes", **{name.replace("__", "-"): text for name, text in typed.items()}})


def test_an_encoding_can_be_chosen(visitor, lab):
    (lab / "qc/urea.csv").write_bytes(UREA.replace("Mocznik ż", "Šlapalas ė").encode("cp1257"))
    assert set(urea(visitor)["measurand"]) != {"Šlapalas ė"}
    customs(visitor, encoding="cp1257")
    assert set(urea(visitor)["measurand"]) == {"Šlapalas ė"}
    assert "Encoding Baltic" in text_of(visitor.get(EXPORT))


def test_the_rows_that_are_qc_can_be_named_but_a_slip_cannot_drop_them_all(visitor):
    refused = customs(visitor, keep="Bench", keep__cells="Z")
    assert ("no row of it would be QC" in refused.text, ">Z</textarea>" in refused.text) == (True, True)
    assert re.findall(r'name="([\w-]+)"[^>]*aria-invalid', customs(visitor, keep="Bench").text) == ["keep-cells"]
    assert len(urea(visitor)) == 12
    customs(visitor, keep="Bench", keep__cells="A\r\nB")
    assert len(urea(visitor)) == 8


def test_a_further_word_is_added_to_those_that_hold(visitor):
    customs(visitor, leave_out="Bench", leave_out__cells="A", accepted="OK")
    customs(visitor, leave_out="Bench", leave_out__cells="B")
    assert urea(visitor)["rejected"].sum() == 8
    assert "both accepted and rejected" in text_of(customs(visitor, rejected="OK"))
    assert "Status: OK (accepted) 12" in text_of(visitor.get(EXPORT))


def test_an_upload_that_is_refused_can_be_told_how_it_is_read(lab):
    shutil.rmtree(lab / "qc")
    content = b"Date,Test,Kind,Result\n2025-11-20,K,Sample,4.1\n2025-11-21,K,Sample,4.2\n"

    def sent(**typed):
        return Visitor(lab).post(
            "/data", {"files": (io.BytesIO(content.replace(b"Kind", b"Sample type")), "k.csv"), **typed}
        )

    assert 'name="keep"' in sent().text
    assert "no row of it would be QC" in sent(customs="yes", keep="Sample type", **{"keep-cells": "QC"}).text
    assert sent(customs="yes", keep="Sample type", **{"keep-cells": "Sam*"}).status_code == 303
    assert Source(**stated_settings(lab)[0]["source"][0]).keep == {"Sample type": ("Sam*",)}
