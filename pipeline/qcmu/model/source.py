"""How to read a file that cannot be read unaided: a [[source]] block of lab.toml, or the command's flags."""

from typing import Literal

from pydantic import BaseModel, ConfigDict


class Source(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    files: str = "*"
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    columns: dict[str, str | int] = {}
    constants: dict[str, str] = {}
