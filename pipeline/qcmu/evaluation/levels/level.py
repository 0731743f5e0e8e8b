"""One QC level, evaluated."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from qcmu.evaluation import scale
from qcmu.evaluation.bias.decisions import decision_at_level
from qcmu.evaluation.goals import judge, total_error_of, u_limit_at
from qcmu.evaluation.levels.conditions import conditions_of, events_of, lots_and_series, points_of
from qcmu.evaluation.levels.context import months_of
from qcmu.evaluation.levels.data import LevelData
from qcmu.evaluation.levels.estimating import Estimate, Estimator, in_precedence
from qcmu.evaluation.qc.account import Account
from qcmu.evaluation.qc.table import date_of
from qcmu.evaluation.words import counted
from qcmu.metrology.components import variance_components
from qcmu.metrology.confidence import Factors, imprecision_intervals
from qcmu.metrology.goals import smallest_difference
from qcmu.metrology.imprecision import resolution_floor
from qcmu.metrology.skew import is_long_tail
from qcmu.model.bias import BiasStudy
from qcmu.model.judgement import Goal
from qcmu.model.levels import InstrumentResult, Level, MethodResult, Outliers, Share, TrendPoint
from qcmu.model.names import name_key
from qcmu.model.periods import period_of
from qcmu.model.results import Window
from qcmu.model.settings import Method, Policy

INFLATING = 1.2  # times the u_Imp without the outliers

Studies = Mapping[Window, Mapping[str, Sequence[BiasStudy]]]  # for each window of the trend, by level


@dataclass(frozen=True, slots=True)
class Working:
    """A method as it applies to one measurand."""

    method: Method
    estimator: Estimator
    studies: Studies


class LevelEvaluation:
    def __init__(self, data: LevelData, working: Working) -> None:
        self.data, self.working = data, working
        self._subject, self._run = data.subject, data.subject.run
        self._definition, self._k = data.subject.definition, working.estimator.k
        self.studies = working.studies[self._run.window][data.level.id]
        self._step = data.step()
        estimate = working.estimator.estimate(data.lots, self.studies, self._step)
        if estimate is None:
            raise ValueError("A level needs two results in one lot.")
        self.estimate = estimate
        self._by_instrument = working.estimator.by_instrument(data.lots, self.studies, estimate.pooled.mean)
        # What applies on each instrument, and not only what gives the level its U.
        self.applied = [each for options in self._by_instrument.values() for each in options]

    def level(self, others: Sequence[Working], account: Account) -> Level:
        data, definition, estimate, k = self.data, self._definition, self.estimate, self._k
        pooled, combined, u_imp = estimate.pooled, estimate.combined, estimate.u_imp
        at = scale.concentration_of(definition, pooled.mean)
        intervals = imprecision_intervals(data.observations)
        interval = _interval(estimate, intervals.level)
        floored = u_imp > pooled.sd
        conditions, outliers = conditions_of(data), self._outliers()
        because = self._provisional_because(conditions.days, outliers)
        lots, series = lots_and_series(data, pooled)
        has_cv = not self._subject.signed and not self._subject.log and pooled.mean > 0
        difference = smallest_difference(u_first=u_imp, u_second=u_imp, k=k)
        return Level(
            id=data.level.id,
            label=data.level.label,
            level=data.level.level,
            control=data.level.control,
            material=data.level.material,
            provisional=bool(because),
            provisional_because=because,
            from_summaries=bool(data.recent.n.any()),
            n=pooled.n,
            mean=pooled.mean,
            mean_reported=scale.report_value(definition, at, combined.U_stated),
            pooling=pooled.how,
            sd_pooled=pooled.sd,
            step=self._step,
            floor=resolution_floor(step=self._step),
            floor_applied=floored,
            u_imp=u_imp,
            cv_percent=100 * u_imp / pooled.mean if has_cv else None,
            u_imp_interval=interval,
            interval_basis="the reporting step, not the scatter, sets u_Imp" if floored else intervals.basis,
            lots=lots,
            series=series,
            instruments=self._instruments(intervals.instruments),
            conditions=conditions,
            components=() if floored else _shares(variance_components(data.observations)),
            outliers=outliers,
            bias=replace(
                estimate.applied.bias,
                decision=decision_at_level(estimate, self.working.method),
                ratio=None if estimate.applied.bias.u_bias is None else estimate.applied.bias.u_bias / u_imp,
                instruments_without_study=self._without_study(),
            ),
            u_bias=combined.u_bias,
            u_cal=combined.u_cal,
            u_proc=combined.u_proc,
            k=k,
            U=combined.U,
            U_uncorrected=combined.U_uncorrected,
            U_stated=combined.U_stated,
            U_reported=scale.report_uncertainty(definition, combined.U_stated),
            U_percent=100 * combined.U_stated / pooled.mean if has_cv else None,
            interval=scale.interval_around(definition, at, combined.U_stated),
            interval_reported=scale.report_interval(definition, at, combined.U_stated),
            budget=_shares({name: u**2 for name, u in combined.terms.items()}),
            smallest_difference=difference,
            smallest_difference_reported=scale.report_uncertainty(definition, difference),
            goal=self._goal(estimate, interval),
            total_error=total_error_of(definition, at=at, u_imp=u_imp, bias=estimate.applied.remaining),
            trend=(*self._earlier_trend(), self._trend_point(self._run.window, estimate, bool(because))),
            other_methods=tuple(filter(None, map(self._by_method, others))),
            events=events_of(data),
            points=points_of(data, account) if self._run.charts else None,
        )

    def _goal(self, estimate: Estimate, interval: tuple[float, float] | None) -> Goal:
        mean, k = estimate.pooled.mean, self._k
        ends = [self.working.estimator.combine(u, mean, estimate.applied).U_stated / k for u in interval or ()]
        judged = estimate.combined.U_stated / k
        return judge(
            self._definition,
            at=scale.concentration_of(self._definition, mean),
            u_judged=judged,
            k=k,
            u_interval=(min(*ends, judged), max(*ends, judged)) if ends else None,
            bias=estimate.applied.remaining,
        )

    def _instruments(self, factors: Mapping[int, Factors | None]) -> tuple[InstrumentResult, ...]:
        data, estimator = self.data, self.working.estimator
        if len(data.instruments) < 2:
            return ()
        spans, steps = data.cells.spans(self._run.months), data.instrument_steps()
        studies = in_precedence(self.studies)
        results = []
        for number in data.instruments:
            own = {part: {number: series[number]} for part, series in data.lots.items() if number in series}
            its = [each for each in studies if number or not each.instrument]
            if (estimate := estimator.estimate(own, its, steps.get(number, self._step))) is None:
                continue
            days = [day for part in own for day in spans[part, number]]
            interval = _interval(estimate, factors.get(number))
            results.append(
                InstrumentResult(
                    instrument=self._run.instrument_name(number),
                    n=estimate.pooled.n,
                    mean=estimate.pooled.mean,
                    u_imp=estimate.u_imp,
                    u_imp_interval=interval,
                    u_proc=estimate.combined.u_proc,
                    U=estimate.combined.U,
                    U_stated=estimate.combined.U_stated,
                    U_reported=scale.report_uncertainty(self._definition, estimate.combined.U_stated),
                    provisional=bool(too_little(estimate.pooled.n_pooled, max(days) - min(days) + 1, self._run.policy)),
                    goal=self._goal(estimate, interval),
                )
            )
        return tuple(results)

    def _without_study(self) -> tuple[str, ...]:
        found = self._by_instrument
        if not self.estimate.applied.studies or "" not in found or found[""][0].studies:
            return ()
        names = {self._run.instrument_name(number) for number in self.data.instruments}
        return tuple(sorted(name for name in names if name_key(name) not in found))

    def _outliers(self) -> Outliers | None:
        data, rows = self.data, self.data.outliers
        if not len(rows):
            return None
        other = self.working.estimator.estimate(data.lots_otherwise(), self.studies, self._step) or self.estimate
        with_them, without = (other, self.estimate) if data.excluding else (self.estimate, other)
        comments = self._run.table.comment
        codes, counts = np.unique(comments.codes[rows.index], return_counts=True)
        said = [(comments.texts[code], count) for code, count in zip(codes.tolist(), counts.tolist(), strict=True)]
        raising = not data.excluding and with_them.u_imp > INFLATING * without.u_imp
        long_tail = raising and is_long_tail(data.observations, outlier=data.recent.outlier, step=self._step)
        return Outliers(
            n=len(rows),
            excluded=data.excluding,
            inflating=raising and not long_tail,
            long_tail=long_tail,
            u_imp_with=with_them.u_imp,
            u_imp_without=without.u_imp,
            U_with=with_them.combined.U_stated,
            U_without=without.combined.U_stated,
            U_with_reported=scale.report_uncertainty(self._definition, with_them.combined.U_stated),
            U_without_reported=scale.report_uncertainty(self._definition, without.combined.U_stated),
            comments=tuple(sorted(said, key=lambda each: (-each[1], each[0]))),
            last=date_of(rows.day[-1]),
        )

    def _provisional_because(self, days: int, outliers: Outliers | None) -> tuple[str, ...]:
        because = too_little(self.estimate.pooled.n_pooled, days, self._run.policy)
        if outliers and outliers.inflating:
            because.append("gross outliers inflate it")
        if any(each.provisional for each in self.estimate.applied.studies):
            because.append("the bias rests on fewer than six EQA rounds")
        return tuple(because)

    def _earlier_trend(self) -> list[TrendPoint]:
        cells, points = self.data.cells, []
        for window in self._run.earlier_windows:
            months, studies = months_of(window), self.working.studies[window][self.data.level.id]
            if estimate := self.working.estimator.estimate(cells.lots(months), studies, self._step):
                first, last = cells.span(months)
                provisional = bool(too_little(estimate.pooled.n_pooled, last - first + 1, self._run.policy))
                points.append(self._trend_point(window, estimate, provisional))
        return points

    def _trend_point(self, window: Window, estimate: Estimate, provisional: bool) -> TrendPoint:
        limit = u_limit_at(self._definition, scale.concentration_of(self._definition, estimate.pooled.mean))
        return TrendPoint(
            period=period_of(window.end),
            n=estimate.pooled.n,
            u_imp=estimate.u_imp,
            U_stated=estimate.combined.U_stated,
            U_allowed=None if limit is None else self._k * limit,
            provisional=provisional,
        )

    def _by_method(self, other: Working) -> MethodResult | None:
        studies = other.studies[self._run.window][self.data.level.id]
        estimate = other.estimator.estimate(self.data.lots, studies, self._step)
        return estimate and MethodResult(
            method=other.method,
            u_imp=estimate.u_imp,
            u_bias=estimate.combined.u_bias,
            u_cal=estimate.combined.u_cal,
            u_proc=estimate.combined.u_proc,
            U_stated=estimate.combined.U_stated,
            U_reported=scale.report_uncertainty(self._definition, estimate.combined.U_stated),
        )


def too_little(n: int, days: int, policy: Policy) -> list[str]:
    few = [f"it rests on {counted(n, 'result')}, fewer than {policy.min_results}"] * (n < policy.min_results)
    return few + [f"it covers {counted(days, 'day')}, fewer than {policy.min_days}"] * (days < policy.min_days)


def _interval(estimate: Estimate, factors: Factors | None) -> tuple[float, float] | None:
    if factors is None or estimate.u_imp > estimate.pooled.sd:
        return None
    return factors[0] * estimate.u_imp, factors[1] * estimate.u_imp


def _shares(variances: Mapping[str, float]) -> tuple[Share, ...]:
    total = sum(variances.values())
    return tuple(Share(name=name, u=part**0.5, share=part / total) for name, part in variances.items() if total)
