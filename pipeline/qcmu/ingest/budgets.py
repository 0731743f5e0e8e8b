"""A budget's TOML file. Its formula stays text here; evaluation reads it."""

import re
import tomllib
from collections.abc import Collection, Mapping
from pathlib import PurePosixPath
from typing import Any, NoReturn, TypeVar

from qcmu.ingest.settings import toml_text
from qcmu.language.messages import Message, joined, listed, say
from qcmu.metrology.quantities import Distribution
from qcmu.metrology.typed_numbers import NumberError, read_amount, read_number, within_range
from qcmu.model.budget_files import BudgetFile, BudgetInput, Effect, OmittedSource, StatedCorrelation
from qcmu.model.errors import InputError
from qcmu.model.figures import typed_figure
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
_DISTRIBUTIONS: tuple[Distribution, ...] = ("normal", "rectangular", "triangular", "poisson")
_EFFECTS: tuple[Effect, ...] = ("systematic", "random")
_EXAMPLE = '{ value = 10, u = "5%" }'

Choice = TypeVar("Choice", bound=str)


class BudgetError(InputError):
    """A budget's file is at fault."""

    problem: Message  # without the file's name


def _refuse(file: str, problem: Message, part: Message | str | None = None) -> NoReturn:
    error = BudgetError(say("{place}: {problem}", place=joined(file, part, by=", "), problem=problem))
    error.problem = say("{place}: {problem}", place=part, problem=problem) if part else problem
    raise error from None


class _Table:
    """One TOML table, whose faults name their place."""

    def __init__(
        self, file: str, entries: Mapping[str, Any], known: Collection[str], part: Message | str | None = None
    ) -> None:
        self.file, self.entries, self.part = file, entries, part
        for key in entries:
            if key not in known:
                meant = _MEANT[key] if _MEANT.get(key) in known else nearest(key, known)
                keys = say("The keys are {keys}.", keys=listed(dict.fromkeys(known), style="comma"))
                advice = say("Did you mean {name}?", name=meant) if meant else keys
                self.refuse(joined(say('"{key}" is not a known key.', key=key), advice))

    def refuse(self, problem: Message) -> NoReturn:
        _refuse(self.file, problem, self.part)

    def given(self, *keys: str) -> list[str]:
        return [key for key in keys if key in self.entries]

    def text(self, key: str) -> str:
        typed = self.entries.get(key, "")
        if not isinstance(typed, str):
            self.refuse(say('{key} must be text. Put it in quotes: {key} = "…".', key=key))
        if len(typed) > MAX_TEXT:
            self.refuse(say("{key} is longer than {limit} characters. Shorten it.", key=key, limit=MAX_TEXT))
        return " ".join(typed.split())

    def as_number(self, key: str, typed: object) -> float:
        if isinstance(typed, bool) or not isinstance(typed, str | int | float):
            self.refuse(say("{key} must be a number, such as 0.25.", key=key))
        try:
            return read_number(typed) if isinstance(typed, str) else within_range(typed)
        except NumberError as error:
            self.refuse(say("{place}: {problem}", place=key, problem=error.message))

    def number(self, key: str, *, least: float | None = None, most: float | None = None) -> float | None:
        if key not in self.entries:
            return None
        number = self.as_number(key, self.entries[key])
        if least is not None and number < least:
            self.refuse(
                say(
                    "{key} is {number}, and must be at least {limit}.",
                    key=key,
                    number=typed_figure(number),
                    limit=typed_figure(least),
                )
            )
        if most is not None and number > most:
            self.refuse(
                say(
                    "{key} is {number}, and must be at most {limit}.",
                    key=key,
                    number=typed_figure(number),
                    limit=typed_figure(most),
                )
            )
        return number

    def numbers(self, key: str) -> tuple[float, ...]:
        if key not in self.entries:
            return ()
        typed = self.entries[key]
        if not isinstance(typed, list) or len(typed) < 2:
            self.refuse(
                say("{key} must list at least two numbers, as in {key} = [5.1, 5.3]. For one, use value.", key=key)
            )
        return tuple(self.as_number(key, number) for number in typed)

    def amount(self, key: str) -> Amount | None:
        typed = self.entries.get(key)
        if not isinstance(typed, str):
            number = self.number(key, least=0)
            return None if number is None else Amount(number)
        try:
            return Amount(*read_amount(typed))
        except NumberError as error:
            self.refuse(say("{place}: {problem}", place=key, problem=error.message))

    def choice(self, key: str, choices: tuple[Choice, ...]) -> Choice:
        """The first is the default."""
        typed = self.text(key).casefold() or choices[0]
        if typed not in choices:
            self.refuse(
                say(
                    '{key} cannot be "{typed}". Write one of: {choices}.',
                    key=key,
                    typed=typed,
                    choices=listed(choices, style="comma"),
                )
            )
        return next(choice for choice in choices if choice == typed)


def read_budget(name: str, content: bytes) -> BudgetFile:
    top = _Table(name, _parse(name, content), _KEYS)
    inputs = _inputs(top)
    if not top.text("formula"):
        top.refuse(say('There is no formula. Add one above [inputs], such as formula = "mass / volume".'))
    decimals = top.number("decimals", least=0, most=15)
    if decimals is not None and not decimals.is_integer():
        top.refuse(say("decimals must be a whole number."))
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


def _parse(name: str, content: bytes) -> dict[str, Any]:
    if len(content) > MAX_BYTES:
        _refuse(name, say("It is over 1 MB, which is too large for a budget. Check that it is the right file."))
    try:
        text = toml_text(name, content)
    except InputError:
        _refuse(
            name, say("It is damaged, or is not text. Restore it from a backup, or save it as plain text in UTF-8.")
        )
    try:
        entries = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        _refuse(name, _syntax_problem(text, str(error)))
    # TOML would read [5,1, 5,3] as four whole numbers.
    for key, numbers in re.findall(r"\b(readings|values)\s*=\s*\[([^\[\]\"'.#]*)\]", text):
        if re.search(r"\d,\d", numbers) and re.search(r"\d,\s+-?\d", numbers):
            problem = say(
                "{key} seems to hold decimal commas. Write decimal points, and a space after every comma "
                "between two numbers: [5.1, 5.3].",
                key=key,
            )
            _refuse(name, problem)
    return entries


def _syntax_problem(text: str, error: str) -> Message:
    at = re.search(r"at line (\d+)", error)
    line = text.split("\n")[int(at[1]) - 1] if at else ""
    if re.search("[“”„‘’]", line):
        advice = say('Use straight quotes (").')
    elif re.search(r"=\s*-?\d+,\d", line):
        advice = say("Write numbers with a decimal point, not a comma.")
    elif re.search(r"\d\s*%(?![\"'])", line):
        advice = say('Put a percentage in quotes: u = "5%".')
    elif "overwrite" in error or "Duplicate" in error or "twice" in error:
        advice = say("A name or key is given twice. Remove one.")
    else:
        advice = say(
            "Put text, and names with spaces or accents, in quotes. Keep an input on one line: x = {example}.",
            example=_EXAMPLE,
        )
    return joined(say("It is not valid TOML: {cause}.", cause=error[:200]), advice)


def _inputs(top: _Table) -> tuple[BudgetInput, ...]:
    entries = top.entries.get("inputs")
    if not isinstance(entries, dict) or not entries:
        top.refuse(
            say(
                "There are no inputs. Add the line [inputs], and under it one line for each: x = {example}.",
                example=_EXAMPLE,
            )
        )
    if len(entries) > MAX_INPUTS:
        top.refuse(say("There are over {limit} inputs. Combine some in a budget of their own.", limit=MAX_INPUTS))
    for name, entry in entries.items():
        if name in _KEYS and not isinstance(entry, dict):
            top.refuse(
                say(
                    "{name} stands under [inputs], where it would be an input. Move its line above [inputs].", name=name
                )
            )
    inputs = tuple(_input(top.file, name, entry) for name, entry in entries.items())
    counts = {given.name: len(given.values) for given in inputs if given.values}
    if len(set(counts.values())) > 1:
        lengths = listed(
            (say("{name} has {count}", name=name, count=count) for name, count in counts.items()), style="comma"
        )
        top.refuse(
            say(
                "The lists of values differ in length ({counts}). Give each one value for every replicate.",
                counts=lengths,
            )
        )
    if max(counts.values(), default=0) > MAX_REPLICATES:
        top.refuse(
            say("There are over {limit} replicates. Give so many as readings, not as values.", limit=MAX_REPLICATES)
        )
    return inputs


def _input(file: str, name: str, entry: object) -> BudgetInput:
    table = _Table(
        file, entry if isinstance(entry, dict) else {"value": entry}, _INPUT_KEYS, say("input {name}", name=name)
    )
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
        effect="random" if distribution == "poisson" else table.choice("effect", _EFFECTS),
        unit=table.text("unit"),
        source=table.text("source"),
    )


def _check_keys_agree(table: _Table, distribution: Distribution) -> None:
    given = table.given
    if not given(*_VALUES):
        table.refuse(
            say("It has no value. Add value, readings (their mean is used) or values (one for each replicate).")
        )
    if len(given(*_VALUES)) > 1:
        table.refuse(say("It has {keys}. Keep one.", keys=listed(given(*_VALUES))))
    if len(given(*_UNCERTAINTIES)) > 1:
        both = listed(given(*_UNCERTAINTIES))
        table.refuse(
            say("{both} each give its uncertainty. Keep one; make a second source an input of its own.", both=both)
        )
    if distribution == "poisson":
        _check_count(table)
        return
    if given("U") and not given("k"):
        table.refuse(
            say("U needs its coverage factor. Add k from the certificate, or write u for a standard uncertainty.")
        )
    if given("k") and not given("U"):
        table.refuse(say("k belongs with U, an expanded uncertainty; u takes none. Remove k, or give U."))
    if given("half_width") and distribution == "normal":
        table.refuse(
            say('half_width needs distribution = "rectangular" or "triangular". For a normal one give U and k.')
        )
    if given("readings", "qc") and distribution != "normal":
        table.refuse(say("{key} takes no distribution. Remove it.", key=given("readings", "qc")[0]))
    if given("readings") and given("dof"):
        table.refuse(say("readings have n − 1 degrees of freedom. Remove dof."))
    if given("qc") and not table.text("qc"):
        table.refuse(say('qc is blank. Name the measurand, as in qc = "Glucose".'))
    if given("control", "at") and not given("qc"):
        table.refuse(
            say("{key} belongs with qc. Remove it, or name the measurand with qc.", key=given("control", "at")[0])
        )
    if given("distribution", "dof") and not given(*_UNCERTAINTIES):
        table.refuse(
            say("It has {key} but no uncertainty. Add u, U or half_width.", key=given("distribution", "dof")[0])
        )


def _check_count(table: _Table) -> None:
    if others := table.given(*_UNCERTAINTIES, "k", "dof", "effect", "control", "at"):
        table.refuse(say("A count's uncertainty is its square root, and is random. Remove {key}.", key=others[0]))
    if any(not count or count < 1 or count % 1 for count in table.numbers("values") or [table.number("value")]):
        table.refuse(say("A Poisson input is the number of things that were counted: a whole number, 1 or more."))


def _correlations(top: _Table) -> tuple[StatedCorrelation, ...]:
    stated_pairs = top.entries.get("correlations", [])
    found = []
    for pair in stated_pairs if isinstance(stated_pairs, list) else [stated_pairs]:
        match pair:
            case [str(first), str(second), r]:
                from_qc = isinstance(r, str) and r.strip().casefold() == "qc"
                stated = None if from_qc else top.as_number("correlations", r)
                found.append(StatedCorrelation(first=first, second=second, r=stated))
            case _:
                top.refuse(
                    say('Each correlation is two names and r, as in correlations = [["sample", "diluent", 0.3]].')
                )
    return tuple(found)


def _left_out(top: _Table) -> tuple[OmittedSource, ...]:
    entries = top.entries.get("left_out", {})
    advice = say('Under the line [left_out], give each source its reason: evaporation = "The flask is stoppered."')
    if not isinstance(entries, dict):
        top.refuse(joined(say("left_out is not a list of sources with reasons."), advice))
    table = _Table(top.file, entries, entries, "[left_out]")
    for name, reason in entries.items():
        if name in _KEYS:
            table.refuse(say("{name} stands under [left_out]. Move its line to the top of the file.", name=name))
        if not isinstance(reason, str) or not reason.strip():
            table.refuse(joined(say("{name} has no reason.", name=name), advice))
    return tuple(OmittedSource(name=name, reason=table.text(name)) for name in entries)
