"""The worker processes of one report, which first evaluate tests and then write PDFs."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from importlib import import_module

from qcmu.language.sentences import Language
from qcmu.model.settings import Laboratory
from qcmu.render.languages import language_for
from qcmu.workers import Workers, cores

_LARGE_BYTES = 2_000_000  # of inputs, from which a worker is sure to be needed


@contextmanager
def report_workers(laboratory: Laboratory, input_bytes: int, jobs: int | None) -> Iterator[Workers]:
    """In a large lab the first starts at once, and gets ready while the files are read."""
    large = input_bytes >= _LARGE_BYTES
    with Workers(jobs or cores(), partial(_get_ready, language_for(laboratory), evaluating=large)) as workers:
        if large and workers.count > 1:
            workers.launch(up_to=1)
        yield workers


def _get_ready(language: Language, *, evaluating: bool) -> None:
    """The language is sent as each page's is, or the worker would take them for two and compile the templates twice."""
    from qcmu.render.pdf.parallel import get_ready

    if evaluating:
        import_module("qcmu.evaluation.sharing")
    get_ready(language)
