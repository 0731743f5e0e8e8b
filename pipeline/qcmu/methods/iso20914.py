"""The approach of ISO/TS 20914:2019, known at second hand. It calls u_Imp u_Rw.

Each instrument and each control lot counts alike, the calibrator's uncertainty is required, and u_Bias enters only
with a correction.
"""

from collections.abc import Sequence

from qcmu.language.messages import Message, joined, say
from qcmu.methods import white
from qcmu.methods.interface import (
    MEAN,
    POOLED_SD,
    Combination,
    Components,
    CountedBias,
    LevelQc,
    MethodRules,
    Pooled,
    PooledLot,
    Significance,
)
from qcmu.metrology.bias import BiasTest
from qcmu.metrology.equations import Equation
from qcmu.metrology.imprecision import LOT_MEAN, LOT_N, LOT_SD, Scatter, across_instruments
from qcmu.metrology.working import Worksheet

SOURCE = "ISO/TS 20914"

# Imprecision of one control lot on several instruments.

MEAN_OF_INSTRUMENTS = LOT_MEAN.but(formula="Σ(mean) / m", source=SOURCE)
BETWEEN = Equation(
    "sd_between",
    "s_between",
    "sqrt(Σ((mean - mean_lot)^2) / (m - 1))",
    say("SD of the instruments' means"),
    SOURCE,
    "imprecision",
    states="lots/{}/sd_between",
)
WITHIN = BETWEEN.but(
    id="sd_within",
    symbol="s_within",
    formula="sqrt(Σ(s^2) / m)",
    label=say("SD within the instruments"),
    states="lots/{}/sd_within",
)
BETWEEN_AND_WITHIN = LOT_SD.but(formula="sqrt(s_between^2 + s_within^2)", source=SOURCE, detail=False)


def lot_of(sheet: Worksheet, instruments: Sequence[Scatter], place: int) -> PooledLot:
    with_sd = [(instrument.mean, instrument.sd) for instrument in instruments if instrument.sd is not None]
    if len(with_sd) < 2:
        lot = across_instruments(sheet, instruments, place)
        return PooledLot(*lot, pooled=lot.sd is not None)
    means, sds = zip(*with_sd, strict=True)
    n = sheet.step(LOT_N, place, n=[instrument.n for instrument in instruments])
    mean = sheet.step(MEAN_OF_INSTRUMENTS, place, mean=means)
    between, within = sheet.step(BETWEEN, place, mean=means, mean_lot=mean), sheet.step(WITHIN, place, s=sds)
    sd = sheet.step(BETWEEN_AND_WITHIN, place, s_between=between, s_within=within)
    return PooledLot(n, mean, sd, True, between, within)


# Imprecision of the level. A small lot would count as much as a large one, so it is left out if others remain.

SMALL_LOT = 20
MEAN_OF_LOTS = MEAN.but(formula="Σ(mean) / m", source=SOURCE)
SD_OF_LOTS = POOLED_SD.but(formula="sqrt(Σ(s^2) / m)", source=SOURCE)


def pool(sheet: Worksheet, qc: LevelQc) -> Pooled | None:
    lots = [lot_of(sheet, instruments, place) for place, instruments in enumerate(qc.lots)]
    if any(lot.n >= SMALL_LOT for lot in lots):
        lots = [lot if lot.n >= SMALL_LOT else lot._replace(pooled=False) for lot in lots]
    pooled = [(lot.mean, lot.sd) for lot in lots if lot.pooled and lot.sd is not None]
    if not pooled:
        return None
    means, sds = zip(*pooled, strict=True)
    if len(pooled) == 1:
        mean = sheet.step(white.MEAN_OF_ONE_LOT, mean_1=means[0])
        return Pooled(mean, sheet.step(white.SD_OF_ONE_LOT.but(source=SOURCE), s_1=sds[0]), "single", lots)
    return Pooled(sheet.step(MEAN_OF_LOTS, mean=means), sheet.step(SD_OF_LOTS, s=sds), "unweighted", lots)


# Bias. It is significant if it exceeds its own expanded uncertainty. The latest study counts, as with White.

EXPANDED_U_BIAS = Equation(
    "U_bias", "U_Bias", "2 * u_Bias", say("Expanded uncertainty of the bias"), SOURCE, "study", "spread"
)
SIZE_OF_BIAS = Equation("bias_size", "|bias|", "abs(bias)", say("Significance"), SOURCE, "study", "spread")


def twice_u_bias(sheet: Worksheet, study: BiasTest, _alpha: float) -> Significance:
    limit = sheet.step(EXPANDED_U_BIAS.but(unit=study.unit), u_Bias=study.u_bias)
    size = sheet.step(SIZE_OF_BIAS.but(unit=study.unit), bias=study.bias)
    if sheet.compare(size, ">", limit, decides="significant"):
        found = Significance(True, say("The bias is significant: it is larger than 2 × u_Bias."), say("Significant"))
    else:
        decision = say("The bias is not significant: it is not larger than 2 × u_Bias.")
        found = Significance(False, decision, say("Not significant"))
    sheet.comment(size, found.decision)
    return found


# Combining: u_Proc = √(u_Imp² + u_cal² + u_Bias²), with u_Bias only if the bias was corrected.


def combine(sheet: Worksheet, parts: Components) -> Combination:
    u_bias = parts.bias.u_bias if parts.bias.state == "corrected" else None
    return white.in_quadrature(sheet, parts, u_bias, source=SOURCE)


def decide(counted: CountedBias, _combination: Combination) -> Message:
    if counted.bias.state == "corrected":
        return joined(white.corrected(counted), white.CORRECTION_ENTERS)
    return white.NOT_CORRECTED if counted.bias.state == "uncorrected" else white.NOT_SIGNIFICANT


METHOD = MethodRules(
    title=say("ISO/TS 20914"),
    citation="ISO/TS 20914:2019",
    basis=say("The method follows the approach of {method}, where u_Imp is called u_Rw.", method=SOURCE),
    pool=pool,
    test_bias=twice_u_bias,
    choose_studies=white.latest_study,
    bias_at_level=white.bias_at_level,
    combine=combine,
    decide=decide,
    needs_calibrator=True,
    unused_steps=frozenset({"t", "dof", "p"}),
)
