"""What must not change the results: the order of rows, how they are split into files, repeats, and the unit's scale."""

import random
import tempfile
from decimal import Decimal

from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from labs import crm, day, evaluated
from qcmu.evaluation.lab import evaluate_lab
from qcmu.evaluation.window import evidence
from qcmu.ingest.lab import read_lab
from qcmu.model.stored_results import plain_results
from qcmu.workflows.loading import plan_run

seeds = st.integers(0, 10**6)
few = settings(max_examples=8)


def random_rows(rng, first_day=200):
    rows = []
    for name in ("Na", "K")[: rng.randint(1, 2)]:
        for level in range(1, rng.randint(2, 3)):
            for instrument in "AB"[: rng.randint(1, 2)]:
                change = rng.randint(first_day, 364)
                for n in range(first_day, 365, rng.randint(1, 3)):
                    value = rng.gauss(50 * level + (n > change), 1) * (1.5 if rng.random() < 0.005 else 1)
                    rows.append(
                        {
                            "date": f"{day(n)} 07:30",
                            "measurand": name,
                            "level": level,
                            "value": f"{value:.2f}",
                            "instrument": instrument,
                            "control_lot": f"C{n > change:d}",
                            "reagent_lot": f"R{n // 50}",
                            "status": "rejected" if rng.random() < 0.02 else "accepted",
                        }
                    )
    return rows


def figures(files, factor=1):
    with tempfile.TemporaryDirectory() as folder:
        results = evaluated(folder, files)
    levels = [level for each in results["measurands"] for level in each["levels"]]
    numbers = [
        number / factor
        for level in levels
        for number in (level["mean"], level["u_imp"], level["U_stated"], *level["u_imp_interval"])
    ]
    findings = sorted((each["code"], each["measurand"], each["level_id"] or "") for each in results["findings"])
    return [level["n"] for level in levels], numbers, findings


def same(found, expected):
    assert found == (expected[0], approx(expected[1], rel=1e-9), expected[2])


@few
@given(seeds)
def test_order_and_splitting(seed):
    rng = random.Random(seed)
    rows = random_rows(rng)
    expected = figures({"qc/a.csv": rows})
    rng.shuffle(rows)
    cut = rng.randint(1, len(rows) - 1)
    same(figures({"qc/a.csv": rows}), expected)
    same(figures({"qc/b.csv": rows[:cut], "qc/more/a.csv": rows[cut:]}), expected)


@few
@given(seeds, st.sampled_from(["qc/0.csv", "qc/z.csv"]), st.integers(8, 12))
def test_exporting_a_month_twice(seed, name, month):
    rows = random_rows(random.Random(seed))
    again = [row for row in rows if row["date"].startswith(f"2025-{month:02}")]
    same(figures({"qc/a.csv": rows, name: again}), figures({"qc/a.csv": rows}))


@few
@given(seeds, st.sampled_from([-6, -3, 3]))
def test_the_units_scale(seed, power):
    rows = random_rows(random.Random(seed))

    def lab(power):
        def scaled(value):
            return f"{Decimal(str(value)).scaleb(power):f}"

        study = crm(map(scaled, (52.01, 52.43, 51.92)), measurand="Na", certified=scaled(50), U=scaled(0.4))
        return {"qc/a.csv": [{**row, "value": scaled(row["value"])} for row in rows], "crm/a.csv": study}

    same(figures(lab(power), 10.0**power), figures(lab(0)))


def test_the_rows_that_are_kept_as_evidence_give_the_same_results(tmp_path):
    rows = random_rows(random.Random(5), first_day=-900)
    rows += [{**rows[0], "measurand": "Withdrawn", "instrument": "Gone"}, {**rows[0], "date": day(400)}]
    files = {
        "qc/a.csv": rows,
        "crm/a.csv": crm([1, 2], measurand="Withdrawn", on=-900),
        "exclusions.csv": [{"file": "a.csv", "row": 9, "reason": "Clot"}],
    }
    expected = evaluated(tmp_path, files)
    lab = read_lab(plan_run([tmp_path], period="2025-12"))
    kept = evidence(lab)
    assert len(kept.qc) < 0.6 * len(lab.qc)
    assert plain_results(evaluate_lab(kept)) == expected
    assert expected["inputs"][0]["results"] == len(rows)
