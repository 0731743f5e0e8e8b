"""The examples that `qcmu validate` runs, as data_samples/validation/ states them, and how each came out."""

from dataclasses import dataclass
from datetime import datetime
from typing import Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from qcmu.language.messages import Message


class _Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)


class Check(_Table):
    what: str
    at: str  # a path into the command's JSON, such as "findings.code=no_data.severity"; or "message", its error text
    basis: Literal["printed", "recomputed"]
    note: str | None = None
    # Numbers are text, since their last digit sets the tolerance.
    number: str | None = None
    tolerance: str | None = None  # only where the source rounded on the way
    between: tuple[str, str] | None = None
    equals: bool | int | str | None = None
    contains: str | None = Field(default=None, min_length=1)
    absent: Literal[True] | None = None

    @model_validator(mode="after")
    def _expects_one_thing(self) -> Self:
        if sum(way is not None for way in (self.number, self.between, self.equals, self.contains, self.absent)) != 1:
            raise ValueError("a check needs exactly one of number, between, equals, contains and absent")
        if self.tolerance and not self.note:
            raise ValueError("a tolerance needs a note that gives its reason")
        return self


class Case(_Table):
    title: str
    inputs: Literal["published", "constructed", "ours"]
    note: str | None = None
    command: str  # run with --json; "." is the folder of the files
    exit_code: int = 0
    checks: tuple[Check, ...] = Field(min_length=1)
    files: dict[str, str]  # a line that ends in " ×30" is written thirty times


class Reference(_Table):
    name: str
    citation: str
    second_hand: bool = False
    note: str | None = None
    case: tuple[Case, ...] = Field(min_length=1)


@dataclass(frozen=True, slots=True, kw_only=True)
class CheckOutcome:
    check: Check
    expected: Message
    obtained: Message
    tolerance: Message
    passed: bool


@dataclass(frozen=True, slots=True, kw_only=True)
class CaseOutcome:
    case: Case
    problem: Message | None  # why the command gave no answer, which fails every check
    checks: tuple[CheckOutcome, ...]

    @property
    def passed(self) -> bool:
        return all(check.passed for check in self.checks)


@dataclass(frozen=True, slots=True, kw_only=True)
class ReferenceOutcome:
    reference: Reference
    cases: tuple[CaseOutcome, ...]

    @property
    def checks(self) -> int:
        return sum(len(case.checks) for case in self.cases)

    @property
    def failed(self) -> int:
        return sum(not check.passed for case in self.cases for check in case.checks)


@dataclass(frozen=True, slots=True, kw_only=True)
class Validation:
    run_at: datetime
    versions: dict[str, str]
    system: str
    examples_sha256: str
    references: tuple[ReferenceOutcome, ...]

    @property
    def checks(self) -> int:
        return sum(reference.checks for reference in self.references)

    @property
    def failed(self) -> int:
        return sum(reference.failed for reference in self.references)
