"""The workbook's sheets of QC levels: from each series' SD to U and its verdict."""

from collections.abc import Sequence

from qcmu.metrology.rounding import as_typed
from qcmu.model.levels import InstrumentResult, Level, Lot, Series
from qcmu.model.results import Measurand
from qcmu.render.workbook.sheets import Cells, Column, Live, Rows, Sheet, as_issued, goal_cells, unit_of

_NAMES = (Column("measurand", "Measurand", 24, "text"), Column("level", "Level", 16, "text"))
_RESULTS = (
    *_NAMES,
    Column("unit", "Unit", 17, "text"),
    Column("method", "Method", 11, "text"),
    Column("n", "n", 7, "count"),
    Column("mean", "Mean"),
    Column("sd_pooled", "Pooled SD"),
    Column("step", "Reporting step"),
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
_SPREAD_KEYS = tuple(each.key for each in _SPREAD)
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

    def add(self, measurand: Measurand, level: Level, bias: Cells) -> None:
        """`bias` has the cells "bias" and "u_bias_found"."""
        names: Cells = {"measurand": measurand.name, "level": level.label}
        lots = [(each.pooled, names | _lot(each)) for each in level.lots]
        for control_lot in dict.fromkeys(each.control_lot for each in level.series):
            series = [each for each in level.series if each.control_lot == control_lot]
            with_sd, every = self._add_series(series, names)
            for lot, (_, cells) in zip(level.lots, lots, strict=True):
                # A series is not divided at a correction, so it does not give the parts of a divided lot.
                if lot.control_lot == control_lot and not lot.part:
                    cells |= _from_series(lot, with_sd, every)
        start = len(self.lots.rows)
        pooled = self.lots.add(*(cells for is_pooled, cells in lots if is_pooled))
        self.lots.add(*(cells for is_pooled, cells in lots if not is_pooled))
        for instrument in level.instruments:
            self.instruments.add(names | _instrument(instrument, level.k))
        low, high = level.u_imp_interval or (None, None)
        self.results.add(
            {
                **names,
                **as_issued(level, "step", "k", "U_reported", "provisional"),
                **_imprecision(level, measurand.method, pooled, self.lots.since(start)),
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

    def _add_series(self, series: Sequence[Series], names: Cells) -> tuple[Rows, Rows]:
        """The rows of those that have an SD, and of all."""
        start = len(self.series.rows)
        rows = [names | as_issued(each, "control_lot", "instrument", *_SPREAD_KEYS) for each in series]
        with_sd = self.series.add(*(row for row in rows if row["sd"] is not None))
        self.series.add(*(row for row in rows if row["sd"] is None))
        return with_sd, self.series.since(start)


def _lot(lot: Lot) -> Cells:
    cells = as_issued(lot, "control_lot", "part", *_SPREAD_KEYS, "pooled", "sd_between", "sd_within")
    return cells if lot.sd_between is None else cells | {"sd": Live("SQRT({sd_between}^2+{sd_within}^2)", lot.sd)}


def _from_series(lot: Lot, with_sd: Rows, every: Rows) -> Cells:
    n, mean, sd = every["n"], every["mean"], every["sd"]
    if every.first == every.last:
        formulas = {"n": n, "mean": mean, "sd": sd}
    elif lot.sd_between is None:
        squares = f"SUMPRODUCT({n}-1,{sd}^2)+SUMPRODUCT({n},({mean}-{{mean}})^2)"
        formulas = {"n": f"SUM({n})", "mean": f"SUMPRODUCT({n},{mean})/{{n}}", "sd": f"SQRT(({squares})/({{n}}-1))"}
    else:
        formulas = {
            "n": f"SUM({n})",
            "mean": f"AVERAGE({with_sd['mean']})",
            "sd_between": f"STDEV({with_sd['mean']})",
            "sd_within": _root_mean_square(with_sd["sd"]),
        }
    return {key: Live(text, value) for key, text in formulas.items() if (value := getattr(lot, key)) is not None}


def _root_mean_square(cells: str) -> str:
    return f"SQRT(SUMSQ({cells})/COUNT({cells}))"


def _imprecision(level: Level, method: str, pooled: Rows, every: Rows) -> Cells:
    n, sd = pooled["n"], pooled["sd"]
    sd_pooled = {
        "single": sd,
        "weighted": f"SQRT(SUMPRODUCT({n}-1,{sd}^2)/(SUM({n})-COUNT({n})))",
        "unweighted": _root_mean_square(sd),
    }
    mean = f"AVERAGE({pooled['mean']})" if method == "iso20914" else f"SUMPRODUCT({every['n']},{every['mean']})/{{n}}"
    return {
        "n": Live(f"SUM({every['n']})", level.n),
        "mean": Live(mean, level.mean),
        "sd_pooled": Live(sd_pooled[level.pooling], level.sd_pooled),
        "u_imp": Live("MAX({sd_pooled},{step}/SQRT(12))", level.u_imp),
        "cv_percent": None if level.cv_percent is None else Live("100*{u_imp}/{mean}", level.cv_percent),
    }


def _calibrator(measurand: Measurand, level: Level) -> Live | None:
    expanded, k = measurand.definition.calibrator_U, measurand.definition.calibrator_k
    if level.u_cal is None or expanded is None or k is None:
        return None
    if not expanded.relative:
        return Live(f"{as_typed(expanded.value)}/{as_typed(k)}", level.u_cal)
    absolute = "/LN(10)" if measurand.scale == "log10" else "*ABS({mean})"
    return Live(f"{as_typed(100 * expanded.value)}%/{as_typed(k)}{absolute}", level.u_cal)


def _combined(measurand: Measurand, level: Level) -> Cells:
    cells: Cells = {
        "u_cal": _calibrator(measurand, level),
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
        cells["U_percent"] = Live("100*{U_stated}/{mean}", level.U_percent)
    return cells


def _instrument(instrument: InstrumentResult, k: float) -> Cells:
    return {
        **as_issued(instrument, "instrument", "n", "mean", "u_imp", "u_proc", "U_stated", "U_reported", "provisional"),
        **goal_cells(instrument.goal),
        "k": k,
        "U": Live("{k}*{u_proc}", instrument.U),
    }
