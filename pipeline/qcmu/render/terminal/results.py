"""Results as plain text for a terminal. It holds no path and no clock time."""

import unicodedata
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from qcmu.metrology.rounding import fixed, significant
from qcmu.model.findings import INCOMPLETE, KINDS

Plain = Mapping[str, Any]  # in the form of results.json
HEADINGS = ("Measurand", "Level", "n", "Mean", "u_Imp", "CV %", "u_Proc", "U", "Unit", "Goal", "")
NUMBER_COLUMNS = range(2, 8)
NAMES_SHOWN = 8
FAULTS_SHOWN = 20
VERDICTS = {"met": "met", "not_met": "NOT MET", "no_goal": "none set"}


def results_text(results: Plain) -> str:
    window, not_used = results["window"], Counter[str]()
    for each in results["inputs"]:
        not_used.update(each["not_used"])
    used = sum(each["used"] for each in results["inputs"])
    k = results["policy"]["coverage_factor"]
    heading = f"Period {results['period']}: QC from {window['from']} to {window['to']}. U has k = {k:g}."
    account = f"{used:,} results used" + "".join(f", {n:,} {reason}" for reason, n in sorted(not_used.items())) + "."
    blocks = [
        [*filter(None, [results["laboratory"]["notice"]]), ("DRAFT. " if results["draft"] else "") + heading, account],
        _table([HEADINGS, *_level_lines(results), *_derived_lines(results)]),
        [f"Not evaluated: {each['name']}. {each['reason']}" for each in results["not_evaluated"]],
        list(_finding_lines(results["findings"])),
    ]
    return "\n".join("".join(f"{printable(line)}\n" for line in block) for block in blocks if block)


def incomplete_text(results: Plain) -> str:
    """Why a run is incomplete."""
    faults = list(
        dict.fromkeys(
            each["message"] if each["code"] == "input_set_aside" else f"{each['measurand']}: {each['message']}"
            for each in results["findings"]
            if each["code"] in INCOMPLETE
        )
    )
    more = [f"There are {len(faults) - FAULTS_SHOWN} more."] * (len(faults) > FAULTS_SHOWN)
    return "\n".join(["Incomplete:", *(f"  {printable(each)}" for each in (*faults[:FAULTS_SHOWN], *more))])


def printable(text: str) -> str:
    """A cell's control characters must not steer the terminal."""
    return text if text.isprintable() else "".join(" " if unicodedata.category(c) == "Cc" else c for c in text)


def _level_lines(results: Plain) -> Iterator[Sequence[str]]:
    for measurand in results["measurands"]:
        unit = " ".join(filter(None, ("log10" if measurand["scale"] == "log10" else "", measurand["unit"])))
        for level in measurand["levels"]:
            u_imp = significant(level["u_imp"], 4)
            yield (
                measurand["name"],
                level["id"],
                str(level["n"]),
                fixed(level["mean"], max(len(u_imp.partition(".")[2]) - 1, 0)),
                u_imp,
                "" if level["cv_percent"] is None else fixed(level["cv_percent"], 2),
                significant(level["u_proc"], 4),
                f"±{level['U_reported']}",
                unit,
                _verdict(level["goal"]),
                ", ".join(["provisional"] * level["provisional"] + ["with bias"] * bool(level["U_uncorrected"])),
            )


def _derived_lines(results: Plain) -> Iterator[Sequence[str]]:
    points = [(each, point) for each in results["calculated"] for point in each["points"]]
    for result, point in (*points, *((each, each) for each in results["budgets"])):
        yield (
            result["name"],
            "budget" if point is result else f"point {point['id']}",
            "",
            point["value_reported"],
            "",
            "",
            significant(point["u_c"], 4),
            f"±{point['U_reported']}",
            result["unit"] or "",
            "" if point is result else _verdict(point["goal"]),
            "provisional" if point.get("provisional") else "",
        )


def _verdict(goal: Plain) -> str:
    return VERDICTS[goal["verdict"]] + (", uncertain" if goal["uncertain"] else "")


def _finding_lines(findings: Sequence[Plain]) -> Iterator[str]:
    """Each open action in full, but for those that incomplete_text gives; what is for review, one line a cause."""
    for_review: dict[str, dict[str, None]] = {}
    for each in (each for each in findings if each["open"]):
        title = f"{KINDS[each['code']].title} ({each['code']})"
        if each["severity"] == "action" and each["code"] not in INCOMPLETE:
            yield f"Action: {title}. {each['measurand'] or 'The lab'}. {each['message']}"
        elif each["severity"] != "note":
            for_review.setdefault(f"{each['severity'].title()}: {title}", {})[each["measurand"] or "the lab"] = None
    for title, names in for_review.items():
        more = f" and {len(names) - NAMES_SHOWN} more" if len(names) > NAMES_SHOWN else ""
        yield f"{title}: {', '.join(list(names)[:NAMES_SHOWN])}{more}"


def _table(rows: Sequence[Sequence[str]]) -> list[str]:
    widths = [max(map(_width, column)) for column in zip(*rows, strict=True)]

    def padded(place: int, cell: str) -> str:
        gap = " " * (widths[place] - _width(cell))
        return gap + cell if place in NUMBER_COLUMNS else cell + gap

    return ["  ".join(padded(*each) for each in enumerate(row)).rstrip() for row in rows]


def _width(text: str) -> int:
    return sum(0 if unicodedata.combining(c) else 1 + (unicodedata.east_asian_width(c) in "WF") for c in text)
