"""Goals and definitions to propose, by a test's names, unit and specimen."""

import re
from collections.abc import Sequence
from decimal import Decimal

from qcmu.evaluation.goals import amount_in_words
from qcmu.evaluation.in_force import stated_goals
from qcmu.language.messages import Message, say
from qcmu.model.figures import with_unit
from qcmu.model.known_tests import BLOOD, KnownTest, known_test
from qcmu.model.materials import matrix_of
from qcmu.model.names import name_key, unit_key
from qcmu.model.offers import Offer, OfferedLimit
from qcmu.model.published_goals import FOR_TOTAL_ERROR, FOR_UNCERTAINTY, PublishedLimit, published_limits
from qcmu.model.results import Measurand
from qcmu.model.tables import Amount, Definition

_OTHER_SYSTEMS = {"urine": say("Urine"), "CSF": say("Cerebrospinal fluid")}
_FROM_BLOOD = re.compile(r"s[eé]rum|plasma|blood|blut|sang|suero|^[spb]$")
# Two spellings of one unit, in which a number is the same. Nothing is ever converted.
_SAME_UNIT = {"ng/ml": "ug/l", "pg/ml": "ng/l", "ug/ml": "mg/l", "mu/ml": "u/l", "uu/ml": "mu/l"}
_MONOVALENT = ("Sodium", "Potassium", "Lithium")


def offers_for(measurands: Sequence[Measurand]) -> list[Offer]:
    """An offer for each measurand that lacks a goal or a definition which qcmu can propose."""
    offers = (_offer(measurand, measurands) for measurand in measurands)
    return [offer for offer in offers if offer.definition or offer.goal or offer.takes_interval or offer.total_error]


def _offer(measurand: Measurand, measurands: Sequence[Measurand]) -> Offer:
    definition, unit = measurand.definition, measurand.unit or ""
    known = None if measurand.scale.in_logs else _recognised(measurand)
    specimens = {level.id: _specimen(definition, level.material) for level in measurand.levels}
    of_blood = tuple(level for level, specimen in specimens.items() if not specimen)
    limited = known if of_blood else None
    lacks_goal = definition.cvi is None and not stated_goals(definition, "goal")
    lacks_error = not stated_goals(definition, "allowable_total_error")
    cells = _starting_definition(known, unit, set(specimens.values())) if known else {}
    if definition.origin and any(
        other.definition.origin == definition.origin and other.unit != measurand.unit for other in measurands
    ):
        cells.pop("kind_of_quantity", None)
    return Offer(
        test=measurand.name,
        unit=unit,
        origin=definition.origin,
        taken_for=known.component if known else None,
        levels=of_blood if len(of_blood) < len(specimens) else (),
        definition={column: words for column, words in cells.items() if not getattr(definition, column)},
        goal=_for_uncertainty(limited, unit) if limited and lacks_goal else None,
        # A pH is a logarithm, whose CV means nothing.
        takes_interval=lacks_goal and measurand.scale.has_cv and known is not known_test(["pH"]),
        total_error=_for_total_error(limited, definition) if limited and lacks_error else None,
    )


def _recognised(measurand: Measurand) -> KnownTest | None:
    definition, unit = measurand.definition, measurand.unit or ""
    apart = "|".join(re.escape(part) for part in (measurand.procedure, unit) if part)
    name = re.sub(rf"\s*[(\[](?:{apart}|, )+[)\]]$", "", measurand.name) if apart else measurand.name
    return known_test([name, *definition.aliases, definition.component], unit)


def _specimen(definition: Definition, material: str | None) -> str:
    """The kind of specimen that a level is for. Empty for serum, plasma or blood, and where nothing says."""
    prefixed = "urine" if re.search(r"^u[ _-]|[ _(-]u\)?$", name_key(definition.measurand)) else ""
    named = matrix_of(material or "") or matrix_of(f"{definition.system} {definition.measurand}") or prefixed
    return named or ("" if _FROM_BLOOD.search(name_key(definition.system)) else definition.system)


def _starting_definition(known: KnownTest, unit: str, specimens: set[str]) -> dict[str, Message]:
    system = None
    if specimens == {""}:
        system = known.system
    elif len(specimens) == 1 and known.system != BLOOD:
        system = _OTHER_SYSTEMS.get(min(specimens))
    cells = {"system": system, "component": known.component, "kind_of_quantity": known.kind_of_quantity(unit)}
    return {column: words for column, words in cells.items() if words}


def _published(table: str, known: KnownTest, unit: str) -> PublishedLimit | None:
    limit = published_limits(table).get(known)
    return limit if limit and unit_key(limit.only_in) in ("", unit_key(unit)) else None


def _for_uncertainty(known: KnownTest, unit: str) -> OfferedLimit | None:
    if (limit := _published(FOR_UNCERTAINTY, known, unit)) is None:
        return None
    disputed = limit.analyte == "Sodium"
    return OfferedLimit(
        cells={"goal": f"{limit.percent}%", "goal_k": "1"},
        words=say("{goal} as a standard uncertainty", goal=with_unit(limit.percent, "%")),
        source=say("{source} (desirable; model-transcribed)", source=limit.source),
        caution=say("This limit is disputed as too strict (Oosterhuis 2023).") if disputed else None,
        disputed=disputed,
    )


def _for_total_error(known: KnownTest, definition: Definition) -> OfferedLimit | None:
    if (limit := _published(FOR_TOTAL_ERROR, known, definition.unit)) is None:
        return None
    absolute = limit.absolute if _is_same_unit(limit, definition.unit) else ""
    if limit.percent:
        fraction = float(Decimal(limit.percent) / 100)
        amount = Amount(fraction, relative=True, at_least=float(absolute) if absolute else None)
    elif absolute:
        amount = Amount(float(absolute))
    else:
        return None
    source, caution = say("{source} (model-transcribed)", source=limit.source), None
    if limit.absolute and not absolute:
        left_out = with_unit(limit.absolute, limit.unit)
        source = say("{source} (model-transcribed; without its {limit})", source=limit.source, limit=left_out)
        caution = say("Stricter at low levels: its {limit} is in another unit.", limit=left_out)
    return OfferedLimit(
        cells={"allowable_total_error": " or ".join(filter(None, (absolute, limit.percent and f"{limit.percent}%")))},
        words=amount_in_words(definition, amount),
        source=source,
        caution=caution,
    )


def _is_same_unit(limit: PublishedLimit, unit: str) -> bool:
    same = _SAME_UNIT | {"": "ph", "1": "ph"} | ({"meq/l": "mmol/l"} if limit.analyte in _MONOVALENT else {})
    published, own = unit_key(limit.unit), unit_key(unit)
    return same.get(published, published) == same.get(own, own)
