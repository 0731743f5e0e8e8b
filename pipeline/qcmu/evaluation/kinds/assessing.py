"""Every kind of evidence: assessed over a whole lab, and looked up for a clinician."""

from collections.abc import Iterator, Sequence
from importlib import import_module

from qcmu.evaluation.kinds.interface import Asked, Found, KindOfEvidence, Reply, Sources
from qcmu.language.messages import say
from qcmu.model.assessments import Assessment
from qcmu.model.query import FromAssessment

# Modules of this package, in the order in which a record has them.
KIND_NAMES: tuple[str, ...] = (
    "agreement",
    "counts",
    "verification",
    "duplicates",
    "precision_profile",
    "cut_off",
    "fleet",
    "sites",
)


def kind_named(name: str) -> KindOfEvidence:
    kind: KindOfEvidence = import_module(f"{__package__}.{name}").KIND
    return kind


def assess_lab(sources: Sources) -> Iterator[Found]:
    for name in KIND_NAMES:
        yield from kind_named(name).assess(sources)


def takes_numbers(assessments: Sequence[Assessment]) -> bool:
    return any(found.kind in KIND_NAMES and kind_named(found.kind).look_up for found in assessments)


def replies(assessments: Sequence[Assessment], asked: Asked, *, alone: bool) -> tuple[FromAssessment, ...]:
    """What each assessment says of a result.

    If they are `alone`, as all that the test has, one with nothing to say of it gives its handbook lines.
    """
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
