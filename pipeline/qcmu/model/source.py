"""How to read a file that cannot be read unaided: a [[source]] block of lab.toml, or the command's flags."""

from collections.abc import Iterable, Mapping
from fnmatch import fnmatchcase
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, StrictInt, StrictStr

from qcmu.language.messages import Message, joined, listed, say
from qcmu.model.names import name_key, nearest

DateOrder = Literal["dmy", "mdy", "ymd"]
Layout = Literal[
    "row_per_result", "column_per_measurand", "column_per_level", "column_per_replicate", "summaries", "unity"
]
Verdict = Literal["accepted", "rejected"]
StatusMeaning = Literal["accepted", "rejected", "corrected"]
SplitRole = Literal["measurand", "procedure", "level", "control", "control_lot", "instrument"]
Use = Literal["use", "leave_out"]

# What a column of an export can be.
TEXT_ROLES = (
    *("measurand", "unit", "level", "control", "control_lot", "instrument"),
    *("reagent_lot", "calibrator_lot", "operator", "comment"),
)
ROLES = (
    "date",
    "time",
    "value",
    *TEXT_ROLES,
    "status",
    "sample_type",
    "result_id",
    "target_mean",
    "target_sd",
    "n",
    "mean",
    "sd",
    "cv",
)
# The keys that the lab's own tables follow. The others are only for exports.
TABLE_KEYS = (
    *("files", "columns", "constants", "sheet", "encoding", "decimal", "date_order"),
    *("struck_out", "hidden_cells", "hidden_sheets", "sd_in_percent", "harmless", "answered"),
)
ADDING_UP = ("harmless", "answered")  # a later block adds to these lists


def _text(typed: Any) -> Any:
    return str(typed) if isinstance(typed, int | float) and not isinstance(typed, bool) else typed


def _several(typed: Any) -> Any:
    return typed if isinstance(typed, list | tuple) else (typed,)


def _choice(typed: Any) -> Any:
    if not isinstance(typed, str):
        return typed
    word = "_".join(typed.casefold().replace("-", " ").split())
    return {"comma": ",", "point": "."}.get(word, word)


def _encoding(name: str) -> str:
    try:
        "a".encode(name)
    except (LookupError, ValueError):
        problem = say('"{name}" is not an encoding. Usual ones are "utf-8", "cp1252" and "cp932".', name=name)
        raise ValueError(problem) from None
    return name


def _by_verdict(typed: Any) -> Any:
    """{ R = "rejected" } says the same as { rejected = ["R"] }."""
    if not isinstance(typed, Mapping):
        return typed
    words: dict[str, list[Any]] = {}
    for key, said in typed.items():
        verdict, status_words = (
            (said, [key]) if said in ("accepted", "rejected", "corrected") else (key, _several(said))
        )
        words.setdefault(verdict, []).extend(status_words)
    both = [word for word in words.get("accepted", ()) if word in words.get("rejected", ())]
    if both:
        raise ValueError(say('"{word}" is both accepted and rejected. Keep one.', word=str(both[0])))
    return words


Text = Annotated[str, BeforeValidator(_text)]
Texts = Annotated[tuple[Text, ...], BeforeValidator(_several)]


class Source(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    files: str = "*"
    layout: Annotated[Layout | None, BeforeValidator(_choice)] = None
    header: bool | None = None
    sheet: Texts = ()
    encoding: Annotated[str, AfterValidator(_encoding)] | None = None
    decimal: Annotated[Literal[".", ","] | None, BeforeValidator(_choice)] = None
    date_order: Annotated[DateOrder | None, BeforeValidator(_choice)] = None
    struck_out: Annotated[Use | None, BeforeValidator(_choice)] = None
    hidden_cells: Annotated[Use | None, BeforeValidator(_choice)] = None
    flagged_results: Annotated[Use | None, BeforeValidator(_choice)] = None  # such as 5.4* and 5.4 H
    hidden_sheets: Annotated[Use | None, BeforeValidator(_choice)] = None
    split_decimals: bool | None = None  # unquoted decimal commas have cut each result into two cells
    columns: dict[str, StrictStr | StrictInt] = {}  # a heading, a number from 1, or "" for no column
    constants: dict[str, Text] = {}
    keep: dict[str, Texts] = {}
    cv_fractions: bool | None = None  # a very small CV with no % is a fraction: 0.021 is 2.1 %
    # For a test in %, an SD that is marked % is in percentage points, or is a percentage of the mean.
    sd_in_percent: Annotated[Literal["absolute", "relative"] | None, BeforeValidator(_choice)] = None
    targets_independent: bool | None = None  # the export's target means were not taken from the lab's own results
    status_words: Annotated[dict[StatusMeaning, Texts], BeforeValidator(_by_verdict)] = {}
    split_by: dict[str, SplitRole] = {}  # for a heading, the role that its cells are added to
    leave_out: dict[str, Texts] = {}  # for a heading, the cells that reject their row
    harmless: Texts = ()  # the headings of columns that are not to be asked about
    answered: Texts = ()  # the ids of open questions whose answer is that the file is read rightly

    def matches(self, name: str) -> bool:
        """The pattern may name the file or a folder above it, with or without "qc/"."""
        pattern = name_key(self.files).replace("\\", "/").removeprefix("./").replace("**/", "*").rstrip("/")
        path = name_key(name)
        return any(
            form == pattern or fnmatchcase(form, pattern) or fnmatchcase(form, f"{pattern}/*")
            for form in (path, path.removeprefix("qc/"), path.rpartition("/")[2])
        )

    def is_about(self, table: str) -> bool:
        """A block for "*" is about the exports: its columns are not those of the lab's own tables."""
        return self.files.casefold().startswith(table)


def merged(sources: Iterable[Source]) -> Source:
    """All that the blocks say. Where two say different things, the later one holds."""
    said: dict[str, Any] = {}
    for source in sources:
        for key, value in source.model_dump(exclude_defaults=True).items():
            if key in ADDING_UP:
                said[key] = tuple(dict.fromkeys((*said.get(key, ()), *value)))
            else:
                said[key] = said.get(key, {}) | value if isinstance(value, dict) else value
    return Source.model_construct(**said)


def role_fault(source: Source) -> Message | None:
    """For a block about exports. One about the lab's own tables names their columns instead."""
    for role in (*source.columns, *source.constants):
        if role not in ROLES:
            if meant := nearest(role, ROLES):
                advice = say("Did you mean {name}?", name=meant)
            else:
                advice = say("Use {choices}.", choices=listed(ROLES, style="comma"))
            return joined(say('"{role}" is not a role.', role=role), advice)
        if role in source.constants and role not in ("date", *TEXT_ROLES):
            roles = listed(("date", *TEXT_ROLES), style="comma")
            return say("{role} cannot be a constant. These can: {roles}.", role=role, roles=roles)
    return None
