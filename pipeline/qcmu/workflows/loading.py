"""What a run will read, and under which settings. Nothing here imports pandas."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path

from pydantic import ValidationError

from qcmu.ingest.discovery import Inputs, find_inputs
from qcmu.language.messages import Message, say
from qcmu.model.errors import UsageError
from qcmu.model.periods import last_complete_month, parse_period
from qcmu.model.source import Source


def plan_run(
    targets: Sequence[Path], *, period: str | None = None, outliers: str | None = None, source: Source | None = None
) -> Inputs:
    """The period in force goes into the policy. It stays None only for loose files, whose data then decide it."""
    if outliers not in (None, "report", "exclude"):
        raise UsageError(say('outliers is {value}. Make it "report" or "exclude".', value=repr(outliers)))
    asked = None if period is None else parse_period(period)
    inputs = find_inputs(targets, source=source)
    policy = inputs.settings.policy
    usual = None if inputs.root is None else last_complete_month(date.today())
    in_force = {"period": asked or policy.period or usual, "outliers": str(outliers or policy.outliers)}
    return replace(inputs, settings=inputs.settings.model_copy(update={"policy": policy.model_copy(update=in_force)}))


def source_of(
    columns: Mapping[str, str | int] | None, constants: Mapping[str, str] | None, date_order: str | None
) -> Source | None:
    """The [[source]] block that a command's flags or a function's arguments amount to."""
    if not (columns or constants or date_order):
        return None
    given = {"columns": dict(columns or {}), "constants": dict(constants or {})}
    try:
        return Source.model_validate({**given, "date_order": str(date_order) if date_order else None})
    except ValidationError as error:
        first = error.errors()[0]
        where = ".".join(str(part) for part in first["loc"])
        raised = getattr(first.get("ctx", {}).get("error"), "args", ())
        cause = raised[0] if raised and isinstance(raised[0], Message) else first["msg"].removeprefix("Value error, ")
        raise UsageError(say("{name}: {text}", name=where, text=cause)) from None
