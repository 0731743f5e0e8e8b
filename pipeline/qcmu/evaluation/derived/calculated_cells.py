"""The lists that are typed in calculated.csv: at, other_inputs and correlations."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from qcmu.language.messages import joined, say
from qcmu.metrology.formula import FormulaError
from qcmu.metrology.typed_numbers import NumberError, has_decimal_commas, read_amount, read_number
from qcmu.model.budget_files import StatedCorrelation
from qcmu.model.tables import Amount, CalculatedRow

MAX_POINTS = 20

_NUMBER = r"[+\-−–]?[0-9.,]+(?:[eE][+\-−]?[0-9]+)?"
# One word, with a digit only after a space, so that "k=2", "rectangular" or the O0 of 1O0 cannot pass for a unit.
_UNIT = r"(?!(?i:rect|triang|uniform|e\d))(?:[^\W\d]|[%°])"
_VALUE = re.compile(
    rf"(?P<value>{_NUMBER})(?: ?(?:±|\+/?[-−]) ?(?P<u>{_NUMBER}(?: ?%)?+))?(?P<unit> {_UNIT}[^ =±]*|{_UNIT}[^ =±0-9]*)?"
)
_NAME = r"\[.*\]|[^,\[\]]+"


@dataclass(frozen=True, slots=True, kw_only=True)
class TypedValue:
    name: str
    value: float
    u: Amount | None
    unit: str


@dataclass(frozen=True, slots=True, kw_only=True)
class Cells:
    points: tuple[tuple[TypedValue, ...], ...]
    other_inputs: tuple[TypedValue, ...]
    correlations: tuple[StatedCorrelation, ...]


def read_cells(row: CalculatedRow) -> Cells:
    commas = has_decimal_commas(f"{row.at} {row.other_inputs}")
    points = tuple(_values("at", point, "Na=137; K=4.0", commas) for point in row.at.split("|") if point.strip("; "))
    if len(points) > MAX_POINTS:
        raise FormulaError(say("at lists over {most} points. Keep those that matter clinically.", most=MAX_POINTS))
    return Cells(
        points=points,
        other_inputs=_values("other_inputs", row.other_inputs, "V=2683±25; age=60", commas),
        correlations=tuple(map(_correlation, _items(row.correlations))),
    )


def _items(cell: str) -> Iterator[str]:
    return filter(None, (" ".join(item.split()) for item in cell.split(";")))


def _name(typed: str) -> str:
    name = typed.strip()
    return name[1:-1].strip() if name.startswith("[") and name.endswith("]") else name


def _values(column: str, cell: str, example: str, commas: bool) -> tuple[TypedValue, ...]:
    found = []
    for item in _items(cell):
        name, _, rest = item.partition("=")
        match = _VALUE.fullmatch(rest.strip())
        if not match or not _name(name):
            raise FormulaError(
                say(
                    '{column}: "{typed}" cannot be read. Write it as in {example}, with ; between.',
                    column=column,
                    typed=item[:60],
                    example=example,
                )
            )
        try:
            value = read_number(match["value"], decimal_commas=commas)
            u = Amount(*read_amount(match["u"], decimal_commas=commas)) if match["u"] else None
        except NumberError as error:
            raise FormulaError(joined(f"{column}, {_name(name)}", error.message, by=": ")) from None
        found.append(TypedValue(name=_name(name), value=value, u=u, unit=(match["unit"] or "").strip()))
    return tuple(found)


def _correlation(item: str) -> StatedCorrelation:
    match = re.fullmatch(rf"({_NAME}) ?, ?({_NAME}) ?=([^=]+)", item)
    if not match:
        raise FormulaError(
            say('correlations: "{typed}" cannot be read. Write it as in Cl,HCO3=0.5 or Cl,HCO3=qc.', typed=item[:60])
        )
    try:
        r = None if match[3].strip().casefold() == "qc" else read_number(match[3])
    except NumberError as error:
        raise FormulaError(joined("correlations", error.message, by=": ")) from None
    return StatedCorrelation(first=_name(match[1]), second=_name(match[2]), r=r)
