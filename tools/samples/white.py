"""QC constructed to have exactly the n, mean and SD of White 2008, Appendix 1, and the CRM study of Appendix 2."""

import datetime as dt
import statistics

from samples.common import Row, as_csv, draws, normal

FIRST, LAST = dt.date(2007, 2, 4), dt.date(2007, 5, 8)
REAGENT_CHANGE, CALIBRATOR_CHANGE = dt.date(2007, 3, 21), dt.date(2007, 4, 11)
MAINTENANCE = dt.date(2007, 3, 6)
# Both come before the QC, so that the correction does not divide it.
STUDY, CORRECTION = dt.date(2007, 1, 30), dt.date(2007, 2, 1)
TIMES = ("02:00", "08:00", "14:00", "20:00")
# n, and the mean and SD in hundredths of a mmol/L: tenths cannot give these SDs exactly.
LEVELS = {1: (317, 480, 11), 2: (320, 1570, 38)}
REPLICATES = (6.9, 7.0, 6.9, 6.8, 7.2, 7.1, 6.9, 6.8, 7.2, 6.9)


def files() -> dict[str, bytes]:
    qc = sorted((row for level in LEVELS for row in _qc(level)), key=lambda row: (row["date"], row["time"]))
    certificate = {
        "measurand": "Glucose",
        "material": "SRM 965a level 3",
        "unit": "mmol/L",
        "certified_value": 6.777,
        "certified_U": 0.073,
        "certified_k": 2,
        "corrected_on": CORRECTION,
    }
    return {
        "qc/glucose.csv": as_csv(qc),
        "crm/srm-965a.csv": as_csv([certificate | {"date": STUDY, "value": value} for value in REPLICATES]),
        "lots.csv": as_csv([{"kind": "maintenance", "from": MAINTENANCE}]),
    }


def _qc(level: int) -> list[Row]:
    n, mean, sd = LEVELS[level]
    runs = [(FIRST + dt.timedelta(day), time) for day in range((LAST - FIRST).days + 1) for time in TIMES]
    rows: list[Row] = []
    for place, deviation in enumerate(_exact_deviations(n, sd)):
        run = place * (len(runs) - 1) // (n - 1)
        day, time = runs[run]
        rows.append(
            {
                "date": day,
                "time": time,
                "measurand": "Glucose",
                "level": level,
                "value": f"{(mean + deviation) / 100:.2f}",
                "unit": "mmol/L",
                "control_lot": "A",
                "instrument": "Analyser",
                "reagent_lot": "R1" if day < REAGENT_CHANGE else "R2",
                "calibrator_lot": "C1" if day < CALIBRATOR_CHANGE else "C2",
                "operator": f"OP{run % 5 + 1}",
            }
        )
    return rows


def _exact_deviations(n: int, sd: int) -> list[int]:
    """Whole numbers, normal in shape, whose sum is 0 and whose squares sum to (n−1)·sd²."""
    stream = draws("white", n)
    raw = [normal(stream) for _ in range(n)]
    centre, spread = statistics.fmean(raw), statistics.stdev(raw)
    found = [round((value - centre) / spread * sd) for value in raw]
    found[0] -= sum(found)
    while missing := (n - 1) * sd**2 - sum(deviation**2 for deviation in found):
        up, down = int(stream.random() * n), int(stream.random() * n)
        if up != down and abs(missing - 2 * (found[up] - found[down] + 1)) < abs(missing):
            found[up] += 1
            found[down] -= 1
    return found
