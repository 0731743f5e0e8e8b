"""Measure qcmu on simulated QC, and print the tables of docs/method.md."""

import argparse

from simulation import bias_test, findings_and_interval, fleets, next_year
from simulation.tables import Table, print_table

TABLES: dict[str, Table] = {
    "stable": findings_and_interval.stable,
    "faulty": findings_and_interval.faulty,
    "own-lots": findings_and_interval.own_lots,
    "next-year": next_year.coverage,
    "long-run-bias": next_year.reference_material,
    "fleets": fleets.table,
    "studies": bias_test.studies,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=1000, help="simulated levels in each scenario (default 1000)")
    parser.add_argument("--seed", type=int, default=15189, help="no rule was tuned on the default")
    parser.add_argument("--only", nargs="+", choices=TABLES, default=TABLES, help="the tables to print")
    options = parser.parse_args()
    for name in options.only:
        print_table(TABLES[name](options.runs, options.seed))


if __name__ == "__main__":
    main()
