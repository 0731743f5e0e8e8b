"""One export by itself, screened by the rules of a lab's evaluation."""

from collections.abc import Sequence
from datetime import date

import numpy as np
import pandas as pd

from qcmu.evaluation.kinds.agreement import count_controls
from qcmu.evaluation.qc.arrays import QcTable
from qcmu.evaluation.qc.catalogue import Catalogue
from qcmu.evaluation.qc.screening import screen
from qcmu.metrology.groups import Flags
from qcmu.model.evidence_tables import StatedMeaning
from qcmu.model.lab import Lab, LabTables
from qcmu.model.questions import Question
from qcmu.model.results import Window
from qcmu.model.settings import Settings
from qcmu.model.source import Source


def screen_export(
    qc: pd.DataFrame, source: Source, meanings: Sequence[StatedMeaning] = ()
) -> tuple[Flags, Flags, tuple[Question, ...]]:
    """The rows that another stands for, those with neither a number nor a word that counts, and the conflicts."""
    repeated, no_result = np.zeros((2, len(qc)), dtype=np.bool_)
    if not len(qc):
        return repeated, no_result, ()
    settings = Settings(source=(source.model_copy(update={"files": "*"}),))
    tables = LabTables(settings=settings, meanings=tuple(meanings))
    window = Window(start=date(1970, 1, 1), end=date(2099, 12, 31))
    table = QcTable(Lab(tables=tables, qc=qc), window)
    screening = screen(tables, table, Catalogue(tables, table), window)
    account, all_rows = screening.account, np.arange(len(qc))
    for identity, of_test in screening.worded.items():
        count_controls(identity, of_test, table, account)
    places = np.concatenate(
        [np.argsort(qc["measurand"].array.codes[rows], kind="stable") + rows.start for rows in table.sheets]
    )
    repeated[places] = account.has_reason("duplicate", all_rows)
    no_result[places] = account.has_reason("not_numeric", all_rows) | (np.isnan(table.value) & (account.rule_of != 0))
    return repeated, no_result, tuple(table.questions)
