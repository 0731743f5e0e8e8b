"""A lab folder that is read again and again: a file is parsed anew only if its content or its settings changed."""

import hashlib
import logging
import time
from dataclasses import dataclass, replace

import pandas as pd

from qcmu.ingest.discovery import InputPath, Inputs
from qcmu.ingest.files import Stamp, read_file, unreadable
from qcmu.ingest.lab import ReadFile, checked_qc, lab_of, read_content
from qcmu.ingest.qc_table import Part
from qcmu.language.messages import joined, say
from qcmu.model.errors import InputError
from qcmu.model.file_times import FileState, file_state
from qcmu.model.lab import Lab

# A file system's clock may tick every two seconds, so a file can change again within its last tick unnoticed.
_SETTLED_SECONDS = 3


@dataclass(frozen=True, slots=True)
class RefusedFile:
    file: InputPath
    error: InputError


@dataclass(frozen=True, slots=True)
class _Parsed:
    key: tuple[object, ...]  # the content's hash, and the settings that it was read under
    status: FileState | None  # of the file at that time, if an unchanged status proves unchanged content
    outcome: ReadFile | InputError


class KeptFiles:
    def __init__(self, earlier: "KeptFiles | None" = None) -> None:
        """It starts with what `earlier` holds, and leaves that as it is."""
        self._parsed: dict[str, _Parsed] = dict(earlier._parsed) if earlier else {}
        self._qc: tuple[list[object], pd.DataFrame] | None = earlier._qc if earlier else None

    def refresh(self, inputs: Inputs) -> list[object]:
        """Brings every file up to date. Gives a value that stays equal as long as the lab reads the same."""
        self._parsed = {file.name: self._current(inputs, file) for file in inputs.files}
        return [inputs, *(parsed.key for parsed in self._parsed.values())]

    def refused(self, inputs: Inputs) -> tuple[RefusedFile, ...]:
        outcomes = ((file, self._parsed[file.name].outcome) for file in inputs.files)
        return tuple(RefusedFile(file, outcome) for file, outcome in outcomes if isinstance(outcome, InputError))

    def lab(self, inputs: Inputs) -> Lab:
        """What `read_lab` would give or raise, as of the last refresh."""
        return lab_of(inputs, [parsed.outcome for parsed in self._parsed.values()], self._joined)

    def _joined(self, inputs: Inputs, parts: list[Part]) -> pd.DataFrame:
        key: list[object] = [self._parsed[file.name].key for file in inputs.files if file.kind == "qc"]
        if self._qc is None or self._qc[0] != key:
            # Joining empties the parts that it is given.
            copies = [replace(part, texts=dict(part.texts), arrays=dict(part.arrays)) for part in parts]
            self._qc = key, checked_qc(inputs, copies)
        return self._qc[1]

    def _current(self, inputs: Inputs, file: InputPath) -> _Parsed:
        settings = (file.name, file.kind, inputs.source_for(file), inputs.settings.model_copy(update={"source": ()}))
        kept = self._parsed.get(file.name)
        try:
            status = _status(file)
            if kept and status and (kept.status, kept.key[1:]) == (status, settings):
                return kept
            content, stamp = read_file(file.name, file.path)
        except InputError as error:
            return _Parsed((str(error), *settings), None, error)
        key = (sha256 := hashlib.sha256(content).hexdigest(), *settings)
        if kept and kept.key == key and file.kind != "settings":
            outcome = kept.outcome
            return _Parsed(key, status, replace(outcome, stamp=stamp) if isinstance(outcome, ReadFile) else outcome)
        return _Parsed(key, status, _outcome(inputs, file, content, stamp, sha256))


def _status(file: InputPath) -> FileState | None:
    """None where the content must be compared: the lab's own files are small, and exports seldom new."""
    try:
        state = file_state(file.path)
    except OSError as error:
        raise unreadable(file.name, error) from None
    settled = time.time() - max(state.written_ns, state.changed_ns) / 1e9 >= _SETTLED_SECONDS
    return state if file.kind == "qc" and settled else None


def _outcome(inputs: Inputs, file: InputPath, content: bytes, stamp: Stamp, sha256: str) -> ReadFile | InputError:
    try:
        return read_content(inputs, file, content, stamp, sha256)
    except InputError as error:
        return error.with_traceback(None)  # which would keep the file's whole grid
    except Exception:
        # The screen on which the file can be withdrawn must still open.
        logging.getLogger(__name__).exception("%s could not be read", file.name)
        fault = say("This is a fault in qcmu. Its details are in the server's window or log.")
        return InputError(joined(file.name, fault, by=": "))
