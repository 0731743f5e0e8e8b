"""A clinician's enquiry, by qcmu query or in the look-up, answered from the figures of an issued report."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from qcmu.evaluation.query import answer_query, name_asked, names_to_ask
from qcmu.evaluation.shared_controls import names_of_procedures
from qcmu.model.names import name_key
from qcmu.model.query import AnyAnswer, Enquiry, UnknownTestError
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
        names = set(names_to_ask(self.in_force.results))
        for section in self.in_force.by_section:
            names |= set(names_to_ask(section.results)) & (section.only or set())
        return sorted(names, key=name_key)

    def _in_force_for(self, test: str) -> ResultsInForce:
        for section in self.in_force.by_section:
            with suppress(UnknownTestError):
                if name_asked(section.results, test, section.revision) in (section.only or ()):
                    return section
        return self.in_force

    @property
    def procedures(self) -> list[str]:
        """The tests that have more than one, by their names in full."""
        return names_of_procedures(self.in_force.results.measurands)

    def answer(self, enquiry: Enquiry) -> AnyAnswer:
        """Raises UnknownTestError or EnquiryError. Nothing is written or logged."""
        in_force = self._in_force_for(enquiry.test)
        return answer_query(
            in_force.results,
            enquiry,
            revision=in_force.revision,
            approved=in_force.approved,
            superseded_by=in_force.superseded_by,
        )


def run_query(lab: Path, enquiry: Enquiry, *, period: str | None = None) -> AnyAnswer:
    return LookUp.of(lab, period).answer(enquiry)
