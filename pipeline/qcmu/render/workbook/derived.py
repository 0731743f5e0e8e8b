"""The workbook's sheets of calculated results and budgets: from each input's u and sensitivity to U."""

from qcmu.model.budgets import BudgetResult, Estimate
from qcmu.model.calculated import CalculatedResult
from qcmu.render.workbook.sheets import Cells, Column, Live, Sheet, as_issued, goal_cells

_NAMES = (Column("name", "Name", 28, "text"), Column("point", "Point", 12, "text"))
_RESULTS = (
    *_NAMES,
    Column("unit", "Unit", 16, "text"),
    Column("value", "Value"),
    Column("u_c", "u_c"),
    Column("k", "k", 6, "count"),
    Column("U_stated", "U"),
    Column("U_reported", "Reported ±, as issued", 12, "text"),
    Column("u_limit", "Goal for u"),
    Column("verdict", "Goal is", 10, "text"),
    Column("provisional", "Provisional", 13, "text"),
    Column("extrapolated", "Extrapolated", 14, "text"),
    Column("formula", "Formula", 70, "text"),
)
_CONTRIBUTIONS = (
    *_NAMES,
    Column("input", "Input", 28, "text"),
    Column("value", "Value"),
    Column("u", "u"),
    Column("sensitivity", "Sensitivity", 13),
    Column("term", "Sensitivity × u", 13),
    Column("r", "r"),
    Column("variance", "Part of u_c²", 13),
    Column("basis", "Where u comes from", 70, "text"),
)


class DerivedSheets:
    def __init__(self) -> None:
        explanation = "Calculated results and budgets. For a mean of replicates, the record gives the working of u_c."
        self.results = Sheet("Calculated", explanation, _RESULTS)
        self.contributions = Sheet("Contributions", "The terms of the GUM's law of propagation.", _CONTRIBUTIONS)

    def add_calculated(self, result: CalculatedResult) -> None:
        for point in result.points:
            names: Cells = {"name": result.name, "point": point.label}
            cells = names | as_issued(result, "unit", "formula") | goal_cells(point.goal)
            self._add(point, cells | {"u_c": self._propagated(point, names)})

    def add_budget(self, budget: BudgetResult) -> None:
        names: Cells = {"name": budget.name, "point": "Budget"}
        u_c = budget.u_c if budget.replicates else self._propagated(budget, names)
        self._add(budget, names | as_issued(budget, "unit", "formula") | {"u_c": u_c})

    def _add(self, estimate: Estimate, cells: Cells) -> None:
        issued = as_issued(estimate, "value", "k", "U_reported", "provisional", "extrapolated")
        self.results.add(cells | issued | {"U_stated": Live("{k}*{u_c}", estimate.U)})

    def _propagated(self, estimate: Estimate, names: Cells) -> Live:
        sheet, terms = self.contributions, {}
        start = len(sheet.rows)
        for each in estimate.contributions:
            cells = names | as_issued(each, "value", "u", "basis") | {"input": each.name}
            # An exact input may have no sensitivity.
            cells |= {"sensitivity": each.sensitivity, "term": Live("{sensitivity}*{u}", each.term)} if each.u else {}
            terms[each.name] = sheet.add(cells | {"variance": Live("{term}^2", each.term**2)})["term"]
        for pair in estimate.correlations:
            covariance = Live(f"2*{{r}}*{terms[pair.first]}*{terms[pair.second]}", pair.covariance_term)
            sheet.add(names | {"input": f"{pair.first} with {pair.second}", "r": pair.r, "variance": covariance})
        return Live(f"SQRT(MAX(0,SUM({sheet.since(start)['variance']})))", estimate.u_c)
