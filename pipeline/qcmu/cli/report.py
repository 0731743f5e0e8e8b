"""qcmu report"""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from qcmu.cli.exits import exit_code
from qcmu.cli.options import Columns, Constants, DateOrder, Outliers, Period, Targets, is_interactive, source_from
from qcmu.language.messages import say

Out = Annotated[
    Path | None,
    typer.Option("--out", metavar="DIR", help="Write here, in place of LAB/reports (for loose files, ./reports)."),
]
Strict = Annotated[bool, typer.Option("--strict", help="Exit with 4 if an action finding is open.")]
Jobs = Annotated[
    int | None, typer.Option("--jobs", metavar="N", min=1, help="Write N PDFs at once. By default, one for each core.")
]
Quiet = Annotated[bool, typer.Option("--quiet", help="Print nothing unless somebody must act. For scheduled runs.")]
Reissue = Annotated[
    str | None, typer.Option("--reissue", metavar="REASON", help="Issue a revision even if nothing has changed.")
]
Reason = Annotated[
    str | None,
    typer.Option("--reason", metavar="TEXT", help="Why the month is revised. By default, the files that changed."),
]


def report(
    targets: Targets,
    period: Period = None,
    out: Out = None,
    outliers: Outliers = None,
    strict: Strict = False,
    jobs: Jobs = None,
    quiet: Quiet = False,
    reissue: Reissue = None,
    reason: Reason = None,
    columns: Columns = None,
    constants: Constants = None,
    date_order: DateOrder = None,
) -> None:
    """Issue the month's records, summary and handbook, unless nothing has changed."""
    from qcmu.render.terminal.notice import notice_text, overdue_lines
    from qcmu.render.terminal.results import incomplete_text
    from qcmu.workflows.report import run_report

    source = source_from(columns, constants, date_order)
    with _progress_bar(shown=not quiet and sys.stderr is not None and sys.stderr.isatty()) as (progress, ask_reason):
        issued = run_report(
            targets,
            period=period,
            out=out,
            outliers=outliers,
            source=source,
            jobs=jobs,
            progress=progress,
            reissue=reissue,
            reason=reason,
            ask_reason=ask_reason if is_interactive() else None,
        )
    today = date.today()
    if not quiet or issued.warnings or exit_code(issued.plain, strict=True) or overdue_lines(issued.plain, today):
        # A mail is read far from the working directory.
        folder = issued.folder.resolve() if quiet else issued.folder
        print(notice_text(issued.plain, folder, written=issued.written, today=today), flush=True)
    if not issued.plain["complete"]:
        print(incomplete_text(issued.plain).rstrip(), file=sys.stderr)
    for warning in issued.warnings:
        print(warning, file=sys.stderr)
    raise typer.Exit(exit_code(issued.plain, strict=strict))


@contextmanager
def _progress_bar(*, shown: bool) -> Iterator[tuple[Callable[[int, int], None] | None, Callable[[str], str] | None]]:
    """What moves the bar, and what asks for a revision's reason while the bar stands aside."""
    if not shown:
        yield None, None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TimeElapsedColumn

    parts = ("{task.description}", BarColumn(), TaskProgressColumn(), TimeElapsedColumn())
    with Progress(*parts, console=Console(stderr=True), transient=True, refresh_per_second=4) as bar:
        task = bar.add_task(str(say("Reading and evaluating")), total=None)
        writing = str(say("Writing the records"))

        def ask_reason(approved: str) -> str:
            question = say("{revision} was approved. Why is it revised? (Enter: the changed files)", revision=approved)
            bar.stop()
            answer = typer.prompt(str(question), default="", show_default=False, err=True)
            bar.start()
            return str(answer)

        yield (lambda done, total: bar.update(task, description=writing, completed=done, total=total)), ask_reason
