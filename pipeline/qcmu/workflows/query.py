"""A clinician's enquiry, by qcmu query or in the look-up, answered from the figures of an issued report."""

from dataclasses import dataclass
from pathlib import Path

from qcmu.evaluation.query import answer_query, names_to_ask
from qcmu.model.query import AnyAnswer, Enquiry
from qcmu.workflows.issued import ResultsInForce, results_for_query


@dataclass(frozen=True, slots=True)
class LookUp:
    """What can be asked of a lab now."""

    in_force: ResultsInForce

    @classmethod
    def of(cls, lab: Path, period: str | None = None) -> "LookUp":
        return cls(results_for_query(lab, period))

    @property
    def tests(self) -> list[str]:
        return names_to_ask(self.in_force.results)

    def answer(self, enquiry: Enquiry) -> AnyAnswer:
        """Raises UnknownTestError or EnquiryError. Nothing is written or logged."""
        in_force = self.in_force
        return answer_query(
            in_force.results,
            enquiry,
            revision=in_force.revision,
            approved=in_force.approved,
            superseded_by=in_force.superseded_by,
        )


def run_query(lab: Path, enquiry: Enquiry, *, period: str | None = None) -> AnyAnswer:
    return LookUp.of(lab, period).answer(enquiry)
