"""qcmu init: start a lab folder. No file that exists is ever replaced."""

import filecmp
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

from qcmu.ingest.blank_lab import launchers, settings_file, table_files, with_results
from qcmu.ingest.discovery import SETTINGS_FILE, TABLE_SUFFIXES, exports_in, find_inputs
from qcmu.ingest.lab import read_lab
from qcmu.language.messages import Message, say
from qcmu.model.errors import InputError, QcmuError, UsageError
from qcmu.model.lab import Lab
from qcmu.model.periods import last_complete_month, period_of
from qcmu.model.resources import SAMPLES
from qcmu.model.source import Source


@dataclass(frozen=True, slots=True, kw_only=True)
class NewLab:
    written: tuple[str, ...]
    kept: tuple[str, ...]  # they were there already
    has_exports: bool
    period: str | None = None  # the last month with results, or the one that is not yet over
    refusal: Message | None = None  # why the exports cannot be read yet


def run_init(folder: Path, *, exports: Sequence[Path] = (), demo: bool = False, source: Source | None = None) -> NewLab:
    if demo and (exports or source):
        raise UsageError(say("The demo brings its own exports. Give either --demo or --from."))
    if folder.exists() and not folder.is_dir():
        raise InputError(
            say("{file}: it is a file. Name the new lab folder first: qcmu init my-lab --from EXPORT", file=str(folder))
        )
    try:
        return _demo(folder) if demo else _own_lab(folder, exports, source)
    except OSError as error:
        place, cause = str(error.filename or folder), str(error.strerror or error)
        raise QcmuError(
            say("{place}: it cannot be read or written ({cause}). Mend that, and run again.", place=place, cause=cause)
        ) from None


def _write(folder: Path, files: Mapping[str, bytes | Path]) -> list[str]:
    """The names that were written."""
    written = []
    for name, content in files.items():
        path = folder / name
        if not os.path.lexists(path):
            path.parent.mkdir(parents=True, exist_ok=True)
            data = content.read_bytes() if isinstance(content, Path) else content
            with path.open("xb") as file:
                try:
                    file.write(data)
                    file.flush()
                except BaseException:
                    # Half an export would pass for a whole one on the next attempt.
                    file.close()
                    path.unlink()
                    raise
            written.append(name)
    return written


def _clashes(folder: Path, files: Mapping[str, Path]) -> list[str]:
    there = (name for name in files if (folder / name).exists())
    return [name for name in there if not filecmp.cmp(folder / name, files[name], shallow=False)]


def _demo(folder: Path) -> NewLab:
    sample = SAMPLES / "demo-lab"
    files = {path.relative_to(sample).as_posix(): path for path in sorted(sample.rglob("*")) if path.is_file()}
    files = {name: path for name, path in files.items() if not name.startswith("reports/")}
    others = [
        path for path in folder.glob("qc/**/*") if path.is_file() and path.relative_to(folder).as_posix() not in files
    ]
    if others or _clashes(folder, files):
        raise InputError(
            say(
                "{folder}: it holds a lab already, and simulated data must not mix with it. Name a new folder.",
                folder=str(folder),
            )
        )
    written = _write(folder, {**files, **launchers()})
    return NewLab(written=tuple(written), kept=tuple(name for name in files if name not in written), has_exports=True)


def _own_lab(folder: Path, exports: Sequence[Path], source: Source | None) -> NewLab:
    inside = (folder / "qc").resolve()
    copies = {
        f"qc/{name}": path
        for name, path in exports_in(exports, source=source).items()
        if inside not in path.resolve().parents
    }
    if clashes := _clashes(folder, copies):
        raise InputError(
            say(
                "{file}: another file of this name is there already. Rename one of them.", file=str(folder / clashes[0])
            )
        )
    (folder / "qc").mkdir(parents=True, exist_ok=True)
    (folder / "budgets").mkdir(exist_ok=True)
    present = {path.name.casefold() for path in folder.iterdir() if path.is_file() or any(path.iterdir())}
    if source and SETTINGS_FILE in present:
        _add_source(folder / SETTINGS_FILE, source)
    files: dict[str, bytes | Path] = {**copies, SETTINGS_FILE: settings_file(source), **launchers()}
    written = _write(folder, files)

    has_exports = any(path.is_file() for path in inside.rglob("*"))
    lab, refusal = _read_exports(folder) if has_exports else (None, None)
    for kind, (name, content) in table_files(lab.qc if lab else None).items():
        # The measurands table waits until the exports can be read, for it is never written twice.
        absent = present.isdisjoint((kind, *(kind + suffix for suffix in TABLE_SUFFIXES)))
        if absent and not (kind == "measurands" and refusal):
            written += _write(folder, {name: content})
        elif (folder / name).exists():
            files[name] = content
    dates = with_results(lab.qc)["date"] if lab else ()
    period = None
    if len(dates):
        months = {period_of(day) for day in set(dates.dt.date)}  # type: ignore[union-attr]
        period = max((month for month in months if month <= last_complete_month(date.today())), default=max(months))
    kept = tuple(name for name in files if name not in written)
    return NewLab(written=tuple(written), kept=kept, has_exports=has_exports, period=period, refusal=refusal)


def _add_source(path: Path, source: Source) -> None:
    """After a refusal, init is run again with the flags that it asked for. They go at the end of the settings."""
    content = path.read_bytes()
    if not content.startswith(settings_file(None)):
        raise InputError(
            say(
                "{file}: it was edited, so it is not changed for you. "
                "Give the flags to qcmu inspect, and paste the [[source]] block that it prints.",
                file=str(path),
            )
        )
    if (block := settings_file(source).removeprefix(settings_file(None))) not in content:
        with path.open("ab") as file:
            file.write(block)


def _read_exports(folder: Path) -> tuple[Lab | None, Message | None]:
    try:
        inputs = find_inputs([folder])
        return read_lab(replace(inputs, files=tuple(file for file in inputs.files if file.kind == "qc"))), None
    except InputError as error:
        return None, error.message
