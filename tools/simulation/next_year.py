"""How much of next year's results the stated U covers, and how often a CRM's bias is called significant."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import brentq
from scipy.stats import norm

from simulation.lab import EvaluatedTest, SimulatedTest, evaluate
from simulation.series import LAST_DAY, MEAN, STRONG, TYPICAL, Scenario, Series, simulate
from simulation.tables import Rows, percent


@dataclass(frozen=True)
class Evidence:
    """A scenario, and what the lab has besides its QC."""

    scenario: Scenario
    assigned_values: bool = False
    eqa: bool = False


TOGETHER = replace(STRONG, control_with_reagent=True)
CASES = {
    "Typical": Evidence(TYPICAL),
    "Strong": Evidence(STRONG),
    "Strong, two years": Evidence(replace(STRONG, days=730)),
    "Strong, three months": Evidence(replace(STRONG, days=92)),
    "Strong, a new control lot every 90 days": Evidence(replace(STRONG, control_days=90)),
    "Strong, control and reagent lots change together": Evidence(TOGETHER),
    "The same, with assigned values": Evidence(TOGETHER, assigned_values=True),
    "Typical, six EQA rounds": Evidence(TYPICAL, eqa=True),
    "The same, with a true bias of 1 SD": Evidence(replace(TYPICAL, bias=TYPICAL.true_sd), eqa=True),
}


def _date(day: int) -> str:
    return str(np.datetime64(int(day), "D"))


def _control_lots(qc: Series) -> list[dict[str, object]]:
    past = qc.past
    return [
        {
            "kind": "control",
            "from": _date(past.day[row]),
            "lot": f"C{lot + 1}",
            "independent_value": past.true_value[row],
        }
        for lot, row in zip(*np.unique(past.control_lot, return_index=True), strict=True)
    ]


def _eqa_rounds(qc: Series, random: np.random.Generator) -> list[dict[str, object]]:
    """One sample every two months, whose assigned value is exact."""
    days = LAST_DAY - 30 - 61 * np.arange(6)
    results = MEAN + qc.shift_on(days) + random.standard_normal(len(days))
    return [{"date": _date(day), "assigned": MEAN, "result": result} for day, result in zip(days, results, strict=True)]


def _five_by_five(qc: Series, random: np.random.Generator) -> list[dict[str, object]]:
    """Five replicates on each of five days running, at any time of the year. The certified value is exact."""
    days = (LAST_DAY - random.integers(4, 365) + np.arange(5)).repeat(5)
    values = MEAN + qc.shift_on(days) + random.standard_normal(len(days))
    certificate = {"material": "CRM", "certified_value": MEAN, "certified_U": 0, "certified_k": 2}
    return [{**certificate, "date": _date(day), "value": value} for day, value in zip(days, values, strict=True)]


def simulated_tests(evidence: Evidence, runs: int, seed: int) -> list[SimulatedTest]:
    scenario = replace(evidence.scenario, following_days=365)
    random, tests = scenario.generator(seed), []
    for _ in range(runs):
        qc = simulate(scenario, random)
        rows = {"lots.csv": _control_lots(qc)} if evidence.assigned_values else {}
        tests.append(SimulatedTest(qc=qc, rows=rows | ({"eqa/a.csv": _eqa_rounds(qc, random)} if evidence.eqa else {})))
    return tests


def covered(test: EvaluatedTest, expanded: float) -> float:
    following = test.qc.following
    return float(np.mean(np.abs(following.value - following.true_value) <= expanded))


def _ideal(scenario: Scenario) -> float:
    """The U that covers exactly 95 %."""
    errors = norm(scenario.bias, scenario.true_sd)
    return brentq(lambda expanded: errors.cdf(expanded) - errors.cdf(-expanded) - 0.95, 0, 100)


def coverage(runs: int, seed: int) -> Rows:
    yield (
        "QC",
        "`white` covers",
        "`long_term` covers",
        "Its median U ÷ ideal",
        "`u_may_be_understated`",
        "`lots_confounded`",
    )
    for name, evidence in CASES.items():
        tests = evaluate(simulated_tests(evidence, runs, seed))
        yield (
            name,
            percent(np.mean([covered(test, test.level.U_stated) for test in tests])),
            percent(np.mean([covered(test, test.level.long_term.U) for test in tests])),
            f"{np.median([test.level.long_term.U for test in tests]) / _ideal(evidence.scenario):.2f}",
            *(
                percent(np.mean([test.raised(code) for test in tests]))
                for code in ("u_may_be_understated", "lots_confounded")
            ),
        )


def reference_material(runs: int, seed: int) -> Rows:
    yield "QC and true bias", "Significant by `white`", "Of those, `bias_explained_by_qc`", "Significant by `long_term`"
    for name, scenario in {"Typical": TYPICAL, "Strong": STRONG}.items():
        for words, size in {"none": 0, "2 SD": 2}.items():
            biased = replace(scenario, bias=size * scenario.true_sd)
            random = biased.generator(seed)
            batch = [simulate(biased, random) for _ in range(runs)]
            tests = evaluate([SimulatedTest(qc=qc, rows={"crm/a.csv": _five_by_five(qc, random)}) for qc in batch])
            significant = [test for test in tests if test.measurand.bias[0].significant]
            explained = [
                any(finding.code == "bias_explained_by_qc" for finding in test.findings) for test in significant
            ]
            yield (
                f"{name}, {words}",
                percent(len(significant) / runs),
                percent(np.mean(explained)),
                percent(np.mean([test.level.long_term.bias_significant for test in tests])),
            )
