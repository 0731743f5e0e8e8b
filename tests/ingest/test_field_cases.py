"""Each field case gives its expected series, or asks about what it may, and an offered answer then gives them."""

import json
from pathlib import Path

import pytest

from qcmu.model.source import Source
from whole_runs import agree, run

CASES = sorted(path.parent for path in (Path(__file__).parents[1] / "field_cases").glob("*/expected.json"))


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.name)
def test_field_case(case):
    expected = json.loads((case / "expected.json").read_text(encoding="utf-8"))
    files = sorted((case / "qc").iterdir())
    series, said, questions, output = run(files)
    assert "PLACEHOLDER" not in output
    if not said:
        assert agree(series, expected["series"]), series
        return
    assert any(subject in said for subject in expected.get("may_ask_about", ())), said
    answers = [
        Source(files=asked.file, **choice.setting)
        for asked in questions
        for choice in asked.choices
        if choice.setting and not choice.blanks
    ]
    if not answers:
        # The remedy lies outside lab.toml: the file is refused, or was read rightly meanwhile.
        assert not series or agree(series, expected["series"]), series
        return
    answered = [run(files, [answer]) for answer in answers]
    assert any(agree(series, expected["series"]) and not said for series, said, _, _ in answered) or (
        not expected["series"] and not series
    ), [outcome[:2] for outcome in answered]
