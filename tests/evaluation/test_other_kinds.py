"""Positive or negative only, counts, duplicates and a new method. tools/recompute confirms the expected figures."""

import random

import pytest

from labs import day, evaluated, found, noise, qc
from support import qcmu, write_lab

PAIRS = [(12, 14), (48, 45), (101, 108), (7, 6), (230, 221), (64, 66)]
FERRITIN = [
    [140, 139, 138, 138, 140],
    [140, 143, 141, 143, 137],
    [140, 138, 136, 141, 136],
    [141, 144, 142, 143, 144],
    [139, 140, 141, 138, 141],
]


def pairs(values, measurand="X", **cells):
    return [{"measurand": measurand, "date": day(300), "first": a, "second": b, **cells} for a, b in values]


def runs(values, level=1, **claims):
    rows = [
        {"measurand": "X", "level": level, "run": number, "value": value}
        for number, run in enumerate(values, 1)
        for value in run
    ]
    return [rows[0] | claims, *rows[1:]]


def outcomes(results):
    (assessment,) = results["assessments"]
    return {outcome["id"]: outcome for outcome in assessment["outcomes"]}


def ends(outcome):
    return outcome["figures"]["low"], outcome["figures"]["high"]


def test_agreement_has_exact_intervals_and_lists_the_discordant_runs(tmp_path):
    positive = qc(
        ["POS"] * 60 + ["nicht nachweisbar", "grenzwertig"] + ["Reactive", "+"] * 29, level="Positive control"
    )
    negative = qc(["non-reactive", "NEG.", "-", "Négatif"] * 30, level="NC")
    results = evaluated(tmp_path, {"qc/a.csv": positive + negative})
    by_control = outcomes(results)
    assert ends(by_control["Positive control"]) == pytest.approx((94.11, 99.80), abs=5e-3)
    assert ends(by_control["NC"]) == pytest.approx((96.97, 100), abs=5e-3)
    assert [row[2] for row in results["assessments"][0]["exhibits"][1]["rows"]] == ["nicht nachweisbar", "grenzwertig"]
    assert [finding["code"] for finding in results["findings"]] == ["control_discordant"]
    assert (results["inputs"][0]["used"], results["not_evaluated"]) == (240, [])


@pytest.mark.parametrize("word", ["R", "pos?", "ND", "kyllä", "7"])
def test_an_unknown_word_is_never_guessed_until_the_lab_says_what_it_means(tmp_path, word):
    files = {"qc/a.csv": qc(["pos"] * 110 + [word] * 10, level="PC")}
    results = evaluated(tmp_path, files)
    assert (outcomes(results)["PC"]["n"], outcomes(results)["PC"]["provisional"]) == (110, True)
    assert word in found(results, "meaning_unknown")[0]["message"]
    assert results["inputs"][0]["not_used"] == {"not_numeric": 10}
    results = evaluated(tmp_path, files | {"meanings.csv": [{"measurand": "X", "word": word, "means": "negative"}]})
    assert outcomes(results)["PC"]["figures"]["percent"] == pytest.approx(100 * 110 / 120)


@pytest.mark.parametrize("name", ["1", "Pos/Neg set", "not positive"])
def test_a_controls_expected_result_is_never_taken_from_its_results(tmp_path, name):
    files = {"qc/a.csv": qc(["pos"] * 40, level=name) + qc(["neg"] * 40, level="Negativkontrolle")}
    results = evaluated(tmp_path, files)
    assert list(outcomes(results)) == ["Negativkontrolle"]
    assert found(results, "meaning_unknown")[0]["level_id"] == name
    results = evaluated(tmp_path, files | {"meanings.csv": [{"control": name, "means": "negative"}]})
    assert outcomes(results)[name]["figures"]["percent"] == 0


def test_words_are_counted_once_and_a_rejected_discordant_run_is_still_told(tmp_path):
    rows = qc(["pos"] * 99 + ["neg"], level="PC", status="accepted")
    rows[-1]["status"] = "rejected"
    results = evaluated(tmp_path, {"qc/a.csv": rows[:70], "qc/b.csv": rows[40:]})
    assert outcomes(results)["PC"]["n"] == 99
    assert "1 more discordant result is not counted" in results["assessments"][0]["statements"][-1]


def test_a_test_with_numbers_stays_numeric_beside_a_control_that_is_not_detected(tmp_path):
    results = evaluated(tmp_path, {"qc/a.csv": qc(noise(40), level="PC") + qc(["not detected"] * 40, level="NC")})
    assert (len(results["measurands"]), results["assessments"]) == (1, [])


def test_counts_need_no_qc_at_all(tmp_path):
    rows = [
        {"measurand": "CSF cells", "kind": "chamber", "factor": 0.5, "unit": "/µL"},
        {"measurand": "Eosinophils", "kind": "differential", "cells": 200},
    ]
    chamber, smear = evaluated(tmp_path, {"counts.csv": rows})["assessments"]
    assert ends(chamber["outcomes"][0]) == pytest.approx((4.795, 18.390), abs=5e-4)
    assert chamber["outcomes"][0]["stated"] == "2.40 to 9.20 /µL"
    assert ends(smear["outcomes"][2]) == pytest.approx((14.69, 26.22), abs=5e-3)
    assert "lower bound" in smear["caveat"]


def test_duplicates_alone_give_repeatability_only(tmp_path):
    rows = [*pairs([*PAIRS, ("<5", 6)]), pairs([(1, 900)])[0] | {"date": "2023-01-05"}]
    results = evaluated(tmp_path, {"duplicates/a.csv": rows, "measurands.csv": [{"measurand": "X"}]})
    (outcome,) = outcomes(results).values()
    assert (outcome["figures"]["sd"], outcome["figures"]["cv_percent"]) == pytest.approx((3.511885, 6.983692), abs=5e-7)
    assert (outcome["n"], outcome["stated"], outcome["provisional"]) == (6, "at least ±14 %", True)
    assert results["complete"]
    assert "repeatability only" in results["assessments"][0]["caveat"]


def test_equal_duplicates_never_give_an_uncertainty_of_nothing(tmp_path):
    (outcome,) = outcomes(evaluated(tmp_path, {"duplicates/a.csv": pairs([(7, 7), (9, 9), (12, 12)])})).values()
    assert outcome["figures"]["U"] == pytest.approx(2 / 12**0.5)


@pytest.mark.parametrize(("sd", "verdict"), [(1, "met"), (2, "not_met")])
def test_duplicates_are_set_against_the_controls_repeatability_not_its_u_imp(tmp_path, sd, verdict):
    rng, days = random.Random(3), noise(60, sd=3)
    twice = [qc([round(rng.gauss(mean, 1), 2) for mean in days], time=time) for time in ("08:00", "15:00")]
    samples = [tuple(round(rng.gauss(size, sd), 2) for _ in "12") for size in (*range(80, 120), 900, 950)]
    results = evaluated(tmp_path, {"qc/a.csv": twice[0] + twice[1], "duplicates/a.csv": pairs(samples)})
    (outcome,) = outcomes(results).values()
    assert (outcome["n"], outcome["verdict"]) == (40, verdict)
    assert outcome["figures"]["sd_control"] == pytest.approx(1, abs=0.2)
    assert len(found(results, "patients_scatter_more")) == (verdict == "not_met")


def test_a_misspelt_test_or_another_unit_does_not_pass_in_silence(tmp_path):
    rows = pairs(PAIRS, "Glucoes", unit="mmol/L") + pairs(PAIRS[:1], "Glucose", unit="mg/dL")
    files = {"qc/a.csv": qc(noise(30), measurand="Glucose", unit="mmol/L"), "duplicates/a.csv": rows}
    results = evaluated(tmp_path, files, code=3)
    assert "Glucose" in found(results, "names_alike")[0]["message"]
    assert "mg/dL" in found(results, "input_set_aside")[0]["message"]


def test_ep15_ferritin_gives_its_mean_squares_limits_and_a_provisional_u(tmp_path):
    claims = {"claimed_repeatability": "1.0%", "claimed_within_lab": 2.2}
    results = evaluated(tmp_path, {"verification/a.csv": runs(FERRITIN, **claims)})
    outcome = outcomes(results)["1"]
    expected = {"ms_within": 3.16, "ms_between": 15.86, "repeatability": 1.777639, "within_lab": 2.387467}
    assert {key: outcome["figures"][key] for key in expected} == pytest.approx(expected, abs=5e-7)
    # χ² on 20 degrees of freedom is 31.410 at 5 %.
    assert outcome["figures"]["repeatability_limit"] == pytest.approx(1.4012 * (31.410 / 20) ** 0.5, abs=1e-4)
    assert outcome["verdicts"] == {"repeatability": "not_met", "within_lab": "met"}
    assert (outcome["stated"], outcome["provisional"]) == ("±4.8", True)
    assert len(found(results, "claim_not_verified")) == 1


def test_a_provisional_u_is_judged_by_the_goal_of_its_level(tmp_path):
    goals = [
        {"measurand": "X", "level": level, "goal": goal, "goal_k": 2, "source": "Ours"}
        for level, goal in [(1, 4.7), (2, 4.8)]
    ]
    results = evaluated(tmp_path, {"verification/a.csv": runs(FERRITIN) + runs(FERRITIN, level=2), "goals.csv": goals})
    assert [outcome["verdicts"] for outcome in outcomes(results).values()] == [{"goal": "not_met"}, {"goal": "met"}]
    assert [finding["level_id"] for finding in found(results, "goal_not_met")] == ["1"]


def test_qc_takes_over_from_the_verification(tmp_path):
    files = {"verification/a.csv": runs(FERRITIN)}
    young = evaluated(tmp_path, files | {"qc/a.csv": qc(noise(5, 140, 3))})
    assert young["assessments"][0]["handbook"]
    established = evaluated(tmp_path, files | {"qc/a.csv": qc(noise(120, 140, 3))})
    assert established["assessments"][0]["handbook"] == []


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        (runs(FERRITIN[:1]), "two runs"),
        (runs([run[:1] for run in FERRITIN]), "replicates"),
        (runs(FERRITIN[:2], claimed_within_lab=2) + runs(FERRITIN[2:], claimed_within_lab=3), "two values"),
    ],
)
def test_a_study_that_cannot_be_worked_is_set_aside_with_its_cause(tmp_path, rows, cause):
    results = evaluated(tmp_path, {"verification/a.csv": rows + runs(FERRITIN, level=2)}, code=3)
    assert list(outcomes(results)) == ["2"]
    assert cause in found(results, "input_set_aside")[0]["message"]


def test_blank_tables_do_not_stand_in_for_qc(tmp_path):
    run = qcmu("evaluate", write_lab(tmp_path, {"counts.csv": "measurand,kind\n"}))
    assert "no qc folder" in run.err


def test_words_of_which_none_is_known_are_asked_about_and_leave_the_run_complete(tmp_path):
    rows = qc(["R", "NR"] * 10, level=1) + qc(["pos"] * 10, measurand="Y", level=1) + qc(noise(5), measurand="Z")
    results = evaluated(tmp_path, {"qc/a.csv": rows})
    assert [finding["measurand"] for finding in found(results, "meaning_unknown")] == ["Y", "X"]
    assert results["assessments"] == []


def test_a_pair_in_two_files_counts_once(tmp_path):
    files = {"duplicates/a.csv": pairs(PAIRS[:4] + PAIRS[:1]), "duplicates/b.csv": pairs(PAIRS)}
    assert outcomes(evaluated(tmp_path, files))["range 1"]["n"] == 7


@pytest.mark.parametrize(
    ("entry", "answer"), [("value = 25", None), ("value = 2.5", "whole"), ("value = 9, u = 1", "Remove u")]
)
def test_a_poisson_input_is_a_count_with_its_root_as_uncertainty(tmp_path, entry, answer):
    text = f'name = "Cells"\nformula = "2 * cells"\n[inputs]\ncells = {{ {entry}, distribution = "poisson" }}'
    run = qcmu("budget", write_lab(tmp_path, {"b.toml": text}) / "b.toml", "--json")
    if answer:
        assert answer in run.err
    else:
        # Twice the 2.5 % and 97.5 % points of a gamma distribution of shape 25, which is χ² on 50 degrees of freedom.
        assert run.json["u_c"] == 10
        assert run.json["monte_carlo"]["interval"] == pytest.approx([32.357, 71.420], abs=0.15)


@pytest.mark.parametrize(
    ("heading", "lines"),
    [
        ("Date,Test,Positive control,Negative control,Initials", ["Strep,pos,neg,AB"]),
        ("Date,Level,Strep", ["Positive control,reactive", "Negative control,non-reactive"]),
    ],
)
def test_a_log_with_a_column_for_each_control_or_test_is_read(tmp_path, heading, lines):
    rows = [f"{day(number)},{line}" for number in range(300, 320) for line in lines]
    results = evaluated(tmp_path, {"qc/log.csv": "\n".join([heading, *rows])})
    assert {id: (outcome["n"], outcome["figures"]["percent"]) for id, outcome in outcomes(results).items()} == {
        "Negative control": (20, 100),
        "Positive control": (20, 100),
    }
