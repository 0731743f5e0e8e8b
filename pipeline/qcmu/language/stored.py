"""Messages as the plain values of JSON, so that what was stored can be said later in any language."""

from datetime import date, datetime
from typing import Any

from qcmu.language.messages import Argument, Joined, Listing, Message, Month, Number, verbatim


def to_stored(said: Argument) -> Any:
    match said:
        case str():
            return said
        case Message():
            # Pairs, since names may differ only in case (u and U), and PowerShell refuses such keys.
            arguments = [[name, to_stored(argument)] for name, argument in said.arguments]
            optional = {"arguments": arguments, "plural": said.plural, "context": said.context}
            return {"id": said.id} | {key: value for key, value in optional.items() if value}
        case Number():
            return {"number": said.digits}
        case datetime():
            return {"moment": said.isoformat()}
        case date():
            return {"day": said.isoformat()}
        case Month():
            return {"month": said.period}
        case Listing():
            return {"list": [to_stored(item) for item in said.items], "style": said.style}
        case Joined():
            return {"joined": [to_stored(item) for item in said.items], "by": said.by}
    return said.__index__()


def from_stored(stored: Any) -> Message:
    """Format 1 kept finished English sentences, which stay as they are."""
    said = stored if isinstance(stored, Message) else _argument(stored)
    return said if isinstance(said, Message) else verbatim(said)


def _argument(stored: Any) -> Argument:
    match stored:
        case str() | int():
            return stored
        case {"id": str(text)}:
            arguments = tuple((name, _argument(argument)) for name, argument in stored.get("arguments", ()))
            return Message(text, arguments, stored.get("plural"), stored.get("context"))
        case {"number": str(digits)}:
            return Number(digits)
        case {"moment": str(moment)}:
            return datetime.fromisoformat(moment)
        case {"day": str(day)}:
            return date.fromisoformat(day)
        case {"month": str(period)}:
            return Month(period)
        case {"list": list(items), "style": style}:
            return Listing(tuple(map(_argument, items)), style)
        case {"joined": list(items), "by": str(by)}:
            return Joined(tuple(map(_argument, items)), by)
    raise ValueError(f"not a stored message: {stored!r}")


def pydantic_schema() -> Any:
    """Lets a stored type have a Message as a field."""
    from pydantic_core import core_schema

    return core_schema.no_info_plain_validator_function(
        from_stored,
        json_schema_input_schema=core_schema.union_schema([core_schema.str_schema(), core_schema.dict_schema()]),
        serialization=core_schema.plain_serializer_function_ser_schema(to_stored, when_used="json"),
    )
