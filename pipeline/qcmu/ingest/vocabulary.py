"""The words of headings.toml and words.toml, and the key by which a file's words are compared with them."""

import re
import tomllib
import unicodedata
from functools import cache, lru_cache
from importlib.resources import files
from typing import Any


@lru_cache(maxsize=65_536)
def tokens(text: str) -> tuple[str, ...]:
    """The words of a text, without case, accents or punctuation. RunDate is two."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", text)
    plain = "".join(letter for letter in unicodedata.normalize("NFKD", spaced) if not unicodedata.combining(letter))
    return tuple(re.findall(r"[^\W_]+", plain.casefold()))


def key(text: str) -> str:
    return "".join(tokens(text))


def keys(listed: str) -> list[str]:
    """Of a list as the data files write it, with commas between."""
    return [key(spelling) for spelling in listed.split(",")]


@cache
def data_file(name: str) -> dict[str, Any]:
    return tomllib.loads(files("qcmu.ingest").joinpath(f"{name}.toml").read_text(encoding="utf-8"))


@cache
def words(kind: str) -> frozenset[str]:
    return frozenset(keys(data_file("words")[kind]))
