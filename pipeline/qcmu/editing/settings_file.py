"""Edits of lab.toml, which keep its comments and its order."""

import tomllib
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import tomlkit
from pydantic import ValidationError
from tomlkit.exceptions import TOMLKitError

from qcmu.editing.edits import Edit, FieldFault, RefusedEditError, Rewrite, conflict, content_of, version_of
from qcmu.editing.text_files import TextFile
from qcmu.ingest.discovery import SETTINGS_FILE, files_of_kind
from qcmu.ingest.settings import read_settings
from qcmu.language.messages import Message, say
from qcmu.model.errors import InputError
from qcmu.model.settings import Settings
from qcmu.model.source import ADDING_UP

Block = Mapping[str, Any]


def settings_of(lab: Path) -> Settings:
    name, content = _stored(lab)
    return read_settings(name, content) if content else Settings()


def stated_settings(lab: Path) -> tuple[dict[str, Any], str]:
    """What the file says, without the defaults, and the version to hand back with an edit."""
    name, content = _stored(lab)
    return _document(name, TextFile.read(name, content or b"")).unwrap(), version_of(content)


def edit_settings(
    lab: Path,
    changes: Mapping[tuple[str, ...], Any] | None = None,
    *,
    what: Message,
    version: str | None = None,
    add: Mapping[str, Sequence[Block]] | None = None,
) -> Edit:
    """Prepare an edit of lab.toml.

    `changes` gives a key such as ("policy", "method") its value, or None to remove it. `add` appends blocks.
    """
    name, content = _stored(lab)
    if changes and version is not None and version != version_of(content):
        raise conflict(name)
    file = TextFile.read(name, content or b"")
    document = _document(name, file)
    for key, value in (changes or {}).items():
        _set(document, key, value)
    for section, blocks in (add or {}).items():
        for block in blocks:
            _append(document, section, block)
    # A file of no bytes is taken for a damaged one.
    text = tomlkit.dumps(document).strip("\n") or "[policy]"
    after = file.holding_toml(text)
    _check(name, after, text)
    again = partial(edit_settings, lab, changes, what=what, version=version, add=add)
    return Edit(what, (Rewrite(name, content, after),), again)


def _stored(lab: Path) -> tuple[str, bytes | None]:
    name = next(iter(files_of_kind(lab, "settings")), SETTINGS_FILE)
    return name, content_of(lab, name)


def _document(name: str, file: TextFile) -> tomlkit.TOMLDocument:
    try:
        return tomlkit.parse(file.as_toml)
    except TOMLKitError:
        read_settings(name, file.text.encode())  # says where and why
        raise InputError(say("{file} cannot be changed here. Edit it in a text editor.", file=name)) from None


def _set(document: tomlkit.TOMLDocument, key: tuple[str, ...], value: Any) -> None:
    holder: Any = document
    for section in key[:-1]:
        if section not in holder and value is None:
            return
        holder = holder.setdefault(section, tomlkit.table())
    if value is None or (len(key) == 1 and not value):
        holder.pop(key[-1], None)
    elif len(key) == 1:
        _replace_blocks(document, key[0], value)
    elif holder.unwrap().get(key[-1]) != value:
        holder[key[-1]] = _inline(value)


def _replace_blocks(document: tomlkit.TOMLDocument, section: str, blocks: Sequence[Block]) -> None:
    """A block that stays keeps its comments."""
    stated = document.setdefault(section, tomlkit.aot())
    for place in reversed(range(len(stated))):
        if stated[place].unwrap() not in blocks:
            del stated[place]
    if stated.unwrap() != list(blocks[: len(stated)]):
        stated.clear()
    for block in blocks[len(stated) :]:
        stated.append(_table(block))


def _append(document: tomlkit.TOMLDocument, section: str, block: Block) -> None:
    """Later blocks outrank earlier ones, so only the last can be extended."""
    stated = document.setdefault(section, tomlkit.aot())
    if stated and "files" in block and stated[-1].get("files") == block["files"]:
        for key, value in block.items():
            stated[-1][key] = _inline(_extended(key, stated[-1].unwrap().get(key), value))
    else:
        stated.append(_table(block))


def _extended(key: str, stated: Any, value: Any) -> Any:
    if key in ADDING_UP and stated:
        return list(dict.fromkeys([*(stated if isinstance(stated, list) else [stated]), *value]))
    return stated | value if isinstance(stated, dict) and isinstance(value, dict) else value


def _table(block: Block) -> Any:
    table = tomlkit.table()
    table.update({key: _inline(value) for key, value in block.items()})
    table.trivia.indent = "\n"
    return table


def _inline(value: Any) -> Any:
    if isinstance(value, Mapping):
        table = tomlkit.inline_table()
        table.update({key: _inline(inner) for key, inner in value.items()})
        return table
    if isinstance(value, tuple | list):
        items = tomlkit.array()
        items.extend(map(_inline, value))
        return items
    return value


def _check(name: str, content: bytes, text: str) -> None:
    try:
        read_settings(name, content)
    except InputError as refusal:
        fields = [""]
        try:
            Settings.model_validate(tomllib.loads(text))
        except ValidationError as error:
            keys = ([part for part in fault["loc"] if isinstance(part, str)] for fault in error.errors())
            fields = [key[:2][-1] if key else "" for key in keys]
        raise RefusedEditError([FieldFault(None, field, refusal.message) for field in fields]) from None
