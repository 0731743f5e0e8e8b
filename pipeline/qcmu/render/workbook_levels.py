"""The workbook's sheets of QC levels: from each control lot's SD to U and its verdict."""

from collections.abc import Mapping

from qcmu.model.levels import InstrumentResult, Level, Lot
from qcmu.model.results import Measurand
from qcmu.render.workbook_sheets import Cell, Column, Live, Rows, Sheet, as_issued, goal_cells, unit_of

_NAMES = (Column("measurand", "Measurand", 24, "text"), Column("level", "Level", 16, "text"))
_RESULTS = (
    *_NAMES,
    Column("unit", "Unit", 12, "text"),
    Column("method", "Method", 11, "text"),
    Column("n", "n", 7, "count"),
    Column("mean", "Mean"),
    Column("sd_pooled", "Pooled SD"),
    Column("step", "Reporting step", 11, "count"),
    Column("u_imp", "u_Imp"),
    Column("cv_percent", "CV, %"),
    Column("state", "The bias is", 18, "text"),
    Column("bias", "Bias"),
    Column("u_bias_found", "u_Bias"),
    Column("u_bias", "u_Bias in u_Proc"),
    Column("u_cal", "u_cal"),
    Column("u_proc", "u_Proc"),
    Column("k", "k", 6, "count"),
    Column("U", "U"),
    Column("U_uncorrected", "U_uncorrected", 16),
    Column("U_stated", "U_stated"),
    Column("U_percent", "U_stated, %", 13),
    Column("u_limit", "Goal for u"),
    Column("verdict", "Goal is", 10, "text"),
    Column("U_issued", "U_stated, as issued"),
    Column("agrees", "The two agree", 9, "text"),
    Column("U_reported", "Reported ±, as issued", 12, "text"),
    Column("uncertain", "Verdict uncertain", 12, "text"),
    Column("provisional", "Provisional", 13, "text"),
    Column("u_imp_low", "u_Imp, 95 % from"),
    Column("u_imp_high", "u_Imp, 95 % to"),
    Column("section", "Section", 16, "text"),
)
_SPREAD = (
    Column("first", "From", 11, "date"),
    Column("last", "To", 11, "date"),
    Column("n", "n", 7, "count"),
    Column("mean", "Mean"),
    Column("sd", "SD"),
)
_LOT = Column("control_lot", "Control lot", 18, "text")
_INSTRUMENT = Column("instrument", "Instrument", 18, "text")
_LOTS = (
    *_NAMES,
    _LOT,
    Column("part", "Part", 34, "text"),
    *_SPREAD,
    Column("pooled", "Pooled", 9, "text"),
    Column("sd_between", "SD between instruments", 13),
    Column("sd_within", "SD within instruments", 13),
)
_INSTRUMENTS = (
    *_NAMES,
    _INSTRUMENT,
    Column("n", "n", 7, "count"),
    Column("mean", "Mean"),
    Column("u_imp", "u_Imp"),
    Column("u_proc", "u_Proc"),
    Column("k", "k", 6, "count"),
    Column("U", "U"),
    Column("U_stated", "U_stated"),
    Column("U_reported", "Reported ±, as issued", 12, "text"),
    Column("u_limit", "Goal for u"),
    Column("verdict", "Goal is", 10, "text"),
    Column("provisional", "Provisional", 13, "text"),
)
_STATES = {
    "not_evaluated": "not evaluated",
    "not_significant": "not significant",
    "corrected": "corrected",
    "uncorrected": "not corrected",
    "in_uncertainty": "part of u_Bias",
}


class LevelSheets:
    def __init__(self) -> None:
        self.results = Sheet("Results", "One row a QC level. A shaded cell is a formula: click it.", _RESULTS)
        self.lots = Sheet("Control lots", "What is pooled: each control lot, with its instruments merged.", _LOTS)
        explanation = "Each control lot on each instrument."
        self.series = Sheet("Series", explanation, (*_NAMES, _LOT, _INSTRUMENT, *_SPREAD))
        self.instruments = Sheet("Instruments", "Each instrument by itself, where there are several.", _INSTRUMENTS)

    def add(self, measurand: Measurand, level: Level, bias: Mapping[str, Cell]) -> None:
        """`bias` has the cells "bias" and "u_bias_found"."""
        names: dict[str, Cell] = {"measurand": measurand.name, "level": level.label}
        for each in level.series:
            self.series.add(names | as_issued(each, "control_lot", "instrument", "first", "last", "n", "mean", "sd"))
        pooled = self.lots.add(*(names | _lot(each) for each in level.lots if each.pooled))
        self.lots.add(*(names | _lot(each) for each in level.lots if not each.pooled))
        for instrument in level.instruments:
            self.instruments.add(names | _instrument(instrument, level.k))
        low, high = level.u_imp_interval or (None, None)
        self.results.add(
            {
                **names,
                **as_issued(level, "step", "k", "U_reported", "provisional"),
                **_imprecision(level, pooled),
                **bias,
                **_combined(measurand, level),
                **goal_cells(level.goal),
                "unit": unit_of(measurand),
                "method": measurand.method,
                "state": _STATES[level.bias.state],
                "uncertain": None if level.goal.verdict == "no_goal" else level.goal.uncertain,
                "u_imp_low": low,
                "u_imp_high": high,
                "section": measurand.definition.section,
            }
        )


def _lot(lot: Lot) -> dict[str, Cell]:
    cells = as_issued(lot, "control_lot", "part", "first", "last", "n", "mean", "sd", "pooled")
    if lot.sd_between is None:
        return cells
    return (
        cells | as_issued(lot, "sd_between", "sd_within") | {"sd": Live("SQRT({sd_between}^2+{sd_within}^2)", lot.sd)}
    )


def _imprecision(level: Level, lots: Rows) -> dict[str, Cell]:
    n, sd = lots["n"], lots["sd"]
    pooled = {
        "single": sd,
        "weighted": f"SQRT(SUMPRODUCT({n}-1,{sd},{sd})/(SUM({n})-COUNT({n})))",
        "unweighted": f"SQRT(SUMSQ({sd})/COUNT({sd}))",
    }
    return {
        "n": level.n,
        "mean": level.mean,
        "sd_pooled": Live(pooled[level.pooling], level.sd_pooled),
        "u_imp": Live("MAX({sd_pooled},{step}/SQRT(12))", level.u_imp),
        "cv_percent": None if level.cv_percent is None else Live("100*{u_imp}/ABS({mean})", level.cv_percent),
    }


def _combined(measurand: Measurand, level: Level) -> dict[str, Cell]:
    cells: dict[str, Cell] = {
        "u_cal": level.u_cal,
        "u_proc": Live("SQRT(SUMSQ({u_imp},{u_bias},{u_cal}))", level.u_proc),
        "U": Live("{k}*{u_proc}", level.U),
        "U_stated": Live("{U}" if level.U_uncorrected is None else "{U_uncorrected}", level.U_stated),
        "U_issued": level.U_stated,
        "agrees": Live('IF(ABS({U_stated}-{U_issued})<={U_issued}/10^6,"yes","NO")', "yes"),
    }
    if level.u_bias is not None:
        cells["u_bias"] = Live("{u_bias_found}", level.u_bias)
    if level.U_uncorrected is not None:
        cells["U_uncorrected"] = Live("{k}*SQRT(SUMSQ({u_imp},{u_cal},{u_bias_found},{bias}))", level.U_uncorrected)
    if level.U_percent is not None:
        cells["U_percent"] = Live("100*{U_stated}/ABS({mean})", level.U_percent)
    return cells


def _instrument(instrument: InstrumentResult, k: float) -> dict[str, Cell]:
    return {
        **as_issued(instrument, "instrument", "n", "mean", "u_imp", "u_proc", "U_stated", "U_reported", "provisional"),
        **goal_cells(instrument.goal),
        "k": k,
        "U": Live("{k}*{u_proc}", instrument.U),
    }
