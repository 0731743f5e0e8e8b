"""lab.toml."""

import re
import tomllib
import unicodedata
from collections.abc import Mapping
from typing import Any

from pydantic import BaseModel, ValidationError

from qcmu.ingest.formats.encodings import to_utf8
from qcmu.language.messages import Message, joined, listed, say, verbatim
from qcmu.model.errors import InputError
from qcmu.model.figures import typed_figure
from qcmu.model.names import nearest
from qcmu.model.settings import Laboratory, Policy, Procedure, Settings
from qcmu.model.source import Source

_SECTIONS: dict[str, type[BaseModel]] = {
    "laboratory": Laboratory,
    "policy": Policy,
    "procedure": Procedure,
    "source": Source,
}
_REPEATED = ("procedure", "source")
_WANTED = {
    "tuple_type": say('It must be a list in square brackets, such as ["a", "b"].'),
    "string_type": say("It must be text in double quotes."),
    "dict_type": say('It must be in braces, such as {{ value = "Result" }}.'),
    "missing": say("It is missing. Add it."),
    "too_short": say("It is empty. Fill it in."),
}


def toml_text(name: str, content: bytes) -> str:
    """Whatever Notepad saved, or was pasted into it from a web page."""
    text = to_utf8(name, content)[0].decode().replace("\r\n", "\n").replace("\r", "\n")
    return unicodedata.normalize("NFC", text).replace("\xa0", " ").replace("\u200b", "")


def read_settings(name: str, content: bytes) -> Settings:
    text = toml_text(name, content)
    try:
        typed = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(_syntax_fault(name, text, str(error))) from None
    try:
        return Settings.model_validate(typed)
    except ValidationError as error:
        faults = {_place(name, fault["loc"][:4]): fault_in_words(fault) for fault in reversed(error.errors())}
        lines = (say("{place}: {problem}", place=place, problem=fault) for place, fault in reversed(faults.items()))
        raise InputError(joined(*lines, by="\n")) from None


def _syntax_fault(name: str, text: str, error: str) -> Message:
    lines = text.rstrip().split("\n")
    at = re.search(r"at line (\d+)", error)
    number = min(int(at[1]), len(lines)) if at else len(lines)
    line = lines[number - 1].strip()
    if re.search("[“”„‘’]", line):
        remedy = say('Replace the curly quotes with straight ones (").')
    elif "\\" in line:
        remedy = say("Write / in place of \\.")
    elif re.search(r"=\s*\d+,\d", line):
        remedy = say("Write numbers with a decimal point.")
    elif "twice" in error or "overwrite" in error:
        remedy = say("It stands twice: keep one.")
    else:
        remedy = say('Write key = "text", key = 12 or key = true, and close each quote and bracket.')
    return joined(
        say("{file}, line {number}: {line} cannot be read.", file=name, number=number, line=line[:100]), remedy
    )


def _brackets(section: str) -> str:
    return f"[[{section}]]" if section in _REPEATED else f"[{section}]"


def block_place(file: str, section: str, number: int) -> Message:
    return say("{file}, {heading} number {number}", file=file, heading=_brackets(section), number=number)


def _place(file: str, location: tuple[str | int, ...]) -> Message:
    section, *rest = location
    if section not in _SECTIONS:
        return verbatim(file)
    if rest and isinstance(rest[0], int):
        return joined(block_place(file, str(section), rest[0] + 1), *rest[1:2], by=", ")
    return joined(file, _brackets(str(section)), *rest[:1], by=", ")


def fault_in_words(error: Mapping[str, Any]) -> Message:
    """One of pydantic's errors about the settings, without its place."""
    location, kind = error["loc"], error["type"]
    if kind == "extra_forbidden":
        return _unknown_key(location[-1], location[0] if len(location) > 1 else None)
    if len(location) == 1:
        return say("Its heading must be written {heading}, on a line of its own.", heading=_brackets(location[0]))
    if kind == "value_error":
        said = error["ctx"]["error"].args[0]
        return said if isinstance(said, Message) else verbatim(str(said))
    if kind == "tuple_type" and location[1] == "same_lot":
        return say('It must be a list of lists, such as [["A1", "A-1"]].')
    if kind in _WANTED:
        return _WANTED[kind]
    typed = f'"{error["input"]}"' if isinstance(error["input"], str) else str(error["input"])
    return joined(say("{typed} is not allowed.", typed=typed[:100]), _allowed(kind, error.get("ctx", {})))


def _allowed(kind: str, details: Mapping[str, Any]) -> Message | None:
    match kind.partition("_")[0], dict(details):
        case _, {"gt": limit}:
            return say("It must be greater than {limit}.", limit=typed_figure(limit))
        case _, {"ge": limit}:
            return say("It must be at least {limit}.", limit=typed_figure(limit))
        case _, {"lt": limit}:
            return say("It must be less than {limit}.", limit=typed_figure(limit))
        case _, {"le": limit}:
            return say("It must be at most {limit}.", limit=typed_figure(limit))
        case _, {"expected": expected}:
            choices = [f'"{word}"' for word in re.findall(r"'([^']*)'", expected)] or re.findall(r"[\d.]+", expected)
            return say("It must be {choices}.", choices=listed(choices, style="or"))
        case "int", _:
            return say("It must be a whole number.")
        case "float" | "finite", _:
            return say("It must be a number, such as 0.25.")
        case "bool", _:
            return say("It must be true or false.")
        case "date", _:
            return say("It must be a date, such as 2026-03-31.")
    return None


def _unknown_key(key: str, section: str | None) -> Message:
    known = tuple(_SECTIONS[section].model_fields if section else _SECTIONS)
    homes = {field: home for home, model in _SECTIONS.items() for field in model.model_fields}
    if key not in homes and (meant := nearest(key, known)):
        advice = say("Did you mean {name}?", name=meant)
    elif meant := nearest(key, homes):
        advice = say("{key} belongs under {heading}.", key=meant, heading=_brackets(homes[meant]))
    else:
        advice = say("The keys are {keys}.", keys=listed(known, style="comma"))
    return joined(say('"{key}" is not a known key.', key=key), advice)
