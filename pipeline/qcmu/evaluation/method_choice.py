"""One test by every method, and which of them its evidence suits."""

from collections.abc import Iterator

from qcmu.evaluation.bias.assigning import Assigner
from qcmu.evaluation.findings.on_long_term import as_percent, understates
from qcmu.evaluation.in_force import stated_calibrators
from qcmu.evaluation.levels.beside import coverage_of
from qcmu.evaluation.levels.context import Run
from qcmu.evaluation.measurand import evaluate_measurand
from qcmu.evaluation.qc.arrays import QcTable
from qcmu.evaluation.qc.catalogue import Catalogue
from qcmu.evaluation.qc.screening import screen
from qcmu.evaluation.window import evidence, window_of
from qcmu.language.messages import Message, joined, listed, say
from qcmu.methods import METHOD_NAMES, method_named
from qcmu.model.findings import MOST_NAMED
from qcmu.model.lab import Lab
from qcmu.model.method_choice import LevelByMethod, MethodChoice
from qcmu.model.results import Measurand
from qcmu.model.settings import Method


def compare_methods(lab: Lab, name: str) -> tuple[MethodChoice, ...]:
    """For the measurand of this name in the results, whatever the lab's settings say. Empty if it has no estimate."""
    window, lab = window_of(lab), evidence(lab)
    tables, table = lab.tables, QcTable(lab, window)
    catalogue = Catalogue(tables, table)
    identity = next((identity for identity in catalogue.identities if identity.name == name), None)
    if identity is None or identity.definition.not_evaluated_because:
        return ()
    account, assigner = screen(tables, table, catalogue, window).account, Assigner(tables, table, catalogue, window)
    policy = tables.settings.policy.model_copy(update={"compare_methods": True})
    run = Run(table=table, policy=policy, window=window, draft=tables.draft, charts=False)
    measurand = evaluate_measurand(identity, assigner.assigned[identity], run, account).result
    return tuple(_choice(measurand, method) for method in METHOD_NAMES) if isinstance(measurand, Measurand) else ()


def _choice(measurand: Measurand, method: Method) -> MethodChoice:
    levels = tuple(
        LevelByMethod(
            level_id=level.id, title=level.title, result=result, coverage=coverage_of(result.U_stated, level.long_term)
        )
        for level in measurand.levels
        for result in level.other_methods
        if result.method == method and level.long_term
    )
    against = list(_against(measurand, method, levels))
    return MethodChoice(
        method=method,
        title=method_named(method).title,
        in_use=method == measurand.method,
        suits=not against,
        verdict=say("Suits the evidence less well") if against else say("Suits the evidence"),
        because=joined(*(against or [say("The laboratory has what it needs.")]), *_caveats(measurand, method)),
        levels=levels,
    )


def _against(measurand: Measurand, method: Method, by_level: tuple[LevelByMethod, ...]) -> Iterator[Message]:
    rules, levels = method_named(method), {level.id: level for level in measurand.levels}
    if rules.needs_calibrator and not stated_calibrators(measurand.definition):
        yield say("The method needs u_cal, and U lacks it.")
    if rules.needs_bias_study and any(level.result.u_bias is None for level in by_level):
        yield say("It needs a reference material or EQA rounds, and none applies.")
    if too_small := [level for level in by_level if understates(level.result.U_stated, levels[level.level_id])]:
        yield say(
            "Its U may cover only {coverage} of future results at {levels}.",
            coverage=as_percent(min(level.coverage for level in too_small)),
            levels=listed([level.title for level in too_small], MOST_NAMED),
        )


def _caveats(measurand: Measurand, method: Method) -> Iterator[Message]:
    if method != "long_term":
        return
    estimates = [level.long_term for level in measurand.levels if level.long_term]
    if any(estimate.lots_confounded or not estimate.lot_changes for estimate in estimates):
        yield say("The QC does not show how reagent lots differ, so no method can be sure of next year.")
    yield say("It is qcmu's own and is not published, so agree it with your assessor.")
