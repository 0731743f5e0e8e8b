"""The lines of lab.toml that answer a question about a file, ready to paste."""

import json
import re
from collections.abc import Mapping

from qcmu.language.messages import Message, joined, say
from qcmu.model.errors import InputError
from qcmu.model.questions import Choice

_SETTINGS_WITH_FLAGS = {"columns", "constants", "date_order", "header"}


class NoTableError(InputError):
    """The file or sheet holds nothing that looks like the table that was sought."""


class NoRowsError(NoTableError):
    """It has only headings: the export ran, and found no results."""


def toml_value(value: object) -> str:
    if isinstance(value, Mapping):
        pairs = (
            f"{key if re.fullmatch(r'[A-Za-z0-9_]+', key) else toml_value(key)} = {toml_value(inner)}"
            for key, inner in value.items()
        )
        return f"{{ {', '.join(pairs)} }}"
    return json.dumps(value, ensure_ascii=False)


def source_block(file: str, settings: Mapping[str, object]) -> str:
    lines = (f"{key} = {toml_value(value)}" for key, value in {"files": file, **settings}.items())
    return "\n".join(("[[source]]", *lines))


def choices_as_text(file: str, choices: tuple[Choice, ...]) -> Message:
    """For the terminal: each choice, with its block for lab.toml and the flags that say the same."""
    settings = [choice.setting for choice in choices if choice.setting]
    lines: list[Message | str] = [say("Say so in lab.toml:")] if settings else []
    for choice in choices:
        block = source_block(file, choice.setting).replace('"NUMBER"', "NUMBER") if choice.setting else ""
        flags = _flags(choice.setting)
        otherwise = say("or pass {flags}", flags=flags) if flags else None
        lines.append(joined(choice.words, re.sub(r"(?m)^(?=.)", "    ", block), otherwise, by="\n"))
    if not all(map(_flags, settings)):
        lines.append(say("For a loose file, first run: qcmu init my-lab --from FILE"))
    # A message of its own, which a screen replaces, since it has buttons for the choices.
    return say("{choices_as_toml}", choices_as_toml=joined(*lines, by="\n\n"))


def _flags(setting: Mapping[str, object]) -> str:
    """The command's flags that say the same as this setting. Empty unless they can say all of it."""
    if setting.keys() - _SETTINGS_WITH_FLAGS:
        return ""
    flags = [
        f"{flag} {toml_value(f'{role}={said}') if re.search(r'[^A-Za-z0-9_.-]', str(said)) else f'{role}={said}'}"
        for key, flag in (("columns", "--column"), ("constants", "--set"))
        if isinstance(pairs := setting.get(key), Mapping)
        for role, said in pairs.items()
    ]
    return " ".join(flags + ([f"--date-order {setting['date_order']}"] if "date_order" in setting else []))


def quoted(text: str) -> str:
    return f'"{text}"' if len(text) <= 60 else f'"{text[:57]}…"'
