"""Long work, such as a report, done in another process so that the workbench's pages keep answering."""

import contextlib
import logging
import os
import secrets
import tempfile
import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from qcmu.language.messages import Message, say
from qcmu.model.errors import QcmuError
from qcmu.workers import Workers

_JOBS_KEPT = 20


@dataclass(eq=False)
class Job:
    key: tuple[str, ...]  # what it does, such as ("report", "2026-11")
    title: Message
    id: str = field(default_factory=lambda: secrets.token_hex(8))
    result: Any = None  # what the task returned
    error: QcmuError | None = None
    finished: threading.Event = field(default_factory=threading.Event)
    progress_file: Path | None = None

    @property
    def progress(self) -> tuple[int, int] | None:
        """The steps that are done, and of how many. None until the task has said."""
        try:
            done, total = map(int, self.progress_file.read_text().split() if self.progress_file else ())
        except (OSError, ValueError):
            return None
        return done, total


class Jobs:
    """They run one at a time, which bounds the memory."""

    def __init__(self) -> None:
        self._jobs: list[Job] = []
        self._listing, self._running = threading.Lock(), threading.Lock()

    def start(self, key: tuple[str, ...], title: Message, task: Callable[..., Any], *, progress: bool = False) -> Job:
        """`task` and its result must be picklable. With `progress`, it is called as `task(progress=...)`.

        If a job with this key is under way, that one is given and no other starts.
        """
        with self._listing:
            if (job := self.latest(key)) and not job.finished.is_set():
                return job
            job = Job(key, title)
            self._jobs = [*self._jobs[-_JOBS_KEPT:], job]
        threading.Thread(target=self._run, args=(job, task, progress), daemon=True).start()
        return job

    def latest(self, key: tuple[str, ...]) -> Job | None:
        return next((job for job in reversed(self._jobs) if job.key == key), None)

    def with_id(self, job_id: str) -> Job | None:
        return next((job for job in self._jobs if job.id == job_id), None)

    def _run(self, job: Job, task: Callable[..., Any], progress: bool) -> None:
        try:
            with self._running, tempfile.TemporaryDirectory() as scratch, Workers(1, _prepare) as workers:
                if progress:
                    job.progress_file = Path(scratch, "progress")
                    task = partial(task, progress=partial(_note_progress, job.progress_file))
                job.result = workers.start(task, job.title)()
        except QcmuError as error:
            job.error = error
        except Exception:
            logging.getLogger(__name__).exception("A job failed: %s", job.title)
            job.error = QcmuError(say("This is a fault in qcmu. Its details are in the server's window or log."))
        finally:
            job.finished.set()


def _note_progress(path: Path, done: int, total: int) -> None:
    # The file of a server that was killed may be gone, and the work goes on without it.
    with contextlib.suppress(OSError):
        path.write_text(f"{done} {total}")


def _prepare() -> None:
    if hasattr(os, "nice"):
        os.nice(5)  # the pages come first
