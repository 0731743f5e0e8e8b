"""One row for the n, mean and SD of a month or a lot, perhaps among rows of single results."""

from qcmu.ingest.advice import quoted
from qcmu.ingest.asking import choice, question, refusal
from qcmu.ingest.exports.blocks import Block
from qcmu.ingest.exports.layouts.result_columns import ResultColumn, statistics_by_name
from qcmu.ingest.exports.level_names import split_level
from qcmu.ingest.exports.roles import Roles
from qcmu.ingest.headings import heading
from qcmu.ingest.vocabulary import tokens, words
from qcmu.language.messages import say
from qcmu.model.source import Source


def result_columns(block: Block, roles: Roles, source: Source) -> list[ResultColumn]:
    if "n" not in roles or not ("sd" in roles or "cv" in roles):
        return [] if "value" in roles else _side_by_side(block, roles)
    if "mean" not in roles:
        if "value" in roles and block.body.columns[roles["sd" if "sd" in roles else "cv"][0]].filled.any():
            label = block.label(roles["value"][0])
            seen = say("beside an n and an SD, {column} could hold means or single results.", column=quoted(str(label)))
            choices = [
                choice(say("It holds means."), columns={"mean": label}),
                choice(say("It holds single results."), layout="row_per_result"),
            ]
            raise refusal(question(block.body.origin, f"means:{label}", seen, choices, columns=roles["value"]))
        return []
    mean = roles["mean"][0]
    says = {"unit": block.headings[mean].unit}
    own = {"summary": [mean]} | ({} if "sd" in roles or "cv" in source.columns else _sd_in_percent(block, mean))
    if "value" not in roles:
        return [ResultColumn(at=mean, says=says, roles=own)]
    value = roles["value"][0]
    counted = block.body.columns[roles["n"][0]].filled
    # Beside a result, n, mean and SD are running figures.
    if not counted.any() or (counted & block.body.columns[value].filled).any():
        return []
    return [
        ResultColumn(at=value, says={"unit": block.headings[value].unit}, rows="singles"),
        ResultColumn(at=mean, says=says, roles=own, rows="summaries"),
    ]


def _side_by_side(block: Block, roles: Roles) -> list[ResultColumn]:
    """L1 n, L1 Mean, L1 SD, L2 n and so on; or the same for each measurand."""
    found = []
    for name, own in statistics_by_name(block).items():
        measurand, level = split_level(name)
        if (measurand and "measurand" in roles) or not words("not_own").isdisjoint(tokens(name)):
            continue
        if "n" in own and "mean" in own and ("sd" in own or "cv" in own):
            says = {"measurand": measurand, "level": level, "unit": block.headings[own["mean"][0]].unit}
            summary = _sd_in_percent(block, own["mean"][0], name) | own | {"summary": own["mean"]}
            found.append(ResultColumn(at=own["mean"][0], says=says, roles=summary, rows="filled"))
    return found


def _sd_in_percent(block: Block, mean: int, name: str = "") -> Roles:
    """Beside Mean (%), SD (%) is in the unit of the results, and is no CV. `name` begins both headings."""
    if block.headings[mean].unit != "%":
        return {}
    for at, title in enumerate(block.headings):
        text = title.name.replace("_", " ")
        if title.unit == "%" and text.startswith(name) and "sd" in heading(text.removeprefix(name).strip()).ranks:
            return {"sd": [at]}
    return {}
