import ast
import sys
from pathlib import Path

import pytest

import recompute


def test_every_recomputed_value_is_confirmed_from_its_inputs():
    outcomes = list(recompute.outcomes())
    stated = sum(path.read_text("utf-8").count('basis = "recomputed"') for path in recompute.EXAMPLES.glob("*.toml"))
    assert len(outcomes) == stated >= 151
    assert [outcome for outcome in outcomes if outcome.fault] == []


@pytest.mark.parametrize(
    ("typed", "changed", "fault"),
    [
        ('"0.863685"', '"0.863686"', "differs"),
        ("u = 0.07", "u = 0.08", "differs"),
        ('at = "u_c"', 'at = "something_new"', "nothing recomputes"),
    ],
)
def test_a_wrong_last_digit_another_input_or_an_unknown_value_fails(tmp_path, typed, changed, fault):
    text = (recompute.EXAMPLES / "10-eurachem.toml").read_text("utf-8")
    (tmp_path / "case.toml").write_text(text.replace(typed, changed), "utf-8")
    (failed,) = [outcome for outcome in recompute.outcomes(tmp_path) if outcome.fault]
    assert fault in failed.fault


def test_the_recomputation_imports_nothing_of_qcmu():
    imported = set()
    for path in Path(recompute.__file__).parent.glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom):
                imported.add(node.module)
            elif isinstance(node, ast.Import):
                imported.update(alias.name for alias in node.names)
    assert {name.partition(".")[0] for name in imported} - sys.stdlib_module_names == {"recompute", "scipy"}
