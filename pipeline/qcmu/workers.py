"""Work on several cores.

Each worker is a fresh `python -m qcmu.workers` that is fed through its standard input. Unlike multiprocessing,
that never imports the caller's script again; and when the parent dies the pipe closes, which ends the worker
as soon as the task in hand is done.
"""

import contextlib
import gc
import io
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
from dataclasses import fields, is_dataclass
from functools import cache
from importlib import import_module
from typing import IO, Any, NoReturn, TypeVar

from qcmu.language.messages import Message, joined, say
from qcmu.model.errors import QcmuError

Result = TypeVar("Result")


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def collect_seldom() -> None:
    """A run builds millions of small objects and hardly any cycles, which Python would keep searching for."""
    gc.set_threshold(100_000)


@contextlib.contextmanager
def no_collecting() -> Iterator[None]:
    """Layout makes a great many objects and frees few, so collecting meanwhile only costs time."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()
            gc.collect(0)


class Workers(contextlib.ExitStack):
    """Up to so many processes, which end with the `with` block. Each calls `prepare` when it starts.

    `count` may be lowered for a part of the work, and raised again.
    """

    def __init__(self, count: int, prepare: Callable[[], None]) -> None:
        super().__init__()
        self.count, self._prepare, self._launched = count, prepare, 0
        self._idle: queue.SimpleQueue[_Worker] = queue.SimpleQueue()
        self._tasks: list[Future[Any]] = []
        self._threads = ThreadPoolExecutor(max(count, 1))
        self.callback(self._threads.shutdown, cancel_futures=True)

    @property
    def under_way(self) -> int:
        self._tasks = [task for task in self._tasks if not task.done()]
        return len(self._tasks)

    def launch(self, up_to: int) -> None:
        """Until so many are running, if there is room."""
        while self._launched < min(up_to, self.count):
            self._launched += 1
            self._idle.put(self.enter_context(_started(self._prepare)))

    def start(self, task: Callable[[], Result], doing: Message) -> Callable[[], Result]:
        """Gives the function that waits for the task's result."""
        self.launch(up_to=self.under_way + 1)
        self._tasks.append(self._threads.submit(self._run, task, doing))
        return self._tasks[-1].result

    def _run(self, task: Callable[[], Any], doing: Message) -> Any:
        worker = self._idle.get()
        try:
            return worker.run(task, doing)
        finally:
            self._idle.put(worker)


class Pickler(pickle.Pickler):
    """Python looks a frozen type's fields up anew for each object, which takes most of the time of sending results."""

    def reducer_override(self, value: Any) -> Any:
        kind: type = type(value)
        if kind.__module__ == "numpy.dtypes" and value.isbuiltin == 1:
            return kind, ()  # numpy takes its quick paths only with its own dtype, and not with a copy
        names = _slots_of(kind)
        return (_rebuilt, (kind, [getattr(value, name) for name in names])) if names else NotImplemented


@cache
def _slots_of(kind: Any) -> tuple[str, ...]:
    frozen = is_dataclass(kind) and vars(kind).get("__slots__") and vars(kind)["__dataclass_params__"].frozen
    return tuple(field.name for field in fields(kind)) if frozen else ()


def _rebuilt(kind: type, values: list[object]) -> object:
    built: object = object.__new__(kind)
    for name, value in zip(_slots_of(kind), values, strict=True):
        object.__setattr__(built, name, value)
    return built


def _pickled(value: object) -> bytes:
    Pickler(buffer := io.BytesIO(), pickle.HIGHEST_PROTOCOL).dump(value)
    return buffer.getvalue()


class _Worker:
    def __init__(self, process: "subprocess.Popen[bytes]", errors: IO[bytes]) -> None:
        self._process = process
        self._errors = errors

    def send(self, task: Callable[[], Any]) -> None:
        assert self._process.stdin
        self._process.stdin.write(_pickled(task))
        self._process.stdin.flush()

    def run(self, task: Callable[[], Any], doing: Message) -> Any:
        assert self._process.stdout
        try:
            self.send(task)
            answer, warnings = pickle.load(self._process.stdout)
        except (OSError, EOFError, ValueError, pickle.UnpicklingError):
            raise QcmuError(self._death(doing)) from None
        for logger, warning in warnings:
            logging.getLogger(logger).warning("%s", warning)
        if isinstance(answer, Exception):
            raise answer
        return answer

    def _death(self, doing: Message) -> Message:
        self._process.kill()
        code = self._process.wait()
        self._errors.seek(0)
        last_words = self._errors.read().decode(errors="replace").strip().rpartition("\n")[2]
        ending = say("signal {number}", number=-code) if code < 0 else say("exit code {number}", number=code)
        return say(
            "The worker process that was {doing} stopped ({cause}).\n"
            "The machine may be short of memory. Run again, with --jobs 1 if it happens twice.",
            doing=doing,
            cause=joined(ending, last_words, by=": "),
        )


@contextlib.contextmanager
def _started(prepare: Callable[[], None]) -> Iterator[_Worker]:
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path)), "OPENBLAS_NUM_THREADS": "1"}
    with contextlib.ExitStack() as stack:
        try:
            errors = stack.enter_context(tempfile.TemporaryFile())
            process = subprocess.Popen(
                [sys.executable, "-P", "-m", "qcmu.workers"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=errors,
                env=environment,
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            )
        except OSError as error:
            raise QcmuError(
                say("A worker process could not be started ({cause}). Run again with --jobs 1.", cause=str(error))
            ) from None
        try:
            worker = _Worker(process, errors)
            with contextlib.suppress(OSError):  # its first task reports a death
                worker.send(prepare)
            yield worker
        finally:
            process.kill()
            process.wait()
            for pipe in filter(None, (process.stdin, process.stdout)):
                with contextlib.suppress(OSError):
                    pipe.close()


def _serve() -> NoReturn:
    answers = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # a library's stray print must not enter an answer
    warnings: list[tuple[str, str]] = []
    handler = logging.Handler(logging.WARNING)
    handler.emit = lambda record: warnings.append((record.name, record.getMessage()))  # type: ignore[method-assign]
    logging.getLogger().addHandler(handler)
    collect_seldom()
    with contextlib.suppress(QcmuError):  # the first answer reports it
        _next_task()()
    gc.freeze()
    while True:
        with no_collecting():  # until the answer is sent
            answers.write(_pickled((_answer(_next_task()), warnings)))
            answers.flush()
        warnings.clear()


def _next_task() -> Any:
    try:
        return pickle.load(sys.stdin.buffer)
    except (EOFError, pickle.UnpicklingError):
        os._exit(0)


def _answer(task: Callable[[], object]) -> object:
    try:
        return task()
    except QcmuError as error:
        return error
    except Exception:
        return RuntimeError(f"A task failed in a worker:\n{traceback.format_exc()}")


if __name__ == "__main__":
    import_module("qcmu.workers")._serve()  # under the name by which the parent knows _rebuilt
