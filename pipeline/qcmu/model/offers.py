"""What qcmu can propose for a test that lacks a goal or a definition. None of it counts until it is confirmed."""

from collections.abc import Mapping
from dataclasses import dataclass

from qcmu.language.messages import Message
from qcmu.model.tables import Origin


@dataclass(frozen=True, slots=True, kw_only=True)
class OfferedLimit:
    cells: Mapping[str, str]  # of goals.csv, with a decimal point
    words: Message
    source: Message
    caution: Message | None = None
    disputed: bool = False  # so it is not chosen by default


@dataclass(frozen=True, slots=True, kw_only=True)
class Offer:
    test: str
    unit: str
    origin: Origin | None  # of its row in measurands.csv
    taken_for: Message | None  # the component that its name and unit suggest
    levels: tuple[str, ...]  # the limits are for these only; none means all
    definition: Mapping[str, Message]  # for the cells that are empty
    goal: OfferedLimit | None
    takes_interval: bool  # a reference interval could give it a goal
    total_error: OfferedLimit | None


@dataclass(frozen=True, slots=True, kw_only=True)
class Confirmation:
    """What a person chose of one offer."""

    offer: Offer
    definition: bool = False
    goal: bool = False
    reference_interval: str = ""  # as typed; it takes the place of the offered goal
    total_error: bool = False
