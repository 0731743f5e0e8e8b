"""A budget's file as the texts of a form, and those texts put back into it, with its comments kept."""

import re
import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import chain, count
from pathlib import Path
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError
from tomlkit.items import InlineTable

from qcmu.editing.edits import content_of, version_of
from qcmu.editing.text_files import TextFile
from qcmu.ingest.budgets import BudgetError, read_budget
from qcmu.ingest.discovery import files_of_kind
from qcmu.language.messages import Message, say
from qcmu.metrology.formula import FormulaError
from qcmu.metrology.grammar import parse_formula
from qcmu.metrology.typed_numbers import NumberError, read_amount, read_number
from qcmu.model.errors import InputError
from qcmu.model.names import name_key
from qcmu.workflows.editing import FieldFault, RefusedEditError, safe_name
from qcmu.workflows.formula_trials import Trial, trial_of
from qcmu.workflows.live import LabState

_TEXTS, _NUMBERS = ("name", "unit", "formula", "description"), ("decimals", "coverage_factor")
# The keys that each kind of uncertainty takes, beside those that any input may have.
_KEYS_OF_KIND = {
    "u": ("amount", "dof", "distribution"),
    "U": ("amount", "k", "dof", "distribution"),
    "rectangular": ("amount", "dof"),
    "triangular": ("amount", "dof"),
    "readings": (),
    "qc": ("qc", "control", "at", "dof"),
    "poisson": (),
    "exact": (),
}
_FOR_ANY_KIND = ("unit", "source", "effect")
_IN_FORM = {"value", "values", "half_width", *_FOR_ANY_KIND, *_KEYS_OF_KIND, *chain(*_KEYS_OF_KIND.values())}

Texts = dict[str, str]


@dataclass(slots=True)
class BudgetDraft:
    texts: Texts = field(default_factory=dict)
    inputs: list[Texts] = field(default_factory=list)  # each with its name, kind, values and amount, and its other keys

    def follow_formula(self) -> None:
        """One input for each name in the formula. While that cannot be read, they stay as they are."""
        try:
            names = parse_formula(self.texts.get("formula", "")).names
        except FormulaError:
            return
        exact = {given["name"]: given for given in self.inputs}
        alike = {name_key(name): given for name, given in exact.items() if name not in names}
        found = [exact.get(name) or alike.get(name_key(name)) or {"name": name, "kind": "u"} for name in names]
        self.inputs = list({given["name"]: given for given in found}.values())


@dataclass(frozen=True, slots=True)
class StoredBudget:
    file: str
    content: bytes | None = None

    @property
    def version(self) -> str:
        return version_of(self.content)

    @property
    def text(self) -> TextFile:
        return TextFile.read(self.file, self.content or b"")

    def document(self) -> tomlkit.TOMLDocument:
        try:
            return tomlkit.parse(self.text.as_toml)
        except TOMLKitError:
            read_budget(self.file, self.content or b"")  # says where and why
            raise InputError(say("{file} cannot be changed here. Edit it in a text editor.", file=self.file)) from None

    def draft(self) -> BudgetDraft:
        stated = self.document().unwrap()
        texts = {key: _text(stated.get(key, "")) for key in (*_TEXTS, *_NUMBERS)}
        pairs, left_out, inputs = (stated.get(key) for key in ("correlations", "left_out", "inputs"))
        if isinstance(pairs, list):
            triples = (pair for pair in pairs if isinstance(pair, list) and len(pair) == 3)
            texts["correlations"] = "; ".join(f"{first},{second}={r}" for first, second, r in triples)
        if isinstance(left_out, dict):
            texts["left_out"] = "\n".join(f"{source}: {_text(reason)}" for source, reason in left_out.items())
        entries = inputs.items() if isinstance(inputs, dict) else ()
        return BudgetDraft(texts, [_input_texts(name, entry) for name, entry in entries])

    def with_draft(self, draft: BudgetDraft) -> bytes:
        """The file's bytes with the form's texts. Only what differs is written. A fault's row is its input's place."""
        try:
            parse_formula(draft.texts.get("formula", ""))
        except FormulaError as error:
            raise RefusedEditError([FieldFault(None, "formula", error.message)]) from None
        document, before, reader = self.document(), self.draft(), _Reader()
        for key, typed in draft.texts.items():
            if typed != before.texts.get(key, ""):
                _put(document, key, reader.top(key, typed) if typed else None)
        entries = {given["name"]: reader.entry(place, given) for place, given in enumerate(draft.inputs)}
        if reader.faults:
            raise RefusedEditError(reader.faults)
        if not isinstance(document.get("inputs"), dict):
            document["inputs"] = tomlkit.table()
        for name, stated in document.unwrap()["inputs"].items():
            if name in entries and isinstance(stated, dict):  # to drop a key unseen could change U
                entries[name] |= {key: value for key, value in stated.items() if key not in _IN_FORM}
        _put_all(document["inputs"], entries)
        text = tomlkit.dumps(document).strip("\n")
        try:
            faithful = tomllib.loads(text).get("inputs") == entries
        except ValueError:
            faithful = False
        if not faithful:
            raise InputError(say("{file} cannot be changed here. Edit it in a text editor.", file=self.file))
        return self.text.holding_toml(text)


def stored_budgets(lab: Path) -> list[StoredBudget]:
    return [StoredBudget(name, content_of(lab, name)) for name in files_of_kind(lab, "budgets")]


def new_budget(lab: Path, name: str) -> StoredBudget:
    taken = {budget.file.casefold() for budget in stored_budgets(lab)}
    stem = safe_name(re.sub(r"[\W_]+", "-", name).strip("-").lower() or "budget")
    files = (f"budgets/{stem}{f'-{number}' * (number > 1)}.toml" for number in count(1))
    return StoredBudget(next(file for file in files if file.casefold() not in taken))


def try_budget(state: LabState, file: str, content: bytes) -> Trial:
    try:
        read_budget(file, content)
    except BudgetError as error:
        return Trial(fault=error.problem)
    return trial_of(state, file, content)


def _text(value: object) -> str:
    return "; ".join(map(str, value)) if isinstance(value, list) else " ".join(str(value).split())


def _input_texts(name: str, entry: object) -> Texts:
    texts = {key: _text(value) for key, value in (entry if isinstance(entry, dict) else {"value": entry}).items()}
    kind = next((key for key in ("readings", "u", "U", "half_width", "qc") if key in texts), "exact")
    amount = texts.get(kind, "") if kind in ("u", "U", "half_width") else ""
    if kind == "half_width" or (kind == "exact" and "distribution" in texts):
        kind = texts.pop("distribution", "").casefold()
    values = texts.get("value") or texts.get("values") or texts.get("readings", "")
    return texts | {"name": name, "kind": kind, "amount": amount, "values": values}


@dataclass
class _Reader:
    """Typed texts as TOML's values."""

    faults: list[FieldFault] = field(default_factory=list)

    def top(self, key: str, typed: str) -> Any:
        if key == "correlations":
            return list(self._correlations(typed))
        if key == "left_out":
            pairs = [line.partition(":") for line in typed.splitlines() if line.strip()]
            if not all(source.strip() and reason.strip() for source, _, reason in pairs):
                self._refuse(None, key, say("Write each on a line of its own, as source: reason."))
            return {source.strip(): reason.strip() for source, _, reason in pairs}
        return self._number(None, key, typed) if key in _NUMBERS else typed

    def entry(self, place: int, given: Texts) -> dict[str, Any]:
        kind = given.get("kind", "")
        if kind not in _KEYS_OF_KIND:
            self._refuse(place, "kind", say("Fill it in."))
            return {}
        values = [
            self._number(place, "values", text) for text in re.split(r"[;\t]", given.get("values", "")) if text.strip()
        ]
        entry: dict[str, Any] = (
            {"readings": values}
            if kind == "readings"
            else {"values": values}
            if values[1:]
            else {"value": values[0] if values else 0}
        )
        if not values:
            self._refuse(place, "values", say("Give {name} a value.", name=given["name"]))
        if kind == "poisson":
            entry["distribution"] = kind
        for key in (*_KEYS_OF_KIND[kind], *_FOR_ANY_KIND):
            if not (typed := given.get(key, "")):
                if key in ("amount", "k", "qc"):
                    self._refuse(place, key, say("Complete the uncertainty of {name}.", name=given["name"]))
            elif key == "amount":
                stated = self._number(place, key, typed, amount=True)
                entry |= {kind: stated} if kind in ("u", "U") else {"half_width": stated, "distribution": kind}
            else:
                entry[key] = self._number(place, key, typed) if key in ("k", "dof", "at") else typed
        return entry

    def _number(self, place: int | None, key: str, typed: str, *, amount: bool = False) -> float | str:
        relative = amount and typed.endswith("%")
        try:
            if amount:
                read_amount(typed)
            number = read_number(typed.removesuffix("%") if relative else typed)
        except NumberError as error:
            self._refuse(place, key, error.message)
            return 0
        stated = int(number) if number.is_integer() and abs(number) < 1e15 else number
        return f"{stated}%" if relative else stated

    def _correlations(self, typed: str) -> Iterator[list[Any]]:
        for item in filter(str.strip, typed.split(";")):
            if match := re.fullmatch(r"([^,=]+),([^,=]+)=([^=]+)", item):
                first, second, r = (part.strip() for part in match.groups())
                yield [first, second, "qc" if r.casefold() == "qc" else self._number(None, "correlations", r)]
            else:
                problem = say(
                    'correlations: "{typed}" cannot be read. Write it as in Cl,HCO3=0.5 or Cl,HCO3=qc.', typed=item[:60]
                )
                self._refuse(None, "correlations", problem)

    def _refuse(self, place: int | None, key: str, problem: Message) -> None:
        self.faults.append(FieldFault(place, key, problem))


def _put(table: Any, key: str, value: Any) -> None:
    stated = table.get(key)
    if value is None:
        table.pop(key, None)
    elif isinstance(value, dict) and isinstance(stated, dict) and not isinstance(stated, InlineTable):
        _put_all(stated, value)
    elif isinstance(value, dict) and stated != value:
        inline = tomlkit.inline_table()
        inline.update(value)
        table[key] = inline
    elif stated != value:
        table[key] = value


def _put_all(table: Any, values: Mapping[str, Any]) -> None:
    for key in [*(key for key in table if key not in values), *values]:
        _put(table, key, values.get(key))
