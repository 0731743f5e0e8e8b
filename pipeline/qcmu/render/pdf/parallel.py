"""PDFs on several cores."""

from collections.abc import Callable
from functools import partial

from qcmu.language.messages import say
from qcmu.language.sentences import Language
from qcmu.model.results import Results
from qcmu.render.pdf.pages import Page, render
from qcmu.render.pdf.shortcuts import remember_lines
from qcmu.render.pdf.templating import load_templates
from qcmu.render.pdf.writing import load_styles
from qcmu.workers import Workers

Job = tuple[Page, str]  # with its document id
Start = Callable[[Job], Callable[[], bytes]]  # starts a job, and gives the function that waits for its PDF

# Starting a worker takes about as long as this many records.
_RECORDS_A_WORKER = 4


def get_ready(language: Language) -> None:
    """What a worker can do before it is sent its first page."""
    remember_lines()
    load_styles()
    load_templates(language)


def starting(results: Results, workers: Workers, *, always: bool) -> Start:
    """On as many workers as the work is worth, or `always` on all, each started when needed; else in this process."""
    records = sum(map(len, (results.measurands, results.calculated, results.budgets, results.assessments)))
    if not always:
        workers.count = min(workers.count, records // _RECORDS_A_WORKER)
    if workers.count < 2:
        return lambda job: partial(render, *job)
    workers.launch(up_to=1)  # the summary is always written
    return lambda job: workers.start(
        partial(render, *job), say("writing the PDF of {title}", title=job[0].header.title)
    )
