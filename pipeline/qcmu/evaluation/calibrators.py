"""The calibrator's uncertainty at a level, from the certificate in force."""

from qcmu.evaluation.in_force import RowWithPath, Scope, calibrator_in_force, with_scope
from qcmu.evaluation.scale import worked_amount
from qcmu.language.messages import Message, joined, listed, say
from qcmu.metrology.equations import Equation
from qcmu.metrology.working import SCRAP, Worksheet
from qcmu.model.tables import CalibratorRow, Definition

U_CAL = Equation(
    "u_cal", "u_cal", "U_cal / k_cal", say("Uncertainty of the calibrator"), "GUM 4.3.3", "uncertainty", states="u_cal"
)


def u_cal_at(definition: Definition, at: float, scope: Scope, sheet: Worksheet) -> float | None:
    """Of certificates that contradict each other, which a finding names, the larger counts."""
    if not (in_force := calibrator_in_force(definition, at, scope)):
        return None
    stated = max(in_force, key=lambda certificate: _worked(SCRAP, definition, certificate, at))
    u_cal = _worked(sheet, definition, stated, at)
    if sheet.keep and definition.calibrators:
        sheet.comment(u_cal, _in_words(stated.row, definition))
    return u_cal


def _worked(sheet: Worksheet, definition: Definition, stated: RowWithPath[CalibratorRow], at: float) -> float:
    row = stated.row
    inputs = {
        "U_cal": sheet.stored(row.U.value, f"{stated.path}U/value"),
        "k_cal": sheet.stored(row.k, f"{stated.path}k"),
    }
    return worked_amount(sheet, definition, U_CAL, inputs, relative=row.U.relative, at=at)


def _in_words(row: CalibratorRow, definition: Definition) -> Message:
    parts = [row.certificate or row.origin.message, *([say("lot {lot}", lot=row.lot)] if row.lot else [])]
    certificate = with_scope(listed(parts, style="comma"), row, definition.unit)
    return joined(
        say("Calibrator: {certificate}.", certificate=certificate),
        say("The certificate in force on the window's last day counts.") if row.start else None,
    )
