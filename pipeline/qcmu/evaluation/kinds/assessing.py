"""Every kind of evidence, over a whole lab."""

from collections.abc import Iterator
from importlib import import_module

from qcmu.evaluation.kinds.interface import Found, KindOfEvidence, Sources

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
