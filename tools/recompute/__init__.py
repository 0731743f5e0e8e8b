"""Recompute the "recomputed" values of `qcmu validate` from each case's inputs: `cd tools; python -m recompute`.

Nothing here imports qcmu. It follows the sources and docs/method.md with the standard library and scipy.stats, and
knows only as much as the cases need. A check's path, such as `measurands.0.levels.1.U`, is followed through the
attributes of `labs.Lab` or `budgets.Budget`. To recompute a new kind of value, add an attribute of that name.
"""

import re
import tomllib
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path
from typing import Any, NamedTuple

from recompute.budgets import read_budget
from recompute.labs import Lab

EXAMPLES = Path(__file__).parents[2] / "data_samples" / "validation"
# What each command's answer is recomputed by, from the case's files.
COMMANDS = {"evaluate": Lab, "budget": lambda files: read_budget(files["budget.toml"])}


class Outcome(NamedTuple):
    name: str
    value: Any
    fault: str | None  # why it does not confirm the stated value


def outcomes(folder: Path = EXAMPLES) -> Iterator[Outcome]:
    for path in sorted(folder.glob("*.toml")):
        for case in tomllib.loads(path.read_text(encoding="utf-8"))["case"]:
            files = {name: _written_out(text) for name, text in case["files"].items()}
            for check in case["checks"]:
                if check["basis"] == "recomputed":
                    yield _outcome(f"{path.name}, {case['title']}: {check['what']}", case["command"], files, check)


def _outcome(name: str, command: str, files: dict[str, str], check: dict[str, Any]) -> Outcome:
    try:
        value = _follow(COMMANDS[command.split()[0]](files), check["at"])
    except (AttributeError, LookupError, NotImplementedError) as error:
        return Outcome(name, None, f"nothing recomputes {check['at']} ({error!r})")
    return Outcome(name, value, None if _agrees(value, check) else "it differs from the stated value")


def _written_out(text: str) -> str:
    return re.sub(r"(?m)^(.*) ×(\d+)\n", lambda line: f"{line[1]}\n" * int(line[2]), text)


def _follow(found: Any, path: str) -> Any:
    for step in path.split("."):
        key, _, wanted = step.partition("=")
        if wanted:
            found = {getattr(item, key): item for item in found}[wanted]
        else:
            found = found[int(step)] if step.isdecimal() else getattr(found, step)
    return found


def _agrees(value: Any, check: dict[str, Any]) -> bool:
    """A number must be right to its last digit."""
    if "absent" in check or value is None:
        return "absent" in check and value is None
    if "number" in check:
        stated = Decimal(check["number"])
        return abs(Decimal(float(value)) - stated) <= Decimal(5).scaleb(int(stated.as_tuple().exponent) - 1)
    if "between" in check:
        return float(check["between"][0]) < value < float(check["between"][1])
    return check["contains"] in value if "contains" in check else value == check["equals"]
