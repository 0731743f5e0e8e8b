"""lab.toml."""

import re
import tomllib
import unicodedata
from collections.abc import Mapping
from typing import Any

from pydantic import BaseModel, ValidationError

from qcmu.ingest.formats.encodings import to_utf8
from qcmu.model.errors import InputError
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
    "tuple_type": 'It must be a list in square brackets, such as ["a", "b"].',
    "string_type": "It must be text in double quotes.",
    "dict_type": 'It must be in braces, such as { value = "Result" }.',
    "missing": "It is missing. Add it.",
    "too_short": "It is empty. Fill it in.",
}


def read_settings(name: str, content: bytes) -> Settings:
    text = to_utf8(name, content)[0].decode().replace("\r\n", "\n").replace("\r", "\n")
    text = unicodedata.normalize("NFC", text).replace("\xa0", " ").replace("\u200b", "")
    try:
        typed = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(_syntax_fault(name, text, str(error))) from None
    try:
        return Settings.model_validate(typed)
    except ValidationError as error:
        faults = {_place(each["loc"][:4]): _fault(each) for each in reversed(error.errors())}
        raise InputError("\n".join(f"{name}{place}: {fault}" for place, fault in reversed(faults.items()))) from None


def _syntax_fault(name: str, text: str, error: str) -> str:
    lines = text.rstrip().split("\n")
    at = re.search(r"at line (\d+)", error)
    number = min(int(at[1]), len(lines)) if at else len(lines)
    line = lines[number - 1].strip()
    if re.search("[“”„‘’]", line):
        remedy = 'Replace the curly quotes with straight ones (").'
    elif "\\" in line:
        remedy = "Write / in place of \\."
    elif re.search(r"=\s*\d+,\d", line):
        remedy = "Write numbers with a decimal point."
    elif "twice" in error or "overwrite" in error:
        remedy = "It stands twice: keep one."
    else:
        remedy = 'Write key = "text", key = 12 or key = true, and close each quote and bracket.'
    return f"{name}, line {number}: {line[:100]} cannot be read ({error.partition(' (at')[0][:100]}). {remedy}"


def _brackets(section: str) -> str:
    return f"[[{section}]]" if section in _REPEATED else f"[{section}]"


def _place(location: tuple[str | int, ...]) -> str:
    section, *rest = location
    if section not in _SECTIONS:
        return ""
    block = f" number {int(rest.pop(0)) + 1}" if rest and isinstance(rest[0], int) else ""
    return f", {_brackets(str(section))}{block}" + (f", {rest[0]}" if rest else "")


def _fault(error: Mapping[str, Any]) -> str:
    location, kind = error["loc"], error["type"]
    if kind == "extra_forbidden":
        return _unknown_key(location[-1], location[0] if len(location) > 1 else None)
    if len(location) == 1:
        return f"Its heading must be written {_brackets(location[0])}, on a line of its own."
    if kind == "value_error":
        return str(error["ctx"]["error"])
    if kind == "tuple_type" and location[1] == "same_lot":
        return 'It must be a list of lists, such as [["A1", "A-1"]].'
    if kind in _WANTED:
        return _WANTED[kind]
    wanted = re.sub(r", (unable|got) .*", "", error["msg"]).replace("Input should", "It must").replace("'", '"')
    return f"{error['input']!r} is not allowed. {wanted}."


def _unknown_key(key: str, section: str | None) -> str:
    known = tuple(_SECTIONS[section].model_fields if section else _SECTIONS)
    homes = {field: home for home, model in _SECTIONS.items() for field in model.model_fields}
    if key not in homes and (meant := nearest(key, known)):
        advice = f"Did you mean {meant}?"
    elif meant := nearest(key, homes):
        advice = f"{meant} belongs under {_brackets(homes[meant])}."
    else:
        advice = f"The keys are {', '.join(known)}."
    return f'"{key}" is not a known key. {advice}'
