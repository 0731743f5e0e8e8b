"""Open questions about the exports, as findings on the measurands that they touch."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from qcmu.evaluation.qc.arrays import QcTable
from qcmu.evaluation.qc.catalogue import Catalogue
from qcmu.language.messages import joined, listed, say
from qcmu.model.findings import Finding
from qcmu.model.questions import CONFLICT, Question
from qcmu.model.tables import Origin


def open_questions(table: QcTable, catalogue: Catalogue) -> Iterator[Finding]:
    """A question that several files raise is one finding."""
    if not table.questions:
        return
    for identity in catalogue.identities:
        of_exports = [asked for asked in table.questions_on(identity.rows) if asked.file in table.files]
        yield from _findings(of_exports, identity.name)
    yield from _findings([asked for asked in table.questions if asked.file not in table.files], None)


def _findings(questions: Sequence[Question], measurand: str | None) -> Iterator[Finding]:
    by_id = defaultdict(list)
    for asked in questions:
        by_id[asked.id].append(asked)
    for same in by_id.values():
        last = same[-1]
        places = listed([Origin(asked.file, sheet=asked.sheet).message for asked in same], most=2)
        yield Finding(
            code="results_conflict" if last.id == CONFLICT else "open_question",
            severity="action",
            measurand=measurand,
            cause=(last.id,),
            origin=Origin(last.file, last.row, last.sheet),
            message=joined(say("{place}: {problem}", place=places, problem=last.seen), last.meanwhile),
        )
