"""A result counts once, wherever it stands; and replicates count each."""

import statistics

import pytest
from pytest import approx

from labs import day, evaluated, found, level, noise, qc
from qcmu.evaluation.qc import overlap

CLOCKS = {"day": "", "minute": " 07:{:02}", "second": " 07:{:02}:41"}


def results(values, clock="day", **cells):
    return [
        {**row, "date": row["date"] + CLOCKS[clock].format(place % 60)} for place, row in enumerate(qc(values, **cells))
    ]


def with_value(rows, place, value, **cells):
    return [{**row, "value": value, **cells} if at == place else row for at, row in enumerate(rows)]


def counted(folder, *exports, **others):
    lab = evaluated(folder, {f"qc/{name}.csv": rows for name, rows in zip("abcd", exports, strict=False)} | others)
    return sum(file["used"] for file in lab["inputs"]), lab


@pytest.mark.parametrize("clock", CLOCKS)
@pytest.mark.parametrize(
    "parts",
    [
        lambda rows: (rows[:18], rows[18:], rows[18:]),
        lambda rows: (rows[:19], rows[19:], rows[19:]),
        lambda rows: (rows[:11], rows[9:]),
        lambda rows: (rows[:12][::-1], rows[8:][::-1]),
        lambda rows: (rows + rows + rows,),
        lambda rows: (rows[:12] + rows[9:],),
        lambda rows: (rows[::-1] * 2,),
        lambda rows: (rows + rows[::-1],),
        lambda rows: (rows[:12][::-1] + rows[2:][::-1],),
        lambda rows: (rows[:10], rows, rows[10:], rows[:4]),
    ],
)
def test_copies_count_once(tmp_path, clock, parts):
    used, lab = counted(tmp_path, *parts(results(noise(20), clock)))
    assert (used, found(lab, "results_conflict")) == (20, [])
    assert level(lab)["u_imp"] == approx(statistics.stdev(noise(20)))


def coarse(seed, clock="day", **cells):
    return results(noise(60, 140, 0.8, seed=seed, decimals=0), clock, **cells)


def side_by_side(*runs):
    return [row for rows in zip(*runs, strict=True) for row in rows]


@pytest.mark.parametrize(
    "exports",
    [
        [side_by_side(coarse(1), coarse(1))],
        [side_by_side(*(coarse(seed, level=seed % 2) for seed in range(4)))],
        [coarse(1) + coarse(2)],
        [coarse(1), coarse(2)],
        [coarse(1, "minute"), coarse(2, "minute")],
        [side_by_side(coarse(1, "second"), coarse(2, "second"))],
        [[{**row, "date": day(364)} for row in coarse(1) + coarse(2)]],
        [qc([140] * 30, every=0)],
        [qc([139, 140], start=0), qc([140, 141], start=1)],
        [[{**row, "Result ID": at} for at, row in enumerate(side_by_side(*[coarse(1, "second")] * 2), 1)]],
        [[{**row, "Result ID": at} for at, row in enumerate(qc([1, 2, 3], start=start), 1)] for start in (0, 2)],
        [[{**row, "Result ID": at} for at, row in enumerate(qc([1, 2, 3]), first)] for first in (1, 4)],
    ],
)
def test_replicates_and_other_analysers_all_count(tmp_path, exports):
    used, lab = counted(tmp_path, *exports)
    assert (used, found(lab, "results_conflict")) == (sum(map(len, exports)), [])


def test_a_table_with_replicates_in_it_pasted_twice_keeps_its_replicates(tmp_path):
    rows = side_by_side(coarse(1), coarse(2), coarse(3))
    assert counted(tmp_path, rows + rows)[0] == 180


def test_one_test_pasted_again_counts_once(tmp_path):
    other = qc(noise(20, seed=2), measurand="Y")
    assert counted(tmp_path, side_by_side(qc(noise(20)), other) + other)[0] == 40


def test_appended_exports_that_share_a_day_count_it_once(tmp_path):
    rows = side_by_side(*(qc(noise(5, seed=seed), level=seed) for seed in (1, 2, 3)))
    headings = {name: name for name in rows[0]}
    assert counted(tmp_path, [*rows[:9], headings, *rows[6:]])[0] == 15


@pytest.mark.parametrize("clock", CLOCKS)
def test_a_copy_with_fewer_decimals_is_a_copy(tmp_path, clock):
    values = [4.125, 4.051, 3.987, 4.204, 3.896]
    used, lab = counted(tmp_path, results(values, clock), results([4.13, 4.05, 3.99, 4.2, 3.9], clock))
    assert (used, found(lab, "results_conflict")) == (5, [])


def test_one_days_table_pasted_twice_counts_once(tmp_path):
    rows = qc(noise(6), every=0)
    assert counted(tmp_path, rows + rows)[0] == 6


@pytest.mark.parametrize("clock", CLOCKS)
@pytest.mark.parametrize("in_one_file", [False, True])
def test_another_value_is_a_named_conflict_and_the_later_one_counts(tmp_path, clock, in_one_file):
    rows = results(noise(30), clock)
    later = with_value(rows, 15, 103.5)[10:]
    # The later export sorts first by name.
    used, lab = counted(tmp_path, *([rows[:22] + later] if in_one_file else [later, rows[:22]]))
    assert used == 30
    assert level(lab)["mean"] == approx(statistics.mean([*noise(30)[:15], 103.5, *noise(30)[16:]]))
    (conflict,) = found(lab, "results_conflict")
    assert conflict["severity"] == "action"
    assert "103.5" in conflict["message"]
    assert str(noise(30)[15]) in conflict["message"]


def test_a_conflict_makes_the_level_provisional_until_it_is_settled(tmp_path):
    rows = results(noise(200), "second")
    exports = rows[:150], with_value(rows, 145, 103.5)[140:]
    assert level(counted(tmp_path, *exports)[1])["provisional"]

    agreed = counted(tmp_path, **{"lab.toml": '[[source]]\nanswered = ["conflict"]\n'})[1]
    assert (level(agreed)["provisional"], found(agreed, "results_conflict")) == (False, [])

    wrong = {"lab.toml": "[policy]\n", "exclusions.csv": [{"file": "b.csv", "row": 7, "reason": "Typed wrongly"}]}
    used, settled = counted(tmp_path, **wrong)
    assert (used, found(settled, "results_conflict"), found(settled, "exclusion_unmatched")) == (200, [], [])
    assert level(settled)["mean"] == approx(statistics.mean(noise(200)))


@pytest.mark.parametrize(
    ("plain", "said"),
    [
        ({"comment": ""}, {"comment": "Wert korrigiert"}),
        ({"Amended": "no"}, {"Amended": "yes"}),
        ({"comment": ""}, {"comment": "Corrected", "date": day(364)}),
    ],
)
def test_an_amendment_replaces_its_original_without_a_question(tmp_path, plain, said):
    rows = [{**row, "Result ID": f"R-{at}"} for at, row in enumerate(results(noise(20), **plain))]
    used, lab = counted(tmp_path, rows[:10], [with_value(rows, 3, 103.5, **said)[3], *rows[10:]])
    assert (used, found(lab, "results_conflict")) == (20, [])
    assert level(lab)["mean"] == approx(statistics.mean([*noise(20)[:3], 103.5, *noise(20)[4:]]))


def test_a_result_that_was_pending_yields_to_its_value(tmp_path):
    rows = results(noise(20), "second")
    used, lab = counted(tmp_path, with_value(rows, 9, "pending")[:10], rows[5:])
    assert (used, found(lab, "results_conflict")) == (20, [])


def test_a_month_to_date_summary_yields_to_the_whole_months(tmp_path):
    def summary(month, n):
        return {"date": f"2025-{month}-01", "measurand": "X", "n": n, "mean": 100 + month / 10, "sd": 1}

    lab = counted(tmp_path, [summary(10, 31), summary(11, 12)], [summary(10, 31), summary(11, 30), summary(12, 31)])[1]
    assert level(lab)["n"] == 92
    assert found(lab, "results_conflict")


def test_year_to_date_exports_cost_one_comparison_a_file(tmp_path, monkeypatch):
    compared, pairs = [], overlap._Comparison.pairs
    monkeypatch.setattr(overlap._Comparison, "pairs", lambda self: compared.append(1) or pairs(self))
    rows = qc(noise(60))
    lab = evaluated(tmp_path, {f"qc/{count}.csv": rows[:count] for count in range(3, 61, 3)})
    assert (level(lab)["n"], len(compared)) == (60, 19)
