"""Write the JSON Schema of results.json from the types in qcmu.model.

python tools/results_schema.py
"""

import json
from collections.abc import Mapping, Sequence
from datetime import date, datetime
from enum import EnumType
from pathlib import Path
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints

from pydantic import BaseModel

from qcmu.language.messages import Message
from qcmu.model.plain import json_fields
from qcmu.model.results import Results
from qcmu.model.stored_results import MESSAGES

SCHEMA = Path(__file__).resolve().parent.parent / "pipeline" / "qcmu" / "results.schema.json"

_SIMPLE = {
    str: {"type": "string"},
    int: {"type": "integer"},
    bool: {"type": "boolean"},
    float: {"type": ["number", "null"]},
    NoneType: {"type": "null"},
    date: {"type": "string", "format": "date"},
    datetime: {"type": "string"},
    Message: {"$ref": "#/$defs/Words"},
    Any: {},
}
_ABOUT = (
    "The results.json of every qcmu revision, and what qcmu evaluate --json prints. A key that is not required may be "
    "absent from an earlier format, and a later version may add keys and choices. A number that is infinite or does "
    "not exist is null."
)
_WORDS = "English for people to read. A later version may word it otherwise, so a program should not rely on it."


def _schema(hint, definitions):
    origin, arguments = get_origin(hint), get_args(hint)
    if hint in _SIMPLE:
        return _SIMPLE[hint]
    if origin is Literal:
        return {"enum": sorted(arguments, key=str)}
    if isinstance(hint, EnumType):
        return {"enum": sorted(map(str, hint))}
    if origin in (Union, UnionType):
        choices = [_schema(choice, definitions) for choice in arguments]
        return _SIMPLE[float] if set(arguments) == {float, NoneType} else {"anyOf": choices}
    if origin in (dict, Mapping):
        return {"type": "object", "additionalProperties": _schema(arguments[1], definitions)}
    if origin in (list, Sequence) or (origin is tuple and arguments[-1] is ...):
        return {"type": "array", "items": _schema(arguments[0], definitions)}
    if origin is tuple:
        items = [_schema(item, definitions) for item in arguments]
        return {"type": "array", "prefixItems": items, "minItems": len(items), "maxItems": len(items)}
    name = hint.__name__
    if definitions.get(name, (hint,))[0] is not hint:
        name = f"{hint.__module__.rpartition('.')[2]}.{name}"
    if name not in definitions:
        definitions[name] = (hint, None)
        definitions[name] = (hint, _object(hint, definitions))
    return {"$ref": f"#/$defs/{name}"}


def _object(kind, definitions):
    if issubclass(kind, BaseModel):
        settings = kind.model_fields.items()
        hints = {name: _without_checks(field.annotation) for name, field in settings}
        return {"type": "object", "properties": {name: _schema(hint, definitions) for name, hint in hints.items()}}
    stored = [field for field in json_fields(kind) if field.key]
    return {
        "type": "object",
        "required": [field.key for field in stored if field.required],
        "properties": {field.key: _schema(field.type, definitions) for field in stored},
    }


def _without_checks(hint):
    """A setting's type without the validators that are annotated on it."""
    return get_type_hints(type("Setting", (), {"__annotations__": {"value": hint}}))["value"]


def _lines(value, depth=0):
    """One line for each key of the results."""
    if not isinstance(value, dict) or (depth > 1 and "properties" not in value and not _is_keys(value)):
        return json.dumps(value, ensure_ascii=False)
    indent = " " * (depth + 1)
    members = [f"{indent}{json.dumps(key)}: {_lines(member, depth + 1)}" for key, member in value.items()]
    return "{\n" + ",\n".join(members) + f"\n{indent[1:]}}}"


def _is_keys(value):
    return bool(value) and all(isinstance(member, dict) for member in value.values())


def schema_text():
    definitions = {}
    results = _object(Results, definitions)
    results["properties"][MESSAGES] = {
        "description": "For each English text, the message that it was made from.",
        "type": "array",
        "items": {
            "type": "object",
            "required": ["text", "message"],
            "properties": {"text": {"type": "string"}, "message": {"type": "object", "required": ["id"]}},
        },
    }
    named = {name: schema for name, (_, schema) in definitions.items()}
    named["Words"] = {"type": "string", "description": _WORDS}
    heading = {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "qcmu results",
        "description": _ABOUT,
    }
    return _lines(heading | results | {"$defs": dict(sorted(named.items()))}) + "\n"


if __name__ == "__main__":
    SCHEMA.write_text(schema_text(), encoding="utf-8", newline="\n")
    print(f"Wrote {SCHEMA}")
