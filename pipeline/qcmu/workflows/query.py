"""qcmu query: one patient result, from the figures of an issued report."""

from pathlib import Path

from qcmu.evaluation.query import answer_query
from qcmu.language.messages import say
from qcmu.metrology.typed_numbers import NumberError, read_number
from qcmu.model.errors import UsageError
from qcmu.model.query import QueryAnswer
from qcmu.workflows.issued import results_for_query


def run_query(
    lab: Path, name: str, value: str, *, previous: str | None, limit: str | None, period: str | None, control: str
) -> QueryAnswer:
    number = _number("VALUE", value)
    earlier = None if previous is None else _number("--previous", previous)
    threshold = None if limit is None else _number("--limit", limit)
    in_force = results_for_query(lab, period)
    return answer_query(
        in_force.results,
        revision=in_force.revision,
        approved=in_force.approved,
        name=name,
        value=number,
        previous=earlier,
        limit=threshold,
        control=control,
    )


def _number(argument: str, typed: str) -> float:
    try:
        return read_number(typed)
    except NumberError as error:
        raise UsageError(say("{name}: {text}", name=argument, text=error.message)) from None
