"""PDFs on several cores."""

import contextlib
from collections.abc import Callable, Iterator
from functools import partial

from qcmu.language.messages import say
from qcmu.model.results import Results
from qcmu.render.pdf.pages import Page, render
from qcmu.render.pdf.shortcuts import remember_lines
from qcmu.workers import Workers, cores

Job = tuple[Page, str]  # with its document id
Start = Callable[[Job], Callable[[], bytes]]  # starts a job, and gives the function that waits for its PDF

# Starting a worker takes about as long as this many records.
_RECORDS_A_WORKER = 4


@contextlib.contextmanager
def rendering(results: Results, jobs: int | None) -> Iterator[Start]:
    """With as many workers as the work is worth, all but the first started when needed; or else in this process."""
    records = sum(map(len, (results.measurands, results.calculated, results.budgets, results.assessments)))
    count = min(cores(), records // _RECORDS_A_WORKER) if jobs is None else jobs
    if count < 2:
        yield lambda job: partial(render, *job)
        return
    with Workers(count, remember_lines) as workers:
        workers.launch()  # the summary is always written
        yield lambda job: workers.start(
            partial(render, *job), say("writing the PDF of {title}", title=job[0].header.title)
        )
