"""qcmu query."""

from pathlib import Path
from typing import Annotated

import typer

from qcmu.cli.options import AsJson

Previous = Annotated[str | None, typer.Option("--previous", metavar="VALUE", help="The patient's result before it.")]
PreviousFrom = Annotated[
    str, typer.Option("--previous-from", metavar="NAME", help="Its procedure or instrument, such as another site's.")
]
Limit = Annotated[str | None, typer.Option("--limit", metavar="VALUE", help="A decision limit to compare it with.")]
Period = Annotated[str | None, typer.Option("--period", metavar="YYYY-MM", help="Answer from this month's report.")]
Control = Annotated[
    str, typer.Option("--control", metavar="NAME", help="The control material to use, where there are several.")
]


def query(
    lab: Annotated[Path, typer.Argument(metavar="LAB", help="A lab folder, or the folder of its reports.")],
    measurand: Annotated[str, typer.Argument(metavar="MEASURAND", help="A measurand or a calculated result.")],
    value: Annotated[str, typer.Argument(metavar="VALUE", help="The patient's result.")],
    previous: Previous = None,
    limit: Limit = None,
    period: Period = None,
    control: Control = "",
    previous_from: PreviousFrom = "",
    as_json: AsJson = False,
) -> None:
    """Give one result's interval, whether it has changed, and whether it is beyond a limit."""
    from qcmu.language.messages import say
    from qcmu.model.errors import UsageError
    from qcmu.model.query import Enquiry, EnquiryError
    from qcmu.render.clinician_words import worded
    from qcmu.render.results_json import json_bytes
    from qcmu.render.terminal.results import printed_lines
    from qcmu.workflows.query import run_query

    enquiry = Enquiry(
        test=measurand, value=value, previous=previous, previous_from=previous_from, limit=limit, control=control
    )
    try:
        answer = run_query(lab, enquiry, period=period)
    except EnquiryError as error:
        argument = "VALUE" if error.field == "value" else f"--{error.field}".replace("_", "-")
        raise UsageError(say("{name}: {text}", name=argument, text=error.message)) from None
    print(json_bytes(answer).decode() if as_json else printed_lines(worded(answer).sentences), end="")
