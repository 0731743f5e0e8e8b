"""Every sum in a record's working, redone from the digits that it prints."""

import html
import math
import re

import pytest

from pages.labs import PERIOD, lab_results, qc_rows, sample
from qcmu.language.sentences import ENGLISH
from qcmu.render.pdf.pages import Header
from qcmu.render.pdf.templating import render_html

NUMBER = r"[−+]?\d+(?:\.\d+)?"
SUM = re.compile(rf"(?:^|= |by )([\d√(−][\d√()×/+−²⁴%. ]*?(?:ln 10)?(?: / \d+)?) = ({NUMBER})( %)?")
COMPARISON = re.compile(rf"({NUMBER}) ([≤>]) ((?:2 × )?{NUMBER})")


def lines_of(results, measurand):
    header = Header(title=measurand.name, language=ENGLISH, period=results.period, window=results.window)
    context = {"result": measurand, "findings": (), "policy": results.policy, "page": header, "document_id": ""}
    working = re.search(r'<table class="working">.*?</table>', render_html("record.html", context, ENGLISH), re.S)[0]
    return [" ".join(html.unescape(each).split()) for each in re.split(r"</?t[dr].*?>|<br>", working)]


def by_hand(printed):
    python = printed.replace("−", "-").replace("×", "*").replace("²", "**2").replace("⁴", "**4").replace(" %", "/100")
    python = re.sub(r"√([\d.]+)", r"√(\1)", python).replace("√", "sqrt").replace("ln 10", "log(10)")
    return eval(python, {"sqrt": math.sqrt, "log": math.log})


def redone(results):
    """How many sums were checked. Four digits leave each input off by up to 5 parts in 10,000."""
    checked = 0
    for line in (each for measurand in results.measurands for each in lines_of(results, measurand)):
        for printed, answer, percent in SUM.findall(line):
            last_digit = 10.0 ** -len(answer.partition(".")[2])
            got = by_hand(printed) * (100 if percent and "%" in printed else 1)
            assert got == pytest.approx(
                by_hand(answer), rel=0.004 if "⁴" in printed else 0.002, abs=1.01 * last_digit
            ), line
            checked += 1
        for left, sign, right in COMPARISON.findall(line):
            assert (by_hand(left) <= by_hand(right)) == (sign == "≤"), line
    return checked


def test_the_demo_lab():
    assert redone(sample("demo-lab")[0]) > 200


@pytest.mark.parametrize("method", ["white", "iso20914", "nordtest"])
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
