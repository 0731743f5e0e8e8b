import math

import pytest
from pytest import approx
from scipy import stats

from labs import crm, day, eqa, evaluated, exactly, found, level, levels, qc
from support import SAMPLES, qcmu

QC = qc(exactly(100, 100, 1), level=1)
TWO_LEVELS = QC + qc(exactly(100, 300, 3), level=2)
# Against 100 with u_Ref 0.5, both have u_Rep 0.5, so u_Bias is √0.5.
BIASED, TRUE = exactly(4, 105, 1), exactly(4, 100.5, 1)
U_BIAS = math.sqrt(0.5)
WITH_U_BIAS, WITH_BIAS = 2 * math.sqrt(1.5), 2 * math.sqrt(26.5)


def lab(tmp_path, studies, *, rows=QC, code=0, rounds=None, **definition):
    files = {"qc/a.csv": rows, "measurands.csv": [{"measurand": "X", **definition}]}
    return evaluated(
        tmp_path,
        files | ({"crm/a.csv": studies} if studies else {}) | ({"eqa/a.csv": rounds} if rounds else {}),
        code=code,
    )


def test_the_white_2008_sample_gives_the_papers_figures():
    (glucose,) = qcmu("evaluate", SAMPLES / "white-2008", "--json").json["measurands"]
    low, high = glucose["levels"]
    assert [(each["n"], each["mean"], each["u_imp"]) for each in (low, high)] == [
        approx((317, 4.8, 0.11), abs=1e-5),
        approx((320, 15.7, 0.38), abs=1e-5),
    ]
    (study,) = glucose["bias"]
    expected = {"sd": 0.1494434, "u_rep": 0.0472582, "bias": 0.193, "u_bias": 0.0597125, "dof": 9, "p": 0.0102871}
    assert {key: study[key] for key in expected} == approx(expected, abs=5e-8)
    assert (study["t"], study["significant"], study["corrected"]) == (approx(3.232154, abs=5e-7), True, True)
    assert (low["bias"]["ratio"], low["u_proc"], low["U"]) == approx((0.5428, 0.1251622, 0.2503244), abs=5e-5)
    assert (high["u_bias"], high["U"]) == (None, approx(0.76, abs=5e-5))
    assert [(line["low"], line["high"], line["U_reported"]) for line in glucose["handbook"]] == [
        (5, 10, "0.3"),
        (10, 20, "0.8"),
    ]


def test_whites_handbook_without_the_crm_and_with_its_bias_uncorrected(tmp_path):
    files = {
        str(path.relative_to(SAMPLES / "white-2008")): path.read_bytes()
        for path in (SAMPLES / "white-2008").rglob("*.*")
        if not {"crm", "reports"} & set(path.parts)
    }
    (glucose,) = evaluated(tmp_path, files, "--period", "2007-05")["measurands"]
    assert [line["U_reported"] for line in glucose["handbook"]] == ["0.2", "0.8"]
    assert (glucose["handbook"][0]["rising_to"], glucose["handbook"][0]["rising_at"]) == ("0.5", 10)
    assert (glucose["bias"], glucose["levels"][0]["bias"]["bias"]) == ([], None)

    replicates = [6.9, 7.0, 6.9, 6.8, 7.2, 7.1, 6.9, 6.8, 7.2, 6.9]
    study = [{**row, "date": "2007-05-09"} for row in crm(replicates, certified=6.777, U=0.073, measurand="Glucose")]
    low = levels(evaluated(tmp_path, {"crm/a.csv": study}, "--period", "2007-05"))[0]
    assert (low["U"], low["U_stated"]) == approx((0.2503244, 0.4600634), abs=5e-5)
    # The bias cancels. This sample's QC has two decimals, and patients' results have one.
    assert low["smallest_difference"] == approx(2 * (2 * (0.11**2 + 0.1**2 / 12)) ** 0.5, abs=5e-5)


@pytest.mark.parametrize(
    ("method", "studies", "expanded", "stated"),
    [
        ("white", crm(TRUE), 2, 2),
        ("white", crm(BIASED), WITH_U_BIAS, WITH_BIAS),
        ("white", crm(BIASED, on=10, corrected_on=day(20)), WITH_U_BIAS, WITH_U_BIAS),
        ("white", crm(TRUE, on=10, corrected_on=day(20)), WITH_U_BIAS, WITH_U_BIAS),
        ("white", crm(BIASED, corrected_on=day(365)), WITH_U_BIAS, WITH_BIAS),
        ("white", crm(BIASED, on=365), 2, 2),
        ("white", crm(BIASED, on=10) + crm(TRUE), 2, 2),
        ("white", crm(BIASED, on=10, corrected_on=day(20)) + crm(TRUE), WITH_U_BIAS, WITH_U_BIAS),
        ("white", crm(BIASED, on=10, corrected_on=day(20)) + crm(BIASED), WITH_U_BIAS, WITH_BIAS),
        ("white", crm(BIASED, on=10, corrected_on=day(20)) + crm(BIASED, on=99) + crm(TRUE), 2, 2),
        ("white", crm(exactly(4, 105, 0.1), U=0.1, on=10, corrected_on=day(20)), 2, 2),
        ("iso20914", crm(BIASED), 2, WITH_BIAS),
        ("iso20914", crm(exactly(4, 101.5, 1)), 2, 2 * math.sqrt(3.75)),
        ("white", crm(exactly(4, 101.5, 1)), 2, 2),
        ("nordtest", crm(BIASED), WITH_BIAS, WITH_BIAS),
        ("nordtest", crm(TRUE), 2 * math.sqrt(1.75), 2 * math.sqrt(1.75)),
    ],
)
def test_when_the_bias_and_its_uncertainty_enter(tmp_path, method, studies, expanded, stated):
    results = lab(tmp_path, studies, method=method)
    assert (level(results)["U"], level(results)["U_stated"]) == approx((expanded, stated))
    assert bool(found(results, "bias_uncorrected")) == (stated != expanded)


def test_a_study_holds_at_the_nearest_level_unless_it_names_others(tmp_path):
    assert [each["bias"]["bias"] for each in levels(lab(tmp_path, crm(BIASED), rows=TWO_LEVELS))] == [approx(5), None]
    everywhere = levels(lab(tmp_path, crm(BIASED, applies_to="all"), rows=TWO_LEVELS))
    assert [(each["bias"]["bias"], each["u_bias"]) for each in everywhere] == [
        approx((5, U_BIAS)),
        approx((15, 3 * U_BIAS)),
    ]
    mistyped = lab(tmp_path, crm(BIASED, applies_to="1; 3"), rows=TWO_LEVELS, code=3)
    assert "applies_to names 3" in found(mistyped, "input_set_aside")[0]["message"]


def test_among_instruments_the_largest_uncertainty_counts_and_those_without_a_study_are_named(tmp_path):
    rows = [row for name in "ABC" for row in qc(exactly(100, 100, 1), instrument=name)]
    results = lab(tmp_path, crm(BIASED, on=200, instrument="A") + crm(TRUE, instrument="B"), rows=rows)
    result = level(results)
    assert (result["bias"]["bias"], result["bias"]["instruments_without_study"]) == (approx(5), ["C"])
    assert [each["U_stated"] for each in result["instruments"]] == approx([WITH_BIAS, 2, 2])
    assert [each["instrument"] for each in found(results, "bias_uncorrected")] == ["A"]


@pytest.mark.parametrize(
    ("studies", "said"),
    [
        (crm(BIASED, measurand="Xx"), "Did you mean X?"),
        (crm([105]), "one replicate"),
        (crm(BIASED, unit="mg/dL"), "Its unit is mg/dL"),
        (crm(BIASED, instrument="Cobas 9"), "Cobas 1"),
        (crm(BIASED) + crm(BIASED, certified=101), "certified_value"),
    ],
)
def test_a_faulty_study_is_set_aside(tmp_path, studies, said):
    results = lab(tmp_path, studies, rows=qc(exactly(100, 100, 1), unit="g/L", instrument="Cobas 1"), code=3)
    assert said in found(results, "input_set_aside")[0]["message"]
    assert level(results)["bias"]["state"] == "not_evaluated"


@pytest.mark.parametrize("labelled", ["by date", "by run", "afresh each day"])
def test_three_runs_are_tested_by_their_means(tmp_path, labelled):
    runs = [[100, 102], [103, 105], [106, 108], [103, 105]]
    cells = {
        "by date": lambda n: {"on": 300 + n},
        "by run": lambda n: {"run": f"R{n}"},
        "afresh each day": lambda n: {"on": 300 + n // 2, "run": n % 2 + 1},
    }[labelled]
    (study,) = lab(tmp_path, [row for n, run in enumerate(runs) for row in crm(run, **cells(n))])["measurands"][0][
        "bias"
    ]
    dof = 3 * (1.75 / 1.5) ** 2  # u_Rep² is 6/4, and u_Ref² is 0.25
    assert (study["u_rep"], study["dof"]) == approx((math.sqrt(1.5), dof))
    assert study["p"] == approx(2 * stats.t.sf(4 / math.sqrt(1.75), dof))


@pytest.mark.parametrize(
    ("studies", "definition", "code", "severity"),
    [
        (crm(BIASED), {}, "bias_uncorrected", "action"),
        (crm(BIASED), {"allowable_bias": "5%"}, "bias_uncorrected", "review"),
        (crm(BIASED), {}, "bias_study_short", "note"),
        (crm(exactly(4, 102, 4)), {}, "bias_inconclusive", "review"),
        (crm(TRUE), {"allowable_bias": 0.2}, "bias_goal_not_met", "review"),
        (crm(TRUE, on=-30), {}, "bias_study_old", "note"),
        (crm(TRUE, on=-500), {}, "bias_study_old", "review"),
        (crm(BIASED, on=10, corrected_on=day(20)), {}, "correction_unconfirmed", "review"),
        (crm(BIASED, on=10, corrected_on=day(20)) + crm(TRUE), {}, "correction_unconfirmed", None),
        (None, {}, "bias_not_evaluated", "review"),
    ],
)
def test_findings_on_bias(tmp_path, studies, definition, code, severity):
    assert [each["severity"] for each in found(lab(tmp_path, studies, **definition), code)] == [severity] * bool(
        severity
    )


def test_eqa_averages_a_dates_samples_and_lists_the_rounds_it_cannot_use(tmp_path):
    rounds = eqa([(100, 104), (200, 204), (50, 53), (100, "<5"), (0, 1), (100, 150)], assigned_U="2%", assigned_k=2)
    rounds[-1]["excluded_because"] = "Samples swapped"
    rounds.append({**rounds[1], "result": 212})
    results = lab(tmp_path, None, rows=TWO_LEVELS, rounds=rounds)
    (study,) = results["measurands"][0]["bias"]
    u_rep = math.sqrt(4 / 3 / 3)  # the rounds are 4 %, 4 % and 6 %
    assert (study["n"], study["bias_percent"], study["u_rep_percent"]) == approx((3, 14 / 3, u_rep))
    assert [each["bias"]["u_bias"] for each in levels(results)] == approx([n * math.hypot(u_rep, 1) for n in (1, 3)])
    assert sum(bool(each["not_used_because"]) for each in study["samples"]) == 3
    assert found(results, "few_eqa_rounds")
    assert levels(results)[0]["provisional"]


def test_a_reference_material_takes_precedence_over_eqa(tmp_path):
    results = lab(tmp_path, crm(TRUE), rounds=eqa([(100, result) for result in (108, 109, 107, 108, 110, 108)]))
    assert level(results)["U_stated"] == approx(2)
    assert [each["source"] for each in results["measurands"][0]["bias"]] == ["crm", "eqa"]
    assert found(results, "eqa_disagrees")


def test_eqa_with_no_uncertainty_of_its_own_says_so(tmp_path):
    pairs = [(100, 101), (100, 99)]
    assert found(lab(tmp_path, None, rounds=eqa(pairs)), "eqa_uncertainty_absent")
    assert not found(lab(tmp_path, None, rounds=eqa(pairs, sd=3, participants=9)), "eqa_uncertainty_absent")


@pytest.mark.parametrize(
    ("pairs", "said"),
    [
        ([(20, 22), (40, 42.4), (80, 81.6), (160, 156.8), (320, 300.8), (640, 576)], "falls with concentration"),
        ([(100, result) for result in (101, 99, 100, 125, 100, 101)], "lies far from the others"),
        ([(100, result) for result in (101, 99, 100, 102, 100, 98)], None),
    ],
)
def test_what_a_mean_eqa_bias_hides(tmp_path, pairs, said):
    messages = [each["message"] for each in found(lab(tmp_path, None, rounds=eqa(pairs)), "eqa_bias_varies")]
    assert [said in each for each in messages] == [True] * bool(said)


def test_the_methods_side_by_side(tmp_path):
    files = {
        "qc/a.csv": QC,
        "crm/a.csv": crm(TRUE),
        "measurands.csv": [{"measurand": "X", "calibrator_U": "2%", "calibrator_k": 2}],
        "lab.toml": "[policy]\ncompare_methods = true\ncoverage_factor = 3\n",
    }
    only = level(evaluated(tmp_path, files))
    compared = {other["method"]: other["U_stated"] for other in only["other_methods"]}
    assert compared.pop("long_term") == only["long_term"]["U"]
    assert compared == approx(
        {
            "white": 3 * math.sqrt(2),
            "iso20914": 3 * math.sqrt(2),
            "nordtest": 3 * math.sqrt(1.75),
            "cofrac": 3 * math.sqrt(1.5 + 0.5**2 / 3),
        }
    )


def test_naming_another_level_keeps_the_nearest(tmp_path):
    results = lab(tmp_path, crm(exactly(4, 95, 1), certified=90, applies_to=2), rows=TWO_LEVELS)
    assert [each["bias"]["bias"] for each in levels(results)] == approx([5, 5 * 300 / 90])


def test_a_serum_study_passes_over_a_urine_control(tmp_path):
    rows = qc(exactly(100, 80, 1), control="Serum 1") + qc(exactly(100, 101, 1), control="Urine 1")
    assert [each["bias"]["bias"] for each in levels(lab(tmp_path, crm(BIASED), rows=rows))] == [approx(5), None]


@pytest.mark.parametrize("filled_down", [False, True])
@pytest.mark.parametrize(("since", "stated"), [(TRUE, WITH_U_BIAS), (BIASED, WITH_BIAS)])
def test_replicates_soon_after_a_correction_are_a_study_of_their_own(tmp_path, since, stated, filled_down):
    later = crm(since, on=30, corrected_on=day(20) if filled_down else "")
    results = lab(tmp_path, crm(BIASED, on=10, corrected_on=day(20)) + later)
    assert level(results)["U_stated"] == approx(stated)
    assert not found(results, "correction_unconfirmed")


@pytest.mark.parametrize(
    ("studies", "code"),
    [
        (crm(BIASED) + crm(TRUE, on=301, material="Another"), "studies_disagree"),
        (crm(exactly(4, 1801, 9), certified=1800), "study_far_from_qc"),
        (crm(BIASED, corrected_on=day(10)), "correction_unconfirmed"),
    ],
)
def test_a_doubtful_study_is_not_silent(tmp_path, studies, code):
    assert found(lab(tmp_path, studies), code)
    assert not found(lab(tmp_path, crm(BIASED, on=100) + crm(TRUE)), code)


def test_eqa_that_gives_no_bias_is_not_silent(tmp_path):
    rounds = [{**row, "date": day(-900 - n)} for n, row in enumerate(eqa([(100, 120)] * 5))]
    results = lab(tmp_path, None, rounds=rounds + eqa([(100, 120), (100, "<5")]))
    assert level(results)["bias"]["state"] == "not_evaluated"
    assert "7 EQA samples" in found(results, "few_eqa_rounds")[0]["message"]


def test_one_instruments_crm_does_not_hide_anothers_eqa(tmp_path):
    rows = [row for name in "AB" for row in qc(exactly(100, 100, 1), instrument=name)]
    rounds = eqa([(100, 109), (100, 111)] * 3, instrument="B", assigned_U=2, assigned_k=2)
    results = lab(tmp_path, crm(TRUE, instrument="A"), rows=rows, rounds=rounds)
    assert [each["U_stated"] for each in level(results)["instruments"]] == approx([2, 2 * math.sqrt(1 + 1.2 + 100)])
    assert level(results)["bias"]["bias"] == approx(10)
    assert [each["instrument"] for each in found(results, "bias_uncorrected")] == ["B"]


def test_rows_that_another_file_repeats_count_once(tmp_path):
    rounds = eqa([(100, 101), (100, 99), (100, 102), (100, 100)])
    files = {
        "qc/a.csv": QC,
        "crm/a.csv": crm(BIASED, on=10),
        "crm/a - Copy.csv": crm(BIASED, on=10),
        "crm/corrected.csv": crm(BIASED, on=10, corrected_on=day(15)),
        "crm/afternoon.csv": crm([BIASED[0], 107], on=10),
        "eqa/march.csv": rounds[:3],
        "eqa/april.csv": rounds,
    }
    results = evaluated(tmp_path, files)
    study, scheme = results["measurands"][0]["bias"]
    assert (study["n"], study["corrected"], len(scheme["samples"])) == (6, True, 4)
    assert found(results, "rows_repeated")


@pytest.mark.parametrize(("instrument", "biases"), [("A", [5, None]), ("", [5, 5])])
def test_a_study_reaches_the_control_that_its_instrument_runs(tmp_path, instrument, biases):
    rows = qc(exactly(100, 95, 1), control="Preci", instrument="A") + qc(
        exactly(100, 99, 1), control="Multi", instrument="B"
    )
    results = lab(tmp_path, crm(BIASED, instrument=instrument), rows=rows)
    assert [each["bias"]["bias"] for each in levels(results)] == approx(biases)


def test_eqa_rounds_that_name_no_instrument_count_with_those_that_do(tmp_path):
    rounds = eqa([(100, 110)] * 6 + [(100, 102)] * 2)
    rounds[6:] = [{**row, "instrument": "A"} for row in rounds[6:]]
    results = lab(tmp_path, None, rows=qc(exactly(100, 100, 1), instrument="A"), rounds=rounds)
    assert level(results)["bias"]["bias"] == approx(8)


def test_a_significant_bias_beside_an_interval_that_starts_at_zero(tmp_path):
    """A few weeks with one large step say next to nothing of the SD."""
    files = {"qc/a.csv": qc(exactly(20, 100, 1) + exactly(20, 110, 1)), "crm.csv": crm(exactly(10, 110, 1))}
    seen = level(evaluated(tmp_path, files))
    assert (seen["u_imp_interval"][0], seen["bias"]["state"]) == (0, "uncorrected")
