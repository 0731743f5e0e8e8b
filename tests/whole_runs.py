"""Loose exports, read and evaluated with or without answers to their questions."""

import json
from dataclasses import replace

import pytest

from qcmu.evaluation.lab import evaluate_lab
from qcmu.ingest.exports.export import read_export
from qcmu.ingest.lab import read_lab
from qcmu.model.errors import InputError
from qcmu.model.plain import to_plain
from qcmu.workflows.loading import plan_run

# These findings speak of the control's performance, not of how the file was read.
OF_THE_DATA = {"gross_outliers", "instruments_disagree", "instruments_not_comparable"}


def run(files, answers=()):
    """The series, all that was said against the reading, the questions, and everything that was put out."""
    inputs = plan_run(files)
    inputs = replace(inputs, settings=inputs.settings.model_copy(update={"source": tuple(answers)}))
    try:
        lab = read_lab(inputs)
        results = to_plain(evaluate_lab(lab, for_pages=False))
    except InputError as error:
        return [], str(error), refusing_questions(inputs), str(error)
    series = [
        (series["n"], series["mean"], series["sd"])
        for measurand in results["measurands"]
        for level in measurand["levels"]
        for series in level["series"]
    ]
    actions = [found for found in results["findings"] if found["severity"] == "action"]
    said = " ".join(found["message"] for found in actions if found["code"] not in OF_THE_DATA)
    return series, said, lab.tables.questions, json.dumps(results)


def refusing_questions(inputs):
    questions = []
    for file in inputs.files:
        try:
            read_export(file.name, file.path.read_bytes(), inputs.source_for(file))
        except InputError as error:
            questions += getattr(error, "questions", ())
    return questions


def agree(series, expected):
    wanted = sorted((line["n"], line["mean"], line["sd"]) for line in expected)
    return len(series) == len(wanted) and all(
        found == pytest.approx(line, rel=1e-6) for found, line in zip(sorted(series), wanted, strict=True)
    )
