"""One measurand's evidence of bias, as it stood at the end of any month."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date

from qcmu.evaluation.bias.assigning import MeasurandRows
from qcmu.evaluation.bias.studies import ENOUGH_ROUNDS, JudgedSample, StudyRules, crm_study, eqa_study
from qcmu.language.messages import Message, say, verbatim
from qcmu.metrology.working import WorkingStep, Worksheet
from qcmu.model.bias import BiasStudy
from qcmu.model.names import name_key
from qcmu.model.periods import add_months
from qcmu.model.results import Window
from qcmu.model.scales import LARGEST_LOGARITHM, Scale
from qcmu.model.tables import EqaSample


class BiasEvidence:
    def __init__(self, assigned: MeasurandRows, rules: StudyRules, window: Window) -> None:
        self.rules, self._window, self._replicates = rules, window, assigned.crm
        self._restarts = [event for event in assigned.events if event.kind == "restart" and not event.level]
        self.crm = [crm_study(place, replicates, rules, window.end) for place, replicates in enumerate(assigned.crm)]
        instruments = sorted({name_key(sample.instrument) for sample in assigned.eqa})
        # By the id of their study. A sample that names no instrument holds for each.
        self._eqa = {
            str(number): [sample for sample in assigned.eqa if name_key(sample.instrument) in ("", instrument)]
            for number, instrument in enumerate(instruments, len(self.crm) + 1)
        }

    def studies(self, window: Window) -> list[BiasStudy]:
        found = [
            replace(crm, corrected=False) if crm.corrected and (crm.corrected_on or date.max) > window.end else crm
            for crm in self.crm
            if crm.last <= window.end
        ]
        for id, samples in self._eqa.items():
            if study := eqa_study(id, len(found), self._rounds(samples, window), self.rules):
                found.append(study)
        return found

    def working_of(self, study: BiasStudy) -> tuple[WorkingStep, ...]:
        """Of one of the period's studies."""
        sheet = Worksheet(details=self.rules.method.unused_steps)
        if study.source == "crm":
            crm_study(study.place, self._replicates[study.place], self.rules, self._window.end, sheet)
        else:
            eqa_study(study.id, study.place, self._rounds(self._eqa[study.id], self._window), self.rules, sheet)
        return sheet.steps

    def eqa_without_a_study(self, window: Window) -> Iterator[tuple[Sequence[EqaSample], list[Message]]]:
        """Each instrument's samples that hold under two usable rounds, and why those of the window are not used."""
        for id, samples in self._eqa.items():
            rounds = self._rounds(samples, window)
            if eqa_study(id, 0, rounds, self.rules) is None:
                yield samples, sorted({because for _, because in rounds if because}, key=str)

    def restarted(self, instrument: str | None, since: date) -> date | None:
        """The day of a restart, after this one, that leaves no earlier evidence standing for the instrument."""
        days = [
            restart.start.date()
            for restart in self._restarts
            if restart.start.date() > since and name_key(restart.instrument) in ("", name_key(instrument or ""))
        ]
        return max(days, default=None)

    def _rounds(self, samples: Sequence[EqaSample], window: Window) -> list[JudgedSample]:
        """Those of the window, and as many earlier ones as make six rounds, unless they are too old."""
        judged = [
            (sample, self._not_used_because(sample, window.end)) for sample in samples if sample.date <= window.end
        ]
        usable = sorted({sample.date for sample, because in judged if because is None})
        oldest = add_months(window.end, -self.rules.policy.max_study_age_months)
        start = min([window.start, *(day for day in usable[-ENOUGH_ROUNDS:] if day >= oldest)])
        return [(sample, because) for sample, because in judged if sample.date >= start]

    def _not_used_because(self, sample: EqaSample, until: date) -> Message | None:
        if sample.excluded_because:
            return verbatim(sample.excluded_because)
        if sample.result is None:
            text = sample.result_text
            return say("the result is {text}", text=text) if text else say("the result is missing")
        scale = self.rules.scale
        if scale is Scale.LOGGED and max(sample.result, sample.assigned) > LARGEST_LOGARITHM:
            return say("it is too large to be a logarithm")
        if sample.assigned == 0:
            return say("the assigned value is zero")
        if scale.takes_logs and min(sample.result, sample.assigned) <= 0:
            return say("a value of zero or less has no logarithm")
        if scale.has_cv and sample.assigned < 0:
            return say("the assigned value is negative")
        if restart := self.restarted(sample.instrument, sample.date):
            return say("before the restart of {day}", day=restart)
        corrections = [
            crm.corrected_on
            for crm in self.crm
            if crm.corrected_on
            and sample.date < crm.corrected_on <= until
            and (not sample.instrument or name_key(crm.instrument or "") in ("", name_key(sample.instrument)))
        ]
        return say("before the correction of {day}", day=max(corrections)) if corrections else None
