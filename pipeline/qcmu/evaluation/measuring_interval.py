"""Whether a result lies in the measuring interval, which a laboratory writes as free text."""

import re

from qcmu.model.names import unit_key
from qcmu.model.tables import Definition

_NUMBER = r"[-+]?\d+(?:[.,]\d+|[ ']\d{3}(?!\d))*"
_INTERVAL = re.compile(
    rf"(?:[^\W\d]+ )?(?P<low>{_NUMBER}) ?(?:-|\.\.\.?|[^\W\d]{{1,3}}) ?(?P<high>{_NUMBER})(?P<unit>[^(;]*)(?:[(;].*)?"
)


def is_outside(definition: Definition, unit: str | None, value: float) -> bool | None:
    """None if there is no interval, if it is not two numbers in this unit, or if it can be read both ways."""
    text = " ".join(re.sub("[−–—]", "-", definition.measuring_interval).replace("…", "..").split())
    found = _INTERVAL.fullmatch(text)
    if not found or (found["unit"].strip() and unit_key(found["unit"].strip()) != unit_key(unit or "")):
        return None
    verdicts = {
        not low <= value <= high for low in _readings(found["low"]) for high in _readings(found["high"]) if low < high
    }
    return verdicts.pop() if len(verdicts) == 1 else None


def _readings(typed: str) -> list[float]:
    """2,500 and 2.500 each have two."""
    digits, readings = re.sub("[ ']", "", typed), []
    if re.fullmatch(r"[-+]?\d+([.,]\d+)?", digits):
        readings.append(float(digits.replace(",", ".")))
    if re.fullmatch(r"[-+]?[1-9]\d{0,2}([.,]\d{3})+", digits):
        readings.append(float(re.sub("[.,]", "", digits)))
    return readings
