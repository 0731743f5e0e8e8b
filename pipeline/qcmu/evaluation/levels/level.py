"""One QC level, evaluated."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from qcmu.evaluation import scale
from qcmu.evaluation.goals import judge, misses_goal, u_limit_at
from qcmu.evaluation.levels.beside import long_term_result
from qcmu.evaluation.levels.conditions import conditions_of, events_of, lots_and_series, points_of
from qcmu.evaluation.levels.context import months_of
from qcmu.evaluation.levels.estimating import Estimator, LevelEstimate, in_precedence
from qcmu.evaluation.levels.level_data import LevelData, QcSelection
from qcmu.evaluation.levels.level_figures import k_for_goal, stated_figures, working_of
from qcmu.evaluation.qc.account import Account
from qcmu.evaluation.qc.arrays import date_of
from qcmu.language.messages import Message, say, say_n
from qcmu.methods.interface import Term
from qcmu.methods.white import RATIO
from qcmu.metrology.components import SOURCES_OF_VARIANCE, Observations, variance_components
from qcmu.metrology.confidence import Factors, imprecision_intervals
from qcmu.metrology.imprecision import resolution_floor
from qcmu.metrology.skew import is_long_tail
from qcmu.metrology.typed_numbers import BOUND
from qcmu.metrology.working import SCRAP
from qcmu.model.bias import LevelBias
from qcmu.model.levels import InstrumentResult, Level, LongTerm, MethodResult, Outliers, Share, TrendPoint
from qcmu.model.names import name_key
from qcmu.model.periods import period_of
from qcmu.model.results import Window
from qcmu.model.settings import Policy

INFLATING = 1.2  # times the u_Imp without the outliers
MOST_CENSORED = 0.1  # of a level's results

Interval = tuple[float, float]


class LevelEvaluation:
    def __init__(self, data: LevelData, estimator: Estimator) -> None:
        self.data, self._estimator = data, estimator
        self._run, self._definition = data.subject.run, data.subject.definition
        self.studies = estimator.studies_at(data.level, self._run.window)
        self._step, self._qc = data.step(), data.in_window()
        estimate = estimator.estimate(self._qc, self.studies, self._step)
        if estimate is None:
            raise ValueError("A level needs two results in one lot.")
        self.estimate, self._censored = estimate, _lost_to_censoring(data)
        # What applies on each instrument, and not only what gives the level its U.
        self.counted = [counted for options in estimate.by_instrument.values() for counted in options]

    def level(self, long_term: Estimator, others: Sequence[Estimator], account: Account) -> Level:
        data, definition, estimate = self.data, self._definition, self.estimate
        pooled, combined, u_imp = estimate.pooled, estimate.combined, estimate.u_imp
        at = definition.scale.result_of(pooled.mean)
        intervals = imprecision_intervals(data.observations, within_reagent_lots=self._leaves_out_reagent_lots)
        interval = _interval(estimate, intervals.level)
        floored = u_imp > pooled.sd
        conditions, outliers, bias = conditions_of(data), self._outliers(), self._bias()
        because = self._provisional_because(conditions.days, outliers)
        lots, series = lots_and_series(self._qc, pooled)
        stated = stated_figures(SCRAP, data, estimate, self._step, self._carried_through(estimate, interval))
        return Level(
            id=data.level.id,
            label=data.level.label,
            title=data.level.title,
            level=data.level.level,
            control=data.level.control,
            material=data.level.material,
            provisional=bool(because),
            provisional_because=because,
            understated=self._censored,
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
            u_imp_across_reagent_lots=self._across_reagent_lots(),
            near_zero=data.level.near_zero,
            u_imp_interval=interval,
            interval_basis=say("the reporting step, not the scatter, sets u_Imp") if floored else intervals.basis,
            lots=lots,
            series=series,
            instruments=self._instruments(intervals.instruments),
            conditions=conditions,
            components=() if floored or self._run.brief else _shares_of_variance(data.observations),
            outliers=outliers,
            bias=bias,
            u_bias=combined.u_bias,
            u_cal=combined.u_cal,
            u_proc=combined.u_proc,
            k=combined.k,
            coverage_factor=self._run.policy.coverage_factor,
            U=combined.U,
            U_uncorrected=combined.U_uncorrected,
            U_stated=combined.U_stated,
            U_reported=scale.report_uncertainty(definition, combined.U_stated),
            interval_reported=scale.report_interval(definition, at, combined.U_stated),
            budget=_shares(combined.terms),
            smallest_difference_reported=scale.report_uncertainty(definition, stated.smallest_difference),
            trend=(*self._earlier_trend(), self._trend_point(self._run.window, estimate, bool(because))),
            other_methods=tuple(filter(None, map(self._by_method, others))),
            long_term=self._long_term(long_term),
            events=events_of(data),
            working=()
            if self._run.brief
            else working_of(self._estimator, self._qc, estimate, step=self._step, decision=bias.decision),
            points=points_of(data, account) if self._run.charts else None,
            **stated._asdict(),
        )

    @property
    def _leaves_out_reagent_lots(self) -> bool:
        return len(self.data.across_reagent_lots.lots) != len(self.data.lots)

    def _across_reagent_lots(self) -> float | None:
        if not self._leaves_out_reagent_lots:
            return None
        estimate = self._estimator.estimate(self.data.across_reagent_lots.in_window(), (), self._step)
        return estimate and estimate.u_imp

    def _bias(self) -> LevelBias:
        counted, u_bias = self.estimate.counted, self.estimate.counted.bias.u_bias
        if not counted.studies:
            return counted.bias
        return replace(
            counted.bias,
            decision=self._estimator.method.decide(counted, self.estimate.combined),
            ratio=None if u_bias is None else SCRAP.step(RATIO, u_Bias=u_bias, u_Imp=self.estimate.u_imp),
            instruments_without_study=self._without_study(),
        )

    def _carried_through(self, estimate: LevelEstimate, interval: Interval | None) -> Interval | None:
        """The interval of u_Imp as an interval of U_stated/k."""
        if interval is None:
            return None
        nearly_zero = estimate.u_imp * 1e-12  # the interval may start at 0, and a method may divide by u_Imp
        ends = [
            self._estimator.combine(SCRAP, max(u_imp, nearly_zero), estimate.pooled, estimate.counted, estimate.scope)
            for u_imp in interval
        ]
        judged = [
            combined.U_stated / k_for_goal(self.data.subject, estimate._replace(combined=combined))
            for combined in (*ends, estimate.combined)
        ]
        return min(judged), max(judged)

    def _instruments(self, factors: Mapping[int, Factors | None]) -> tuple[InstrumentResult, ...]:
        data = self.data
        if len(data.instruments) < 2:
            return ()
        spans, steps = data.spans, data.instrument_steps()
        studies = in_precedence(self.studies, self._estimator.method)
        results = []
        for number in data.instruments:
            own = self._qc.on_instrument(number)
            fitting = [study for study in studies if number or not study.instrument]
            if (estimate := self._estimator.estimate(own, fitting, steps.get(number, self._step))) is None:
                continue
            combined, k = estimate.combined, k_for_goal(data.subject, estimate)
            if self._run.brief and not misses_goal(
                self._definition, at=estimate.pooled.mean, U_stated=combined.U_stated, k=k, scope=estimate.scope
            ):
                continue
            days = [day for part in own.lots for day in spans[part, number]]
            interval = _interval(estimate, factors.get(number))
            goal = judge(
                self._definition,
                at=estimate.pooled.mean,
                U_stated=combined.U_stated,
                k=k,
                scope=estimate.scope,
                u_interval=self._carried_through(estimate, interval),
                bias=estimate.counted.remaining,
            )
            results.append(
                InstrumentResult(
                    instrument=self._run.instrument_name(number),
                    n=estimate.pooled.n,
                    mean=estimate.pooled.mean,
                    u_imp=estimate.u_imp,
                    u_imp_interval=interval,
                    u_proc=combined.u_proc,
                    k=combined.k,
                    U=combined.U,
                    U_stated=combined.U_stated,
                    U_reported=scale.report_uncertainty(self._definition, combined.U_stated),
                    provisional=bool(too_little(estimate.pooled.n_pooled, max(days) - min(days) + 1, self._run.policy))
                    or data.subject.scale_question is not None
                    or bool(
                        self._run.table.questions
                        and self._run.table.questions_on(data.recent.index[data.recent.instrument == number])
                    ),
                    goal=goal,
                )
            )
        return tuple(results)

    def _without_study(self) -> tuple[str, ...]:
        by_instrument = self.estimate.by_instrument
        if "" not in by_instrument or by_instrument[""][0].studies:
            return ()
        names = {self._run.instrument_name(number) for number in self.data.instruments}
        return tuple(sorted(name for name in names if name_key(name) not in by_instrument))

    def _outliers(self) -> Outliers | None:
        data, rows = self.data, self.data.outliers
        if not len(rows):
            return None
        other = self._estimator.estimate(data.under_the_other_rule(), self.studies, self._step) or self.estimate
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
            comments=tuple(sorted(said, key=lambda comment: (-comment[1], comment[0]))),
            last=date_of(rows.day[-1]),
        )

    def _provisional_because(self, days: int, outliers: Outliers | None) -> tuple[Message, ...]:
        because = too_little(self.estimate.pooled.n_pooled, days, self._run.policy)
        if self._censored:
            because.append(say("over 10 % of its results are censored, so it is understated"))
        if outliers and outliers.inflating:
            because.append(say("gross outliers inflate it"))
        if any(study.provisional for study in self.estimate.counted.studies):
            because.append(say("the bias rests on fewer than six EQA rounds"))
        if self._run.table.questions_on(self.data.recent.index):
            because.append(say("a question about its files is open"))
        if self.data.subject.scale_question:
            because.append(say("its scale is in doubt"))
        return tuple(because)

    def _earlier_trend(self) -> list[TrendPoint]:
        data, points = self.data, []
        for window in self._run.earlier_windows:
            months, studies = months_of(window), self._estimator.studies_at(data.level, window)
            qc = QcSelection(data, data.cells.lots(months), data.counted, months)
            if estimate := self._estimator.estimate(qc, studies, self._step):
                first, last = data.cells.span(months)
                provisional = bool(too_little(estimate.pooled.n_pooled, last - first + 1, self._run.policy))
                points.append(self._trend_point(window, estimate, provisional))
        return points

    def _trend_point(self, window: Window, estimate: LevelEstimate, provisional: bool) -> TrendPoint:
        limit = u_limit_at(self._definition, estimate.pooled.mean, scope=estimate.scope)
        return TrendPoint(
            period=period_of(window.end),
            n=estimate.pooled.n,
            u_imp=estimate.u_imp,
            U_stated=estimate.combined.U_stated,
            U_allowed=None if limit is None else k_for_goal(self.data.subject, estimate) * limit,
            provisional=provisional,
        )

    def _estimate_by(self, other: Estimator) -> LevelEstimate | None:
        if other is self._estimator:
            return self.estimate
        data = self.data.pooled_for(other.method)
        qc = self._qc if data is self.data else data.in_window()
        return other.estimate(qc, other.studies_at(self.data.level, self._run.window), self._step)

    def _long_term(self, estimator: Estimator) -> LongTerm | None:
        estimate, stated = self._estimate_by(estimator), self.estimate.combined.U_stated
        return estimate and long_term_result(estimator, estimate, self.data, step=self._step, stated=stated)

    def _by_method(self, other: Estimator) -> MethodResult | None:
        estimate = self._estimate_by(other)
        return estimate and MethodResult(
            method=other.name,
            title=other.method.title,
            u_imp=estimate.u_imp,
            u_bias=estimate.combined.u_bias,
            u_cal=estimate.combined.u_cal,
            u_proc=estimate.combined.u_proc,
            U_stated=estimate.combined.U_stated,
            U_reported=scale.report_uncertainty(self._definition, estimate.combined.U_stated),
        )


def _lost_to_censoring(data: LevelData) -> bool:
    """Whether so many results in the window read <5 or the like that the rest have too small an SD."""
    rows, texts = data.level.rows, data.subject.run.table.value_text
    codes = Counter(texts.codes[rows.index[rows.recent & np.isnan(rows.value)]].tolist())
    lost = sum(n for code, n in codes.items() if BOUND.match(texts.texts[code]))
    return lost > 0 and lost > MOST_CENSORED * (lost + int(np.maximum(data.recent.n, 1).sum()))


def too_little(n: int, days: int, policy: Policy) -> list[Message]:
    """Why an estimate from so many results over so many days is provisional."""
    because = []
    if n < policy.min_results:
        because.append(
            say_n(
                "it rests on {n:,} result, fewer than {least}",
                "it rests on {n:,} results, fewer than {least}",
                n,
                least=policy.min_results,
            )
        )
    if days < policy.min_days:
        because.append(
            say_n(
                "it covers {n:,} day, fewer than {least}",
                "it covers {n:,} days, fewer than {least}",
                days,
                least=policy.min_days,
            )
        )
    return because


def _interval(estimate: LevelEstimate, factors: Factors | None) -> Interval | None:
    if factors is None or estimate.u_imp > estimate.pooled.sd:
        return None
    seen = estimate.pooled.sd_seen
    return factors[0] * seen, max(factors[1] * seen, estimate.u_imp)


def _shares_of_variance(results: Observations) -> tuple[Share, ...]:
    variances = variance_components(results)
    return _shares([Term(name, SOURCES_OF_VARIANCE[name], variance**0.5) for name, variance in variances.items()])


def _shares(terms: Sequence[Term]) -> tuple[Share, ...]:
    present = [(term, abs(term.u)) for term in terms if term.u is not None]
    total = sum(u**2 for _, u in present)
    return tuple(Share(name=term.name, label=term.label, u=u, share=u**2 / total) for term, u in present if total)
