"""What a reader is told, beside the figures that it comes from: rounded values, verdicts, intervals and the handbook.

A check goes by the keys that an object has, so it also covers a kind of result that is added later.
"""

import math
from collections.abc import Iterator
from decimal import Decimal, InvalidOperation
from statistics import NormalDist
from typing import Any

from qcmu.evaluation.rechecking.comparison import TOLERANCE, Part, at_path, compared, disagreement
from qcmu.language.messages import Message
from qcmu.model.plain import Plain

_ROUNDED = "_reported"
_LEAST_OF_U = 0.9  # rounding never takes more than a tenth off an uncertainty


def stated_faults(part: Part, coverage_factor: float) -> Iterator[Message]:
    content = part.content
    k, expanded = content.get("k") or coverage_factor, content.get("U_stated", content.get("U"))
    for key in content:
        if key.endswith(_ROUNDED) and content[key] is not None:
            yield from _rounding_faults(part, key, expanded)
    if "verdicts" in content:
        verdicts = content["verdicts"].values()
        yield from part.must_be("verdict", "not_met" if "not_met" in verdicts else "met" if verdicts else "no_goal")
    if content.get("long_term"):
        yield from _long_term_faults(part)
    if expanded is None:
        return
    if "contributions" in content:
        yield from _propagation_faults(part)
    elif "u_proc" in content and "U" in content and "U" not in part.stated_by_steps:
        yield from part.must_be("U", k * part["u_proc"])
    if "goal" in content:
        yield from _goal_faults(part, expanded, _k_for_goal(part, k, coverage_factor))
    if error := content.get("total_error"):
        yield from part.must_be("total_error/verdict", _verdict(error["total_error"], error["allowable"]))
    if "interval" in content and "interval/0" not in part.stated_by_steps:
        yield from _interval_faults(part, ("interval/0", "interval/1"), _centre(part), expanded)
    if "limit" in content:
        yield from _interval_faults(part, ("low", "high"), part["limit"], expanded)
    if "level_id" in content and not content.get("from_formula"):
        yield from _handbook_faults(part)


def _long_term_faults(level: Part) -> Iterator[Message]:
    """The figures of a level and of its long-term estimate that no step states."""
    if level["u_bias"] is not None:
        yield from level.must_be("u_bias", level["bias"]["u_bias"])
    if level.record["method"] == "long_term":
        yield from level.must_be("long_term/U_percent", level["U_percent"])
        yield from level.must_be("long_term/U", level["U_stated"])


def shares_and_intervals_faults(level: Part) -> Iterator[Message]:
    """What says where a level's U comes from and how well it is known. No step states these figures."""
    for key in ("components", "budget"):
        variance = math.fsum(term["u"] ** 2 for term in level[key])
        for term in level.parts(key):
            yield from term.must_be("share", term["u"] ** 2 / variance, size=1)
    yield from _budget_faults(level)
    for part in (level, *level.parts("instruments")):
        yield from _enclosing_faults(part, "u_imp_interval", part["u_imp"])
        yield from _enclosing_faults(part, "goal/u_interval", part["goal"]["u_judged"])
        if part["goal"]["uncertain"]:
            yield from _enclosing_faults(part, "goal/u_interval", part["goal"]["u_limit"])
    if long_term := level.content.get("long_term"):
        yield from level.must_be("long_term/coverage", _coverage(level["U_stated"], long_term), size=1)


def _budget_faults(level: Part) -> Iterator[Message]:
    """The terms of a level's budget are its own figures, and their squares sum to (U_stated/k)²."""
    figures = {"u_imp": level["u_imp"], "u_cal": level["u_cal"], "u_bias": level["bias"]["u_bias"]}
    for term in level.parts("budget"):
        if term["name"] in figures:
            yield from term.must_be("u", figures[term["name"]])
    combined = math.hypot(*(term["u"] for term in level["budget"]))
    yield from compared(f"{level.place}.budget", combined, level["U_stated"] / level["k"])


def _enclosing_faults(part: Part, path: str, figure: float) -> Iterator[Message]:
    """An interval holds its figure. How wide it is rests on rules that may change, and is not checked here."""
    if interval := at_path(part.content, path):
        yield from part.must_be(f"{path}/0", min(interval[0], figure))
        yield from part.must_be(f"{path}/1", max(interval[1], figure))


def _coverage(expanded: float, long_term: Plain) -> float:
    """The share of results within ±U of the truth, if they are normal and carry the bias that is sure."""
    bias = math.sqrt(max((long_term["bias"] or 0.0) ** 2 - (long_term["u_bias"] or 0.0) ** 2, 0.0))
    if not (sd := math.hypot(long_term["u_imp"], long_term["u_cal"] or 0.0)):
        return float(bias <= expanded)
    errors = NormalDist(bias, sd)
    return errors.cdf(expanded) - errors.cdf(-expanded)


def _in_logs(part: Part) -> bool:
    return bool(part.record.get("scale") == "log10")


def _centre(part: Part) -> Any:
    if "value" in part.content:
        return part["value"]
    return 10 ** part["mean"] if _in_logs(part) else part["mean"]


def _rounding_faults(part: Part, key: str, expanded: Any) -> Iterator[Message]:
    name = key.removesuffix(_ROUNDED)
    match name:
        case "U":
            exact = expanded
        case "mean":
            exact = _centre(part)
        case "factor" | "difference_factor":
            exact = 10 ** (expanded if name == "factor" else part["difference"])
        case _:
            exact = part.content.get(name)
    pairs = zip(part[key], exact, strict=True) if isinstance(exact, list) else [(part[key], exact)]
    for text, value in pairs:
        if value is not None and not _is_rounding(text, value, is_uncertainty=name.startswith("U")):
            yield disagreement(f"{part.place}.{key}", text, value)


def _is_rounding(text: str, value: float, *, is_uncertainty: bool) -> bool:
    """To whatever number of digits: how many to keep is a rule, which may change."""
    try:
        rounded = Decimal(text)
    except InvalidOperation:
        return False
    if not rounded.is_finite():
        return False
    last_place = int(rounded.as_tuple().exponent)
    if last_place == 0 and rounded:
        # The zeros of 1200 may stand for digits that were rounded away, though two digits are always kept.
        last_place = max(min(int(rounded.normalize().as_tuple().exponent), rounded.adjusted() - 1), 0)
    near = abs(float(rounded) - value) <= 10.0**last_place / 2 + TOLERANCE * abs(value)
    return near and not (is_uncertainty and float(rounded) < _LEAST_OF_U * value * (1 - TOLERANCE))


def _propagation_faults(part: Part) -> Iterator[Message]:
    """GUM 5.2.2, from a calculated point's or a budget's own table of contributions."""
    yield from part.must_be("U", part["k"] * part["u_c"])
    yield from _contribution_share_faults(part)
    if replicates := part.content.get("replicates"):
        systematic = replicates["u_systematic" if replicates["form"] == "simplified" else "u_systematic_exact"]
        yield from part.must_be("u_c", math.hypot(systematic, replicates["sd"] / math.sqrt(replicates["n"])))
        return
    for contribution in part.parts("contributions"):
        yield from contribution.must_be("term", (contribution["sensitivity"] or 0.0) * contribution["u"])
    squares = math.fsum(contribution["term"] ** 2 for contribution in part["contributions"])
    variance = squares + math.fsum(correlation["covariance_term"] for correlation in part["correlations"])
    if not math.isclose(part["u_c"] ** 2, variance, rel_tol=TOLERANCE, abs_tol=TOLERANCE * squares):
        yield disagreement(f"{part.place}.u_c", part["u_c"], math.sqrt(abs(variance)))


def _contribution_share_faults(part: Part) -> Iterator[Message]:
    """Over replicates, they are shares of the exact form's variance, whichever form u_c has."""
    replicates = part.content.get("replicates")
    whole = math.hypot(replicates["u_systematic_exact"], replicates["u_random"]) if replicates else part["u_c"]
    for contribution in part.parts("contributions"):
        yield from contribution.must_be("share", (contribution["term"] / whole) ** 2 if whole else 0.0, size=1)
    for pair in part.parts("correlations"):
        yield from pair.must_be("share", pair["covariance_term"] / whole / whole if whole else 0.0, size=1)


def _verdict(value: float, limit: float | None) -> str:
    return "no_goal" if limit is None else "met" if value <= limit * (1 + TOLERANCE) else "not_met"


def _k_for_goal(part: Part, k: float, coverage_factor: float) -> float:
    """A k above the lab's does not widen a goal on U."""
    definition = part.record["definition"]
    goal_k = part["goal"].get("goal_k", definition["goal"] and definition["goal_k"]) or 1
    return float(min(k, max(coverage_factor, goal_k))) if goal_k > 1 else k


def _goal_faults(part: Part, expanded: float, k: float) -> Iterator[Message]:
    goal = part["goal"]
    if "goal/u_judged" not in part.stated_by_steps:
        yield from part.must_be("goal/u_judged", expanded / k)
    yield from part.must_be("goal/U_allowed", None if goal["u_limit"] is None else k * goal["u_limit"])
    yield from part.must_be("goal/verdict", _verdict(goal["u_judged"], goal["u_limit"]))
    if goal["bias_judged"] is not None:
        yield from part.must_be("goal/bias_verdict", _verdict(goal["bias_judged"], goal["bias_limit"]))


def _interval_faults(part: Part, paths: tuple[str, str], centre: float, expanded: float) -> Iterator[Message]:
    for path, sign in zip(paths, (-1, 1), strict=True):
        end = centre * 10 ** (sign * expanded) if _in_logs(part) else centre + sign * expanded
        yield from part.must_be(path, end, size=centre)


def _handbook_faults(line: Part) -> Iterator[Message]:
    """A line repeats the figures of the level or point that it names."""
    candidates = (*line.record.get("levels", ()), *line.record.get("points", ()))
    source = next(candidate for candidate in candidates if candidate["id"] == line["level_id"])
    yield from line.must_be("U_stated", source.get("U_stated", source["U"]))
    yield from line.must_be("difference", source["smallest_difference"])
