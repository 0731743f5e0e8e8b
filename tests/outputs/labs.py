"""A simulated lab that takes every way from SD to U, under each method."""

import random
from datetime import date, timedelta

from qcmu.evaluation.lab import evaluate_lab
from qcmu.ingest.lab import read_lab
from qcmu.methods import METHOD_NAMES
from qcmu.workflows.loading import plan_run
from support import write_lab

PERIOD = "2024-06"
FORMULA_LIKE = ("=1+1", "+SUM(A1:A9)", "-2+3", "@SUM(1)", "{=1+1}", "<r><t>x</t></r>", "<b>Na</b> & ../x")
BUDGET = """
name = "Sum"
formula = "a - b"
correlations = [["a", "b", 0.5]]
inputs = { a = { value = 1, u = 3 }, b = { value = 2, u = 4 } }
"""


def results_of(lab):
    return evaluate_lab(read_lab(plan_run([lab], period=PERIOD, outliers=None, source=None)))


def day(number):
    return (date(2024, 1, 2) + timedelta(days=number)).isoformat()


def qc(name, rng, *, means=(5.0, 15.0), cv=0.03, lots=(("A", 40),), instruments=("One",), decimals=3):
    rows = []
    for level, mean in enumerate(means, 1):
        labels = [(index, lot) for index, (lot, n) in enumerate(lots) for _ in range(n)]
        for position, (index, lot) in enumerate(labels):
            for offset, instrument in enumerate(instruments):
                value = rng.gauss(mean * (1 + 0.04 * index + 0.01 * offset), abs(mean) * cv * (1 + index / 2))
                row = {"date": day(position * 175 // len(labels)), "measurand": name, "level": level}
                rows.append(row | {"control_lot": lot, "instrument": instrument, "value": f"{value:.{decimals}f}"})
    return rows


def crm(name, rng, *, certified=6.0, bias=0.06, runs=1, material="CRM 1", **more):
    certificate = {"material": material, "certified_value": certified, "certified_U": "2%", "certified_k": 2}
    return [
        {"measurand": name, **certificate, "date": day(80 + index % runs), **more}
        | {"value": f"{certified * rng.gauss(1 + bias + 0.004 * (index % runs), 0.015):.4f}"}
        for index in range(10)
    ]


def eqa(name, rng, *, bias=0.05, targets=(4.0, 9.0, 14.0), rounds=6, samples=2, **more):
    rows = []
    for index in range(rounds * samples):
        assigned = targets[index % len(targets)]
        row = {"measurand": name, "date": day(25 * (index // samples)), "assigned": assigned, "sample": index}
        rows.append(row | {"result": f"{assigned * rng.gauss(1 + bias, 0.02):.3f}", **more})
    return rows


def _cases(name, rng):
    """Each case's QC options, definition, CRM rows and EQA rows."""
    calibrator = {"calibrator_U": "2.1%", "calibrator_k": 2}
    peers = {"sd": "6%", "participants": 40}
    log, loads = {"scale": "log10"}, {"means": (500.0, 50000.0), "cv": 0.15, "decimals": 0}
    signed = {"means": (-6.0, 4.0), "cv": 0.08}
    uneven = {"lots": (("A", 30), ("B", 1), ("C", 22), ("D", 6))}
    yield "plain", {}, {}, [], []
    yield "lots", uneven, {"goal": "4%", "goal_k": 1} | calibrator, [], []
    yield "instruments", uneven | {"instruments": ("One", "Two", "Three")}, {"cvi": 7}, [], []
    yield "floor", {"means": (141.0,), "cv": 0.0005, "decimals": 0}, {}, [], []
    yield "unbiased", {}, {"goal": "20%", "goal_k": 2}, crm(name("unbiased"), rng, bias=0), []
    yield "uncorrected", {}, calibrator | {"goal": 0.3, "goal_k": 1}, crm(name("uncorrected"), rng), []
    yield "corrected", {}, calibrator, crm(name("corrected"), rng, corrected_on=day(90), applies_to="all"), []
    yield "runs", {}, {}, crm(name("runs"), rng, runs=4, bias=-0.07, applies_to="all"), []
    nightly = [row | {"run": index // 2, "date": day(80 + index)} for index, row in enumerate(crm(name("nights"), rng))]
    yield "nights", {}, {}, nightly, []
    equal = [row | {"value": 6.2} for row in crm(name("equal replicates"), rng, runs=3)]
    yield "equal replicates", {}, {}, equal, []
    yield "small u_bias", {"cv": 0.2}, {}, crm(name("small u_bias"), rng), []
    second = crm(name("two materials"), rng, certified=13.0, bias=-0.02, material="CRM 2")
    yield "two materials", {}, {}, crm(name("two materials"), rng) + second, []
    apart = [
        *crm(name("each its own"), rng, instrument="One"),
        *crm(name("each its own"), rng, instrument="Two", bias=0),
    ]
    yield "each its own", {"instruments": ("One", "Two")}, calibrator, apart, []
    rounds = eqa(name("eqa"), rng, **peers)
    rounds[2]["excluded_because"], rounds[5]["result"] = "Wrong sample", "<2"
    yield "eqa", {}, calibrator, [], rounds
    yield "bare eqa", {}, {}, [], eqa(name("bare eqa"), rng, rounds=3, samples=1, bias=0)
    yield "both", {}, {}, crm(name("both"), rng), eqa(name("both"), rng, **peers)
    yield "log", loads, log | calibrator, crm(name("log"), rng, certified=700.0, bias=0.3, applies_to="all"), []
    yield "log eqa", loads, log, [], eqa(name("log eqa"), rng, bias=0.3, targets=(400.0, 9000.0), **peers)
    yield "signed", signed, {}, crm(name("signed"), rng, certified=-5.0, bias=0.1, applies_to="all"), []
    yield "signed eqa", signed, {}, [], eqa(name("signed eqa"), rng, bias=0.2, targets=(-5.0, -2.0, 3.0), **peers)


def varied_lab(folder):
    rng = random.Random(15189)
    files = {"qc/qc.csv": [], "qc/months.csv": [], "measurands.csv": [], "crm/crm.csv": [], "eqa/eqa.csv": []}
    for method in METHOD_NAMES:
        name = f"{{}} by {method}".format
        for case, options, definition, replicates, samples in _cases(name, rng):
            files["qc/qc.csv"] += qc(name(case), rng, **options)
            files["measurands.csv"].append({"measurand": name(case), "method": method, "section": method} | definition)
            files["crm/crm.csv"] += replicates
            files["eqa/eqa.csv"] += samples
        files["qc/qc.csv"] += qc(name("instruments"), rng, lots=(("A", 1),), instruments=("A spare",))
        files["qc/months.csv"] += [
            {"date": day(30 * month), "measurand": name("summaries"), "n": 20 + month, "mean": 5 + month / 9, "sd": 0.2}
            for month in range(3)
        ]
    for text in FORMULA_LIKE:
        files["qc/qc.csv"] += qc(text, rng, means=(5.0,), lots=((text, 12),), instruments=(text,))
    files["measurands.csv"].append({"measurand": "Sweat chloride", "not_evaluated_because": "=Referred"})
    files["calculated.csv"] = [
        {"name": "Quotient", "formula": "[plain by white] / [lots by white] / n", "other_inputs": "n=2"}
    ]
    files["budgets/sum.toml"] = BUDGET
    files["lab.toml"] = '[laboratory]\nname = "=Laboratory"\nnotice = "Simulated data"\n[policy]\nalpha = 0.01'
    return write_lab(folder, files)
