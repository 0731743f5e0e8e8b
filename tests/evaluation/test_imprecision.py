import json
import math
import statistics

import pytest
from pytest import approx

from labs import crm, day, evaluated, exactly, found, level, levels, noise, pooled, qc
from support import EXPORTS, needs_exports, qcmu

HOSPITAL = EXPORTS / "hospital-lis"


def test_reagent_lots_and_instruments_are_merged_and_control_lots_pooled(tmp_path):
    a1, a2, b = noise(40, 100), noise(30, 103, seed=2), noise(25, 110, 2, seed=3)
    rows = qc(a1, start=0, control_lot="A", instrument="One", reagent_lot="R1")
    rows += qc(a2, start=0, control_lot="a ", instrument="Two", reagent_lot="R2")
    rows += qc(b, control_lot="B", instrument="One", reagent_lot="R3")
    result = level(evaluated(tmp_path, {"qc/a.csv": rows}))
    assert result["u_imp"] == approx(pooled(a1 + a2, b))
    assert (result["n"], result["mean"]) == (95, approx(statistics.mean(a1 + a2 + b)))
    assert [(each["instrument"], each["u_imp"]) for each in result["instruments"]] == [
        ("One", approx(pooled(a1, b))),
        ("Two", approx(statistics.stdev(a2))),
    ]
    covered = result["conditions"]
    assert (covered["reagent_lots"], covered["instruments"], covered["operators"]) == (3, 2, None)
    assert len(result["series"]) == 3


def test_a_lot_of_another_concentration_is_another_level(tmp_path):
    rows = qc([99, 100, 101], start=0, level=1, control_lot="A") + qc(
        [132, 133, 134], start=9, level=1, control_lot="B"
    )
    rows += qc([133, 135, 137], level=1, control_lot="C")
    first, second = levels(evaluated(tmp_path, {"qc/a.csv": rows}))
    assert [lot["control_lot"] for lot in first["lots"]] == ["A", "B"]
    assert (second["level"], second["u_imp"]) == ("1", approx(2))
    assert first["id"] != second["id"]


def test_a_signed_measurand_has_no_cv_and_is_not_split(tmp_path):
    rows = qc([-1, 0, 1], start=0, control_lot="A") + qc([2, 3, 4], control_lot="B")
    result = level(evaluated(tmp_path, {"qc/a.csv": rows}))
    assert (result["u_imp"], result["cv_percent"]) == (approx(1), None)


def test_control_materials_are_never_mixed(tmp_path):
    rows = qc([99, 100, 101], level="L1", control="Serum control") + qc(
        [102, 104, 106], level=1, control="Urine control"
    )
    assert [each["u_imp"] for each in levels(evaluated(tmp_path, {"qc/a.csv": rows}))] == approx([1, 2])


def test_spellings_of_a_level_a_unit_and_a_test_are_one(tmp_path):
    files = {
        "qc/a.csv": qc([99, 100], start=0, measurand="CREA", level="L1", unit="umol/l", control="Multi 1"),
        "qc/b.csv": qc([101, 100], measurand="creatinine", level="Level 1", unit="µmol/L"),
        "measurands.csv": [{"measurand": "Creatinine", "aliases": "CREA; CRE2"}],
    }
    assert level(evaluated(tmp_path, files), "Creatinine")["n"] == 4


def test_two_units_are_two_measurands_and_an_absolute_goal_stays_with_its_own(tmp_path):
    files = {
        "qc/a.csv": qc([4.9, 5.0, 5.1], unit="mmol/L") + qc([88, 90, 92], unit="mg/dL"),
        "measurands.csv": [{"measurand": "X", "unit": "mmol/L", "goal": 0.2, "goal_k": 1}],
    }
    results = evaluated(tmp_path, files)
    assert level(results, "X (mmol/L)")["goal"]["verdict"] == "met"
    assert level(results, "X (mg/dL)")["goal"]["verdict"] == "no_goal"
    assert found(results, "several_units")


def test_a_definition_in_another_unit_than_the_qc_is_a_fault(tmp_path):
    files = {
        "qc/a.csv": qc([88, 90, 92], unit="mg/dL"),
        "measurands.csv": [{"measurand": "X", "unit": "mmol/L", "goal": 5, "goal_k": 1}],
    }
    results = evaluated(tmp_path, files, code=3)
    assert level(results)["goal"]["verdict"] == "no_goal"
    assert "mg/dL" in found(results, "input_set_aside")[0]["message"]


def test_a_procedure_is_a_measurand_of_its_own_and_its_studies_must_name_an_instrument(tmp_path):
    files = {
        "lab.toml": '[[procedure]]\nname = "Site A"\ninstruments = ["jv"]\n',
        "qc/a.csv": qc([99, 100, 101], instrument="JV") + qc([108, 110, 112], instrument="PA"),
        "measurands.csv": [{"measurand": "X", "goal": 1.5, "goal_k": 1}],
        "crm/a.csv": crm([104, 105], instrument="JV") + crm([100, 101], material="Other"),
    }
    results = evaluated(tmp_path, files, code=3)
    apart, rest = level(results, "X (Site A)"), level(results, "X")
    assert (apart["u_imp"], rest["u_imp"]) == approx((1, 2))
    assert (apart["bias"]["bias"], rest["bias"]["state"]) == (approx(4.5), "not_evaluated")
    assert rest["goal"]["verdict"] == "not_met"
    assert "must name its instrument" in found(results, "input_set_aside")[0]["message"]


def test_a_correction_divides_a_lot(tmp_path):
    files = {
        "qc/a.csv": qc([99, 100, 101, 94, 95, 96], start=300),
        "crm/a.csv": crm([104, 105, 106], on=290, corrected_on=day(303)),
    }
    result = level(evaluated(tmp_path, files))
    assert result["u_imp"] == approx(1)
    assert [each["n"] for each in (*result["lots"], *result["series"])] == [3, 3, 6]


def test_the_lots_table_supplies_what_the_export_lacks(tmp_path):
    events = [("control", 103, "B"), ("reagent", 101, ""), ("maintenance", 102, "")]
    files = {
        "qc/a.csv": qc([99, 100, 101, 109, 110, 111], start=100),
        "lots.csv": [{"kind": kind, "from": day(on), "lot": lot} for kind, on, lot in events],
    }
    result = level(evaluated(tmp_path, files))
    assert result["u_imp"] == approx(1)
    assert [result["conditions"][each] for each in ("reagent_lots", "maintenance", "calibrator_lots")] == [2, 1, None]


def test_only_results_and_studies_after_a_restart_count(tmp_path):
    files = {
        "qc/a.csv": qc([80, 100, 120, 99, 100, 101], start=100),
        "crm/a.csv": crm([120, 121, 122], on=50),
        "lots.csv": [{"kind": "restart", "from": day(103), "measurand": "X"}],
    }
    results = evaluated(tmp_path, files)
    assert (level(results)["n"], level(results)["U_stated"]) == (3, approx(2))
    assert results["inputs"][0]["not_used"] == {"excluded": 3}


@pytest.mark.parametrize("values", [[140] * 30, [140] * 364 + [141]])
def test_u_imp_is_never_below_the_reporting_step(tmp_path, values):
    results = evaluated(tmp_path, {"qc/a.csv": qc(values)})
    assert level(results)["u_imp"] == approx(0.288675, abs=5e-7)
    assert found(results, "resolution_floor")


def test_summaries_combine_into_the_exact_sd(tmp_path):
    months = [noise(20, mean, seed=mean) for mean in (100, 102, 99)]
    rows = [
        {
            "date": f"2025-{10 + place}-01",
            "measurand": "X",
            "n": 20,
            "mean": statistics.mean(m),
            "sd": statistics.stdev(m),
        }
        for place, m in enumerate(months)
    ]
    result = level(evaluated(tmp_path, {"qc/a.csv": rows, "qc/again.csv": rows[:1]}))
    assert (result["n"], result["u_imp"]) == (60, approx(statistics.stdev(sum(months, []))))  # noqa: RUF017
    assert result["from_summaries"]
    assert not result["provisional"]


@pytest.mark.parametrize(("n", "every", "provisional"), [(30, 4, False), (29, 4, True), (89, 1, True), (90, 1, False)])
def test_too_few_results_or_days_are_provisional(tmp_path, n, every, provisional):
    results = evaluated(tmp_path, {"qc/a.csv": qc(noise(n), every=every)})
    assert level(results)["provisional"] == provisional == bool(found(results, "too_little_data"))


def test_a_level_with_one_result_is_named_and_not_evaluated(tmp_path):
    results = evaluated(tmp_path, {"qc/a.csv": qc([1, 2, 3], level=1) + qc([50], level=2)})
    assert [each["name"] for each in results["measurands"][0]["levels_not_evaluated"]] == ["Level 2"]


def test_iso_20914_pools_lots_alike_and_leaves_out_small_ones(tmp_path):
    lots = {"A": exactly(100, 100, 1), "B": exactly(20, 104, 3), "C": exactly(10, 90, 9)}
    rows = [row for place, lot in enumerate(lots) for row in qc(lots[lot], start=110 * place, control_lot=lot)]
    results = evaluated(tmp_path, {"qc/a.csv": rows, "measurands.csv": [{"measurand": "X", "method": "iso20914"}]})
    assert (level(results)["u_imp"], level(results)["mean"]) == approx((math.sqrt(5), 102))
    assert found(results, "calibrator_uncertainty_absent")


def test_the_log_scale(tmp_path):
    values = [round(10**each) for each in noise(40, 4, 0.1, decimals=6)]
    logs = [math.log10(each) for each in values]
    definition = {"measurand": "X", "scale": "log10", "calibrator_U": "10%", "calibrator_k": 2}
    results = evaluated(tmp_path, {"qc/a.csv": qc([*values, 0]), "measurands.csv": [definition]}, code=3)
    expanded = 2 * math.hypot(statistics.stdev(logs), 0.05 / math.log(10))
    assert level(results)["U"] == approx(expanded)
    assert level(results)["interval"] == approx(
        [10 ** (statistics.mean(logs) + each) for each in (-expanded, expanded)]
    )
    assert results["inputs"][0]["not_used"] == {"invalid": 1}


def test_each_point_of_the_trend_is_that_months_own_result(tmp_path):
    rows = qc(noise(250, sd=1), start=-365, every=2) + qc(noise(200, sd=2, seed=2), control_lot="B")
    files = {"qc/a.csv": rows, "crm/a.csv": crm([104, 105, 106], on=200, corrected_on=day(280))}
    trend = level(evaluated(tmp_path, files))["trend"]
    assert [each["period"] for each in trend] == [f"2025-{month:02}" for month in range(1, 13)]
    for point in (trend[0], trend[7], trend[9], trend[11]):
        then = level(qcmu("evaluate", tmp_path, "--period", point["period"], "--json").json)
        assert (point["n"], point["U_stated"]) == (then["n"], approx(then["U_stated"]))


@needs_exports
def test_nist_certified_sds_to_eight_digits():
    certified = json.loads((EXPORTS / "nist/expected.json").read_text())["certified_sd"]
    results = qcmu("evaluate", *(EXPORTS / "nist/qc").iterdir(), "--json").json
    assert {name: level(results, name)["u_imp"] for name in certified} == approx(certified, rel=1e-8)


@needs_exports
def test_a_hospitals_export(tmp_path):
    export = HOSPITAL / "qc/qc_data.csv"
    plain = qcmu("evaluate", export, "--json").json
    assert levels(plain, "NAQ")[1]["u_imp"] == approx(1.251, abs=5e-4)
    assert sum(each["outliers"]["n"] for name in ("CRQ", "KQ", "NAQ") for each in levels(plain, name)) == 54
    assert len(found(plain, "instruments_not_comparable")) == 6

    without = qcmu("evaluate", export, "--outliers", "exclude", "--json").json
    assert [levels(each, "KQ")[0]["u_imp"] for each in (plain, without)] == approx([0.21, 0.04], abs=0.005)
    assert without["inputs"][0]["not_used"] == {"excluded": 54}

    same_lot = [[f"{lot} EXP SEP2022", f"{lot} EXP SEPT 2022"] for lot in (92901, 92902)]
    files = {"qc/a.csv": export.read_bytes(), "lab.toml": f"[policy]\nsame_lot = {json.dumps(same_lot)}\n"}
    joined = evaluated(tmp_path, files, "--period", "2021-08")
    assert levels(joined, "NAQ")[1]["u_imp"] == approx(1.977, abs=5e-4)
    assert not found(joined, "instruments_not_comparable")


def test_the_lots_table_mends_a_stale_label_and_leaves_a_true_one(tmp_path):
    lots = {"lots.csv": [{"kind": "control", "from": day(103), "lot": "B"}]}
    stale = qc([99, 100, 101, 109, 110, 111], start=100, control_lot="A")
    assert level(evaluated(tmp_path, {"qc/a.csv": stale, **lots}))["u_imp"] == approx(1)
    side_by_side = qc([99, 100, 101], start=102, control_lot="A") + qc([109, 110, 111], start=103, control_lot="B")
    assert level(evaluated(tmp_path, {"qc/a.csv": side_by_side}))["u_imp"] == approx(1)


def test_lots_of_one_result_do_not_make_an_estimate_firm(tmp_path):
    rows = [{**row, "control_lot": max(place, 1)} for place, row in enumerate(qc(noise(120)))]
    real_lots = '[[source]]\nanswered = ["lots:control_lot"]\n'
    assert level(evaluated(tmp_path, {"qc/a.csv": rows, "lab.toml": real_lots}))["provisional_because"] == [
        "it rests on 2 results, fewer than 30"
    ]


def monthly(counts, means):
    return [
        {"date": f"2025-{month:02}-01", "measurand": "X", "n": n, "mean": mean, "sd": 1}
        for month, n, mean in zip(range(9, 13), counts, means, strict=True)
    ]


def test_a_months_summary_lies_on_the_side_of_a_correction_that_has_most_of_it(tmp_path):
    study = crm([104, 105], on=290, corrected_on="2025-11-02")
    results = evaluated(tmp_path, {"qc/a.csv": monthly([30, 31, 30, 31], [105, 105, 100, 100]), "crm/a.csv": study})
    assert level(results)["u_imp"] == approx(math.sqrt(59 / 60))
    assert not found(results, "summaries_cumulative")


def test_cumulative_summaries_are_not_silent(tmp_path):
    assert found(evaluated(tmp_path, {"qc/a.csv": monthly([30, 61, 91, 122], [100] * 4)}), "summaries_cumulative")


def test_summaries_of_a_blank_that_was_always_zero(tmp_path):
    rows = [{**row, "sd": int(place == 3)} for place, row in enumerate(monthly([31] * 4, [0] * 4))]
    assert level(evaluated(tmp_path, {"qc/a.csv": rows}))["u_imp"] == approx(math.sqrt(30 / 123))


def test_a_site_of_a_renamed_test_answers_to_its_old_name(tmp_path):
    rows = qc(noise(40), every=3, instrument="A", measurand="GLU")
    rows += qc(noise(40, seed=2), every=3, instrument="W", measurand="GLU")
    files = {
        "qc/a.csv": rows,
        "lab.toml": '[[procedure]]\nname = "Ward"\ninstruments = ["W"]\n',
        "measurands.csv": "measurand,aliases\nGlucose,GLU\n",
        "exclusions.csv": "measurand,from,to,reason\nGLU (Ward),2025-12-20,2025-12-31,Vial\n",
    }
    counts = {test["name"]: test["levels"][0]["n"] for test in evaluated(tmp_path, files)["measurands"]}
    assert counts == {"Glucose": 40, "Glucose (Ward)": 36}  # every third of twelve days
