"""A formula of the working, written for a reader or for a spreadsheet. Either way it has only the brackets it needs."""

import re
from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import NamedTuple

from markupsafe import Markup, escape

from qcmu.language.sentences import Language
from qcmu.metrology.equations import around_sums
from qcmu.metrology.formula import Step
from qcmu.metrology.grammar import parse_formula
from qcmu.metrology.rounding import as_typed
from qcmu.render.vocabulary import SYMBOL_WORDS

_SUM, _PRODUCT, _POWER, _ATOM = range(4)
_RANKS = {"+": _SUM, "-": _SUM, "*": _PRODUCT, "/": _PRODUCT}
_SIGNS = {"+": " + ", "-": " − ", "*": " × ", "/": " / "}
_RAISED = {"2": "²", "3": "³", "4": "⁴"}
_WORD = re.compile("[A-Za-z]+")
_parsed = lru_cache(maxsize=4096)(parse_formula)


class _Term(NamedTuple):
    text: str  # with {0} for the formula's first name, and so on
    rank: int  # how tightly it binds

    def bound(self, rank: int) -> str:
        return self.text if self.rank >= rank else f"({self.text})"


@lru_cache(maxsize=1024)
def symbol(name: str, language: Language) -> Markup:
    """u_Imp with its subscript. A name that is a word, such as mean, is said in the language."""
    parts = (
        _WORD.sub(lambda word: language.text(SYMBOL_WORDS.get(word[0], word[0])), part) for part in name.split("_")
    )
    base, *subscripts = map(escape, parts)
    return Markup(f"{base}<sub>{','.join(subscripts)}</sub>" if subscripts else base)


@lru_cache(maxsize=1024)
def in_symbols(formula: str, language: Language) -> Markup:
    """It may hold Σ(...)."""
    pieces = around_sums(formula)
    sums: dict[str, str] = {}

    def filled(text: str, formula: str) -> str:
        return text.format(*(sums.get(name) or symbol(name, language) for name in _parsed(formula).names))

    for place in range(1, len(pieces), 2):
        summed, pieces[place] = pieces[place], f"sum{place}"
        sums[pieces[place]] = "Σ" + filled(_printed(summed, language).bound(_POWER), summed)
    whole = "".join(pieces)
    return Markup(filled(_printed(whole, language).text, whole))


def with_numbers(formula: str, numbers: Mapping[str, str], language: Language) -> Markup:
    """`numbers` are its inputs as printed. A negative one gets brackets, and |−2| is printed as 2."""
    text = _printed(formula, language).text
    printed = [numbers[name] for name in _parsed(formula).names]
    for place, number in enumerate(printed):
        slot = f"{{{place}}}"
        text = text.replace(f"|{slot}|", number.lstrip("−"))
        if number.startswith("−") and text != slot:
            text = text.replace(slot, f"({slot})")
    return Markup(text.format(*map(escape, printed)))


def in_cells(formula: str, cells: Mapping[str, str]) -> str:
    """As a spreadsheet takes it. `cells` has an address or a number for each input."""
    text, names = _for_spreadsheet(formula)
    return text.format(*map(cells.__getitem__, names))


def _written(
    formula: str, signs: Mapping[str, str], number: Callable[[str], str], applied: Callable[[str, list[_Term]], _Term]
) -> _Term:
    names = _parsed(formula).names

    def term(step: Step, operands: list[_Term]) -> _Term:
        if not step.operation:
            return _Term(f"{{{names.index(step.name)}}}" if step.name else number(as_typed(step.number)), _ATOM)
        if step.operation not in _RANKS:
            return applied(step.operation, operands)
        rank, (left, right) = _RANKS[step.operation], operands
        sign = signs.get(step.operation, step.operation)
        return _Term(left.bound(rank) + sign + right.bound(rank + (step.operation in "-/")), rank)

    return _parsed(formula).fold(term)


@lru_cache(maxsize=4096)
def _printed(formula: str, language: Language) -> _Term:
    def applied(operation: str, operands: list[_Term]) -> _Term:
        match operation, operands:
            case "^", [base, exponent]:
                return _Term(base.bound(_ATOM) + _RAISED.get(exponent.text, "^" + exponent.bound(_ATOM)), _POWER)
            case "negate", [operand]:
                return _Term("−" + operand.bound(_PRODUCT), _SUM)
            case "sqrt", [operand]:
                is_call = operand.text.endswith(")")
                return _Term(f"√({operand.text})" if is_call else "√" + operand.bound(_ATOM), _POWER)
            case "abs", [operand]:
                return _Term(f"|{operand.text}|", _ATOM)
            case "ln", [operand] if operand.text.isdigit():
                return _Term(f"ln {operand.text}", _POWER)
            case "pi", []:
                return _Term("π", _ATOM)
        arguments = ("; " if language.decimal_mark == "," else ", ").join(operand.text for operand in operands)
        return _Term(f"{operation.replace('10', '₁₀')}({arguments})", _ATOM)

    return _written(formula, _SIGNS, language.number, applied)


@lru_cache(maxsize=4096)
def _for_spreadsheet(formula: str) -> tuple[str, tuple[str, ...]]:
    def applied(operation: str, operands: list[_Term]) -> _Term:
        if operation == "^":
            return _Term("^".join(operand.bound(_ATOM) for operand in operands), _POWER)
        if operation == "negate":
            # A spreadsheet applies a minus before a power.
            return _Term("-" + operands[0].bound(_ATOM), _SUM)
        return _Term(f"{operation.upper()}({','.join(operand.text for operand in operands)})", _ATOM)

    return _written(formula, {}, str, applied).text, _parsed(formula).names
