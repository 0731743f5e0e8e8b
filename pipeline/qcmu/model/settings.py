"""What lab.toml may say. Every key is optional."""

from collections.abc import Mapping
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, PrivateAttr

from qcmu.language.messages import say
from qcmu.language.sentences import language_code
from qcmu.model.errors import UsageError
from qcmu.model.periods import parse_period
from qcmu.model.source import Source

# Each is a module in qcmu/methods/.
Method = Literal["white", "iso20914", "nordtest", "cofrac", "long_term"]
OutlierPolicy = Literal["report", "exclude"]


def _period(text: str) -> str:
    try:
        return parse_period(text)
    except UsageError as error:
        raise ValueError(error.message) from None


def _not_blank(text: str) -> str:
    if not text.strip():
        raise ValueError(say("It is blank. Fill it in or remove it."))
    return text.strip()


def _language(text: str) -> str:
    if (code := language_code(text)) is None:
        raise ValueError(say("Give a language's code, such as de or pt_BR."))
    return code


Words = Annotated[str, AfterValidator(_not_blank)]


class _Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class Laboratory(_Table):
    name: str | None = None
    notice: str | None = None  # printed on every page, such as "Simulated data"
    logo: str | None = None  # a PNG or JPEG inside the lab folder
    document_number: str | None = None
    footer: str | None = None
    paper: Literal["A4", "Letter"] = "A4"
    language: Annotated[str, AfterValidator(_language)] | None = None  # None: English, and each browser's own
    _translations: dict[str, bytes] = PrivateAttr(default_factory=dict)

    @property
    def translations(self) -> Mapping[str, bytes]:
        """The lab's own .po files, by language. No JSON holds them."""
        return self._translations

    def with_translations(self, translations: Mapping[str, bytes]) -> Self:
        laboratory = self.model_copy()
        laboratory._translations = dict(translations)
        return laboratory


class Policy(_Table):
    method: Method = "white"
    period: Annotated[str, AfterValidator(_period)] | None = None
    window_months: int = Field(default=12, ge=1, le=120)
    coverage_factor: float = Field(default=2.0, ge=1, le=10)
    alpha: float = Field(default=0.05, gt=0, lt=0.5)
    min_results: int = Field(default=30, ge=0)
    min_days: int = Field(default=90, ge=0)
    max_study_age_months: int = Field(default=24, ge=1)
    outliers: OutlierPolicy = "report"
    reagent_lots: Literal["across", "within"] = "across"  # how a control lot's results are pooled
    compare_methods: bool = False
    rejected_if_comment: tuple[Words, ...] = ()
    same_lot: tuple[tuple[Words, ...], ...] = ()


class Procedure(_Table):
    name: Words
    instruments: tuple[Words, ...] = Field(min_length=1)
    measurands: tuple[Words, ...] = ()  # none: every test on these instruments


class Settings(_Table):
    laboratory: Laboratory = Laboratory()
    policy: Policy = Policy()
    procedure: tuple[Procedure, ...] = ()
    source: tuple[Source, ...] = ()
