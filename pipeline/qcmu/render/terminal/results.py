"""Results as plain text for a terminal. It holds no path and no clock time."""

import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

from qcmu.language.messages import Message, joined, listed, say, say_n
from qcmu.metrology.rounding import as_typed, fixed, significant
from qcmu.model.findings import INCOMPLETE, KINDS
from qcmu.model.plain import Plain
from qcmu.model.scales import Scale
from qcmu.render.vocabulary import CAVEATS, SEVERITY_NAMES

HEADINGS = (
    *(say("Measurand"), say("Level"), "n", say("Mean"), "u_Imp", say("CV %")),
    *("u_Proc", "U", say("Unit"), say("Goal"), ""),
)
NUMBER_COLUMNS = range(2, 8)
NAMES_SHOWN = 8
FAULTS_SHOWN = 20
VERDICTS = {"met": say("met"), "not_met": say("NOT MET"), "no_goal": say("none set")}


def results_text(results: Plain) -> str:
    window, not_used = results["window"], Counter[str]()
    for account in results["inputs"]:
        not_used.update(account["not_used"])
    heading = say(
        "Period {period}: QC from {first} to {last}. U has k = {k}.",
        period=results["period"],
        first=window["from"],
        last=window["to"],
        k=as_typed(results["policy"]["coverage_factor"]),
    )
    factors = (level["k"] for measurand in results["measurands"] for level in measurand["levels"])
    if max(factors, default=0) > results["policy"]["coverage_factor"]:
        heading = joined(heading, say("The long-term method takes a larger k where the evidence is thin."))
    used = say("{n:,} results used", n=sum(account["used"] for account in results["inputs"]))
    counts = str(joined(used, *(f"{n:,} {reason}" for reason, n in sorted(not_used.items())), by=", ")) + "."
    rows = [HEADINGS, *_level_lines(results), *_derived_lines(results)]
    blocks: list[Sequence[str | Message]] = [
        [
            *filter(None, [results["laboratory"]["notice"]]),
            joined(say("DRAFT") if results["draft"] else None, heading, by=". "),
            counts,
        ],
        aligned(rows, NUMBER_COLUMNS) if len(rows) > 1 else [],
        list(_assessment_lines(results)),
        [
            say("Not evaluated: {name}. {reason}", name=gap["name"], reason=gap["reason"])
            for gap in results["not_evaluated"]
        ],
        list(_finding_lines(results["findings"])),
    ]
    return "\n".join(printed_lines(block) for block in blocks if block)


def incomplete_text(results: Plain) -> str:
    """Why a run is incomplete."""
    faults = list(
        dict.fromkeys(
            joined(None if finding["code"] == "input_set_aside" else finding["measurand"], finding["message"], by=": ")
            for finding in results["findings"]
            if finding["code"] in INCOMPLETE
        )
    )
    if (more := len(faults) - FAULTS_SHOWN) > 0:
        faults[FAULTS_SHOWN:] = [say_n("There is {n} more.", "There are {n} more.", more)]
    return printed_lines([say("Incomplete:"), *(joined(" ", fault) for fault in faults)]).removesuffix("\n")


def printed_lines(lines: Iterable[str | Message]) -> str:
    return "".join(printable(str(line)) + "\n" for line in lines)


def first_of(names: Sequence[str | Message], most: int) -> Message:
    """A, B and 7 more."""
    shown = listed(names[:most], style="comma")
    return listed([shown, say_n("{n} more", "{n} more", len(names) - most)]) if len(names) > most else shown


def printable(text: str) -> str:
    """A cell's control characters must not steer the terminal."""
    return text if text.isprintable() else "".join(" " if unicodedata.category(c) == "Cc" else c for c in text)


def _level_lines(results: Plain) -> Iterator[Sequence[str | Message]]:
    for measurand in results["measurands"]:
        unit = Scale(measurand["scale"]).unit_of(measurand["unit"])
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
                listed(
                    [_doubt(level)] * level["provisional"] + [say("with bias")] * bool(level["U_uncorrected"]),
                    style="comma",
                ),
            )


def _derived_lines(results: Plain) -> Iterator[Sequence[str | Message]]:
    points = [(result, point) for result in results["calculated"] for point in result["points"]]
    for result, point in (*points, *((budget, budget) for budget in results["budgets"])):
        yield (
            result["name"],
            say("budget") if point is result else say("point {id}", id=point["id"]),
            "",
            point["value_reported"],
            "",
            "",
            significant(point["u_c"], 4),
            f"±{point['U_reported']}",
            result["unit"] or "",
            "" if point is result else _verdict(point["goal"]),
            _doubt(point) if point.get("provisional") else "",
        )


def _assessment_lines(results: Plain) -> Iterator[Message]:
    for assessment in results.get("assessments", ()):
        yield say("{label}: {text}", label=assessment["name"], text=assessment["title"])
        for outcome in assessment["outcomes"]:
            marks = (_doubt(outcome) if outcome["provisional"] else None, outcome["judged"])
            stated = joined(outcome["stated"], *marks, by=", ")
            yield joined(" ", say("{label}: {text}", label=outcome["label"], text=stated))


def _doubt(figures: Plain) -> Message:
    return say("understated") if figures.get("understated") else say("provisional")


def _verdict(goal: Plain) -> Message:
    if with_caveat := CAVEATS.get((goal["verdict"], goal.get("caveat"))):
        return with_caveat
    return joined(VERDICTS[goal["verdict"]], say("uncertain") if goal["uncertain"] else None, by=", ")


def _finding_lines(findings: Sequence[Plain]) -> Iterator[Message]:
    """Each open action in full, but for those that incomplete_text gives; what is for review, one line a cause."""
    for_review: dict[Message, dict[str | Message, None]] = {}
    for finding in (finding for finding in findings if finding["open"]):
        code, severity = finding["code"], finding["severity"]
        title = joined(SEVERITY_NAMES[severity], joined(KINDS[code].title, f"({code})"), by=": ")
        if severity == "action" and code not in INCOMPLETE:
            yield joined(title, finding["measurand"] or say("The lab"), finding["message"], by=". ")
        elif severity != "note":
            for_review.setdefault(title, {})[finding["measurand"] or say("the lab")] = None
    for title, names in for_review.items():
        yield joined(title, first_of(list(names), NAMES_SHOWN), by=": ")


def aligned(cells: Iterable[Iterable[object]], numbers: range) -> list[str]:
    """The lines of a table, with the columns of `numbers` flush right."""
    rows = [list(map(str, row)) for row in cells]
    widths = [max(map(_width, column)) for column in zip(*rows, strict=True)]

    def padded(place: int, cell: str) -> str:
        gap = " " * (widths[place] - _width(cell))
        return gap + cell if place in numbers else cell + gap

    return ["  ".join(padded(place, cell) for place, cell in enumerate(row)).rstrip() for row in rows]


def _width(text: str) -> int:
    return sum(0 if unicodedata.combining(c) else 1 + (unicodedata.east_asian_width(c) in "WF") for c in text)
