"""A table beside the results that were read from it, as the checks on its columns need it."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

from qcmu.ingest.advice import quoted
from qcmu.ingest.asking import choice, question
from qcmu.ingest.exports.column_answers import stated_columns, without_serials
from qcmu.ingest.exports.column_evidence import Evidence
from qcmu.ingest.exports.table import Table
from qcmu.ingest.formats.grid import Column, Indices, Mask
from qcmu.ingest.qc_table import Part
from qcmu.language.messages import Argument, Message, listed, say
from qcmu.model.questions import Choice, Question
from qcmu.model.source import Source


@dataclass(frozen=True)
class ReadTable:
    """A table beside the results that were read from it."""

    table: Table
    part: Part
    places: Indices  # for each result, its row of the table
    source: Source

    @cached_property
    def evidence(self) -> Evidence:
        return Evidence(self.part)

    @property
    def names_controls(self) -> bool:
        return bool(self.part.text("level").filled.any() or self.part.text("control").filled.any())

    def column(self, at: int) -> Column:
        return self.table.block.body.columns[at].as_text()

    def labels(self, at: int) -> Column:
        """The column as split_by would read it."""
        return without_serials(self.column(at))

    def name(self, at: int) -> str:
        """As lab.toml would call the column."""
        return str(self.table.block.label(at))

    def groups(self, at: int, evidence: Evidence | None = None) -> Indices:
        return self.column(at).codes[self.places[(evidence or self.evidence).rows]]

    def unused(self, *roles: str) -> list[int]:
        """The columns that vary and have no role, or one of these, unless lab.toml calls them harmless."""
        table, block = self.table, self.table.block
        used = table.used_columns - {at for role in roles for at in table.roles.get(role, ())}
        used |= stated_columns(block, [*self.source.harmless, *self.source.split_by]).keys()
        return [at for at, column in enumerate(block.body.columns) if at not in used and len(column.distinct) > 1]

    def measurands(self, rows: Indices | Mask) -> list[str]:
        return sorted(self.part.texts["measurand"].take(rows).texts)

    def asking(self, kind: str, at: int, seen: Message, choices: Iterable[Choice], private: bool = False) -> Question:
        origin = self.table.block.body.origin
        return question(origin, f"{kind}{self.name(at)}", seen, choices, columns=[at], private=private)

    def harmless(self, at: int) -> Choice:
        return choice(say("It is harmless: use all the results together"), harmless=[self.name(at)])


def cell_words(text: str) -> Argument:
    return quoted(text) if text else say("an empty cell")


def leaving_out(read: ReadTable, at: int, texts: list[str]) -> Choice:
    name = read.name(at)
    said = say("Leave out the rows that have {cells}", cells=listed(map(cell_words, texts), most=3, style="or"))
    return choice(said, leave_out={name: [*read.source.leave_out.get(name, ()), *texts]})
