"""A budget's TOML file. Its formula stays text here; evaluation reads it."""

import codecs
import re
import tomllib
from collections.abc import Collection, Mapping
from pathlib import PurePosixPath
from typing import Any, NoReturn, TypeVar

from qcmu.metrology.quantities import Distribution
from qcmu.metrology.typed_numbers import NumberError, read_amount, read_number, within_range
from qcmu.model.budget_files import BudgetFile, BudgetInput, Effect, OmittedSource, StatedCorrelation
from qcmu.model.errors import InputError
from qcmu.model.names import nearest
from qcmu.model.tables import Amount

MAX_BYTES = 1_000_000
MAX_INPUTS = 100
MAX_REPLICATES = 200
MAX_TEXT = 2000

_KEYS = ("name", "unit", "formula", "description", "decimals", "coverage_factor", "correlations", "inputs", "left_out")
_VALUES = ("value", "values", "readings")
_UNCERTAINTIES = ("readings", "u", "U", "half_width", "qc")
_INPUT_KEYS = (*_VALUES, *_UNCERTAINTIES, "k", "distribution", "dof", "effect", "control", "at", "unit", "source")
_MEANT = {"k": "coverage_factor", "sd": "u", "uncertainty": "u", "df": "dof", "measurand": "qc", "title": "name"}
_DISTRIBUTIONS: tuple[Distribution, ...] = ("normal", "rectangular", "triangular")
_EFFECTS: tuple[Effect, ...] = ("systematic", "random")
_EXAMPLE = '{ value = 10, u = "5%" }'

Choice = TypeVar("Choice", bound=str)


class _Table:
    """One TOML table, whose faults name their place."""

    def __init__(self, place: str, entries: Mapping[str, Any], known: Collection[str]) -> None:
        self.place = place
        self.entries = entries
        for key in entries:
            if key not in known:
                meant = _MEANT[key] if _MEANT.get(key) in known else nearest(key, known)
                advice = f"Did you mean {meant}?" if meant else f"The keys are {', '.join(dict.fromkeys(known))}."
                self.refuse(f'"{key}" is not a known key. {advice}')

    def refuse(self, problem: str) -> NoReturn:
        raise InputError(f"{self.place}: {problem}")

    def given(self, *keys: str) -> list[str]:
        return [key for key in keys if key in self.entries]

    def text(self, key: str) -> str:
        typed = self.entries.get(key, "")
        if not isinstance(typed, str):
            self.refuse(f'{key} must be text. Put it in quotes: {key} = "…".')
        if len(typed) > MAX_TEXT:
            self.refuse(f"{key} is longer than {MAX_TEXT} characters. Shorten it.")
        return " ".join(typed.split())

    def as_number(self, key: str, typed: object) -> float:
        if isinstance(typed, bool) or not isinstance(typed, str | int | float):
            self.refuse(f"{key} must be a number, such as 0.25.")
        try:
            return read_number(typed) if isinstance(typed, str) else within_range(typed)
        except NumberError as error:
            self.refuse(f"{key}: {error}")

    def number(self, key: str, *, least: float | None = None, most: float | None = None) -> float | None:
        if key not in self.entries:
            return None
        number = self.as_number(key, self.entries[key])
        if least is not None and number < least:
            self.refuse(f"{key} is {number:g}, and must be at least {least:g}.")
        if most is not None and number > most:
            self.refuse(f"{key} is {number:g}, and must be at most {most:g}.")
        return number

    def numbers(self, key: str) -> tuple[float, ...]:
        if key not in self.entries:
            return ()
        typed = self.entries[key]
        if not isinstance(typed, list) or len(typed) < 2:
            self.refuse(f"{key} must list at least two numbers, as in {key} = [5.1, 5.3]. For one, use value.")
        return tuple(self.as_number(key, each) for each in typed)

    def amount(self, key: str) -> Amount | None:
        typed = self.entries.get(key)
        if not isinstance(typed, str):
            number = self.number(key, least=0)
            return None if number is None else Amount(number)
        try:
            return Amount(*read_amount(typed))
        except NumberError as error:
            self.refuse(f"{key}: {error}")

    def choice(self, key: str, choices: tuple[Choice, ...]) -> Choice:
        """The first is the default."""
        typed = self.text(key).casefold() or choices[0]
        if typed not in choices:
            self.refuse(f'{key} cannot be "{typed}". Write one of: {", ".join(choices)}.')
        return next(each for each in choices if each == typed)


def read_budget(name: str, content: bytes) -> BudgetFile:
    top = _Table(name, _parse(name, content), _KEYS)
    inputs = _inputs(top)
    if not top.text("formula"):
        top.refuse('there is no formula. Add one above [inputs], such as formula = "mass / volume".')
    decimals = top.number("decimals", least=0, most=15)
    if decimals is not None and not decimals.is_integer():
        top.refuse("decimals must be a whole number.")
    return BudgetFile(
        file=name,
        name=top.text("name") or PurePosixPath(name.replace("\\", "/")).stem,
        formula=top.text("formula"),
        unit=top.text("unit"),
        description=top.text("description"),
        decimals=None if decimals is None else int(decimals),
        coverage_factor=top.number("coverage_factor", least=1, most=10),
        inputs=inputs,
        correlations=_correlations(top),
        left_out=_left_out(top),
    )


def _decode(content: bytes) -> str:
    """Whatever Notepad may have saved."""
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16")
    if b"\0" in content[:2]:
        return content.decode("utf-16-be" if content[0] == 0 else "utf-16-le")
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        return content.decode("cp1252")


def _parse(name: str, content: bytes) -> dict[str, Any]:
    if len(content) > MAX_BYTES:
        raise InputError(f"{name}: it is over 1 MB, which is too large for a budget. Check that it is the right file.")
    try:
        text = re.sub(r"\r\n?", "\n", _decode(content))
    except UnicodeDecodeError:
        raise InputError(f"{name}: it could not be read as text. Save it as plain text in UTF-8.") from None
    try:
        entries = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name}: {_syntax_problem(text, str(error))}") from None
    # TOML would read [5,1, 5,3] as four whole numbers.
    for key, listed in re.findall(r"\b(readings|values)\s*=\s*\[([^\[\]\"'.#]*)\]", text):
        if re.search(r"\d,\d", listed) and re.search(r"\d,\s+-?\d", listed):
            raise InputError(
                f"{name}: {key} seems to hold decimal commas. Write decimal points, and a space after every comma "
                "between two numbers: [5.1, 5.3]."
            )
    return entries


def _syntax_problem(text: str, error: str) -> str:
    at = re.search(r"at line (\d+)", error)
    line = text.split("\n")[int(at[1]) - 1] if at else ""
    if re.search("[“”„‘’]", line):
        advice = 'Use straight quotes (").'
    elif re.search(r"=\s*-?\d+,\d", line):
        advice = "Write numbers with a decimal point, not a comma."
    elif re.search(r"\d\s*%(?![\"'])", line):
        advice = 'Put a percentage in quotes: u = "5%".'
    elif "overwrite" in error or "Duplicate" in error or "twice" in error:
        advice = "A name or key is given twice. Remove one."
    else:
        advice = f"Put text, and names with spaces or accents, in quotes. Keep an input on one line: x = {_EXAMPLE}."
    return f"it is not valid TOML: {error[:200]}. {advice}"


def _inputs(top: _Table) -> tuple[BudgetInput, ...]:
    entries = top.entries.get("inputs")
    if not isinstance(entries, dict) or not entries:
        top.refuse(f"there are no inputs. Add the line [inputs], and under it one line for each: x = {_EXAMPLE}.")
    if len(entries) > MAX_INPUTS:
        top.refuse(f"there are over {MAX_INPUTS} inputs. Combine some in a budget of their own.")
    for name, entry in entries.items():
        if name in _KEYS and not isinstance(entry, dict):
            top.refuse(f"{name} stands under [inputs], where it would be an input. Move its line above [inputs].")
    inputs = tuple(_input(top.place, name, entry) for name, entry in entries.items())
    counts = {each.name: len(each.values) for each in inputs if each.values}
    if len(set(counts.values())) > 1:
        listed = ", ".join(f"{name} has {count}" for name, count in counts.items())
        top.refuse(f"the lists of values differ in length ({listed}). Give each one value for every replicate.")
    if max(counts.values(), default=0) > MAX_REPLICATES:
        top.refuse(f"there are over {MAX_REPLICATES} replicates. Give so many as readings, not as values.")
    return inputs


def _input(file: str, name: str, entry: object) -> BudgetInput:
    table = _Table(f"{file}, input {name}", entry if isinstance(entry, dict) else {"value": entry}, _INPUT_KEYS)
    distribution = table.choice("distribution", _DISTRIBUTIONS)
    _check_keys_agree(table, distribution)
    return BudgetInput(
        name=" ".join(name.split()),
        value=table.number("value"),
        values=table.numbers("values"),
        readings=table.numbers("readings"),
        u=table.amount("u"),
        expanded=table.amount("U"),
        half_width=table.amount("half_width"),
        qc=table.text("qc"),
        k=table.number("k", least=1, most=100),
        control=table.text("control"),
        at=table.number("at"),
        distribution=distribution,
        dof=table.number("dof", least=1),
        effect=table.choice("effect", _EFFECTS),
        unit=table.text("unit"),
        source=table.text("source"),
    )


def _check_keys_agree(table: _Table, distribution: Distribution) -> None:
    given = table.given
    if not given(*_VALUES):
        table.refuse("it has no value. Add value, readings (their mean is used) or values (one for each replicate).")
    if len(given(*_VALUES)) > 1:
        table.refuse(f"it has {' and '.join(given(*_VALUES))}. Keep one.")
    if len(given(*_UNCERTAINTIES)) > 1:
        both = " and ".join(given(*_UNCERTAINTIES))
        table.refuse(f"{both} each give its uncertainty. Keep one; make a second source an input of its own.")
    if given("U") and not given("k"):
        table.refuse("U needs its coverage factor. Add k from the certificate, or write u for a standard uncertainty.")
    if given("k") and not given("U"):
        table.refuse("k belongs with U, an expanded uncertainty; u takes none. Remove k, or give U.")
    if given("half_width") and distribution == "normal":
        table.refuse('half_width needs distribution = "rectangular" or "triangular". For a normal one give U and k.')
    if given("readings", "qc") and distribution != "normal":
        table.refuse(f"{given('readings', 'qc')[0]} takes no distribution. Remove it.")
    if given("readings") and given("dof"):
        table.refuse("readings have n − 1 degrees of freedom. Remove dof.")
    if given("qc") and not table.text("qc"):
        table.refuse('qc is blank. Name the measurand, as in qc = "Glucose".')
    if given("control", "at") and not given("qc"):
        table.refuse(f"{given('control', 'at')[0]} belongs with qc. Remove it, or name the measurand with qc.")
    if given("distribution", "dof") and not given(*_UNCERTAINTIES):
        table.refuse(f"it has {given('distribution', 'dof')[0]} but no uncertainty. Add u, U or half_width.")


def _correlations(top: _Table) -> tuple[StatedCorrelation, ...]:
    listed = top.entries.get("correlations", [])
    found = []
    for each in listed if isinstance(listed, list) else [listed]:
        match each:
            case [str(first), str(second), r]:
                from_qc = isinstance(r, str) and r.strip().casefold() == "qc"
                stated = None if from_qc else top.as_number("a correlation", r)
                found.append(StatedCorrelation(first=first, second=second, r=stated))
            case _:
                top.refuse('each correlation is two names and r, as in correlations = [["sample", "diluent", 0.3]].')
    return tuple(found)


def _left_out(top: _Table) -> tuple[OmittedSource, ...]:
    entries = top.entries.get("left_out", {})
    advice = 'Under the line [left_out], give each source its reason: evaporation = "The flask is stoppered."'
    if not isinstance(entries, dict):
        top.refuse(f"left_out is not a list of sources with reasons. {advice}")
    table = _Table(f"{top.place}, [left_out]", entries, entries)
    for name, reason in entries.items():
        if name in _KEYS:
            table.refuse(f"{name} stands under [left_out]. Move its line to the top of the file.")
        if not isinstance(reason, str) or not reason.strip():
            table.refuse(f"{name} has no reason. {advice}")
    return tuple(OmittedSource(name=name, reason=table.text(name)) for name in entries)
