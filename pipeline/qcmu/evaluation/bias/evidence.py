"""One measurand's evidence of bias, as it stood at the end of any month."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date

from qcmu.evaluation.bias.assigning import Assigned
from qcmu.evaluation.bias.studies import ENOUGH_ROUNDS, Setting, crm_study, eqa_study
from qcmu.evaluation.scale import is_log
from qcmu.model.bias import BiasStudy
from qcmu.model.names import name_key
from qcmu.model.periods import add_months
from qcmu.model.results import Window
from qcmu.model.tables import EqaSample


class BiasEvidence:
    def __init__(self, assigned: Assigned, setting: Setting, window: Window) -> None:
        self.setting = setting
        self._restarts = [each for each in assigned.events if each.kind == "restart" and not each.level]
        self._crm = [crm_study(number, its, setting, window.end) for number, its in enumerate(assigned.crm, 1)]
        # A sample that names no instrument holds for each.
        self._eqa = {
            instrument: [each for each in assigned.eqa if name_key(each.instrument) in ("", instrument)]
            for instrument in {name_key(each.instrument) for each in assigned.eqa}
        }

    def studies(self, window: Window) -> list[BiasStudy]:
        crm = [
            replace(each, corrected=False) if each.corrected and (each.corrected_on or date.max) > window.end else each
            for each in self._crm
            if each.last <= window.end
        ]
        eqa = (
            eqa_study(number, self._rounds(samples, window), self.setting)
            for number, (_, samples) in enumerate(sorted(self._eqa.items()), len(self._crm) + 1)
        )
        return [*crm, *filter(None, eqa)]

    def eqa_without_a_study(self, window: Window) -> Iterator[tuple[Sequence[EqaSample], list[str]]]:
        """Each instrument's samples that hold under two usable rounds, and why those of the window are not used."""
        for _, samples in sorted(self._eqa.items()):
            rounds = self._rounds(samples, window)
            if eqa_study(0, rounds, self.setting) is None:
                yield samples, sorted({because for _, because in rounds if because})

    def restarted(self, instrument: str | None, since: date) -> date | None:
        """The day of a restart, after this one, that leaves no earlier evidence standing for the instrument."""
        days = [
            each.start.date()
            for each in self._restarts
            if each.start.date() > since and name_key(each.instrument) in ("", name_key(instrument or ""))
        ]
        return max(days, default=None)

    def _rounds(self, samples: Sequence[EqaSample], window: Window) -> list[tuple[EqaSample, str]]:
        """Those of the window, and as many earlier ones as make six rounds, unless they are too old."""
        judged = [(each, self._not_used_because(each, window.end)) for each in samples if each.date <= window.end]
        usable = sorted({sample.date for sample, because in judged if not because})
        oldest = add_months(window.end, -self.setting.policy.max_study_age_months)
        start = min([window.start, *(each for each in usable[-ENOUGH_ROUNDS:] if each >= oldest)])
        return [each for each in judged if each[0].date >= start]

    def _not_used_because(self, sample: EqaSample, until: date) -> str:
        if sample.excluded_because:
            return sample.excluded_because
        if sample.result is None:
            return f"the result is {sample.result_text or 'missing'}"
        if sample.assigned == 0:
            return "the assigned value is zero"
        if is_log(self.setting.definition) and min(sample.result, sample.assigned) <= 0:
            return "a value of zero or less has no logarithm"
        if self.setting.relative and sample.assigned < 0:
            return "the assigned value is negative"
        if restart := self.restarted(sample.instrument, sample.date):
            return f"before the restart of {restart}"
        corrections = [
            each.corrected_on
            for each in self._crm
            if each.corrected_on
            and sample.date < each.corrected_on <= until
            and (not sample.instrument or name_key(each.instrument or "") in ("", name_key(sample.instrument)))
        ]
        return f"before the correction of {max(corrections)}" if corrections else ""
