"""The demo lab's signal with a cut-off, its glucose meters, and a test that two sites run. All of it is simulated."""

from collections.abc import Iterator
from datetime import date

from samples.common import Row, as_csv, draws, normal
from samples.demo_menu import DAYS

METERS = 12
READS_HIGH, RETIRED = "Meter 07", "Meter 12"
RETIRED_ON = date(2026, 8, 31)
RETIREMENT: Row = {"kind": "retired", "from": RETIRED_ON, "instrument": RETIRED}
YEAR = [day for day in DAYS if day >= date(2025, 12, 1)]


def files() -> dict[str, bytes]:
    return {
        "qc/immunoassay/hbsag.csv": as_csv(list(_hbsag())),
        "qc/point-of-care/meters.csv": as_csv(list(_meters())),
        "qc/point-of-care/lactate.csv": as_csv(list(_lactate())),
    }


def _row(day: date, test: str, level: object, value: str, unit: str, lot: str, instrument: str) -> Row:
    return {
        "date": day,
        "measurand": test,
        "level": level,
        "value": value,
        "unit": unit,
        "control_lot": lot,
        "instrument": instrument,
    }


def _hbsag() -> Iterator[Row]:
    """On Mondays."""
    for day in YEAR:
        for level, mean, sd in [(1, 0.18, 0.035), (2, 2.4, 0.17)] * (day.weekday() == 0):
            value = mean + sd * normal(draws("HBsAg", day, level))
            yield _row(day, "HBsAg", level, f"{value:.2f}", "S/CO", f"HB61{level}", "Immunoassay analyser")


def _meters() -> Iterator[Row]:
    """Every ten days."""
    for meter in (f"Meter {number:02}" for number in range(1, METERS + 1)):
        offset = 0.13 if meter == READS_HIGH else 0.012 * normal(draws(meter))
        for day in (day for day in YEAR[::10] if meter != RETIRED or day <= RETIRED_ON):
            for level, mean in enumerate((3.3, 17.0), 1):
                value = mean * (1 + offset + 0.032 * normal(draws(meter, day, level)))
                yield _row(day, "Glucose by meter", level, f"{value:.1f}", "mmol/L", f"GM52{level}", meter)


def _lactate() -> Iterator[Row]:
    """On Wednesdays."""
    for instrument, factor in (("Blood gas 1", 1.0), ("Blood gas 2", 1.12)):
        for day in (day for day in YEAR if day.weekday() == 2):
            for level, mean in enumerate((1.6, 4.4), 1):
                value = mean * factor * (1 + 0.025 * normal(draws(instrument, day, level)))
                yield _row(day, "Lactate", level, f"{value:.2f}", "mmol/L", f"BG33{level}", instrument)
