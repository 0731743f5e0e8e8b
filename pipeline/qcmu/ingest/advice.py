"""The lines of lab.toml that settle a question about a file, ready to paste."""

import json
import re
from collections.abc import Mapping

from qcmu.model.errors import InputError


class NoTableError(InputError):
    """The file or sheet holds nothing that looks like the table that was sought."""


class NoRowsError(NoTableError):
    """It has only headings: the export ran, and found no results."""


def toml_value(value: object) -> str:
    if isinstance(value, Mapping):
        pairs = (
            f"{key if re.fullmatch(r'[A-Za-z0-9_]+', key) else toml_value(key)} = {toml_value(each)}"
            for key, each in value.items()
        )
        return f"{{ {', '.join(pairs)} }}"
    return json.dumps(value, ensure_ascii=False)


def source_block(file: str, settings: Mapping[str, object]) -> str:
    lines = (f"{key} = {toml_value(value)}" for key, value in {"files": file, **settings}.items())
    return "\n".join(("[[source]]", *lines))


def settle(file: str, **settings: object) -> str:
    """The end of a refusal: the block for lab.toml, and the flags that say the same."""
    flags = [
        f"{flag} {toml_value(f'{role}={said}') if re.search(r'[^A-Za-z0-9_.-]', str(said)) else f'{role}={said}'}"
        for key, flag in (("columns", "--column"), ("constants", "--set"))
        if isinstance(pairs := settings.get(key), Mapping)
        for role, said in pairs.items()
    ]
    if "date_order" in settings:
        flags.append(f"--date-order {settings['date_order']}")
    block = "\n".join(f"    {line}" for line in source_block(file, settings).split("\n"))
    otherwise = f"or pass {' '.join(flags)}"
    if settings.keys() - {"columns", "constants", "date_order", "header"}:
        otherwise = "For a loose file, first run: qcmu init my-lab --from FILE"
    return f"Say so in lab.toml:\n\n{block}\n\n{otherwise}"


def quoted(text: str) -> str:
    return f'"{text}"' if len(text) <= 60 else f'"{text[:57]}…"'
