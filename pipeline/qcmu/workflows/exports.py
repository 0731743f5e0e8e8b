"""A lab's exports: taking new ones in, how each stands, and answers about them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

from qcmu.archive.revisions import list_revisions
from qcmu.editing.edits import Edit, content_of
from qcmu.editing.history import entries
from qcmu.editing.saving import save
from qcmu.editing.settings_file import edit_settings
from qcmu.editing.table_files import table_files
from qcmu.editing.whole_files import add_export, edit_file, file_version
from qcmu.ingest import blank_lab
from qcmu.ingest.discovery import lab_files, reason_not_read
from qcmu.language.messages import Message, listed, say
from qcmu.model.errors import UsageError
from qcmu.model.inspection import Inspection
from qcmu.model.names import name_key
from qcmu.model.questions import BETWEEN_TABLES, CONFLICT, OF_SITES, Choice, Question
from qcmu.model.results import FileAccount
from qcmu.model.source import Source, merged
from qcmu.workflows.export_answers import Block
from qcmu.workflows.inspect import inspect_upload
from qcmu.workflows.live import LabState
from qcmu.workflows.upload import Upload

_OF_COLUMNS = ("columns", "split_by", "leave_out", "status_words", "harmless")
NO_ROW_LEFT = say("Then no row of it would be QC. Check what you typed.")
_TESTS_LISTED = say("Listed the tests that the exports hold.")


@dataclass(frozen=True, slots=True)
class Arrival:
    """What became of an upload. Only a file that is read, and holds QC, is stored."""

    inspection: Inspection
    stored: bool = False
    there_already: bool = False
    read_like: str | None = None  # the earlier export whose answers it took over


@dataclass(frozen=True, slots=True, kw_only=True)
class StoredExport:
    name: str
    refused: bool
    questions: int
    not_qc: int
    first: date | None
    last: date | None
    account: FileAccount | None  # None while the lab has no results


def short_name(name: str) -> str:
    """Without the folder that every export is in."""
    return name[3:] if name.casefold().startswith("qc/") else name


def look_at_upload(lab: Path, upload: Upload, answers: Sequence[Block], *, with_series: bool = False) -> Inspection:
    """Under the name that it would be stored by, and with answers that are not saved yet."""
    (name,) = add_export(lab, upload.name, upload.content).contents
    if reason := reason_not_read(Path(name), "qc"):
        return Inspection(
            file=name,
            refusal=reason,
            questions=(),
            holds_patients=None,
            refused_as_patients=False,
            patterns=(),
            tables=(),
            reading=None,
        )
    more = [Source(**answer) for answer in answers]
    return inspect_upload(lab, name, upload.content, with_series=with_series, unsaved=more)


def take_in(state: LabState, upload: Upload, answers: Sequence[Block], *, by: str) -> Arrival:
    """The answers that it needed are saved with it. So no upload can stop the lab from being evaluated."""
    seen = look_at_upload(state.root, upload, answers)
    if seen.reading is None or seen.refused_as_patients:
        return Arrival(seen)
    edit = add_export(state.root, upload.name, upload.content)
    there_already = edit.files[0].before is not None
    read_like = None
    if not there_already and (earlier := _answers_for_same_columns(state, seen)):
        with_them = look_at_upload(state.root, upload, [earlier[1], *answers])
        if with_them.reading and not with_them.refused_as_patients:
            read_like, answers, seen = earlier[0], [earlier[1], *answers], with_them
    if needed := [answer for answer in answers if Source(**answer).matches(seen.file)]:
        edit += remember(state, seen.file, needed)
    save(state.root, edit, by=by)
    return Arrival(seen, stored=True, there_already=there_already, read_like=read_like)


def _answers_for_same_columns(state: LabState, seen: Inspection) -> tuple[str, Block] | None:
    """An earlier export with the same headings under another name, and what was said of its columns.

    None unless all such exports agree. What was said of one file only, or of its content, is never taken over.
    """
    blocks = state.settings.source
    own = merged(block for block in blocks if block.matches(seen.file)).model_dump(exclude_defaults=True)
    latest: dict[tuple[int, ...], str] = {}
    for name in export_names(state.root):
        places = tuple(place for place, block in enumerate(blocks) if block.matches(name) and block.files != name)
        if not all(blocks[place].matches(seen.file) for place in places):
            latest[places] = name
    found = {}
    for places, name in latest.items():
        stated = merged(blocks[place] for place in places).model_dump(mode="json", exclude_defaults=True)
        said = {key: stated[key] for key in _OF_COLUMNS if key in stated and key not in own}
        if said and _headings(
            inspect_upload(state.root, name, content_of(state.root, name) or b"", with_series=False)
        ) == _headings(seen):
            found[name] = said
    if not (found and any(_headings(seen))):
        return None
    name, said = found.popitem()
    return (name, {"files": seen.patterns[0].files, **said}) if all(other == said for other in found.values()) else None


def _headings(seen: Inspection) -> list[str]:
    return [column.heading for table in seen.tables for column in table.columns]


def remember(state: LabState, name: str, answers: Sequence[Block]) -> Edit:
    """Refused if an export that is read now would no longer be, or would lose all of its rows."""
    what = say("Said how {file} is read.", file=short_name(name))
    edit = edit_settings(state.root, add={"source": answers}, what=what)
    before = {refused.file.name for refused in state.refused}
    tried = state.trying(edit.contents)
    after = {refused.file.name: refused.error for refused in tried.refused}
    if name in after.keys() - before and not getattr(after[name], "questions", ()):
        raise UsageError(after[name].message)
    with_rows = _with_rows(state) | ({name} if any("keep" in answer for answer in answers) else set())
    emptied = with_rows - _with_rows(tried) if tried.lab else set()
    if name in emptied:
        raise UsageError(NO_ROW_LEFT)
    if others := sorted((after.keys() - before | emptied) - {name}):
        problem = say("Then {files} could not be read. Let the answer hold for this file only.", files=_few(others))
        raise UsageError(problem)
    return edit


def _with_rows(state: LabState) -> set[str]:
    return set(state.lab.qc["file"].unique()) if state.lab else set()


def _few(names: Sequence[str]) -> Message:
    return listed(map(short_name, names), 3)


def list_tests(state: LabState, *, by: str) -> None:
    """Keeps a new lab's measurands table in step with its exports, until somebody edits it or a report is issued."""
    lab = state.root
    if list_revisions(lab / "reports") or (state.lab is None and state.has_exports):
        return
    name, content = blank_lab.table_files(state.lab.qc if state.lab else None)["measurands"]
    stored, version = table_files(lab, "measurands"), file_version(lab, name)
    latest = [(entry.what, file.after) for entry in entries(lab) for file in entry.files if file.name == name][-1:]
    untouched = latest == [(_TESTS_LISTED, version)] or not ((latest and latest[0][1] is None) or version)
    blank = content_of(lab, name) == blank_lab.table_files(None)["measurands"][1]
    if (untouched or blank) and all(file.name == name for file in stored):
        save(lab, edit_file(lab, name, content, version=version, what=_TESTS_LISTED), by=by)


def export_names(lab: Path) -> list[str]:
    return [file.name for file in lab_files(lab)[0] if file.kind == "qc"] if lab.is_dir() else []


def stored_exports(state: LabState) -> list[StoredExport]:
    """Those that need a person first, then the latest."""
    refused = {refused.file.name for refused in state.refused}
    accounts = {account.file: account for account in state.results.inputs} if state.results else {}
    not_qc, spans, questions = {}, {}, _conflicts(state)
    if state.lab:
        not_qc = {file.name: file.not_qc for file in state.lab.tables.files}
        days = state.lab.qc.groupby("file", observed=True)["date"].agg(["min", "max"]).dropna()
        spans = {name: (first.date(), last.date()) for name, first, last in days.itertuples()}
        questions += _unanswered(state, state.lab.tables.questions)
    exports = [
        StoredExport(
            name=name,
            refused=name in refused,
            questions=sum(asked.file == name for asked in questions),
            not_qc=not_qc.get(name, 0),
            first=spans.get(name, (None, None))[0],
            last=spans.get(name, (None, None))[1],
            account=accounts.get(name),
        )
        for name in export_names(state.root)
    ]
    return sorted(exports, key=lambda export: (export.refused, export.questions > 0, export.last or date.min))[::-1]


def look_at_stored(state: LabState, name: str, *, with_series: bool = False) -> Inspection:
    """With the questions that arise only beside the lab's other exports."""
    seen = inspect_upload(state.root, name, content_of(state.root, name) or b"", with_series=with_series)
    conflicts = [asked for asked in _conflicts(state) if asked.file == name]
    of_lab = state.lab.tables.questions if state.lab else ()
    between = {asked.id: asked for asked in of_lab if asked.file == name and asked.id.startswith(BETWEEN_TABLES)}
    return replace(seen, questions=(*_unanswered(state, seen.questions), *between.values(), *conflicts))


def questions_on_tables(state: LabState) -> list[Question]:
    """About the lab's own tables, such as a hidden sheet in one that is kept as a workbook."""
    refusing = [asked for refused in state.refused for asked in getattr(refused.error, "questions", ())]
    exports = set(export_names(state.root))
    return [
        asked for asked in (*refusing, *(state.lab.tables.questions if state.lab else ())) if asked.file not in exports
    ]


def _unanswered(state: LabState, questions: Sequence[Question]) -> list[Question]:
    """Sites that the settings set apart are no longer in question."""
    apart = {name_key(name) for site in state.settings.procedure for name in site.instruments}
    return [
        asked
        for asked in questions
        if not (asked.id.startswith(OF_SITES) and apart.intersection(map(name_key, asked.instruments)))
    ]


def _conflicts(state: LabState) -> list[Question]:
    choice = Choice(words=say("The later value is right."), setting={"answered": [CONFLICT]})
    places = {
        finding.origin: finding.message
        for finding in (state.results.findings if state.results else ())
        if finding.code == "results_conflict" and finding.origin
    }
    return [
        Question(id=CONFLICT, file=origin.file, sheet=origin.sheet, row=origin.row, seen=seen, choices=(choice,))
        for origin, seen in places.items()
    ]
