"""The small forms of a formula's inputs, one for each, inside the form of a calculated result or a budget."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace

from flask import request

from qcmu.language.messages import Message, joined, verbatim
from qcmu.workbench.forms import Field, Form, from_form
from qcmu.workflows.editing import RefusedEditError
from qcmu.workflows.formula_trials import QcTest


class InputForm(Form):
    """Its fields are named for its place, as 0.values."""

    def __init__(self, place: int, fields: Sequence[Field], values: Mapping[str, str]) -> None:
        self.prefix, self.name = f"{place}.", values["name"]
        named = {self.prefix + name: text for name, text in values.items()}
        super().__init__((replace(field, name=self.prefix + field.name) for field in fields), named, id="input")


def posted_inputs(fields: Sequence[Field]) -> list[dict[str, str]]:
    return [
        {"name": name}
        | {field.name: from_form(request.form.get(f"{place}.{field.name}", "").strip(), field.kind) for field in fields}
        for place, name in enumerate(request.form.getlist("input"))
    ]


def choice_of_tests(tests: Sequence[QcTest]) -> dict[str, Message]:
    return {test.name: joined(verbatim(test.name), test.unit or None, by=" · ") for test in tests}


@contextmanager
def refusals(form: Form, inputs: Sequence[InputForm]) -> Iterator[None]:
    """As `Form.refusals`, but a fault in an input's field is marked there."""
    with form.refusals():
        try:
            yield
        except RefusedEditError as error:
            for fault in error.faults:
                place = inputs[fault.row] if fault.row is not None and fault.row < len(inputs) else None
                if place and place.prefix + fault.field in place.fields:
                    place.refuse(fault.message, place.prefix + fault.field)
                else:
                    form.refuse(fault.message, fault.field)
            if any(place.refused for place in inputs) and not form.problem:
                form.refuse(error.message)
