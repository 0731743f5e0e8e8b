"""What each name in a calculated result's formula stands for: a measurand, or one of its other inputs."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from qcmu.evaluation.derived.calculated_cells import TypedValue
from qcmu.evaluation.derived.context import DerivedContext
from qcmu.evaluation.derived.formula_inputs import MissingInput, QcInput, check_unit, fits, spelled, suggestion
from qcmu.language.messages import Message, joined, listed, say, say_n
from qcmu.metrology.formula import Formula, FormulaError
from qcmu.model.names import name_key, unit_key
from qcmu.model.results import Measurand

MAX_INPUTS = 40


@dataclass(frozen=True, slots=True, kw_only=True)
class Binding:
    """A formula for the measurands of one procedure. Each input bears the name that the formula first gives it."""

    procedure: str | None
    formula: Formula
    spellings: dict[str, str]
    qc: dict[str, QcInput]
    others: dict[str, TypedValue]
    context: DerivedContext

    def input_named(self, typed: str) -> str | None:
        if meant := spelled(typed, self.spellings):
            return self.spellings[meant]
        asked = _split(typed, self.context)
        found = {measurand.name for measurand in self.context.measurands(asked.test) or ()}
        alike = [
            name
            for name, qc_input in self.qc.items()
            if qc_input.measurand.name in found
            and name_key(asked.control) in ("", name_key(qc_input.control))
            and asked.sample == _split(name, self.context).sample
        ]
        return alike[0] if len(alike) == 1 else None


def bind(
    formula: Formula, other_inputs: Sequence[TypedValue], context: DerivedContext, calculated: Collection[str]
) -> list[Binding]:
    """One binding, or one for each procedure that splits an input."""
    if not 0 < len(formula.names) <= MAX_INPUTS:
        raise FormulaError(
            say("The formula must have from 1 to {most} inputs. Name measurands in it: Na - Cl.", most=MAX_INPUTS)
        )
    others = _other_inputs(other_inputs, context)
    spellings, tests = {}, {}
    for name in formula.names:
        found = None if name in others else context.measurands(_split(name, context).test)
        if found or (found is not None and name_key(name) not in calculated):
            tests[name] = found
        elif meant := spelled(name, others):
            spellings[name] = meant
        else:
            raise FormulaError(_unknown(name, [*context.names, *others], calculated))
    if unused := [name for name in others if name not in spellings.values()]:
        raise FormulaError(
            say("other_inputs gives {name}, which is not in the formula. Put it in, or remove it.", name=unused[0])
        )
    if missing := [name for name, found in tests.items() if not found]:
        raise MissingInput(
            say_n(
                "{names} has no uncertainty from QC in this window.",
                "{names} have no uncertainty from QC in this window.",
                len(missing),
                names=listed(missing),
            )
        )
    split = [
        measurand.procedure for found in tests.values() if len({m.procedure for m in found}) > 1 for measurand in found
    ]
    bindings = []
    for procedure in dict.fromkeys(split or [None]):
        chosen = {name: _choose(name, found, procedure, formula) for name, found in tests.items()}
        qc = {
            name: QcInput.of(measurand, _split(name, context).control)
            for name, measurand in chosen.items()
            if measurand
        }
        if len(qc) == len(tests):
            bindings.append(_binding(formula, procedure, spellings, qc, others, context))
    if not bindings:
        raise MissingInput(say("No one procedure has QC for all of {names}.", names=listed(tests)))
    return bindings


class _Name(NamedTuple):
    test: str
    control: str = ""
    sample: str = ""


def _split(name: str, context: DerivedContext) -> _Name:
    """[Creatinine @ Urine] names a control material; [Vancomycin #1] and [Vancomycin #2] are two results of a test."""
    if context.measurands(name) is not None:
        return _Name(name)
    numbered = re.fullmatch(r"(.+?) ?#([0-9]+)", name)
    rest, sample = numbered.groups() if numbered else (name, "")
    if "@" not in rest or context.measurands(rest) is not None:
        return _Name(rest, "", sample)
    test, _, control = rest.rpartition("@")
    return _Name(test.strip(), control.strip(), sample)


def _other_inputs(typed: Sequence[TypedValue], context: DerivedContext) -> dict[str, TypedValue]:
    others = {}
    for given in typed:
        if given.name in others:
            raise FormulaError(say("other_inputs gives {name} twice. Remove one.", name=given.name))
        if given.u is None and context.measurands(given.name):
            raise FormulaError(
                say(
                    "other_inputs makes {name} exact, but it is a measurand with QC. Give its value under at, or "
                    "give the constant another name.",
                    name=given.name,
                )
            )
        others[given.name] = given
    return others


def _unknown(name: str, known: Collection[str], calculated: Collection[str]) -> Message:
    if name_key(name) in calculated:
        return say(
            "{name} is itself calculated. Write its formula out, so that an input of both counts once.", name=name
        )
    return joined(
        say('The formula names "{name}", which is neither a measurand nor in other_inputs.', name=name),
        suggestion(name, known),
        say("Write a measurand's name or alias, in [square brackets] if it has spaces or signs."),
    )


def _choose(name: str, found: Sequence[Measurand], procedure: str | None, formula: Formula) -> Measurand | None:
    """The measurand that a name stands for in this procedure. None if the procedure does not measure it."""
    if len({measurand.procedure for measurand in found}) > 1:
        own = [measurand for measurand in found if measurand.procedure == procedure]
        found = own or [measurand for measurand in found if measurand.procedure is None]
    found = [
        measurand for measurand in found if all(fits(measurand.unit, units) for units in formula.units_of(name))
    ] or found
    if len({unit_key(measurand.unit or "") for measurand in found}) > 1 and not formula.units_of(name):
        units = [measurand.unit for measurand in found if measurand.unit]
        raise FormulaError(
            say(
                "{name} is reported in several units ({units}). Say which in the formula: {example}.",
                name=name,
                units=listed(units, style="comma"),
                example=f"[{name}]{{{units[0]}}}",
            )
        )
    if found:
        check_unit(formula, name, found[0].unit)
    return found[0] if found else None


def _binding(
    formula: Formula,
    procedure: str | None,
    other_spellings: dict[str, str],
    qc: dict[str, QcInput],
    others: dict[str, TypedValue],
    context: DerivedContext,
) -> Binding:
    # A measurand's name and its alias are one input.
    first: dict[tuple[str, ...], str] = {}
    spellings = dict(other_spellings)
    for name, qc_input in qc.items():
        identity = (qc_input.measurand.name, _split(name, context).sample, *(level.id for level in qc_input.levels))
        spellings[name] = first.setdefault(identity, name)
    return Binding(
        procedure=procedure,
        formula=formula.renamed(spellings),
        spellings=spellings | {name: name for name in others},
        qc={name: qc[name] for name in first.values()},
        others=others,
        context=context,
    )
