"""What the demo lab's analysers read: the true value, moved by the reagent lot, the calibration and chance."""

import random
from datetime import date

from samples.common import draws, normal
from samples.demo_menu import ANALYSER_2, CONTROL_CHANGE, FIRST, Assay

REAGENT_DAYS, CALIBRATOR_DAYS, CALIBRATION_DAYS = 75, 200, 14
# As shares of the CV of single results.
CALIBRATION_EFFECT, ANALYSER_2_OFFSET = 0.3, 0.2


def _turn(assay: Assay, day: date, length: int) -> int:
    """Which stretch of this many days it is. Each test has its own phase."""
    return ((day - FIRST).days + int(draws(assay.code, length).random() * length)) // length


def reagent_lot(assay: Assay, day: date) -> str:
    return f"{assay.code}-R{_turn(assay, day, REAGENT_DAYS) + 41}"


def calibrator_lot(assay: Assay, day: date) -> str:
    return f"CAL{_turn(assay, day, CALIBRATOR_DAYS) + 17}"


def control_lot(level: int, day: date) -> str:
    return f"{'MC45' if day < CONTROL_CHANGE else 'MC52'}{level}"


def control_value(assay: Assay, level: int, day: date) -> float:
    """Each control lot has its own true value."""
    value, cv = list(assay.levels.items())[level - 1]
    return value * (1 + 1.5 * cv / 100 * normal(draws(assay.code, control_lot(level, day))))


def reading(assay: Assay, true: float, analyser: str, day: date, chance: random.Random) -> float:
    cv = assay.levels[min(assay.levels, key=lambda level: abs(level - true))]
    error = (
        assay.lot_effect * normal(draws(reagent_lot(assay, day)))
        + CALIBRATION_EFFECT * normal(draws(assay.code, analyser, _turn(assay, day, CALIBRATION_DAYS)))
        + ANALYSER_2_OFFSET * (analyser == ANALYSER_2)
        + normal(chance)
    )
    bias = 0.0 if assay.corrected_on and day >= assay.corrected_on else assay.bias
    return true * (1 + (bias + cv * error) / 100)
