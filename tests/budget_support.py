"""Budgets and small labs for the tests of calculated results, run through the command line."""

from decimal import Decimal

import pytest

from support import qcmu, write_lab


def printed(text):
    """Equal to this figure, to within half of its last digit."""
    return pytest.approx(float(text), abs=0.5 * 10.0 ** Decimal(text).as_tuple().exponent, rel=0)


def budget_text(formula, inputs, top=""):
    """Each input is a value with its u, a bare number, or the inside of its TOML table."""
    lines = [f"formula = '''{formula}'''", top, "[inputs]"]
    for name, each in inputs.items():
        inside = f"value = {each[0]!r}, u = {each[1]!r}" if isinstance(each, tuple) else each
        lines.append(f'"{name}" = {{ {inside} }}' if isinstance(inside, str) else f'"{name}" = {inside}')
    return "\n".join(lines) + "\n"


def run_budget(folder, formula, inputs, top="", *flags):
    write_lab(folder, {"budget.toml": budget_text(formula, inputs, top)})
    return qcmu("budget", folder / "budget.toml", "--json", *flags)


def refusal(run):
    assert (run.code, run.out) == (1, "")
    return run.err


def qc_rows(measurand, unit, *levels, **cells):
    """For each (mean, SD), summaries of four months that pool to exactly that mean and SD."""
    return [
        {
            "date": f"2026-{month:02}-15",
            "measurand": measurand,
            "unit": unit,
            "level": number,
            "n": 50,
            "mean": f"{mean:.6f}",
            "sd": f"{sd * (199 / 196) ** 0.5:.12f}",
            **cells,
        }
        for number, (mean, sd) in enumerate(levels, 1)
        for month in (1, 3, 5, 6)
    ]


def lab(folder, qc, calculated=None, files=None):
    tables = {"calculated.csv": calculated} if calculated else {}
    return write_lab(folder, {"lab.toml": '[policy]\nperiod = "2026-06"\n', "qc/qc.csv": qc, **tables, **(files or {})})


def evaluate(folder, qc, calculated=None, files=None):
    return qcmu("evaluate", lab(folder, qc, calculated, files), "--json")


ELECTROLYTES = [
    *qc_rows("Na", "mmol/L", (137, 1.48)),
    *qc_rows("K", "mmol/L", (4.0, 0.04)),
    *qc_rows("Cl", "mmol/L", (106, 0.72)),
    *qc_rows("HCO3", "mmol/L", (10, 0.84)),
]
