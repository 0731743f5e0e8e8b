"""Every table's columns, and what must hold of their cells.

The reader takes the names of the columns, and which are required, from here. A check's remedy is what the lab
is told about a cell that fails it, and its `name` is the column that is at fault.
"""

from collections.abc import Callable
from typing import Any, get_args

import numpy as np
import pandas as pd
import pandera.pandas as pa

from qcmu.language.messages import Message, joined, listed, say
from qcmu.metrology.permissible import LEAST_RATIO
from qcmu.model.evidence_tables import CountKind, Meaning
from qcmu.model.lab import QC_OTHER_COLUMNS, QC_TEXT_COLUMNS
from qcmu.model.scales import Scale
from qcmu.model.settings import Method
from qcmu.model.tables import ActionState

Rule = Callable[[pd.DataFrame], Any]


def _holds(rule: Rule, error: str) -> pa.Check:
    return pa.Check(lambda table: bool(np.all(rule(table))), error=error)


def _says(table: pd.DataFrame, name: str) -> Any:
    return (table[name] != "").to_numpy()


QC = pa.DataFrameSchema(
    {name: pa.Column("category") for name in QC_TEXT_COLUMNS}
    | {name: pa.Column(dtype, nullable=name in ("date", "value", "sd")) for name, dtype in QC_OTHER_COLUMNS.items()},
    checks=[
        _holds(lambda qc: qc["date"].notna().to_numpy() | _says(qc, "problem"), "a sound row has a date"),
        _holds(lambda qc: _says(qc, "measurand") | _says(qc, "problem"), "a sound row has a measurand"),
        _holds(lambda qc: qc["value"].isna().to_numpy() | ~_says(qc, "problem"), "an invalid row has no value"),
        _holds(lambda qc: ~np.isinf(qc["value"].to_numpy()), "a value is finite"),
        _holds(lambda qc: (qc["sd"].to_numpy() >= 0) == (qc["n"].to_numpy() > 0), "only a summary has an SD"),
        _holds(lambda qc: qc["rejected"].to_numpy() == _says(qc, "status"), "a rejection has its cause"),
    ],
    strict=True,
)


def _cell(kind: str, *checks: pa.Check, required: bool = False) -> pa.Column:
    """`kind` says how the cell's text is read."""
    return pa.Column(checks=list(checks), nullable=not required, required=required, metadata={"kind": kind})


def remedy_of(check: pa.Check) -> Message:
    """pandera's own `error` must be text, so the message is kept among a check's parameters."""
    remedy: Message = (check.statistics or {})["remedy"]
    return remedy


def _cell_is(test: Callable[[Any], bool], remedy: Message) -> pa.Check:
    return pa.Check(test, statistics={"remedy": remedy}, element_wise=True)


def _row(column: str, rule: Rule, remedy: Message) -> pa.Check:
    return pa.Check(rule, statistics={"remedy": remedy}, name=column, ignore_na=False)


def _needs(column: str, other: str, remedy: Message) -> pa.Check:
    return _row(other, lambda table: table[column].isna() | table[other].notna(), remedy)


def _needs_k(column: str) -> Message:
    remedy = say("Enter the coverage factor that the certificate states; qcmu never assumes 2.")
    return joined(say("{column} needs it.", column=column), remedy)


def _one_of(*choices: str) -> pa.Check:
    return _cell_is(choices.__contains__, say("It must be {choices}.", choices=listed(choices, style="or")))


def _choice(*choices: str, required: bool = False) -> pa.Column:
    column = _cell("choice", _one_of(*choices), required=required)
    column.metadata = {"kind": "choice", "choices": choices}
    return column


def _texts(*names: str, required: bool = False) -> dict[str, pa.Column]:
    return {name: _cell("text", required=required) for name in names}


def _not_before(later: str, earlier: str) -> pa.Check:
    def in_order(table: pd.DataFrame) -> "pd.Series[bool]":
        pairs = zip(table[earlier], table[later], strict=True)
        return pd.Series([first is None or last is None or first <= last for first, last in pairs], index=table.index)

    return _row(later, in_order, say("It is before {column}. Correct one of them.", column=earlier))


def _while_in_progress(column: str) -> pa.Check:
    return _row(
        column,
        lambda table: (table["state"] != "in_progress") | table[column].notna(),
        say("An action in progress needs an owner and a due date."),
    )


_POSITIVE = _cell_is(
    lambda amount: amount.value > 0 and (amount.at_least is None or amount.at_least > 0), say("It must be above zero.")
)
_NOT_NEGATIVE = _cell_is(lambda amount: amount.value >= 0, say("It cannot be negative."))
_COVERAGE = _cell_is(
    lambda k: 1 <= k <= 15, say("A coverage factor is 1 or more, and usually 2. Take it from the certificate.")
)
_DECIMALS = _cell("whole", _cell_is(lambda count: 0 <= count <= 15, say("It must be from 0 to 15.")))
_VARIATION = _cell("percent", _cell_is(lambda cv: 0 < cv < 1000, say("It must be a percentage above zero.")))
_GOAL_K = _cell("number", _cell_is(lambda k: 1 <= k <= 3, say("It must be 1 if the goal limits u, or 2 for U.")))
_NEEDS_GOAL_K = _needs("goal", "goal_k", say("The goal needs it: enter 1 if the goal limits u, or 2 if it limits U."))
_ONE_INTERVAL = _cell_is(
    lambda intervals: len(intervals) == 1 and intervals[0][0] < intervals[0][1],
    say("Write one range from low to high, such as 5-10."),
)
_WIDE_INTERVAL = _cell_is(
    lambda intervals: all(0 < LEAST_RATIO * low < high for low, high in intervals),
    say("It needs a lower limit above zero, and an upper limit over 1 % higher."),
)
_SCOPE = {**_texts("unit", "level"), "range": _cell("intervals", _ONE_INTERVAL), "from": _cell("day")}
_GOAL_LIMITS = ["goal", "reference_interval", "allowable_bias", "allowable_total_error"]

TABLES = {
    "measurands": pa.DataFrameSchema(
        {
            **_texts("measurand", required=True),
            "aliases": _cell("list"),
            **_texts("unit"),
            "decimals": _DECIMALS,
            **_texts("system", "component", "kind_of_quantity", "procedure", "traceability", "section"),
            **_texts("measuring_interval", "control_material", "notes"),
            "method": _choice(*get_args(Method)),
            "scale": _choice(*map(str, Scale)),
            "calibrator_U": _cell("amount", _NOT_NEGATIVE),
            "calibrator_k": _cell("number", _COVERAGE),
            "goal": _cell("amount", _POSITIVE),
            "goal_k": _GOAL_K,
            **_texts("goal_source"),
            "cvi": _VARIATION,
            "cvg": _VARIATION,
            "goal_tier": _choice("optimal", "desirable", "minimum"),
            "allowable_bias": _cell("amount", _POSITIVE),
            "allowable_total_error": _cell("amount", _POSITIVE),
            "intervals": _cell(
                "intervals",
                _cell_is(
                    lambda intervals: all(low < high for low, high in intervals), say("Write each from low to high.")
                ),
            ),
            "decision_limits": _cell("numbers"),
            "cut_off": _cell("number", _cell_is(lambda cut_off: cut_off > 0, say("It must be above zero."))),
            "positive_if": _choice("above", "below"),
            "allowable_difference": _cell("amount", _POSITIVE),
            **_texts("not_evaluated_because"),
        },
        checks=[
            _needs("calibrator_U", "calibrator_k", _needs_k("calibrator_U")),
            _needs("cut_off", "positive_if", say("The cut-off needs it: say on which side a result is positive.")),
            _NEEDS_GOAL_K,
        ],
    ),
    "goals": pa.DataFrameSchema(
        {
            **_texts("measurand", required=True),
            "goal": _cell("amount", _POSITIVE),
            "goal_k": _GOAL_K,
            "reference_interval": _cell("intervals", _ONE_INTERVAL, _WIDE_INTERVAL),
            "allowable_bias": _cell("amount", _POSITIVE),
            "allowable_total_error": _cell("amount", _POSITIVE),
            **_texts("source"),
            **_SCOPE,
        },
        checks=[
            _NEEDS_GOAL_K,
            _row(
                "goal",
                lambda table: table[_GOAL_LIMITS].notna().any(axis=1),
                say("Enter a goal, a reference interval, or an allowable bias or total error."),
            ),
            _row(
                "reference_interval",
                lambda table: table["goal"].isna() | table["reference_interval"].isna(),
                say("It gives a goal, and this row has one already. Keep one of them."),
            ),
        ],
    ),
    "calibrators": pa.DataFrameSchema(
        {
            **_texts("measurand", required=True),
            "U": _cell("amount", _NOT_NEGATIVE, required=True),
            "k": _cell("number", _COVERAGE, required=True),
            **_texts("lot", "certificate"),
            **_SCOPE,
        },
    ),
    "crm": pa.DataFrameSchema(
        {
            **_texts("measurand", "material", required=True),
            "certified_value": _cell("number", required=True),
            "certified_U": _cell("amount", _NOT_NEGATIVE, required=True),
            "certified_k": _cell("number", _COVERAGE, required=True),
            "date": _cell("day", required=True),
            "value": _cell("number", required=True),
            **_texts("unit", "run", "study", "instrument"),
            "commutable": _cell("answer"),
            "applies_to": _cell("levels"),
            "corrected_on": _cell("day"),
        },
    ),
    "eqa": pa.DataFrameSchema(
        {
            **_texts("measurand", required=True),
            "date": _cell("round", required=True),
            "result": pa.Column(nullable=True, metadata={"kind": "result"}),
            "assigned": _cell("number", required=True),
            **_texts("scheme", "sample", "unit", "instrument", "target_type"),
            "assigned_U": _cell("amount", _NOT_NEGATIVE),
            "assigned_k": _cell("number", _COVERAGE),
            "sd": _cell("amount", _NOT_NEGATIVE),
            "participants": _cell("whole", _cell_is(lambda count: count > 0, say("It must be 1 or more."))),
            "robust": _cell("answer"),
            **_texts("excluded_because"),
        },
        checks=[_needs("assigned_U", "assigned_k", _needs_k("assigned_U"))],
    ),
    "lots": pa.DataFrameSchema(
        {
            "kind": _choice("control", "reagent", "calibrator", "maintenance", "restart", "retired", required=True),
            "from": _cell("start", required=True),
            **_texts("lot", "measurand", "level", "instrument"),
            "independent_value": _cell("number"),
        },
        checks=[
            _row(
                "instrument",
                lambda table: (table["kind"] != "retired") | table["instrument"].notna(),
                say("Name the instrument that was retired."),
            ),
            _row(
                "independent_value",
                lambda table: (
                    table["independent_value"].isna()
                    | ((table["kind"] == "control") & table["measurand"].notna() & (table["measurand"] != "*"))
                ),
                say("An assigned value is for a control lot of one test. Enter control under kind, and name the test."),
            ),
        ],
    ),
    "exclusions": pa.DataFrameSchema(
        {
            **_texts("measurand"),
            "from": _cell("start"),
            "to": _cell("end"),
            **_texts("level", "instrument"),
            "value": _cell("number"),
            **_texts("reason", required=True),
            **_texts("by"),
            "released": _cell("answer"),
            **_texts("file"),
            "row": _cell("whole", _cell_is(lambda row: row > 0, say("It must be 1 or more."))),
            **_texts("sheet"),
        },
        checks=[
            _row(
                "from",
                lambda table: (
                    table["from"].notna()
                    | (table["row"].notna() & table["to"].isna())
                    | (table[["measurand", "value"]].notna().all(axis=1) & table[["row", "file"]].isna().all(axis=1))
                ),
                say("Enter the first day or moment to leave out, or else a file and a row."),
            ),
            _needs("row", "file", say("Enter the file that has this row, as the list of rows not used names it.")),
            _not_before("to", "from"),
        ],
    ),
    "actions": pa.DataFrameSchema(
        {
            **_texts("measurand", "finding", required=True),
            "date": _cell("day", required=True),
            **_texts("action", required=True),
            **_texts("level", "instrument", "by"),
            "review_by": _cell("day"),
            "state": _choice(*get_args(ActionState)),
            **_texts("owner"),
            "due": _cell("day"),
            "figure": _cell("number", _cell_is(lambda figure: figure > 0, say("It must be above zero."))),
        },
        checks=[_not_before("review_by", "date"), _while_in_progress("owner"), _while_in_progress("due")],
    ),
    "calculated": pa.DataFrameSchema(
        {
            **_texts("name", "formula", required=True),
            **_texts("unit"),
            "decimals": _DECIMALS,
            **_texts("at", "other_inputs", "correlations"),
        },
    ),
    "meanings": pa.DataFrameSchema(
        {**_texts("measurand", "word", "control"), "means": _choice(*get_args(Meaning), required=True)},
        checks=[
            _row(
                "word",
                lambda table: table["word"].isna() != table["control"].isna(),
                say("Enter either a word of the results, or a control."),
            ),
            _row(
                "means",
                lambda table: table["control"].isna() | ~table["means"].isin(["equivocal", "invalid"]),
                say("A control is expected to be positive or negative."),
            ),
        ],
    ),
    "counts": pa.DataFrameSchema(
        {
            **_texts("measurand", required=True),
            "kind": _choice(*get_args(CountKind), required=True),
            "cells": _cell("whole", _cell_is(lambda count: count > 0, say("It must be 1 or more."))),
            "factor": _cell("number", _cell_is(lambda factor: factor > 0, say("It must be above zero."))),
            **_texts("unit"),
        },
        checks=[
            _row(
                "cells",
                lambda table: (table["kind"] != "differential") | table["cells"].notna(),
                say("Enter how many cells a differential classifies, such as 100."),
            )
        ],
    ),
    "duplicates": pa.DataFrameSchema(
        {
            **_texts("measurand", required=True),
            "date": _cell("day", required=True),
            "first": pa.Column(nullable=True, metadata={"kind": "result"}),
            "second": pa.Column(nullable=True, metadata={"kind": "result"}),
            **_texts("unit"),
        },
    ),
    "verification": pa.DataFrameSchema(
        {
            **_texts("measurand", "level", "run", required=True),
            "value": _cell("number", required=True),
            "date": _cell("day"),
            **_texts("unit"),
            "claimed_repeatability": _cell("amount", _POSITIVE),
            "claimed_within_lab": _cell("amount", _POSITIVE),
        },
    ),
}
