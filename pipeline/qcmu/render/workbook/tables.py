"""The columns of the workbook's sheets of figures. A key is the figure's path in the result that the row shows."""

from qcmu.language.messages import say
from qcmu.render.workbook.sheets import Column, Table

_MEASURAND = Column("measurand", say("Measurand"), 24, "text")
_LEVEL = (_MEASURAND, Column("level", say("Level"), 16, "text"))
_STUDY = (_MEASURAND, Column("id", say("Study"), 8, "text"))
_POINT = (Column("name", say("Name"), 28, "text"), Column("point", say("Point"), 12, "text"))
_UNIT = Column("unit", say("Unit"), 17, "text")
_N, _MEAN, _SD = Column("n", "n", 7, "count"), Column("mean", say("Mean")), Column("sd", say("SD"))
_K = Column("k", "k", 6, "count")
_DATE = Column("date", say("Date"), 11, "date")
_DATES = (Column("first", say("From"), 11, "date"), Column("last", say("To"), 11, "date"))
_LOT = Column("control_lot", say("Control lot"), 18, "text")
_INSTRUMENT = Column("instrument", say("Instrument"), 18, "text")
_REPORTED = Column("U_reported", say("Reported ±, as issued"), 12, "count")
_GOAL = (Column("goal/u_limit", say("Goal for u")), Column("goal/verdict", say("Goal is"), 10, "text"))
_PROVISIONAL = Column("provisional", say("Provisional"), 13, "text")
_VALUE = Column("value", say("Value"))

RESULTS = Table(
    say("Results"),
    say("One row a QC level. A shaded cell is a formula: click it."),
    (
        *(*_LEVEL, _UNIT, Column("method", say("Method"), 17, "text"), _N, _MEAN),
        Column("sd_pooled", say("Pooled SD")),
        Column("step", say("Reporting step")),
        Column("u_imp", "u_Imp"),
        Column("cv_percent", say("CV, %")),
        Column("bias/state", say("The bias is"), 18, "text"),
        Column("bias/bias", say("Bias")),
        Column("bias/u_bias", "u_Bias"),
        Column("u_bias", say("u_Bias in u_Proc")),
        Column("u_cal", "u_cal"),
        Column("u_proc", "u_Proc"),
        _K,
        Column("U", "U"),
        Column("U_uncorrected", "U_uncorrected", 16),
        Column("U_stated", "U_stated"),
        Column("U_percent", "U_stated, %", 13),
        *_GOAL,
        Column("U_issued", say("U_stated, as issued")),
        Column("agrees", say("The two agree"), 9, "text"),
        _REPORTED,
        Column("goal/uncertain", say("Verdict uncertain"), 12, "text"),
        _PROVISIONAL,
        Column("u_imp_interval/0", say("u_Imp, 95 % from")),
        Column("u_imp_interval/1", say("u_Imp, 95 % to")),
        Column("section", say("Section"), 16, "text"),
    ),
)
LOTS = Table(
    say("Control lots"),
    say("What is pooled: each control lot, with its instruments merged."),
    (
        *(*_LEVEL, _LOT, Column("part", say("Part"), 34, "text"), *_DATES, _N, _MEAN, _SD),
        Column("pooled", say("Pooled"), 9, "text"),
        Column("sd_between", say("SD between instruments"), 13),
        Column("sd_within", say("SD within instruments"), 13),
    ),
)
SERIES = Table(
    say("Series"), say("Each control lot on each instrument."), (*_LEVEL, _LOT, _INSTRUMENT, *_DATES, _N, _MEAN, _SD)
)
INSTRUMENTS = Table(
    say("Instruments"),
    say("Each instrument by itself, where there are several, as issued."),
    (
        *(*_LEVEL, _INSTRUMENT, _N, _MEAN, Column("u_imp", "u_Imp"), Column("u_proc", "u_Proc"), _K),
        *(Column("U", "U"), Column("U_stated", "U_stated"), _REPORTED, *_GOAL, _PROVISIONAL),
        Column("deviation", say("Deviation"), 11),
        Column("largest", say("Limit"), 11),
        Column("stands_out", say("Stands out"), 9, "text"),
    ),
)
STUDIES = Table(
    say("Bias studies"),
    say("Each reference-material study and set of EQA rounds."),
    (
        *_STUDY,
        Column("source", say("Source"), 8, "text"),
        Column("material", say("Material or scheme"), 22, "text"),
        *(_INSTRUMENT, _UNIT, *_DATES),
        Column("certified_value", say("Certified value")),
        Column("certified_U", say("Certified U")),
        Column("certified_k", say("Certified k"), 9, "count"),
        Column("reference", say("Reference value")),
        *(Column("u_ref", "u_Ref"), _N, _MEAN, _SD),
        Column("runs", say("Runs"), 6, "count"),
        Column("sd_run_means", say("SD of the runs' means")),
        Column("u_rep", "u_Rep"),
        Column("bias", say("Bias")),
        Column("u_bias", "u_Bias"),
        Column("t", "t"),
        Column("dof", say("Degrees of freedom")),
        Column("p", "p"),
        Column("significant", say("Significant"), 12, "text"),
        Column("corrected_on", say("Corrected on"), 11, "date"),
        Column("rms", say("RMS of EQA biases")),
        Column("use", say("Use, as issued"), 70, "text"),
    ),
)
REPLICATES = Table(
    say("Replicates"),
    say("The results of each reference-material study."),
    (*_STUDY, _DATE, Column("run", say("Run"), 12, "text"), Column("value", say("Result"), 11, "count")),
)
SAMPLES = Table(
    say("EQA samples"),
    say("The samples of each set of EQA rounds."),
    (
        *(*_STUDY, _DATE),
        Column("scheme", say("Scheme"), 18, "text"),
        Column("sample", say("Sample"), 12, "text"),
        Column("round", say("Round"), 8, "count"),
        Column("result", say("Result"), 11, "count"),
        Column("assigned", say("Assigned"), 11, "count"),
        Column("terms", say("Bias and u_Ref in"), 14, "text"),
        Column("bias", say("Bias")),
        Column("u_ref", "u_Ref"),
        Column("not_used_because", say("Not used because"), 44, "text"),
    ),
)
CALCULATED = Table(
    say("Calculated"),
    say("Calculated results and budgets."),
    (
        *(*_POINT, _UNIT, _VALUE, Column("u_c", "u_c"), _K, Column("U", "U"), _REPORTED, *_GOAL, _PROVISIONAL),
        Column("extrapolated", say("Extrapolated"), 14, "text"),
        Column("formula", say("Formula"), 70, "text"),
    ),
)
CONTRIBUTIONS = Table(
    say("Contributions"),
    say("The terms of the GUM's law of propagation. The sensitivities stay as issued."),
    (
        *(*_POINT, Column("input", say("Input"), 28, "text"), _VALUE, Column("u", "u")),
        Column("sensitivity", say("Sensitivity"), 13),
        Column("term", say("Sensitivity × u"), 13),
        Column("r", "r"),
        Column("basis", say("How u was obtained"), 70, "text"),
    ),
)
ASSESSMENTS = Table(
    say("Other evidence"),
    say("Each result as issued. Its figures and their formulas are on the sheet Working."),
    (
        Column("name", say("Test"), 24, "text"),
        Column("label", say("For"), 24, "text"),
        Column("title", say("Evidence"), 32, "text"),
        Column("n", "n", 8, "count"),
        Column("at", say("At"), 20, "text"),
        Column("stated", say("Result"), 34, "text"),
        Column("judged", say("Verdict"), 30, "text"),
        _PROVISIONAL,
        Column("caveat", say("What it does not show"), 80, "prose"),
    ),
)
WORKING = Table(
    say("Working"),
    say("Every step whose figure has no column on another sheet."),
    (
        Column("test", say("Test"), 24, "text"),
        Column("of", say("Level, study or point"), 16, "text"),
        Column("label", say("Step"), 40, "text"),
        Column("place", say("No."), 6, "count"),
        _VALUE,
        Column("source", say("Source"), 50, "text"),
    ),
)
OF_FIGURES = (
    RESULTS,
    LOTS,
    SERIES,
    INSTRUMENTS,
    STUDIES,
    REPLICATES,
    SAMPLES,
    CALCULATED,
    CONTRIBUTIONS,
    ASSESSMENTS,
    WORKING,
)
