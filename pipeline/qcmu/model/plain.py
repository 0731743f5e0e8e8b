"""Frozen types as the plain values of JSON."""

import math
from dataclasses import fields, is_dataclass
from datetime import date
from functools import cache
from typing import Any

from pydantic import BaseModel

from qcmu.language.messages import Message

_AS_THEY_ARE = (str, int)


@cache
def _keys(kind: type) -> tuple[tuple[str, str], ...]:
    named = ((each.name, each.metadata.get("json", each.name)) for each in (fields(kind) if is_dataclass(kind) else ()))
    return tuple((name, key) for name, key in named if key)


def to_plain(value: Any) -> Any:
    """Dicts, lists, text and numbers only. A number that does not exist is None, never NaN."""
    if value is None or isinstance(value, _AS_THEY_ARE):
        return value
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, Message):
        return str(value)
    kind: type = type(value)
    if keys := _keys(kind):
        return {key: to_plain(getattr(value, name)) for name, key in keys}
    if isinstance(value, tuple | list):
        return [to_plain(each) for each in value]
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, dict):
        return {key: to_plain(each) for key, each in value.items()}
    if isinstance(value, BaseModel):
        return value.model_dump(mode="json")
    raise TypeError(f"{kind.__name__} has no plain form")
