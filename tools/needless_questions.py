"""How often a simulated export raises a question that it should not, and how often one that it should.

    python tools/needless_questions.py [EXPORTS]

Each export has ten columns that explain nothing, under headings that qcmu does not know. Its results have day-to-day
variation, calibration shifts, rounding and now and then a blunder.
"""

import sys

import numpy as np
import pandas as pd

from qcmu.ingest.exports.export import read_export
from qcmu.model.errors import InputError
from qcmu.model.source import Source

SEED = 20261225


def simulated_export(rng: np.random.Generator, *, apart: float = 0.0) -> bytes:
    """With `apart`, a further column tells two kinds of result whose means are so many SDs apart."""
    days, runs_a_day = int(rng.choice([20, 31, 90, 180])), int(rng.integers(1, 4))
    series, runs = int(rng.choice([1, 2, 6, 12])), days * runs_a_day
    run, own = np.repeat(np.arange(runs), series), np.tile(np.arange(series), runs)
    day, count = run // runs_a_day, runs * series
    test = own // 2
    error = (
        rng.normal(0, 0.8, count)
        + rng.normal(0, 0.4, (days, series))[day, test]
        + rng.normal(0, 0.45, (days, series))[day // rng.choice([7, 14, 30]), test]
    )
    error += rng.normal(0, 10, count) * (rng.random(count) < 0.004)
    kind = rng.integers(0, 2, runs)[run]
    target = 50.0 * (1 + test) * (1 + own % 2)
    staff = np.array(["AB", "CD", "EF", "GH", "IJ", "KL"])
    columns = {
        "Date": pd.Timestamp("2026-01-01 07:00") + pd.to_timedelta(24 * day + 6 * (run % runs_a_day), "h"),
        "Test": np.char.add("T", test.astype(str)),
        "Level": 1 + own % 2,
        "Result": (target * (1 + 0.02 * (error + apart * kind))).round(int(rng.integers(0, 3))),
        "Teline": rng.integers(1, 9, runs)[run],  # rack
        "Paikka": rng.integers(1, 6, count),  # position
        "Tekijä": rng.choice(staff, days)[day],  # the day's operator
        "Vastaava": staff[day // 7 % 3],  # a weekly rota
        "Kirjaaja": rng.choice(staff[:2], runs, p=[0.9, 0.1])[run],  # a rare stand-in
        "Vuoro": np.array(["A", "I", "Y"])[run % runs_a_day] if runs_a_day > 1 else rng.choice(["A", "I"], days)[day],
        "Juokseva": 1 + np.arange(count),  # sequence number
        "Ajo": 5000 + run,  # run number
        "Viikonpäivä": np.array(["ma", "ti", "ke", "to", "pe", "la", "su"])[day % 7],
        "Kyvetti": rng.integers(1, 161, count),  # cuvette
    }
    if apart:
        columns["Laji"] = np.array(["P", "Q"])[kind]
    return pd.DataFrame(columns).to_csv(index=False).encode()


def question_ids(content: bytes) -> list[str]:
    try:
        return [asked.id for asked in read_export("export.csv", content, Source()).questions]
    except InputError as error:
        return [asked.id for asked in getattr(error, "questions", ())] or [str(error)]


def asked_about(exports: int, *, apart: float = 0.0) -> list[list[str]]:
    rng = np.random.default_rng(SEED)
    return [question_ids(simulated_export(rng, apart=apart)) for _ in range(exports)]


def main() -> None:
    exports = int(sys.argv[1]) if len(sys.argv) > 1 else 1000
    needless = [ids for ids in asked_about(exports) if ids]
    print(f"Needless questions: {len(needless)} of {exports} exports {needless}")
    for apart in (1.0, 2.0, 3.0):
        found = sum("splits:Laji" in ids for ids in asked_about(exports // 10, apart=apart))
        print(f"Two kinds of result {apart:g} SD apart: asked in {found} of {exports // 10}")


if __name__ == "__main__":
    main()
