"""The live lab: a lab folder's results as they stand now, kept warm for the workbench and shared by its threads."""

import logging
import tempfile
import threading
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path, PurePosixPath

import numpy as np

from qcmu.evaluation.lab import evaluate_lab
from qcmu.evaluation.method_choice import compare_methods
from qcmu.evaluation.sharing import Remembered
from qcmu.ingest.discovery import SETTINGS_FILE, InputPath, Inputs, find_inputs
from qcmu.ingest.kept_files import KeptFiles, RefusedFile
from qcmu.ingest.settings import read_settings
from qcmu.language.messages import say
from qcmu.model.errors import QcmuError
from qcmu.model.lab import Lab
from qcmu.model.lab_folder import INPUT_FOLDERS
from qcmu.model.method_choice import MethodChoice
from qcmu.model.periods import last_complete_month, parse_period
from qcmu.model.results import Results
from qcmu.model.settings import Settings
from qcmu.workflows.translations import stated_laboratory

_PERIODS_KEPT = 3


@dataclass(frozen=True, kw_only=True)
class _Reading:
    """The folder at one moment. It has a lab, or else a problem."""

    inputs: Inputs | None = None
    lab: Lab | None = None
    months: tuple[str, ...] = ()  # those with results
    refused: tuple[RefusedFile, ...] = ()
    problem: QcmuError | None = None
    version: object = None
    states: dict[str, "LabState"] = field(default_factory=dict)  # by period, the latest used last

    def usual_period(self) -> str:
        """The pinned one, else the last complete month with data."""
        if self.inputs and (pinned := self.inputs.settings.policy.period):
            return pinned
        last = last_complete_month(date.today())
        return max((month for month in self.months if month <= last), default=min(self.months, default=last))


class LabState:
    """A lab at one moment, for one period. It is evaluated when `results` or `problem` is first asked for."""

    def __init__(self, live: "LiveLab", reading: _Reading, period: str) -> None:
        self._live, self._reading, self.period = live, reading, period
        self.root, self.refused, self.months = live.root, reading.refused, reading.months
        self.settings = _in_period(reading.inputs.settings if reading.inputs else Settings(), period)
        self.laboratory = self.settings.laboratory if reading.inputs else stated_laboratory(live.root)
        self.inputs = replace(reading.inputs, settings=self.settings) if reading.inputs else None
        lab = reading.lab
        if lab:
            # The lab's own settings also hold the sites that a column of an export names.
            lab = replace(lab, tables=replace(lab.tables, settings=_in_period(lab.tables.settings, period)))
        self.lab = lab
        self._outcome: Results | QcmuError | None = reading.problem
        self._compared: dict[str, tuple[MethodChoice, ...]] = {}

    @property
    def period_due(self) -> str:
        """The one that a scheduled report would take today."""
        inputs = self._reading.inputs
        return (inputs.settings.policy.period if inputs else None) or last_complete_month(date.today())

    @property
    def has_exports(self) -> bool:
        return self.inputs is not None or any(path.is_file() for path in self.root.glob("[Qq][Cc]/**/*"))

    @property
    def results(self) -> Results | None:
        """None wherever `qcmu evaluate` would fail: figures from the files that could be read would mislead."""
        return outcome if isinstance(outcome := self._evaluated(), Results) else None

    @property
    def problem(self) -> QcmuError | None:
        """Why there are no results."""
        return outcome if isinstance(outcome := self._evaluated(), QcmuError) else None

    def methods_of(self, name: str) -> tuple[MethodChoice, ...]:
        """One measurand by every method. Empty if it has no estimate."""
        if self.lab is None or self.results is None:
            return ()
        with self._live.evaluating_lock:
            if name not in self._compared:
                self._compared[name] = compare_methods(self.lab, name)
        return self._compared[name]

    def trying(self, contents: Mapping[str, bytes | None]) -> "LabState":
        """The lab as it would be with these files (None: without it). Nothing is written to its folder."""
        if self._reading.inputs is None:
            return self
        with tempfile.TemporaryDirectory() as scratch:
            try:
                inputs = _with_contents(self._reading.inputs, contents, Path(scratch))
                with self._live.reading_lock:
                    files = KeptFiles(self._live.files)
                reading = _read(files, inputs, files.refresh(inputs), self._reading)
            except QcmuError as error:
                reading = _Reading(problem=error)
        return LabState(self._live, reading, self.period)

    def _evaluated(self) -> Results | QcmuError:
        if self._outcome is None:
            with self._live.evaluating_lock:
                self._outcome = self._outcome or self._evaluate()
        return self._outcome

    def _evaluate(self) -> Results | QcmuError:
        assert self.lab is not None
        try:
            return self._live.evaluate(self.lab)
        except QcmuError as error:
            return error
        except Exception:
            # The screens that can undo its cause must still open.
            logging.getLogger(__name__).exception("The lab could not be evaluated")
            return QcmuError(say("This is a fault in qcmu. Its details are in the server's window or log."))


class LiveLab:
    def __init__(self, root: Path) -> None:
        """The folder may be empty, or not yet there."""
        self.root = root.resolve()
        # Ten people who wait for one change share one reading and one evaluation of it.
        self.reading_lock, self.evaluating_lock = threading.Lock(), threading.Lock()
        self.files, self.remembered = KeptFiles(), Remembered()
        self._reading = _Reading()
        self._latest: tuple[Lab, Results] | None = None

    def evaluate(self, lab: Lab) -> Results:
        """An edit that was tried and then saved is evaluated once. The caller holds the evaluating lock."""
        if not (self._latest and self._latest[0].qc is lab.qc and self._latest[0].tables == lab.tables):
            self._latest = lab, evaluate_lab(lab, remembered=self.remembered)
        return self._latest[1]

    def state(self, period: str | None = None) -> LabState:
        """The folder is looked at on every call, so a change from outside shows at once."""
        with self.reading_lock:
            if (reading := self._read_folder()) is not self._reading:
                self._reading.states.clear()  # they refer to it, and would keep it until Python looks for cycles
                self._reading = reading
            period = parse_period(period) if period else reading.usual_period()
            states = reading.states
            states[period] = state = states.pop(period, None) or LabState(self, reading, period)
            for old in list(states)[:-_PERIODS_KEPT]:
                del states[old]
        return state

    def _read_folder(self) -> _Reading:
        try:
            inputs = find_inputs([self.root])
        except QcmuError as error:
            return _Reading(problem=error)
        version = self.files.refresh(inputs)
        if self._reading.lab is not None and self._reading.version == version:
            return self._reading
        return _read(self.files, inputs, version, self._reading)


def _read(files: KeptFiles, inputs: Inputs, version: object, last: _Reading) -> _Reading:
    try:
        lab = files.lab(inputs)
    except QcmuError as error:
        return _Reading(inputs=inputs, refused=files.refused(inputs), problem=error)
    months = last.months if last.lab and last.lab.qc is lab.qc else _months_with_results(lab)
    return _Reading(inputs=inputs, lab=lab, months=months, version=version)


def _months_with_results(lab: Lab) -> tuple[str, ...]:
    qc = lab.qc
    moments = qc["date"].to_numpy()[(qc["value"].notna() | (qc["value_text"] != "")).to_numpy()]
    days = moments.view(np.int64) // 86400
    first = days.min() if len(days) else 0
    with_results = (np.flatnonzero(np.bincount(days - first)) + first).astype("datetime64[D]")
    return tuple(str(month) for month in np.unique(with_results.astype("datetime64[M]")))


def _in_period(settings: Settings, period: str) -> Settings:
    return settings.model_copy(update={"policy": settings.policy.model_copy(update={"period": period})})


def _with_contents(inputs: Inputs, contents: Mapping[str, bytes | None], scratch: Path) -> Inputs:
    files = {file.name: file for file in inputs.files}
    for number, (name, content) in enumerate(contents.items()):
        known = files.pop(name, None)
        kind = known.kind if known else _kind_of(name)
        if kind == "settings":
            settings = read_settings(name, content) if content else Settings()
            inputs = replace(inputs, settings=settings, settings_content=content)
        if content is not None and kind:
            path = scratch / f"{number}{PurePosixPath(name).suffix}"
            path.write_bytes(content)
            files[name] = InputPath(name, kind, path)
    return replace(inputs, files=tuple(files[name] for name in sorted(files)))


def _kind_of(name: str) -> str | None:
    """None for a file that no figure rests on, such as a logo."""
    top = name.partition("/")[0].partition(".")[0].casefold()
    return "settings" if name.casefold() == SETTINGS_FILE else top if top in INPUT_FOLDERS else None
