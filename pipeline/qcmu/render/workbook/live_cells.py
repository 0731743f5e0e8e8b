"""The steps of a working as the workbook's formulas: each input becomes the cell that holds the figure it links to."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from qcmu.language.messages import Message, say
from qcmu.language.sentences import Language
from qcmu.metrology.working import TIE, Comparison, WorkingStep
from qcmu.render.notation import in_cells
from qcmu.render.vocabulary import citation
from qcmu.render.workbook.sheets import YES_NO, Cell, Cells, Live, Place, Sheet, Table
from qcmu.render.workbook.tables import WORKING

VERDICTS = {"met": say("met"), "not_met": say("not met"), "no_goal": say("not set")}
_RELATIONS = {"<": "{}<{}", ">": "{}>{}", "<=": f"{{}}<={{}}*(1+{TIE:G})"}
# What the grammar cannot say and a spreadsheet can. TDIST would cut the degrees of freedom to a whole number.
_BEYOND_THE_GRAMMAR = {
    "p": "BETADIST({df}/({df}+{t}^2),{df}/2,0.5)",
    "poisson_low": "CHIINV(0.975,2*{x})/2",
    "poisson_high": "CHIINV(0.025,2*{x}+2)/2",
    "binomial_low": "100*BETAINV(0.025,{x},{n}-{x}+1)",
    "binomial_high": "100*BETAINV(0.975,{x}+1,{n}-{x})",
    "chi_squared": "CHIINV({alpha},{df})",
}


class LiveCells:
    """The cells of one measurand, calculated result or budget, by the paths of their figures."""

    def __init__(self, name: str, sheets: Mapping[Message, Sheet], language: Language) -> None:
        self.name, self.sheets, self.language = name, sheets, language
        self.places: dict[str, Place] = {}
        self._steps: list[tuple[str, WorkingStep]] = []

    def add_row(self, table: Table, path: str, result: object, cells: Cells) -> None:
        """A row for the result at this path, such as "/levels/0/". `cells` has the columns not read from it."""
        sheet = self.sheets[table.name]
        row = sheet.add({key: cells[key] if key in cells else _figure(result, key) for key in sheet.letters})
        self.places.update({path + key: Place(sheet, row, key) for key in sheet.letters})

    def add_working(self, path: str, label: str | Message, steps: Sequence[WorkingStep]) -> None:
        """After the rows that hold its figures. A step that states none of them gets a row of the sheet Working."""
        taken = set()
        for step in steps:
            # Of two steps that state one figure, the first has its cell.
            stated = _whole(path, step.states if step.states and step.states not in taken else f"#{step.id}")
            taken.add(step.states)
            if stated not in self.places:
                sheet, place = self.sheets[WORKING.name], step.id.rpartition(".")[2]
                cells: Cells = {"test": self.name, "of": label, "label": step.equation.label, "value": step.value}
                row = sheet.add(
                    cells | {"place": int(place) if place.isdigit() else None, "source": citation(step.source)}
                )
                self.places[stated] = Place(sheet, row, "value")
            self.places[f"{path}#{step.id}"] = self.places[stated]
            self._steps.append((path, step))

    def repeat(self, path: str, original: str, value: float | None) -> None:
        """A figure that is another under a second name follows that one's cell."""
        if value is not None:
            place = self.places[path]
            place.put(Live(self.places[original].seen_from(place), value))

    def link(self) -> None:
        """Give every step's cell its formula, once all have their places."""
        for path, step in self._steps:
            place = self.places[f"{path}#{step.id}"]
            cells = {name: self._term(path, step.links.get(name), value, place) for name, value in step.inputs.items()}
            if not all(map(math.isfinite, (step.value, *step.inputs.values()))):
                continue
            if step.formula:
                place.put(Live(in_cells(step.formula, cells), step.value))
            elif step.equation.id in _BEYOND_THE_GRAMMAR:
                place.put(Live(_BEYOND_THE_GRAMMAR[step.equation.id].format_map(cells), step.value))
            if step.comparison and step.comparison.decides:
                self._decide(path, place, step.comparison, _whole(path, step.comparison.decides))

    def choice(self, condition: str, words: tuple[Message, Message], holds: bool) -> Live:
        """The first of the words where the condition holds, and else the second."""
        texts = [self.language.text(word) for word in words]
        quoted = ",".join('"{}"'.format(text.replace('"', '""')) for text in texts)
        return Live(f"IF({condition},{quoted})", texts[not holds])

    def _decide(self, path: str, judged: Place, comparison: Comparison, decided: str) -> None:
        if place := self.places.get(decided):
            limit = self._term(path, comparison.link, comparison.limit, place)
            condition = _RELATIONS[comparison.relation].format(judged.seen_from(place), limit)
            is_verdict = place.key.endswith("verdict")
            words = (VERDICTS["met"], VERDICTS["not_met"]) if is_verdict else (YES_NO[True], YES_NO[False])
            place.put(self.choice(condition, words, comparison.holds))

    def _term(self, path: str, link: str | None, value: float, user: Place) -> str:
        """A figure that has no cell, such as one from the lab's settings, is written into the formula."""
        if link and (place := self.places.get(_whole(path, link))):
            return place.seen_from(user)
        number = str(value).upper().removesuffix(".0")
        return f"({number})" if value < 0 else number


def _whole(path: str, link: str) -> str:
    return link if link.startswith("/") else path + link


def _figure(result: Any, key: str) -> Cell:
    """None where the result has no such figure: a sheet may hold results of several kinds."""
    for part in key.split("/"):
        result = result[int(part)] if result and part.isdigit() else getattr(result, part, None)
    cell: Cell = result
    return cell
