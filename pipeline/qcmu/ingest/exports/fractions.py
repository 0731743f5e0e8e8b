"""A CV of 2.1 % that was saved as plain 0.021, as Excel does when a cell loses its format."""

import numpy as np
import pandas as pd

from qcmu.ingest.advice import quoted
from qcmu.ingest.asking import choice, leave_open, question
from qcmu.ingest.exports.layouts.result_columns import ResultColumn
from qcmu.ingest.exports.table import Table
from qcmu.ingest.qc_table import Part
from qcmu.ingest.vocabulary import tokens
from qcmu.language.messages import say
from qcmu.model.source import Source

_LEAST_USUAL_CV = 0.1  # percent; only pH is more precise
_LEAST_RATIO = 20  # by which a fraction lies under the largest CV of its series


def with_cv_in_percent(table: Table, result: ResultColumn, part: Part, source: Source) -> Part:
    """Until the lab has answered, such a CV is read as a fraction, which gives the larger u."""
    roles = table.roles | result.roles
    if "sd" not in part.arrays or "sd" in roles or source.cv_fractions is False:
        return part
    at = roles["cv"][0]
    cells, measurands = table.block.body.columns[at], part.text("measurand")
    with np.errstate(divide="ignore", invalid="ignore"):
        cv = pd.Series(100 * part.arrays["sd"] / np.abs(part.arrays["value"]))
    series = [part.text(role).codes.copy() for role in ("measurand", "level", "control")]
    is_apart = (cv < 1) & (_LEAST_RATIO * cv < cv.groupby(series).transform("quantile", 0.75))
    is_small = (cv < _LEAST_USUAL_CV - 1e-9) & measurands.where(lambda name: "ph" not in tokens(name))
    fractions = ((cv > 0) & (is_apart | is_small)).to_numpy() & cells.where(lambda text: "%" not in text)
    if not fractions.any():
        return part
    part.arrays["sd"] = np.where(fractions, 100 * part.arrays["sd"], part.arrays["sd"])
    if source.cv_fractions is None:
        first = int(fractions.argmax())
        seen = say(
            "{text} under {column} is very small for a percentage. It may be a fraction, where 0.01 is 1 %.",
            text=cells.cells(slice(first, first + 1))[0],
            column=quoted(table.block.headings[at].text),
        )
        choices = [
            choice(say("Such numbers are fractions."), cv_fractions=True),
            choice(say("They are percentages."), cv_fractions=False),
        ]
        asked = question(
            table.block.body.at(first), f"cv_fractions:{table.block.label(at)}", seen, choices, columns=[at]
        )
        leave_open(
            asked, say("Meanwhile such numbers are read as fractions."), measurands=measurands.take(fractions).texts
        )
    return part
