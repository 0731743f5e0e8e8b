"""A person's answers about an export: made from a choice or from the columns' roles, listed in words, and forgotten."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from pydantic import ValidationError

from qcmu.editing.edits import Edit, FieldFault, RefusedEditError
from qcmu.editing.settings_file import edit_settings, stated_settings
from qcmu.ingest.discovery import table_of
from qcmu.ingest.settings import fault_in_words
from qcmu.ingest.tables.values import NUMERIC, cell_kinds
from qcmu.language.messages import Message, joined, listed, say, verbatim
from qcmu.model.column_labels import label_of
from qcmu.model.inspection import ColumnUse, Inspection, TableSeen
from qcmu.model.questions import Choice
from qcmu.model.setting_labels import ENCODINGS, SETTING_CHOICES, role_label, setting_label
from qcmu.model.source import ADDING_UP, TABLE_KEYS, TEXT_ROLES, Source, SplitRole, StatusMeaning
from qcmu.workflows.inspect import answer_block

Block = dict[str, Any]  # a [[source]] block
_COLUMN_NUMBER, _HEADING = "NUMBER", "HEADING"
_EMPTY_CELL = '""'
_YES_OR_NO = {"yes": say("Yes"), "no": say("No")}
# Each has a place of its own: the scope, the grid's roles, the questions and the targets' tick.
_WITH_OWN_FORM = ("files", "columns", "answered", "targets_independent")
_BY_HEADING = ("keep", "leave_out", "split_by")


@dataclass(frozen=True, slots=True)
class Blank:
    """What a person must type to give an answer."""

    name: str
    label: Message
    is_heading: bool = False


@dataclass(frozen=True, slots=True)
class RememberedAnswer:
    block: int  # its place among the [[source]] blocks
    key: str
    part: str | None  # the one entry of a key that has several
    files: str
    label: Message
    words: Message


@dataclass(frozen=True, slots=True)
class Custom:
    """A field in which a person says, unasked, how an export is read."""

    name: str
    key: str  # of a [[source]] block
    label: Message
    help: Message | None = None
    choices: Mapping[str, Message] | None = None
    lines: bool = False  # it takes an entry on each line


def blanks_of(choice: Choice) -> list[Blank]:
    if _COLUMN_NUMBER in choice.blanks:
        return [Blank(role, role_label(role)) for role in _numbered_roles(choice)]
    roles = {
        str(blank): role for key in ("columns", "constants") for role, blank in choice.setting.get(key, {}).items()
    }
    return [
        Blank(blank, role_label(roles.get(blank) or next(iter(choice.setting))), blank == _HEADING)
        for blank in choice.blanks
    ]


def _numbered_roles(choice: Choice) -> list[str]:
    return [role for role, column in choice.setting["columns"].items() if column == _COLUMN_NUMBER]


def block_of_choice(choice: Choice, files: str, typed: Mapping[str, str]) -> Block:
    """`typed` has the text for each of `blanks_of`. Of a file with no headings, a role may be left without a column."""
    if _COLUMN_NUMBER not in choice.blanks:
        return answer_block(choice, files, typed)
    columns = choice.setting["columns"] | {role: typed.get(role, "").strip() for role in _numbered_roles(choice)}
    given = {role: column for role, column in columns.items() if column}
    return answer_block(replace(choice, blanks=(), setting=choice.setting | {"columns": given}), files)


def block_of_roles(table: TableSeen, roles: Mapping[int, str], files: str, offered: Collection[str]) -> Block | None:
    """`roles` has a role, or "" for none, by the column's number. None if every column keeps its role."""
    changed = [column for column in table.columns if roles.get(column.number, column.role) != column.role]
    given: dict[str, str | int] = {}
    faults = []
    for column in (column for column in changed if roles[column.number]):
        role = roles[column.number]
        if role in given or role not in offered:
            faults.append(FieldFault(None, str(column.number), say("Only one column can have this role.")))
        given[role] = _name_of(column, table)
    for column in (column for column in changed if column.role and column.role not in given):
        keeping = [other for other in table.columns if other.role == column.role and other not in changed]
        if column.role in offered and len(keeping) < 2:
            given[column.role] = _name_of(keeping[0], table) if keeping else ""
        elif not roles[column.number]:
            fault = say("This column cannot be set aside here. Forget the answer about it, or export without it.")
            faults.append(FieldFault(None, str(column.number), fault))
    if faults:
        raise RefusedEditError(faults)
    return {"files": files, "columns": given} if given else None


def customs_of(seen: Inspection) -> list[Custom]:
    """They follow from the keys of a block, so a new key with choices needs no new form."""
    keys = [key for key in Source.model_fields if key not in _WITH_OWN_FORM]
    if any(asked.private for asked in seen.questions):
        keys = ["keep"]  # another layout, or a level for all rows, could pass patients' rows off as QC
    return [custom for key in keys for custom in _customs(key, seen)]


def customs_of_table(seen: Inspection, table: str) -> list[Custom]:
    """For a file of one of the lab's own tables. Of numbers, only a coverage factor may be the same for every row."""
    read = {column.role for sheet in seen.tables for column in sheet.columns}
    constants = [
        Custom(name, "constants", label_of(table, name)[0])
        for name, kind in cell_kinds(table).items()
        if name not in (*read, *TABLE_KEYS, "notes") and (kind not in NUMERIC or name.rpartition("_")[2] == "k")
    ]
    keys = (key for key in TABLE_KEYS if key not in (*_WITH_OWN_FORM, "constants"))
    return [*constants, *(custom for key in keys for custom in _customs(key, seen))]


def _customs(key: str, seen: Inspection) -> Iterator[Custom]:
    label, help_line = setting_label(key)
    columns = [(column, table) for table in seen.tables for column in table.columns]
    headings = {
        str(_name_of(column, table)): verbatim(column.heading or say("Column {n}", n=column.number))
        for column, table in columns
    }
    if key == "constants":
        lacking = [role for role in ("date", *TEXT_ROLES) if all(column.role != role for column, _ in columns)]
        yield from (Custom(role, key, role_label(role)) for role in lacking if columns)
    elif key == "status_words":
        for meaning in get_args(StatusMeaning) if any(column.role == "status" for column, _ in columns) else ():
            yield Custom(meaning, key, SETTING_CHOICES[meaning], lines=True)
    elif key in (*_BY_HEADING, "harmless"):
        if headings:
            yield Custom(key, key, say("Column"), choices=headings)
        if headings and key == "split_by":
            roles = {role: role_label(role) for role in get_args(SplitRole)}
            yield Custom(f"{key}-cells", key, say("It tells apart"), choices=roles)
        elif headings and key != "harmless":
            yield Custom(f"{key}-cells", key, say("Its cell reads"), lines=True)
    else:
        yield Custom(key, key, label, help_line, _choices(key), lines=_is_list(key))


def _is_list(key: str) -> bool:
    return get_origin(Source.model_fields[key].annotation) is tuple


def _choices(key: str) -> Mapping[str, Message]:
    if key == "encoding":
        return ENCODINGS
    kinds = get_args(Source.model_fields[key].annotation)
    if bool in kinds:
        return _YES_OR_NO
    offered = (choice for kind in kinds if get_origin(kind) is Literal for choice in get_args(kind))
    return {choice: SETTING_CHOICES.get(choice, verbatim(choice)) for choice in offered}


def block_of_customs(customs: Sequence[Custom], typed: Mapping[str, str], files: str, holding: Source) -> Block | None:
    """None if nothing was typed. A later block's list replaces an earlier one's, so the cells `holding` are kept."""
    block: Block = {}
    faults = []
    for custom in (custom for custom in customs if typed.get(custom.name)):
        key, text = custom.key, typed[custom.name]
        if key in _BY_HEADING:
            heading, cells = typed.get(key, ""), typed.get(f"{key}-cells", "")
            if not (heading and cells):
                faults.append(FieldFault(None, f"{key}-cells" if heading else key, say("Fill it in.")))
            else:
                block[key] = {heading: cells if key == "split_by" else _added(cells, getattr(holding, key), heading)}
        elif key == "status_words":
            block.setdefault(key, {})[custom.name] = _added(text, holding.status_words, custom.name)
        elif key == "constants":
            block.setdefault(key, {})[custom.name] = text
        else:
            block[key] = _lines(text) if _is_list(key) else text == "yes" if custom.choices is _YES_OR_NO else text
    try:
        Source(**block | {"status_words": holding.status_words | block.get("status_words", {})})
    except ValidationError as error:
        faults += [
            FieldFault(None, str(fault["loc"][0]), fault_in_words({**fault, "loc": ("source", *fault["loc"])}))
            for fault in error.errors()
        ]
    if faults:
        raise RefusedEditError(faults)
    return {"files": files, **block} if block else None


def _lines(text: str) -> list[str]:
    return ["" if line == _EMPTY_CELL else line for line in map(str.strip, text.splitlines()) if line]


def _added(text: str, holding: Mapping[Any, Sequence[str]], name: str) -> list[str]:
    return list(dict.fromkeys((*holding.get(name, ()), *_lines(text))))


def _name_of(column: ColumnUse, table: TableSeen) -> str | int:
    """A heading still holds when next month's file has its columns in another order."""
    alike = [other for other in table.columns if other.heading == column.heading]
    return column.heading if column.heading and len(alike) == 1 else column.number


def remembered_answers(blocks: Sequence[Block], name: str | None = None) -> list[RememberedAnswer]:
    """All of them, or those that hold for this export."""
    return [
        RememberedAnswer(place, key, part, files, setting_label(key)[0], words)
        for place, block in enumerate(blocks)
        for files in [str(block.get("files", "*"))]
        if name is None or Source(files=files).matches(name)
        for key, value in block.items()
        if key != "files"
        for part, words in _parts(key, value, table_of(files))
    ]


def _parts(key: str, value: Any, table: str | None) -> Iterator[tuple[str | None, Message]]:
    if isinstance(value, dict):
        for part, inner in value.items():
            subject = verbatim(part)
            if key in ("columns", "constants"):
                subject = label_of(table, part)[0] if table else role_label(part)
            elif key == "status_words":
                subject = SETTING_CHOICES.get(part, subject)
            yield part, joined(subject, role_label(inner) if key == "split_by" else _in_words(inner), by=": ")
    elif key in ADDING_UP and isinstance(value, list):
        for part in map(str, value):
            yield part, verbatim(part.partition(":")[2] or part if key == "answered" else part)
    else:
        yield None, (SETTING_CHOICES | ENCODINGS).get(str(value)) or _in_words(value)


def _in_words(value: Any) -> Message:
    if isinstance(value, bool):
        return say("Yes") if value else say("No")
    if isinstance(value, list):
        return listed(map(_in_words, value), style="comma")
    return say("none") if value == "" else verbatim(str(value))


def forget_answer(lab: Path, answer: RememberedAnswer, version: str) -> Edit:
    blocks = stated_settings(lab)[0]["source"]
    block = blocks[answer.block]
    value = block[answer.key]
    if answer.part is None:
        block[answer.key] = None
    elif isinstance(value, dict):
        del value[answer.part]
    else:
        block[answer.key] = [part for part in value if str(part) != answer.part]
    if not block[answer.key]:
        del block[answer.key]
    if block.keys() <= {"files"}:
        del blocks[answer.block]
    what = say("Forgot an answer about files: {answer}", answer=joined(answer.label, answer.words, by=": "))
    return edit_settings(lab, {("source",): blocks}, version=version, what=what)
