"""Which files a run reads. This imports no pandas, so that a run with nothing to do stays quick."""

import os
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from qcmu.ingest import limits
from qcmu.ingest.files import read_file, unreadable
from qcmu.ingest.settings import block_place, read_settings
from qcmu.ingest.translations import with_translations
from qcmu.language.messages import Message, joined, listed, say
from qcmu.model.errors import InputError, UsageError
from qcmu.model.lab import PassedOver
from qcmu.model.lab_folder import HISTORY, INPUT_FOLDERS, REPORTS, TABLE_NAMES, WITHDRAWN
from qcmu.model.settings import Settings
from qcmu.model.source import Source, merged, role_fault

SETTINGS_FILE = "lab.toml"
_OTHER_EVIDENCE = ("counts", "duplicates", "verification")  # with any of these, a lab needs no QC
TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")

_MOST_LOOKED_AT = 1000
_JUNK = re.compile(r"~\$.*|\.~lock.*|\._.*|.*~|\.ds_store|e?h?thumbs\.db|desktop\.ini|__macosx|\.git\w*|\..*\.sw.")
_NOT_EXPORTS = (
    (r"pdf|docx?|odt|rtf|pptx?|md|msg|eml|xps|png|jpe?g|gif|bmp|tiff?|svg", say("It is a document or picture.")),
    (r"zip|7z|rar|gz|tar|bz2|xz", say("It is an archive. Unpack it if it holds exports.")),
    (r"tmp|temp|part|partial|filepart|crdownload|bak|old|xlk", say("It is a temporary or backup copy.")),
    (r"lnk|url|exe|bat|cmd|ps1|sh|py|ini|toml|json|db|mdb|accdb|sqlite", say("It is not a table.")),
)


@dataclass(frozen=True, slots=True)
class InputPath:
    name: str  # from the lab folder, with forward slashes; for a loose file, its name
    kind: str  # "qc", "settings", "logo", "translation", "budgets", or one of TABLE_NAMES
    path: Path


@dataclass(frozen=True, slots=True, kw_only=True)
class Inputs:
    root: Path | None  # None: loose files
    settings: Settings  # with the command's flags as its last [[source]] block
    files: tuple[InputPath, ...]
    passed_over: tuple[PassedOver, ...] = ()
    settings_content: bytes | None = None  # the bytes that the settings came from

    def source_for(self, file: InputPath) -> Source:
        blocks = [block for block in self.settings.source if block.matches(file.name)]
        if file.kind != "qc":
            blocks = [block if block.is_about(file.kind) else Source(date_order=block.date_order) for block in blocks]
        return merged(blocks)


def find_inputs(targets: Sequence[Path], *, source: Source | None = None) -> Inputs:
    if not targets:
        raise UsageError(say("Name a lab folder, or one or more export files."))
    if source and (fault := role_fault(source)):
        raise UsageError(fault)
    flags = (source,) if source else ()
    try:
        for target in targets:
            if not target.exists():
                raise InputError(say("{file}: there is no such file or folder. Check the name.", file=str(target)))
        if not any(target.is_dir() for target in targets):
            inputs = Inputs(root=None, settings=Settings(source=flags), files=_loose_files(targets))
        elif len(targets) > 1:
            raise UsageError(say("Name one lab folder alone, or else only export files."))
        else:
            inputs = _lab_folder(targets[0], flags)
        for file in inputs.files:
            limits.check(file.name, file.path.stat().st_size, limits.FILE_BYTES, "bytes")
    except OSError as error:
        raise unreadable(str(error.filename or targets[0]), error) from None
    return inputs


def find_in_lab(path: Path, *, source: Source | None = None) -> tuple[Inputs, InputPath] | None:
    """The lab whose export or table this file is, and its place there."""
    path = path.parent.resolve() / path.name
    for root in path.parents:
        top = path.relative_to(root).parts[0].casefold()
        if (top == "qc" or table_of(top)) and (root / "qc").is_dir():
            inputs = find_inputs([root], source=source)
            return next(((inputs, file) for file in inputs.files if file.path == path), None)
    return None


def exports_in(targets: Sequence[Path], *, source: Source | None = None) -> dict[str, Path]:
    """The files that are named, and those in the folders that are named, each under a name of its own."""
    paths = [path for target in targets for path in (_walk(target) if target.is_dir() else (target,))]
    paths = [path for path in paths if path in targets or not reason_not_read(path, "qc")]
    if targets and not paths:
        raise InputError(say("{folder}: it holds no export. Name the export files.", folder=str(targets[0])))
    return {file.name: file.path for file in find_inputs(paths, source=source).files} if paths else {}


def _printable(name: str) -> str:
    """A name in a foreign code page reaches Python with characters that no output can hold."""
    return name.encode(errors="surrogateescape").decode(errors="replace")


def _loose_files(targets: Sequence[Path]) -> tuple[InputPath, ...]:
    paths = list({target.resolve(): target.parent.resolve() / target.name for target in targets}.values())
    paths = [path for path in paths if not _JUNK.fullmatch(path.name.casefold())] or paths
    depths = dict.fromkeys(paths, 1)
    while True:
        names = {path: _printable("/".join(path.parts[-depth:])) for path, depth in depths.items()}
        counts = Counter(names.values())
        shared = [path for path in paths if counts[names[path]] > 1 and depths[path] < len(path.parts)]
        if not shared:
            return tuple(InputPath(names[path], "qc", path) for path in sorted(paths, key=names.__getitem__))
        depths |= {path: depths[path] + 1 for path in shared}


def _listed(folder: Path) -> list[Path]:
    return sorted(path for path in folder.iterdir() if not _JUNK.fullmatch(path.name.casefold()))


def _walk(folder: Path, above: frozenset[Path] = frozenset()) -> Iterator[Path]:
    real = folder.resolve()
    if real not in above:
        for path in _listed(folder):
            yield from _walk(path, above | {real}) if path.is_dir() else (path,)


def reason_not_read(path: Path, kind: str) -> Message | None:
    suffix = path.suffix.casefold()
    if path.exists() and not path.is_file():
        return say("It is not an ordinary file.")
    if kind == "budgets":
        return None if suffix == ".toml" else say("A budget's name must end in .toml.")
    if kind != "qc":
        return None if suffix in (*TABLE_SUFFIXES, ".txt") else say("It is not a .csv or .xlsx file.")
    return next((reason for pattern, reason in _NOT_EXPORTS if re.fullmatch(pattern, suffix[1:])), None)


def lab_files(root: Path) -> tuple[list[InputPath], list[PassedOver]]:
    """What a lab folder holds, but for its logo. It may lack anything, even exports."""
    files: list[InputPath] = []
    passed_over: list[PassedOver] = []

    def name_of(path: Path) -> str:
        return _printable(path.relative_to(root).as_posix())

    for entry in _listed(root):
        name, stem, suffix = entry.name.casefold(), entry.stem.casefold(), entry.suffix.casefold()
        if entry.is_dir() and name in INPUT_FOLDERS:
            for path in _walk(entry):
                if reason := reason_not_read(path, name):
                    passed_over.append(PassedOver(name=name_of(path), reason=reason))
                else:
                    files.append(InputPath(name_of(path), name, path))
        elif name == SETTINGS_FILE:
            files.append(InputPath(entry.name, "settings", entry))
        elif suffix == ".po":
            files.append(InputPath(name_of(entry), "translation", entry))
        elif stem in TABLE_NAMES and suffix in (*TABLE_SUFFIXES, ".txt"):
            files.append(InputPath(entry.name, stem, entry))
        elif stem == SETTINGS_FILE and suffix == ".txt":
            raise InputError(say("{file}: the editor added .txt to its name. Rename it to lab.toml.", file=entry.name))
        elif entry.is_dir():
            if name not in (REPORTS, HISTORY, WITHDRAWN) and _may_hold_inputs(entry):
                folders = listed(f"{folder}/" for folder in INPUT_FOLDERS)
                reason = say("Only the folders {folders} are read. Rename it if it is one of those.", folders=folders)
                passed_over.append(PassedOver(name=f"{name_of(entry)}/", reason=reason))
        elif suffix in (*TABLE_SUFFIXES, ".toml") or (suffix in ("", ".txt") and name.partition(".")[0] in TABLE_NAMES):
            tables = listed(TABLE_NAMES, style="comma")
            reason = say("Exports belong in qc/. The other files are lab.toml and the tables {tables}.", tables=tables)
            passed_over.append(PassedOver(name=name_of(entry), reason=reason))

    return files, passed_over


def files_of_kind(root: Path, kind: str) -> list[str]:
    """The names of a lab's files of one kind, such as "qc" or "crm". The folder need not exist yet."""
    return [file.name for file in lab_files(root)[0] if file.kind == kind] if root.is_dir() else []


def _may_hold_inputs(folder: Path) -> bool:
    """A folder of certificates does not, nor does one of reports that were issued under another name."""
    if folder.name.startswith(".") or any(folder.glob("index.html")):
        return False
    names = (name.casefold() for _, _, names in os.walk(folder) for name in names)
    suffixes = (*TABLE_SUFFIXES, ".toml", ".txt", ".dat")
    return any(name.endswith(suffixes) and not _JUNK.fullmatch(name) for name in islice(names, _MOST_LOOKED_AT))


def _lab_folder(root: Path, flags: tuple[Source, ...]) -> Inputs:
    files, passed_over = lab_files(root)
    needs_qc = not any(file.kind in _OTHER_EVIDENCE and _has_rows(file.path) for file in files)
    if needs_qc and not any(entry.name.casefold() == "qc" and entry.is_dir() for entry in _listed(root)):
        raise InputError(
            say(
                "{folder}: it has no qc folder, so it is not a lab folder. "
                "Name the export files themselves, or start a lab folder with: qcmu init my-lab --from EXPORT",
                folder=str(root),
            )
        )
    _refuse_twins(files)
    settings, content = Settings(), None
    for file in files:
        if file.kind == "settings":
            content = read_file(file.name, file.path, limit=limits.SETTINGS_BYTES)[0]
            settings = read_settings(file.name, content)
    for number, block in enumerate(settings.source, start=1):
        if not any(map(block.is_about, TABLE_NAMES)) and (fault := role_fault(block)):
            raise InputError(
                say("{place}: {problem}", place=block_place(SETTINGS_FILE, "source", number), problem=fault)
            )
    if needs_qc and not any(file.kind == "qc" for file in files):
        empty = say("{folder}: it holds no export. Copy your QC exports into it.", folder=str(root / "qc"))
        not_read = (say("{place}: {problem}", place=unread.name, problem=unread.reason) for unread in passed_over)
        raise InputError(joined(empty, *not_read, by="\n"))
    if settings.laboratory.logo:
        files.append(_logo(root, settings.laboratory.logo))
    catalogues = {file.name: read_file(file.name, file.path)[0] for file in files if file.kind == "translation"}
    laboratory = with_translations(settings.laboratory, catalogues)
    return Inputs(
        root=root,
        settings=settings.model_copy(update={"source": (*settings.source, *flags), "laboratory": laboratory}),
        files=tuple(sorted(files, key=lambda file: file.name)),
        passed_over=tuple(passed_over),
        settings_content=content,
    )


def _has_rows(path: Path) -> bool:
    """A new lab's tables have only their line of headings."""
    with path.open("rb") as file:
        return len(file.read(4096).strip().splitlines()) > 1


def _refuse_twins(files: Sequence[InputPath]) -> None:
    """measurands.csv beside measurands.xlsx: one is stale, or every row would count twice."""
    seen: dict[str, InputPath] = {}
    for file in files:
        if file.kind in TABLE_NAMES:
            first = seen.setdefault(file.name.rpartition(".")[0].casefold(), file)
            if first is not file:
                raise InputError(
                    say(
                        "{first} and {second} are two copies of one table. "
                        "Keep the one that you edit, and move the other out of the lab folder.",
                        first=first.name,
                        second=file.name,
                    )
                )


def _logo(root: Path, typed: str) -> InputPath:
    relative = Path(os.path.normpath(typed.replace("\\", "/").replace("\0", "")))
    if relative.anchor or ".." in relative.parts or not (root / relative).is_file():
        raise InputError(
            say(
                'lab.toml, [laboratory], logo: there is no file "{name}" in the lab folder. '
                "Copy the picture into it and give its name, or remove the line.",
                name=typed,
            )
        )
    return InputPath(relative.as_posix(), "logo", root / relative)


def table_of(file: str) -> str | None:
    """Which of the lab's own tables this file holds."""
    top = file.casefold().partition("/")[0].partition(".")[0]
    return top if top in TABLE_NAMES else None
