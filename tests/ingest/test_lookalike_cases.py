"""Simulated exports of the field cases' kinds, each of which is easy to misread."""

import datetime as dt
import statistics

import numpy as np
import pytest

from qcmu.model.source import Source
from whole_runs import agree, run

HEAD = "Date,Test,Level,Result"
NOISE = np.random.default_rng(5).normal(0, 1, (2, 30)).tolist()
QC = [round(5.2 + 0.11 * error, 2) for error in NOISE[0]]
SHIFTED = [round(5.45 + 0.11 * error, 2) for error in NOISE[1]]
SAMPLES = [round(float(np.exp(1.7 + error / 2)), 1) for error in NOISE[1]]
AMENDED = [round(value + 0.2 * (at in (13, 15, 16)), 2) for at, value in enumerate(QC)]
ODD = {5: 5.47, 17: 4.93, 25: 5.46}
WITH_ODD = [ODD.get(at, value) for at, value in enumerate(QC)]
WITHOUT_ODD = [value for at, value in enumerate(QC) if at not in ODD]


def day(number):
    return dt.date(2026, 9, 1) + dt.timedelta(number)


def rows(values, cells="", first=0, timed=False):
    return "".join(
        f"{day(at)}{f' 08:{at * 17 % 60:02}' * timed},Glucose,1,{value}{cells.format(at=at)}\n"
        for at, value in enumerate(values, first)
    )


def marked(headings, usual, odd, last=None):
    cells = dict.fromkeys(ODD, odd) | {25: last or odd}
    lines = (rows([value], f",{cells.get(at, usual)}", at) for at, value in enumerate(WITH_ODD))
    return [f"{HEAD},{headings}\n{''.join(lines)}"]


def summarised(heading, usual, mark, on=29, value=None):
    summary, results = rows([value or round(statistics.mean(QC), 2)], f",{mark}", on), rows(QC, f",{usual}")
    return [f"{HEAD},{heading}\n{results + summary if on else summary + results}"]


def overlapping(timed):
    return [f"{HEAD}\n{rows(QC[:18], timed=timed)}", f"{HEAD}\n{rows(AMENDED[11:], first=11, timed=timed)}"]


def apart(heading, first):
    return [f"{HEAD},{heading}\n{rows(QC, ',K1')}", f"{HEAD},{heading}\n{rows(SHIFTED, ',K2', first)}"]


def titled(title):
    return [f"{title.format(4471)}\n{HEAD}\n{rows(QC)}", f"{title.format(4523)}\n{HEAD}\n{rows(SHIFTED, first=30)}"]


SIDE_BY_SIDE = "Level 1,,,,Level 2,,\nDate,Test,Result,,Date,Test,Result\n" + "".join(
    f"{day(at)},Glucose,{QC[at]},,{day(at)},Glucose,{SHIFTED[at]}\n" for at in range(30)
)
WITH_TUBES = "Date,Control,Tube,Glucose\n" + "".join(f"{day(at)},N,{at * 7 % 10 + 1},{QC[at]}\n" for at in range(30))
OVERRULED = [WITH_ODD[:25] + WITH_ODD[26:]]

# The files, what the question must name (or None), and the right series.
CASES = {
    "amended, by date": (overlapping(timed=False), "another value", [AMENDED]),
    "amended, by minute": (overlapping(timed=True), "another value", [AMENDED]),
    "deleted near the limits": (marked("Makulerad", "nej", "ja"), "Makulerad", [WITHOUT_ODD]),
    "ones near the limits": (marked("DEL_FLG", "0", "1"), "DEL_FLG", [WITHOUT_ODD]),
    "a warning near the limits": (marked("Outside limit", "0", "1"), None, [WITH_ODD]),
    "inactive rows": (marked("Row state", "Active", "Inactive"), "Row state", [WITHOUT_ODD]),
    "signed rows": (marked("Reviewed by", "", "JS"), None, [WITH_ODD]),
    "some failures overridden": (marked("Status,Lead", "Pass,", "Fail,Override", "Fail,"), "Lead", OVERRULED),
    "accepted in a remark": (marked("Status,Note", "Pass,", "Fail,accepted on review", "Fail,"), "Note", OVERRULED),
    "a repeat accepted": (marked("Status,Note", "Pass,", "Fail,repeat accepted"), None, [WITHOUT_ODD]),
    "one mean, last": (summarised("Art", "E", "M"), "Art", [QC]),
    "one mean, first": (summarised("Art", "E", "M", on=0), "Art", [QC]),
    "a mean as operator": (summarised("Operator", "AB", "MEAN"), "Operator", [QC]),
    "a mean by its n": (summarised("N", "1", "30"), '"N"', [QC]),
    "a peer mean": (summarised("Kind", "Point", "Peer group mean", value=5.3), "Kind", [QC]),
    "a file for each site": (apart("Site", 0), "Site", [QC, SHIFTED]),
    "a file for each lot": (apart("Parti", 30), "Parti", [QC, SHIFTED]),
    "idle labels": ([f"{HEAD},Job\n{rows(QC[:15], ',A')}", f"{HEAD},Job\n{rows(QC[15:], ',B', 15)}"], None, [QC]),
    "lot and expiry in one cell": (titled("Lot / Expiry: {} / 2027-03-31"), None, [QC, SHIFTED]),
    "a batch that expires": (titled("Batch No.,{},Exp. Date,2027-03-31"), None, [QC, SHIFTED]),
    "levels side by side": ([SIDE_BY_SIDE], None, [QC, SHIFTED]),
    "a tube's number": ([WITH_TUBES], None, [QC]),
    "patients with a level": ([f"{HEAD}\n{rows(QC)}", f"{HEAD},Priority\n{rows(SAMPLES, ',patient')}"], None, [QC]),
    "samples with a level": ([f"{HEAD},Specimen\n{rows(SAMPLES, ',S{at}')}"], "Specimen", []),
}


@pytest.mark.parametrize(("contents", "subject", "wanted"), CASES.values(), ids=CASES)
def test_it_is_read_rightly_or_asked_about(tmp_path, contents, subject, wanted):
    files = [tmp_path / f"{name}.csv" for name in "ab"[: len(contents)]]
    for file, content in zip(files, contents, strict=True):
        file.write_text(content, encoding="utf-8")
    expected = [{"n": len(own), "mean": statistics.mean(own), "sd": statistics.stdev(own)} for own in wanted]
    series, said, questions, _ = run(files)
    assert subject in said if subject else not said
    if not (questions and wanted):
        assert agree(series, expected), series
        return
    answers = (Source(files=asked.file, **choice.setting) for asked in questions for choice in asked.choices)
    outcomes = (run(files, [answer]) for answer in answers)
    assert any(agree(series, expected) and not said for series, said, _, _ in outcomes)
