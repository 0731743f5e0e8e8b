"""Measure the interval of u_Imp, the findings and the bias test on simulated QC, and print the manual's tables."""

import argparse
from collections.abc import Iterable, Iterator
from dataclasses import replace

from simulation.product import measure
from simulation.scenarios import FAULTY, STABLE, STUDIES, TYPICAL
from simulation.t_test import false_alarms

Rows = Iterator[tuple[str, ...]]
STUDIES_A_RUN = 20  # they cost little


def percent(share: float) -> str:
    return f"{100 * share:.1f} %"


def stable(runs: int, seed: int) -> Rows:
    yield "Stable QC", "Interval holds", "χ² would hold", "Median interval ÷ u_Imp", "Any finding"
    for name, scenario in STABLE.items():
        found = measure(scenario, runs=runs, seed=seed)
        ends = f"{found.median_lower:.2f} to {found.median_upper:.2f}"
        yield name, percent(found.held), percent(found.held_by_chi_square), ends, percent(found.raised_any)


def faulty(runs: int, seed: int) -> Rows:
    yield "Fault in typical QC", "Finding", "Raised"
    for name, (scenario, fault, code) in FAULTY.items():
        yield name, f"`{code}`", percent(measure(scenario, runs=runs, seed=seed, fault=fault).raised[code])


def studies(runs: int, seed: int) -> Rows:
    yield "Study with no true bias", "Independent", "Independent, u_Ref 0.1", "Typical calibration shifts"
    for name, study in STUDIES.items():
        kinds = study, replace(study, u_reference=0.1), replace(study, calibration_sd=TYPICAL.calibration_sd)
        yield name, *(percent(false_alarms(each, runs=STUDIES_A_RUN * runs, seed=seed)) for each in kinds)


def print_table(rows: Iterable[tuple[str, ...]]) -> None:
    for number, row in enumerate(rows):
        print(f"| {' | '.join(row)} |", flush=True)
        if number == 0:
            print("|---" * len(row) + "|")
    print()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=1000, help="simulated levels in each scenario (default 1000)")
    parser.add_argument("--seed", type=int, default=15189)
    options = parser.parse_args()
    for table in (stable, faulty, studies):
        print_table(table(options.runs, options.seed))


if __name__ == "__main__":
    main()
