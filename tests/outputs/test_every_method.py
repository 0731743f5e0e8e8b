"""What every listed method must do: state its own working in the record, and in the workbook as live formulas."""

from dataclasses import replace

import pytest

from outputs.workbooks import assert_holds_results_json, first_row
from pages.labs import documents, text_of
from pages.sums import redone
from qcmu.methods import METHOD_NAMES, method_named


@pytest.mark.parametrize("method", METHOD_NAMES)
def test_a_method_is_worked_alike_in_the_results_the_record_and_the_recalculated_workbook(method, varied, recalculated):
    own = {test.name.removesuffix(f" by {method}"): test for test in varied.measurands if test.method == method}
    assert redone(replace(varied, measurands=tuple(own.values()))) > 10 * len(own)

    measurand = own["uncorrected"]
    alone = replace(varied, measurands=(measurand,), calculated=(), budgets=(), findings=(), inputs=())
    record = text_of(documents(alone, only="measurand")[measurand.name])
    titles = {name: str(method_named(name).title) for name in METHOD_NAMES}
    assert [name for name, title in titles.items() if f"method: {title}" in record] == [method]
    for level in measurand.levels:
        assert f"Stated as ±{level.U_reported}" in record
        for step in (step for step in level.working if step.equation.section == "uncertainty"):
            figure = f"{step.value:#.4g}".rstrip(".").removesuffix(".000" if step.equation.unit == "number" else "")
            assert step.equation.detail or f"= {figure}" in record, step.id

    assert_holds_results_json(recalculated["issued"], varied, method)
    edited = recalculated["edited"]
    plain = first_row(edited, "Results", f"plain by {method}")
    level, u_imp = own["plain"].levels[0], 0.5
    if method == "long_term":  # the edit leaves the differences between lots as they were
        within = next(step.inputs for step in level.working if step.id == "sd_within_lots")
        variance = (within["df"] * 0.5**2 - within["SS_lots"]) / within["df_within"]
        u_imp = (variance + level.long_term.sd_between_lots**2) ** 0.5
    assert plain["u_Imp"].value == pytest.approx(u_imp)
    assert plain["U_stated"].value == pytest.approx(level.U_stated / level.u_imp * u_imp)
    for case in ("plain", "instruments", "uncorrected", "eqa"):
        assert first_row(edited, "Results", f"{case} by {method}")["The two agree"].value == "NO", case
    assert first_row(edited, "Results", f"lots by {method}")["The two agree"].value == "yes"
