"""The workbook's bias sheets: from each replicate and EQA sample to u_Bias, t and p, and on to each QC level."""

import math
from collections import defaultdict
from collections.abc import Mapping
from statistics import fmean

from qcmu.metrology.bias import VERY_LARGE
from qcmu.model.bias import BiasStudy, EqaPoint, Replicate
from qcmu.model.levels import Level
from qcmu.model.names import name_key
from qcmu.model.results import Measurand
from qcmu.render.workbook.sheets import Cell, Cells, Column, Live, Rows, Sheet, as_issued, unit_of, yes_no

_NAMES = (Column("measurand", "Measurand", 24, "text"), Column("id", "Study", 8, "text"))
_STUDIES = (
    *_NAMES,
    Column("source", "Source", 8, "text"),
    Column("material", "Material or scheme", 22, "text"),
    Column("instrument", "Instrument", 14, "text"),
    Column("unit", "Unit", 17, "text"),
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
    Column("dof", "Degrees of freedom"),
    Column("p", "p"),
    Column("significant", "Significant", 12, "text"),
    Column("corrected_on", "Corrected on", 11, "date"),
    Column("rms", "RMS of EQA biases"),
    Column("use", "Use, as issued", 70, "text"),
)
_REPLICATES = (
    *_NAMES,
    Column("date", "Date", 11, "date"),
    Column("run", "Run", 12, "text"),
    Column("value", "Result", 11, "count"),
    Column("logarithm", "Its log10"),
    Column("run_mean", "Mean of its run"),
)
_SAMPLES = (
    *_NAMES,
    Column("date", "Date", 11, "date"),
    Column("scheme", "Scheme", 18, "text"),
    Column("sample", "Sample", 12, "text"),
    Column("result", "Result", 11, "count"),
    Column("assigned", "Assigned", 11, "count"),
    Column("terms", "Bias and u_Ref in", 14, "text"),
    Column("bias", "Bias"),
    Column("u_ref", "u_Ref"),
    Column("round_bias", "Bias of its round"),
    Column("round_u_ref", "u_Ref of its round"),
    Column("not_used_because", "Not used because", 44, "text"),
)
_NORDTEST = (
    _NAMES[0],
    Column("level", "Level", 16, "text"),
    Column("studies", "Studies", 10, "text"),
    Column("terms", "Figures in", 14, "text"),
    Column("rms", "RMS of the biases"),
    Column("u_rep", "u_Rep"),
    Column("u_ref", "Mean u_Ref"),
    Column("u_total", "u(bias)"),
)


class BiasSheets:
    def __init__(self) -> None:
        self.studies = Sheet("Bias studies", "Each reference-material study and set of EQA rounds.", _STUDIES)
        self.replicates = Sheet("Replicates", "The results of each reference-material study.", _REPLICATES)
        self.samples = Sheet("EQA samples", "A round's figures stand beside its first sample.", _SAMPLES)
        self.nordtest = Sheet("Nordtest bias", "A bias that was corrected counts as 0.", _NORDTEST)

    def add(self, measurand: Measurand, study: BiasStudy) -> Rows:
        names: Cells = {"measurand": measurand.name, "id": study.id}
        measured = self._crm if study.source == "crm" else self._eqa
        return self.studies.add(
            {
                **names,
                **as_issued(study, "material", "instrument", "first", "last", "corrected_on", "use"),
                **measured(measurand, study, names),
                **_test(study, measurand.method),
                "source": study.source.upper(),
                "unit": unit_of(measurand),
            }
        )

    def at_level(self, measurand: Measurand, level: Level, rows: Mapping[str, Rows]) -> Cells:
        """For the level's row of results. `rows` has the row of each of the measurand's studies."""
        bias = level.bias
        if not bias.study_ids:
            return {}
        if bias.state == "in_uncertainty":
            total = self._nordtest(measurand, level, rows)["u_total"]
            scaled = f"{total}/100*{{mean}}" if bias.relative else total
            return {"bias": bias.bias, "u_bias_found": Live(scaled, bias.u_bias)}
        study = rows[bias.study_ids[0]]
        scale = "" if bias.scale is None else f"*{{mean}}/{study['reference']}"
        return {
            "bias": Live(study["bias"] + scale, bias.bias),
            "u_bias_found": Live(study["u_bias"] + scale, bias.u_bias),
        }

    def _crm(self, measurand: Measurand, study: BiasStudy, names: Cells) -> Cells:
        in_logs, sheet = measurand.scale == "log10", self.replicates
        key, start = "logarithm" if in_logs else "value", len(sheet.rows)
        for run, run_mean in zip(_runs(study), study.run_means or (None,), strict=True):
            cells = [names | as_issued(each, "date", "run", "value") for each in run]
            for row, each in zip(cells, run, strict=True):
                row["logarithm"] = Live("LOG10({value})", math.log10(each.value)) if in_logs else None
            its = sheet.add(*cells)
            cells[0]["run_mean"] = Live(f"AVERAGE({its[key]})", run_mean) if study.runs else None
        values, run_means = sheet.since(start)[key], sheet.since(start)["run_mean"]
        return {
            **as_issued(study, "certified_value", "certified_U", "certified_k"),
            "reference": Live("LOG10({certified_value})" if in_logs else "{certified_value}", study.reference),
            "u_ref": Live("{certified_U}/{certified_k}" + "/{certified_value}/LN(10)" * in_logs, study.u_ref),
            "n": Live(f"COUNT({values})", study.n),
            "mean": Live(f"AVERAGE({run_means if study.runs else values})", study.mean),
            "sd": Live(f"STDEV({values})", study.sd),
            "runs": Live(f"COUNT({run_means})", study.runs) if study.runs else None,
            "sd_run_means": Live(f"STDEV({run_means})", study.sd_run_means) if study.runs else None,
        }

    def _eqa(self, measurand: Measurand, study: BiasStudy, names: Cells) -> Cells:
        in_logs, sheet = measurand.scale == "log10", self.samples
        bias = "LOG10({result}/{assigned})" if in_logs else "{result}-{assigned}"
        bias, absolute = ("100*({result}-{assigned})/{assigned}", "*{reference}/100") if study.relative else (bias, "")
        terms: Cells = {"terms": "%" if study.relative else unit_of(measurand)}

        def listed(sample: EqaPoint) -> Cells:
            return names | as_issued(sample, "date", "scheme", "sample", "result", "assigned", "not_used_because")

        start = len(sheet.rows)
        for samples in _rounds(study):
            cells = [listed(each) | terms | {"bias": Live(bias, each.bias), "u_ref": each.u_ref} for each in samples]
            its = sheet.add(*cells)
            for key in ("bias", "u_ref"):
                if known := [value for each in samples if (value := getattr(each, key)) is not None]:
                    cells[0][f"round_{key}"] = Live(f"AVERAGE({its[key]})", fmean(known))
        used = sheet.since(start)
        sheet.add(*(listed(each) for each in study.samples if each.not_used_because))
        assigned, rounds = used["assigned"], used["round_bias"]
        reference = f"SUMPRODUCT(LOG10({assigned}))/COUNT({assigned})" if in_logs else f"AVERAGE({assigned})"
        return {
            "reference": Live(reference, study.reference),
            "u_ref": Live(f"AVERAGE({used['round_u_ref']}){absolute}", study.u_ref) if study.u_ref else 0,
            "n": Live(f"COUNT({rounds})", study.n),
            "mean": Live(f"{{reference}}+AVERAGE({rounds}){absolute}", study.mean),
            "sd": Live(f"STDEV({rounds}){absolute}", study.sd),
            "rms": Live(f"SQRT(SUMSQ({used['bias']})/COUNT({used['bias']})){absolute}", study.rms),
        }

    def _nordtest(self, measurand: Measurand, level: Level, rows: Mapping[str, Rows]) -> Rows:
        bias = level.bias
        studies = [each for each in measurand.bias if each.id in bias.study_ids]

        def term(study: BiasStudy, key: str) -> str:
            row = rows[study.id]
            return f"100*{row[key]}/{row['reference']}" if bias.relative else row[key]

        biases = ("0" if each.corrected else term(each, "bias" if each.rms is None else "rms") for each in studies)
        return self.nordtest.add(
            {
                "measurand": measurand.name,
                "level": level.label,
                "studies": ", ".join(bias.study_ids),
                "terms": "%" if bias.relative else unit_of(measurand),
                "rms": Live(f"SQRT(SUMSQ({','.join(biases)})/{len(studies)})", bias.rms),
                "u_rep": None if bias.u_rep is None else Live(term(studies[0], "u_rep"), bias.u_rep),
                "u_ref": Live(f"AVERAGE({','.join(term(each, 'u_ref') for each in studies)})", bias.u_ref),
                "u_total": Live("SQRT(SUMSQ({rms},{u_rep},{u_ref}))", bias.u_total),
            }
        )


def _runs(study: BiasStudy) -> list[list[Replicate]]:
    """As the study counted them: a run's name may be used again each day, or one run may cross midnight."""
    if not study.runs:
        return [list(study.replicates)]
    daily: dict[object, list[Replicate]] = defaultdict(list)
    named: dict[object, list[Replicate]] = defaultdict(list)
    for each in study.replicates:
        daily[each.date, name_key(each.run or "")].append(each)
        named[name_key(each.run or "") or each.date].append(each)
    return list((daily if len(daily) == study.runs else named).values())


def _rounds(study: BiasStudy) -> list[list[EqaPoint]]:
    """Each sample is a round, or else those of one date are."""
    used = [each for each in study.samples if not each.not_used_because]
    rounds: dict[object, list[EqaPoint]] = defaultdict(list)
    for place, each in enumerate(used):
        rounds[place if len(used) == study.n else each.date].append(each)
    return list(rounds.values())


def _test(study: BiasStudy, method: str) -> Cells:
    significant = "ABS({bias})>2*{u_bias}" if method == "iso20914" else "{p}<alpha"
    dof: Cell = Live("({runs}-1)*({u_bias}/{u_rep})^4" if study.runs else "{n}-1", study.dof)
    return {
        "u_rep": Live("{sd_run_means}/SQRT({runs})" if study.runs else "{sd}/SQRT({n})", study.u_rep),
        "bias": Live("{mean}-{reference}", study.bias),
        "u_bias": Live("SQRT({u_ref}^2+{u_rep}^2)", study.u_bias),
        "t": Live("ABS({bias})/{u_bias}", study.t) if study.u_bias and study.t < VERY_LARGE else study.t,
        "dof": dof if study.dof < VERY_LARGE else study.dof,
        # TDIST would cut the degrees of freedom to a whole number.
        "p": Live("BETADIST({dof}/({dof}+{t}^2),{dof}/2,0.5)", study.p),
        "significant": Live(f'IF({significant},"yes","no")', yes_no(study.significant)),
    }
