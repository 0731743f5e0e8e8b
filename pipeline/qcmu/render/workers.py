"""Rendering on several cores.

Each worker is a fresh `python -m qcmu.render.workers` that is fed through its standard input. Unlike multiprocessing,
that never imports the caller's script again; and when the parent dies the pipe closes, which ends the worker
as soon as the PDF in hand is done.
"""

import contextlib
import gc
import logging
import os
import pickle
import queue
import subprocess
import sys
import tempfile
import traceback
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from typing import IO, NoReturn

from qcmu.model.errors import QcmuError
from qcmu.render.pages import Page, render
from qcmu.render.pango import load_weasyprint
from qcmu.render.shortcuts import remember_answers

Job = tuple[Page, str]  # with its document id
Start = Callable[[Job], Callable[[], bytes]]  # starts a job, and gives the function that waits for its PDF

# Starting a worker takes about as long as this many records.
_RECORDS_A_WORKER = 4


@contextlib.contextmanager
def rendering(*, jobs: int | None, records: float) -> Iterator[Start]:
    """With as many workers as the work is worth, each started when it is first needed; or else in this process."""
    count = min(_cores(), int(records / _RECORDS_A_WORKER)) if jobs is None else jobs
    if count < 2:
        yield lambda job: partial(render, *job)
        return
    idle: queue.SimpleQueue[_Worker] = queue.SimpleQueue()
    under_way: list[Future[bytes]] = []

    def run(job: Job) -> bytes:
        worker = idle.get()
        try:
            return worker.render(job)
        finally:
            idle.put(worker)

    with contextlib.ExitStack() as stack:
        threads = ThreadPoolExecutor(count)
        stack.callback(threads.shutdown, cancel_futures=True)
        workers: list[_Worker] = []

        def start(job: Job) -> Callable[[], bytes]:
            if len(workers) < count and sum(not each.done() for each in under_way) >= len(workers):
                workers.append(stack.enter_context(_started()))
                idle.put(workers[-1])
            under_way.append(threads.submit(run, job))
            return under_way[-1].result

        yield start


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class _Worker:
    def __init__(self, process: "subprocess.Popen[bytes]", errors: IO[bytes]) -> None:
        self._process = process
        self._errors = errors

    def render(self, job: Job) -> bytes:
        assert self._process.stdin and self._process.stdout
        request = pickle.dumps(job)
        try:
            self._process.stdin.write(request)
            self._process.stdin.flush()
            reply: tuple[bytes | Exception, list[str]] = pickle.load(self._process.stdout)
        except (OSError, EOFError, ValueError, pickle.UnpicklingError):
            raise QcmuError(self._death(job[0].header.title)) from None
        answer, warnings = reply
        for warning in warnings:
            logging.getLogger("weasyprint").warning("%s", warning)
        if isinstance(answer, Exception):
            raise answer
        return answer

    def _death(self, title: str) -> str:
        self._process.kill()
        code = self._process.wait()
        self._errors.seek(0)
        last_words = self._errors.read().decode(errors="replace").strip().rpartition("\n")[2]
        return (
            f"The worker process that was writing the PDF of {title} stopped "
            f"({f'signal {-code}' if code < 0 else f'exit code {code}'}{last_words and ': ' + last_words}).\n"
            "The machine may be short of memory. Run again, with --jobs 1 if it happens twice."
        )


@contextlib.contextmanager
def _started() -> Iterator[_Worker]:
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path)), "OPENBLAS_NUM_THREADS": "1"}
    with contextlib.ExitStack() as stack:
        try:
            errors = stack.enter_context(tempfile.TemporaryFile())
            process = subprocess.Popen(
                [sys.executable, "-P", "-m", "qcmu.render.workers"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=errors,
                env=environment,
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            )
        except OSError as error:
            raise QcmuError(f"A worker process could not be started ({error}). Run again with --jobs 1.") from None
        try:
            yield _Worker(process, errors)
        finally:
            process.kill()
            process.wait()
            for pipe in filter(None, (process.stdin, process.stdout)):
                with contextlib.suppress(OSError):
                    pipe.close()


def _serve() -> NoReturn:
    answers = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # a library's stray print must not enter an answer
    warnings: list[str] = []
    handler = logging.Handler(logging.WARNING)
    handler.emit = lambda record: warnings.append(record.getMessage())  # type: ignore[method-assign]
    logging.getLogger("weasyprint").addHandler(handler)
    with contextlib.suppress(QcmuError):  # the first answer reports it
        load_weasyprint()
        remember_answers()
    gc.freeze()
    while True:
        try:
            job = pickle.load(sys.stdin.buffer)
        except (EOFError, pickle.UnpicklingError):
            os._exit(0)
        pickle.dump((_answer(job), warnings), answers)
        answers.flush()
        warnings.clear()


def _answer(job: Job) -> bytes | Exception:
    try:
        return render(*job)
    except QcmuError as error:
        return error
    except Exception:
        return RuntimeError(f"Rendering {job[0].header.title} failed in a worker:\n{traceback.format_exc()}")


if __name__ == "__main__":
    _serve()
