"""A clinician's enquiry, by qcmu query or in the look-up, answered from the figures of an issued report."""

from collections.abc import Set
from dataclasses import dataclass
from pathlib import Path

from qcmu.evaluation.query import answer_query, name_asked, names_to_ask
from qcmu.evaluation.shared_controls import names_of_procedures
from qcmu.model.names import name_key
from qcmu.model.query import AnyAnswer, Enquiry, UnknownTestError
from qcmu.model.results import Results
from qcmu.workflows.approval_status import sections_of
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
        """The latest that approved the test, or that approved its section without it, and so ended its figures."""
        without_it: list[ResultsInForce] = []
        for in_force in (*self.in_force.by_section, self.in_force):
            try:
                name = name_asked(in_force.results, test, in_force.revision)
            except UnknownTestError:
                without_it.append(in_force)
                continue
            if in_force.only is None or name in in_force.only:
                own = _sections_with(in_force.results, {name})
                return next(
                    (later for later in without_it if own & _sections_with(later.results, later.only)), in_force
                )
        return self.in_force

    @property
    def procedures(self) -> list[str]:
        """The tests that have more than one, by their names in full."""
        return names_of_procedures(self.in_force.results.measurands)

    def answer(self, enquiry: Enquiry) -> AnyAnswer:
        """Answer an enquiry, or raise UnknownTestError or EnquiryError. Nothing is written or logged."""
        in_force = self._in_force_for(enquiry.test)
        return answer_query(
            in_force.results,
            enquiry,
            revision=in_force.revision,
            approved=in_force.approved,
            superseded_by=in_force.superseded_by,
        )


def _sections_with(results: Results, tests: Set[str] | None) -> set[str]:
    return {name_key(section) for section, names in sections_of(results).items() if tests and tests & set(names)}


def run_query(lab: Path, enquiry: Enquiry, *, period: str | None = None) -> AnyAnswer:
    return LookUp.of(lab, period).answer(enquiry)
