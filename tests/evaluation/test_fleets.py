"""Fleets of instruments, and procedures that are set apart."""

import random

import pytest

from archive.test_proof import Stored
from labs import day, evaluated, exactly, found, level, noise, qc
from pages.labs import PERIOD, documents, lab_results, text_of
from qcmu.evaluation.query import answer_query
from qcmu.model.query import Enquiry, EnquiryError
from qcmu.render.clinician_words import worded
from support import pdf_text


def meters(means, *, n=24, every=15, **cells):
    rows = (
        qc(noise(n, mean, 3, seed=number, decimals=1), every=every, instrument=f"M{number:03}", **cells)
        for number, mean in enumerate(means)
    )
    return [row for meter in rows for row in meter]


def sound(size, centre=100):
    stream = random.Random(size)
    return [stream.gauss(centre, 1.5) for _ in range(size)]


def exact(means):
    """Two results in each month."""
    return [
        row | {"date": f"2025-{place // 2 + 1:02}-{place % 2 + 10}"}
        for number, mean in enumerate(means)
        for place, row in enumerate(qc(exactly(24, mean, 1), instrument=f"M{number:03}"))
    ]


def defined(**cells):
    return {"measurands.csv": [{"measurand": "X", "goal": "8%", "goal_k": 1} | cells]}


def outside(results):
    return [finding["instrument"] for finding in found(results, "instrument_stands_out")]


def said(results, **asked):
    answer = answer_query(results, Enquiry(**asked), revision="r", approved=True)
    return answer, " ".join(" ".join(map(str, worded(answer).sentences)).split())


def test_a_meter_13_percent_high_among_40_is_found_and_not_printed_as_met(tmp_path):
    results = lab_results(tmp_path, {"qc/a.csv": meters([113, *sound(39)])} | defined())
    assert [f.instrument for f in results.findings if f.code == "instrument_stands_out"] == ["M000"]
    (assessment,) = results.assessments
    assert assessment.outcomes[0].figures["deviation"] == pytest.approx(13, abs=1.5)
    rows = assessment.exhibits[0].rows
    assert (len(rows), str(rows[0][1]), str(rows[0][-1])) == (40, "M000", "Stands out")
    record = " ".join(text_of(documents(results, only="measurand")["X"]).split())
    assert "1 of 40 instruments stands out" in record
    assert "Met, but" in record
    assert "M000 reads 1" in said(results, test="X", value="100")[1]


def test_several_that_stand_out_do_not_hide_each_other(tmp_path):
    results = evaluated(tmp_path, {"qc/a.csv": meters([113] * 4 + sound(16))})
    assert sorted(outside(results)) == ["M000", "M001", "M002", "M003"]


@pytest.mark.parametrize(
    ("means", "allowed", "expected"),
    [
        ([100, 101, 107], "5%", ["M002"]),
        ([100, 101, 107], "6%", []),
        ([100, 101, 94], 5, ["M002"]),
        ([100, 106], 5, ["M000", "M001"]),
        ([100, 104], 5, []),
    ],
)
def test_the_allowable_difference_decides(tmp_path, means, allowed, expected):
    results = evaluated(tmp_path, {"qc/a.csv": exact(means)} | defined(allowable_difference=allowed))
    assert sorted(outside(results)) == expected


def test_a_swapped_vial_or_a_newcomer_on_a_high_strip_lot_does_not_stand_out(tmp_path):
    rows = meters(sound(12)) + qc(noise(8, 100, 3), every=3, instrument="New")
    rows = [row | {"value": row["value"] + 15 * (row["date"] >= "2025-12")} for row in rows]
    rows[3]["value"] = 400
    assert outside(evaluated(tmp_path, {"qc/a.csv": rows})) == []


@pytest.mark.parametrize(("retired_on", "expected"), [(day(200), []), (day(100), ["M000"]), ("2026-02-01", ["M000"])])
def test_a_retired_meter_raises_nothing_unless_it_was_still_in_use(tmp_path, retired_on, expected):
    rows = [row for row in meters([113, *sound(11)]) if row["instrument"] != "M000" or row["date"] <= day(200)]
    lots = [{"kind": "retired", "from": retired_on, "instrument": "m000"}]
    results = evaluated(tmp_path, {"qc/a.csv": rows, "lots.csv": lots})
    assert outside(results) == [finding["instrument"] for finding in found(results, "no_recent_results")] == expected
    assert level(results)["n"] == len(rows)


def test_a_retirement_must_name_its_instrument(tmp_path):
    files = {"qc/a.csv": exact([100]), "lots.csv": [{"kind": "retired", "from": day(9)}]}
    assert "Name the instrument" in found(evaluated(tmp_path, files, code=3), "input_set_aside")[0]["message"]


def test_a_fleet_of_300_stays_within_six_pages(tmp_path):
    """With 30 meters that stand out, and a third of the fleet silent in the last month."""
    rows = meters([125] * 30 + sound(270), n=12, every=30, level=1) + meters(sound(300, 300), n=12, every=30, level=2)
    rows = [row for row in rows if row["instrument"] < "M200" or row["date"] < "2025-12"]
    results = lab_results(tmp_path, {"qc/a.csv": rows} | defined())
    assert sum(finding.code == "instrument_stands_out" for finding in results.findings) == 30
    assert len(pdf_text(documents(results, only="measurand")["X"].content)) <= 6


def sites(lot_at_b="L1"):
    rows = qc(exactly(40, 72, 1.5), every=3, instrument="A1", control_lot="L1")
    rows += qc(exactly(40, 81, 2), every=3, instrument="B1", control_lot=lot_at_b)
    return {"qc/a.csv": rows, "lab.toml": PERIOD + '[[procedure]]\nname = "Site B"\ninstruments = ["B1"]\n'}


def test_procedures_that_run_the_same_control_say_so_and_results_from_each_are_compared(tmp_path):
    results = lab_results(tmp_path, sites())
    differences = {found.name: found.outcomes[0].figures["difference"] for found in results.assessments}
    assert differences == pytest.approx({"X": -9, "X (Site B)": 9})
    for value, changed in {"81": None, "72": None, "76.5": False, "95": True, "60": True}.items():
        answer, words = said(results, test="X (Site B)", value=value, previous="72", previous_from="A1")
        assert (answer.previous, answer.across_procedures.changed) == (None, changed)
        assert "72 as X would read 81" in words
    across = said(results, test="X", value="72", previous="81", previous_from="site b")[0].across_procedures
    assert (across.equivalent, across.smallest_difference) == pytest.approx((72, 2 * (1.5**2 + 2**2) ** 0.5))
    assert "only if both results are from this procedure" in said(results, test="X", value="81", previous="72")[1]
    assert said(results, test="X", value="81", previous="72", previous_from="X")[0].previous.changed
    with pytest.raises(EnquiryError, match="no procedure called Site C"):
        said(results, test="X", value="81", previous="72", previous_from="Site C")


def test_procedures_on_different_control_lots_are_not_compared_by_them(tmp_path):
    results = lab_results(tmp_path, sites("L2"))
    assert results.assessments == ()
    assert "shares no control" in said(results, test="X", value="72", previous="81", previous_from="B1")[1]


def test_revisions_with_a_fleet_and_with_sites_are_proved(tmp_path):
    files = sites()
    files["qc/b.csv"] = meters([113, *sound(9)], measurand="Y")
    files["lots.csv"] = [{"kind": "retired", "from": day(364), "instrument": "M003"}]
    assert Stored(tmp_path, files).faults() == ""
