"""Cofrac's method, and pooling within reagent lots."""

import math
import statistics
from decimal import ROUND_HALF_UP, Decimal

import pytest

from archive.test_proof import Stored
from labs import crm, eqa, evaluated, exactly, level, noise, pooled, qc
from pages.labs import documents, lab_results, text_of

NORDTEST_ROUNDS = [(81, 83), (73, 75), (264, 269), (210, 213), (110, 112), (140, 144)]
COFRAC = {"lab.toml": '[policy]\nmethod = "cofrac"\n', "qc/a.csv": qc(exactly(40, 200, 3.34), every=3)}
# Two reagent lots at a time, the later one with the lower name.
LOTS = {"R9": noise(24, 100, seed=1), "R1": noise(24, 104, seed=2), "R5": noise(24, 97, seed=3)}
ROWS = [
    row | {"instrument": "AB"[number % 2]}
    for place, (name, values) in enumerate(LOTS.items())
    for number, row in enumerate(qc(values, start=100 + 60 * place, every=5, reagent_lot=name))
]


def policy(**settings):
    return '[policy]\nperiod = "2025-12"\n' + "".join(f'{key} = "{value}"\n' for key, value in settings.items())


def test_cofrac_rests_on_eqa_also_beside_a_reference_material(tmp_path):
    results = evaluated(tmp_path, COFRAC | {"eqa/a.csv": eqa(NORDTEST_ROUNDS), "crm/a.csv": crm([109, 110, 111])})
    assert level(results)["U_percent"] == pytest.approx(4.349665, abs=5e-7)
    assert "the method rests on EQA" in results["measurands"][0]["bias"][0]["use"]
    assert "second hand" in results["measurands"][0]["method_citation"]


def test_cofrac_with_only_a_reference_material(tmp_path):
    results = evaluated(tmp_path, COFRAC | {"crm/a.csv": crm([102, 103, 104])})
    assert level(results)["U_percent"] == pytest.approx(2 * math.sqrt(1.67**2 + 3**2 / 3 + 0.5**2 + 1 / 3))


def test_within_reagent_lots_leaves_their_differences_out_but_the_long_term_estimate_keeps_them(tmp_path):
    within, across = (
        level(evaluated(tmp_path / rule, {"qc/a.csv": ROWS, "lab.toml": policy(reagent_lots=rule)}))
        for rule in ("within", "across")
    )
    everything = pooled([value for values in LOTS.values() for value in values])
    assert within["u_imp"] == pytest.approx(pooled(*LOTS.values()))
    assert (within["u_imp_across_reagent_lots"], across["u_imp"]) == pytest.approx((everything, everything))
    assert across["u_imp_across_reagent_lots"] is None
    assert [lot["part"] for lot in within["lots"]] == [f"reagent lot {name}" for name in LOTS]
    assert within["long_term"]["U"] == across["long_term"]["U"]


@pytest.mark.parametrize("method", ["white", "iso20914", "long_term"])
def test_a_revision_pooled_within_reagent_lots_is_proved(tmp_path, method):
    files = {"qc/a.csv": ROWS, "crm/a.csv": crm([102, 103, 104], on=170, corrected_on="2025-07-01")}
    assert Stored(tmp_path, files | {"lab.toml": policy(reagent_lots="within", method=method)}).faults() == ""


def test_the_record_says_what_pooling_within_reagent_lots_leaves_out(tmp_path):
    rows = [row | {"instrument": "A", "control_lot": "C7"} for row in ROWS]
    results = lab_results(tmp_path, {"qc/a.csv": rows, "lab.toml": policy(reagent_lots="within")})
    text = text_of(documents(results, only="measurand")["X"])
    values = [Decimal(str(value)) for value in LOTS["R9"]]
    mean = statistics.mean(values).quantize(Decimal("0.001"), ROUND_HALF_UP)
    assert f"C7 … reagent lot R9 24 {mean} {statistics.stdev(values):.4f}" in text
    assert "leaves out the differences between them" in text
    assert f"would be {pooled([value for values in LOTS.values() for value in values]):.3f}" in text
