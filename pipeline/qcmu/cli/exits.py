"""The exit codes, which cron and scripts rely on."""

from collections.abc import Mapping
from typing import Any

DONE = 0
FAILED = 1
WRONG_USAGE = 2
INCOMPLETE = 3
ACTION_OPEN = 4


def exit_code(results: Mapping[str, Any], *, strict: bool) -> int:
    """The exit code of a run that gave these results, which are in the form of results.json."""
    if not results["complete"]:
        return INCOMPLETE
    action_open = any(finding["open"] and finding["severity"] == "action" for finding in results["findings"])
    return ACTION_OPEN if strict and action_open else DONE
