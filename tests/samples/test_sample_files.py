import csv
import statistics
from fractions import Fraction

import pytest

from make_samples import sample_files
from support import SAMPLES


def test_the_generator_gives_the_committed_files():
    made = sample_files()
    assert [name for name, content in made.items() if (SAMPLES / name).read_bytes() != content] == []
    for lab in ("white-2008", "demo-lab"):
        results = (path for folder in ("qc", "crm", "eqa") for path in (SAMPLES / lab / folder).rglob("*.csv"))
        assert {path.relative_to(SAMPLES).as_posix() for path in results} <= set(made)


@pytest.mark.parametrize(("level", "n", "mean", "sd"), [("1", 317, "4.80", "0.11"), ("2", 320, "15.70", "0.38")])
def test_white_2008_qc_has_exactly_the_printed_statistics(level, n, mean, sd):
    text = (SAMPLES / "white-2008/qc/glucose.csv").read_text(encoding="utf-8")
    rows = [row for row in csv.DictReader(text.splitlines()) if row["level"] == level]
    values = [Fraction(row["value"]) for row in rows]
    assert (len(values), statistics.mean(values)) == (n, Fraction(mean))
    assert statistics.variance(values) == Fraction(sd) ** 2
    assert (rows[0]["date"], rows[-1]["date"]) == ("2007-02-04", "2007-05-08")
