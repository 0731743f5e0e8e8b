"""A level's u_Imp and U from its stored lots and components, by the three methods of format 1.

Format 1 has no steps, so this is its proof. It holds for these methods in any format, since they stay as published,
and there it shows that no step's formula was rewritten. It is written out again here on purpose, and never changes.
"""

import math
import statistics
from collections.abc import Iterator, Sequence

from qcmu.evaluation.rechecking.comparison import Part, Totals, compared
from qcmu.language.messages import Message

METHODS = ("white", "iso20914", "nordtest")


def level_faults(level: Part) -> Iterator[Message]:
    yield from _lots_from_series(level)
    yield from _imprecision_from_lots(level)
    yield from _u_from_components(level)


def _lots_from_series(level: Part) -> Iterator[Message]:
    all_lots, all_series = level.parts("lots"), level.parts("series")
    for name in dict.fromkeys(part["control_lot"] for part in (*all_lots, *all_series)):
        lots = [lot for lot in all_lots if lot["control_lot"] == name]
        series = [Totals.stored_in(series) for series in all_series if series["control_lot"] == name]
        whole, stored = Totals.together(series), Totals.together([Totals.stored_in(lot) for lot in lots])
        place = f"{level.place}.lots[{name or '#1'}]"
        yield from compared(f"{place}.n", stored.n, whole.n)
        if all(lot["sd_between"] is None for lot in lots):
            size = math.hypot(whole.mean, whole.sd or 0.0)
            yield from compared(f"{place}.mean", stored.mean, whole.mean, size=size)
            yield from compared(f"{place}.sd", stored.sd, whole.sd, size=size)
        elif len(lots) == 1:
            yield from _across_instruments(lots[0], [totals for totals in series if totals.n > 1])


def _across_instruments(lot: Part, instruments: Sequence[Totals]) -> Iterator[Message]:
    """ISO/TS 20914 counts each instrument alike."""
    means = [totals.mean for totals in instruments]
    between, within = statistics.stdev(means), _root_mean_square([totals.sd or 0.0 for totals in instruments])
    size = max(map(abs, means))
    yield from lot.must_be("mean", statistics.fmean(means), size=size)
    yield from lot.must_be("sd", math.hypot(between, within), size=size)


def _imprecision_from_lots(level: Part) -> Iterator[Message]:
    lots = level.parts("lots")
    whole, pooled = Totals.together([Totals.stored_in(lot) for lot in lots]), [lot for lot in lots if lot["pooled"]]
    if level.record["method"] == "iso20914":
        mean, sd = statistics.fmean(lot["mean"] for lot in pooled), _root_mean_square([lot["sd"] for lot in pooled])
    else:
        squares = math.fsum(Totals.stored_in(lot).squares for lot in pooled)
        mean, sd = whole.mean, math.sqrt(squares / sum(lot["n"] - 1 for lot in pooled))
    yield from level.must_be("n", whole.n)
    yield from level.must_be("mean", mean, size=max(abs(lot["mean"]) for lot in lots))
    yield from level.must_be("sd_pooled", sd)
    yield from level.must_be("floor", level["step"] / math.sqrt(12))
    yield from level.must_be("u_imp", max(level["sd_pooled"], level["floor"]))


def _u_from_components(level: Part) -> Iterator[Message]:
    k, u_imp, u_cal, bias = level["k"], level["u_imp"], level["u_cal"] or 0.0, level["bias"]
    if bias["study_ids"] and bias["state"] != "in_uncertainty":
        study = next(study for study in level.record["bias"] if study["id"] == bias["study_ids"][0])
        scale = 1.0 if bias["scale"] is None else bias["scale"]
        yield from level.must_be("bias/bias", scale * study["bias"])
        yield from level.must_be("bias/u_bias", scale * math.hypot(study["u_ref"], study["u_rep"]))
    if level["u_bias"] is not None:
        yield from level.must_be("u_bias", bias["u_bias"])
    yield from level.must_be("u_proc", math.hypot(u_imp, u_cal, level["u_bias"] or 0.0))
    yield from level.must_be("U", k * level["u_proc"])
    with_bias = k * math.hypot(u_imp, u_cal, bias["u_bias"], bias["bias"]) if bias["state"] == "uncorrected" else None
    yield from level.must_be("U_uncorrected", with_bias)
    yield from level.must_be("U_stated", level["U"] if with_bias is None else with_bias)
    rounding = level.content.get("result_step", 0.0) / math.sqrt(12)
    yield from level.must_be("smallest_difference", k * math.sqrt(2) * math.hypot(u_imp, rounding))


def _root_mean_square(values: Sequence[float]) -> float:
    return math.hypot(*values) / math.sqrt(len(values))
