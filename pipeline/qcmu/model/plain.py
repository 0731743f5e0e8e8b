"""Frozen types as the plain values of JSON, and back again."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import MISSING, fields, is_dataclass
from datetime import date
from enum import StrEnum
from functools import cache
from types import NoneType, UnionType
from typing import Any, Literal, NamedTuple, TypeVar, Union, get_args, get_origin, get_type_hints

from pydantic import BaseModel

from qcmu.language.messages import Message, verbatim

Plain = Mapping[str, Any]  # an object of JSON
T = TypeVar("T")

_AS_THEY_ARE = frozenset((str, int, bool, NoneType))
_MessageOf = Callable[[str], Message]
_Reader = Callable[[Any, _MessageOf], Any]


@cache
def _keys(kind: type, without: frozenset[str]) -> tuple[tuple[str, str], ...]:
    declared = fields(kind) if is_dataclass(kind) else ()
    named = ((field.name, field.metadata.get("json", field.name)) for field in declared)
    return tuple((name, key) for name, key in named if key and key not in without)


def to_plain(value: Any, words: Callable[[Message], Any] = str, without: frozenset[str] = frozenset()) -> Any:
    """Dicts, lists, text and numbers only. A number that does not exist is None, never NaN.

    `words` gives what stands for a message: by default its English. The keys `without` are left out at any depth.
    """

    def plain(value: Any) -> Any:
        kind: type = type(value)
        if kind is float:
            return value if math.isfinite(value) else None
        if kind is Message:
            return words(value)
        if kind is tuple or kind is list:
            return [item if type(item) in _AS_THEY_ARE else plain(item) for item in value]
        if kind is dict:
            return {key: item if type(item) in _AS_THEY_ARE else plain(item) for key, item in value.items()}
        if keys := _keys(kind, without):
            return {
                key: item if type(item := getattr(value, name)) in _AS_THEY_ARE else plain(item) for name, key in keys
            }
        return of_rarer_kind(value)

    def of_rarer_kind(value: Any) -> Any:
        if isinstance(value, date):
            return value.isoformat()
        if value is None or isinstance(value, str | int):
            return value.value if isinstance(value, StrEnum) else value
        if isinstance(value, BaseModel):
            return value.model_dump(mode="json")
        if isinstance(value, float):
            return plain(float(value))
        if isinstance(value, tuple | list | Mapping):
            return plain(dict(value) if isinstance(value, Mapping) else list(value))
        raise TypeError(f"{type(value).__name__} has no plain form")

    return plain(value)


def without_words(value: Any, without: frozenset[str] = frozenset()) -> Any:
    """Its plain form with `...` for each message, so that only figures, names and decisions can be compared."""
    return to_plain(value, lambda _: ..., without)


class JsonField(NamedTuple):
    """A field of a frozen type, as JSON has it."""

    name: str
    key: str | Literal[False]  # False: it is not stored
    type: Any
    blank: Any  # what stands for it where it has no default and is not stored; MISSING if nothing can
    has_default: bool

    @property
    def required(self) -> bool:
        return not self.has_default and self.blank is MISSING


@cache
def json_fields(kind: type) -> tuple[JsonField, ...]:
    hints = get_type_hints(kind)
    return tuple(
        JsonField(
            name=field.name,
            key=field.metadata.get("json", field.name),
            type=hints[field.name],
            blank=_blank(hints[field.name]),
            has_default=not field.init or field.default is not MISSING or field.default_factory is not MISSING,
        )
        for field in fields(kind)
    )


def _blank(hint: Any) -> Any:
    if get_origin(hint) in (Union, UnionType) and NoneType in get_args(hint):
        return None
    return () if get_origin(hint) is tuple and get_args(hint)[-1] is ... else MISSING


def from_plain(
    kind: type[T], plain: Any, message_of: _MessageOf = verbatim, without: frozenset[str] = frozenset()
) -> T:
    """The reverse of `to_plain`, for what any version stored. Raises ValueError if it is not in that form.

    A key that the type lacks is passed over. One that is not stored takes its default, or else is None or empty.
    A null where a number must be becomes NaN, and a field that JSON never holds is None.
    The keys `without` are taken for not stored, at any depth, unless their field needs them.
    """
    try:
        typed: T = _reader(kind, without)(plain, message_of)  # type: ignore[arg-type]
    except (TypeError, KeyError, AttributeError, OverflowError) as error:
        raise ValueError(f"not a stored {kind.__name__}: {error}") from None
    return typed


def _exactly(*kinds: type) -> _Reader:
    def read(plain: Any, _: _MessageOf) -> Any:
        if type(plain) not in kinds:
            raise ValueError(f"{plain!r} is no {kinds[0].__name__}")
        return plain

    return read


_text, _number, _list = _exactly(str), _exactly(float, int), _exactly(list)


@cache
def _reader(hint: Any, without: frozenset[str]) -> _Reader:
    origin, arguments = get_origin(hint), get_args(hint)
    if hint is float:
        return lambda plain, said: math.nan if plain is None else _number(plain, said)
    if hint in (str, int, bool, NoneType):
        return _exactly(hint)
    if hint is Any:
        return lambda plain, _: plain
    if hint is Message:
        return lambda plain, said: said(_text(plain, said))
    if origin is Literal:
        # A later version may know more choices.
        return _exactly(*{type(choice) for choice in arguments})
    if origin in (Union, UnionType):
        return _one_of(arguments, without)
    if origin in (dict, Mapping):
        read_value = _reader(arguments[1], without)
        return lambda plain, said: {key: read_value(value, said) for key, value in plain.items()}
    if origin in (list, Sequence) or (origin is tuple and arguments[-1] is ...):
        read_item = _reader(arguments[0], without)
        return lambda plain, said: tuple([read_item(item, said) for item in _list(plain, said)])
    if origin is tuple:
        readers = [_reader(argument, without) for argument in arguments]
        return lambda plain, said: tuple([read(item, said) for read, item in zip(readers, plain, strict=True)])
    if issubclass(hint, StrEnum):
        return lambda plain, _: hint(plain)
    if issubclass(hint, date):
        return lambda plain, _: hint.fromisoformat(plain)
    if issubclass(hint, BaseModel):
        return lambda plain, _: hint.model_validate(plain, extra="ignore")
    return _object(hint, without)


def _one_of(choices: Sequence[Any], without: frozenset[str]) -> _Reader:
    *first, last = [_reader(choice, without) for choice in choices if choice is not NoneType]
    optional = NoneType in choices

    def read(plain: Any, said: _MessageOf) -> Any:
        if plain is None and optional:
            return None
        for read_choice in first:
            try:
                return read_choice(plain, said)
            except (ValueError, TypeError, AttributeError):
                continue
        return last(plain, said)

    return read


def _object(kind: type, without: frozenset[str]) -> _Reader:
    settable = {field.name for field in fields(kind) if field.init}
    declared = [field for field in json_fields(kind) if field.name in settable]
    stored = [
        (field.name, field.key, _reader(field.type, without))
        for field in declared
        if field.key and (field.required or field.key not in without)
    ]
    blanks = {field.name: field.blank for field in declared if not field.has_default and not field.required}
    blanks |= {field.name: None for field in declared if field.required and not field.key}

    def read(plain: Any, said: _MessageOf) -> Any:
        keys = plain.keys()
        return kind(**blanks | {name: read_field(plain[key], said) for name, key, read_field in stored if key in keys})

    return read
