"""Every sum in a record's working, redone from the digits that it prints."""

import pytest

from pages.labs import PERIOD, lab_results, qc_rows, sample
from pages.sums import lines_of, redone
from qcmu.methods import METHOD_NAMES


def test_the_demo_lab():
    assert redone(sample("demo-lab")[0]) > 200


@pytest.mark.parametrize("method", METHOD_NAMES)
def test_each_method_with_each_kind_of_study_on_each_scale(tmp_path, method):
    means = {"Linear": (5, 15), "Signed": (-8, 6), "Log": (500, 90000)}
    kinds = ("one day", "runs", "EQA")
    files = {"lab.toml": PERIOD + f'method = "{method}"', "qc/a.csv": [], "crm/a.csv": [], "eqa/a.csv": []}
    files["measurands.csv"] = []
    for scale, kind in ((scale, kind) for scale in means for kind in kinds):
        name, level = f"{scale} {kind}", means[scale][0]
        files["qc/a.csv"] += qc_rows(name, levels=means[scale], instruments=("A", "B"), days=range(0, 365, 5))
        files["measurands.csv"].append(
            {"measurand": name, "scale": "log10" if scale == "Log" else "", "calibrator_U": "1.5%", "calibrator_k": 2}
            | ({"goal": "6%", "goal_k": 2, "allowable_bias": "2%"} if kind == "EQA" else {"cvi": 5, "cvg": 9})
            | {"allowable_total_error": "10%"}
        )
        for i in range(8):
            found = round(level * (1.03 + 0.004 * (i % 3)), 3)
            if kind == "EQA":
                row = {"result": found, "assigned": level, "sd": "4%", "participants": 30}
                files["eqa/a.csv"].append({"measurand": name, "date": f"2025-0{i + 1}-10", **row})
                continue
            day = f"2025-06-0{1 + i // 2}" if kind == "runs" else "2025-06-01"
            for material in ("M1", "M2")[: 1 + (kind == "runs")]:
                certificate = {"material": material, "certified_value": level, "certified_U": "1%", "certified_k": 2}
                files["crm/a.csv"].append(
                    {"measurand": name, **certificate, "date": day, "value": found, "applies_to": "all"}
                )
    results = lab_results(tmp_path, files)
    assert len(results.measurands) == 9
    assert all(each.bias for each in results.measurands)
    assert redone(results) > 9 * 20


def test_the_floor_of_the_reporting_step(tmp_path):
    rows = [each | {"value": 140} for each in qc_rows(levels=(140,))]
    results = lab_results(tmp_path, {"qc/a.csv": rows})
    assert any("1 / √12 = 0.2887" in each for each in lines_of(results, results.measurands[0]))
    assert redone(results) >= 3
