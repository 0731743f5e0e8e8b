import json

import pytest

from qcmu.ingest.discovery import find_inputs
from qcmu.ingest.lab import read_lab
from qcmu.model.names import level_key, lot_key
from support import EXPORTS, needs_exports, qcmu

pytestmark = needs_exports
FOLDERS = sorted(path.parent for path in EXPORTS.glob("*/expected.json"))


def targets(folder):
    return [folder] if (folder / "lab.toml").exists() else sorted((folder / "qc").iterdir())


def series_key(measurand, level, lot, instrument):
    return lot_key(measurand), lot_key(level_key(level or "")), lot_key(lot or ""), lot_key(instrument or "")


@pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.name)
def test_each_gives_its_expected_account_and_series(folder):
    expected = json.loads((folder / "expected.json").read_text("utf-8"))
    results = qcmu("evaluate", *targets(folder), "--json").json
    (account,) = results["inputs"]
    assert [account[name] for name in ("results", "used", "not_used")] == [
        expected[name] for name in ("results", "used", "not_used")
    ]
    found = sorted(
        (each["n"], each["mean"], each["sd"])
        for measurand in results["measurands"]
        for level in measurand["levels"]
        for each in level["series"]
    )
    wanted = sorted((each["n"], each["mean"], each["sd"]) for each in expected["series"] if each["n"] > 1)
    assert [each for each in found if each[0] > 1] == [pytest.approx(each, rel=1e-7) for each in wanted]


@pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.name)
def test_each_series_has_its_expected_labels(folder):
    expected = json.loads((folder / "expected.json").read_text("utf-8"))["series"]
    qc = read_lab(find_inputs(targets(folder))).qc
    labels = qc.loc[
        qc["value"].notna(), ["measurand", "level", "control", "control_lot", "instrument"]
    ].drop_duplicates()
    assert {
        series_key(name, level or control, *rest) for name, level, control, *rest in labels.itertuples(index=False)
    } == {series_key(each["measurand"], each["level"], each["control_lot"], each["instrument"]) for each in expected}


@pytest.mark.parametrize(("folder", "setting"), [("lims-icp", "columns = {"), ("analyser-archive", "header = false")])
def test_without_its_settings_the_refusal_leads_to_them(folder, setting):
    run = qcmu("evaluate", *(EXPORTS / folder / "qc").iterdir())
    assert run.code == 1
    assert setting in run.err
