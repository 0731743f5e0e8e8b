"""The words for the codes that results hold. Every output and screen takes them from here."""

import re

from qcmu.language.messages import Message, joined, listed, say, say_in, verbatim
from qcmu.model.judgement import Goal

VERDICTS = {"met": say("Met"), "not_met": say("Not met"), "no_goal": say("No goal")}
_UNCERTAIN_VERDICTS = {"met": say("Met, uncertain"), "not_met": say("Not met, uncertain")}
CAVEATS: dict[tuple[str, str | None], Message] = {
    ("no_goal", "not_judged"): say("Not judged"),
    ("met", "instrument_stands_out"): say("Met, but see instruments"),
    ("met", "stands_out"): say("Stands out"),
}
SEVERITY_NAMES = {
    "action": say_in("severity", "Action"),
    "review": say_in("severity", "Review"),
    "note": say_in("severity", "Note"),
}
BIAS_STATES = {
    "not_evaluated": say("Not evaluated"),
    "not_significant": say("Not significant"),
    "corrected": say("Corrected"),
    "uncorrected": say("Uncorrected"),
    "in_uncertainty": say("Included in U"),
}
REASONS = {
    "not_qc": say("Not QC"),
    "outside_window": say("Outside the window"),
    "invalid": say("Invalid"),
    "duplicate": say("Duplicate"),
    "rejected": say("Rejected"),
    "not_numeric": say("Not a number"),
    "excluded": say("Excluded"),
}
DISTRIBUTIONS = {
    "normal": say("normal distribution"),
    "rectangular": say("rectangular distribution"),
    "triangular": say("triangular distribution"),
    "poisson": say("Poisson distribution"),
    "lognormal": say("log-normal distribution"),
}
# The words among the symbols of the working.
SYMBOL_WORDS = {
    "mean": say("mean"),
    "bias": say("bias"),
    "reference": say("reference"),
    "certified": say("certified"),
    "result": say("result"),
    "assigned": say("assigned"),
    "scale": say("scale"),
    "ratio": say("ratio"),
    "limit": say("limit"),
    "goal": say("goal"),
    "allowable": say("allowable"),
    "difference": say("difference"),
    "rise": say("rise"),
    "fall": say("fall"),
    "low": say("low"),
    "high": say("high"),
    "between": say("between"),
    "within": say("within"),
    "lot": say("lot"),
    "lots": say("lots"),
    "offset": say("offset"),
    "day": say("day"),
    "days": say("days"),
    "slow": say("slow"),
    "share": say("share"),
    "study": say("study"),
    "rounding": say("rounding"),
    "total": say("total"),
    "term": say("term"),
    "covariance": say("covariance"),
    "first": say("first"),
    "second": say("second"),
    "claim": say("claim"),
    "runs": say("runs"),
    "least": say("least"),
    "stated": say("stated"),
    "uncorrected": say("uncorrected"),
}
# What stands in the results for a name that the lab's files do not give.
_STAND_INS = {
    "earlier lot": say("earlier lot"),
    "not recorded": say("not recorded"),
    "Scatter of the replicates": say("Scatter of the replicates"),
}


def name_in_words(name: str) -> Message:
    """Of a lot, an instrument or an input."""
    return _STAND_INS.get(name) or verbatim(name)


def citation(source: str) -> Message:
    """A step's source, such as "White 2008, Appendix 2"."""
    if part := re.fullmatch(r"(.+), Appendix (\d)", source):
        return say("{work}, Appendix {number}", work=part[1], number=part[2])
    if part := re.fullmatch(r"(.+) equation (\d+)", source):
        return say("{work} equation {number}", work=part[1], number=part[2])
    if part := re.fullmatch(r"(\w+) and (\w+) (\d{4})", source):
        return joined(listed(part.group(1, 2)), part[3])
    return say("Fisher's F") if source == "Fisher's F" else verbatim(source)


def verdict_name(verdict: str, uncertain: bool = False) -> Message:
    return _UNCERTAIN_VERDICTS.get(verdict, VERDICTS[verdict]) if uncertain else VERDICTS[verdict]


def goal_verdict(goal: Goal) -> Message:
    """With its caveat."""
    return CAVEATS.get((goal.verdict, goal.caveat)) or verdict_name(goal.verdict, goal.uncertain)
