"""The workbook's bias sheets: from each replicate and EQA sample to u_Bias, t and p."""

from collections.abc import Mapping

from qcmu.model.bias import BiasStudy
from qcmu.model.levels import Level
from qcmu.model.results import Measurand
from qcmu.render.workbook_sheets import Cell, Column, Live, Rows, Sheet, as_issued, unit_of, yes_no

_STUDIES = (
    Column("measurand", "Measurand", 24, "text"),
    Column("id", "Study", 7, "text"),
    Column("source", "Source", 8, "text"),
    Column("material", "Material or scheme", 22, "text"),
    Column("instrument", "Instrument", 14, "text"),
    Column("unit", "Unit", 12, "text"),
    Column("first", "From", 11, "date"),
    Column("last", "To", 11, "date"),
    Column("certified_value", "Certified value"),
    Column("certified_U", "Certified U"),
    Column("certified_k", "Certified k", 9, "count"),
    Column("reference", "Reference value"),
    Column("u_ref", "u_Ref"),
    Column("n", "n", 6, "count"),
    Column("mean", "Mean"),
    Column("sd", "SD"),
    Column("runs", "Runs", 6, "count"),
    Column("sd_run_means", "SD of the runs' means"),
    Column("u_rep", "u_Rep"),
    Column("bias", "Bias"),
    Column("u_bias", "u_Bias"),
    Column("t", "t"),
    Column("dof", "Degrees of freedom", 10, "count"),
    Column("p", "p"),
    Column("significant", "Significant", 12, "text"),
    Column("corrected_on", "Corrected on", 11, "date"),
    Column("rms", "RMS of EQA biases"),
    Column("use", "Use, as issued", 70, "text"),
)
_REPLICATES = (
    Column("measurand", "Measurand", 24, "text"),
    Column("id", "Study", 7, "text"),
    Column("date", "Date", 11, "date"),
    Column("run", "Run", 12, "text"),
    Column("value", "Result", 11, "count"),
)


class BiasSheets:
    def __init__(self) -> None:
        explanation = "Each reference-material study and set of EQA rounds."
        self.studies = Sheet("Bias studies", explanation, _STUDIES)
        self.replicates = Sheet("Replicates", "The results of each reference-material study.", _REPLICATES)
        self.samples = Sheet("EQA samples", "", ())
        self.nordtest = Sheet("Nordtest bias", "", ())

    def add(self, measurand: Measurand, study: BiasStudy) -> Rows:
        names: dict[str, Cell] = {"measurand": measurand.name, "id": study.id}
        self.replicates.add(*(names | as_issued(each, "date", "run", "value") for each in study.replicates))
        cells = as_issued(
            study,
            *("material", "instrument", "first", "last", "certified_value", "certified_U", "certified_k"),
            *("reference", "u_ref", "n", "mean", "sd", "runs", "sd_run_means", "corrected_on", "rms", "use"),
        )
        cells |= names | {"source": study.source.upper(), "unit": unit_of(measurand)}
        return self.studies.add(cells | _test(study, measurand.method))

    def at_level(self, measurand: Measurand, level: Level, studies: Mapping[str, Rows]) -> dict[str, Cell]:
        return {"bias": level.bias.bias, "u_bias_found": level.bias.u_bias}


def _test(study: BiasStudy, method: str) -> dict[str, Cell]:
    significant = "ABS({bias})>2*{u_bias}" if method == "iso20914" else "{p}<alpha"
    return {
        "u_rep": Live("{sd_run_means}/SQRT({runs})" if study.runs else "{sd}/SQRT({n})", study.u_rep),
        "bias": Live("{mean}-{reference}", study.bias),
        "u_bias": Live("SQRT({u_ref}^2+{u_rep}^2)", study.u_bias),
        "t": Live("ABS({bias})/{u_bias}", study.t) if study.u_bias else study.t,
        "dof": study.dof,
        "p": Live("BETADIST({dof}/({dof}+{t}^2),{dof}/2,0.5)", study.p),
        "significant": Live(f'IF({significant},"yes","no")', yes_no(study.significant)),
    }
