"""What a test's assessments say to a clinician, from an issued report."""

from collections.abc import Sequence

from qcmu.evaluation.kinds.assessing import KIND_NAMES, kind_named
from qcmu.evaluation.kinds.interface import Asked, Reply
from qcmu.language.messages import say
from qcmu.model.assessments import Assessment
from qcmu.model.query import FromAssessment


def takes_numbers(assessments: Sequence[Assessment]) -> bool:
    return any(found.kind in KIND_NAMES and kind_named(found.kind).look_up for found in assessments)


def replies(assessments: Sequence[Assessment], asked: Asked, *, alone: bool) -> tuple[FromAssessment, ...]:
    """Where they are all that the test has, one with nothing to say of this result gives its handbook lines."""
    found = []
    for assessment in assessments:
        look_up = kind_named(assessment.kind).look_up if assessment.kind in KIND_NAMES else None
        reply = look_up(assessment, asked) if look_up else None
        if reply is None and alone:
            lines = (say("{label}: {text}", label=line.results, text=line.words) for line in assessment.handbook)
            reply = Reply(sentences=tuple(lines) or assessment.statements, figures={})
        if reply:
            found.append(
                FromAssessment(
                    kind=assessment.kind,
                    title=assessment.title,
                    sentences=reply.sentences,
                    caveat=assessment.caveat,
                    figures=reply.figures,
                )
            )
    return tuple(found)
