"""The methods side by side for one test, with whether each suits the laboratory's evidence."""

from dataclasses import dataclass

from qcmu.language.messages import Message
from qcmu.model.levels import MethodResult
from qcmu.model.settings import Method


@dataclass(frozen=True, slots=True, kw_only=True)
class LevelByMethod:
    level_id: str
    title: Message
    result: MethodResult
    coverage: float  # the share of future results that its U would cover, by the long-term estimate


@dataclass(frozen=True, slots=True, kw_only=True)
class MethodChoice:
    method: Method
    title: Message
    in_use: bool
    suits: bool
    verdict: Message  # that, in a few words
    because: Message  # in sentences
    levels: tuple[LevelByMethod, ...]  # in the order of the measurand's, without any that it cannot estimate
