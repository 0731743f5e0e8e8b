"""Reading a formula that was typed as in Excel. What Excel and a textbook would read differently is refused.

sum     = product { ("+" | "-") product }
product = power { ("*" | "/") power }
power   = signed [ "^" signed ]
signed  = { "+" | "-" } ( number ["%"] | name ["{" unit "}"] | function "(" sums ")" | "(" sum ")" )
"""

import re
import unicodedata
from dataclasses import dataclass

from qcmu.language.messages import Message, joined, listed, say
from qcmu.metrology.formula import Formula, FormulaError, Step
from qcmu.metrology.typed_numbers import NumberError, has_decimal_commas, read_number

MAX_LENGTH = 2000
MAX_DEPTH = 30

_OF_ONE = ("ln", "log10", "exp", "sqrt", "abs", "sin", "cos", "tan")
_OF_SEVERAL = ("min", "max", "power")
_FUNCTIONS = (*_OF_ONE, *_OF_SEVERAL, "pi")
_SIGNS = {"**": "^", "×": "*", "·": "*", "⋅": "*", "÷": "/", "−": "-", "–": "-", ";": ","}
_SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹"
_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+\-−]?[0-9]+)?)"
    rf"|(?P<word>[^\W\d{_SUPERSCRIPTS}][^\W{_SUPERSCRIPTS}]*)"
    r"|\[(?P<name>(?:[^\[\]]|\[[^\[\]]*\])*)\]"
    r"|\{(?P<unit>[^{}]*)\}"
    r"|(?P<sign>\*\*|[-+*/^(),;%×·⋅÷−–])"
)
_COMMA_NUMBER = re.compile(r"(?P<number>[0-9]+,[0-9]+(?:[eE][+\-−]?[0-9]+)?)")


@dataclass(frozen=True, slots=True)
class _Token:
    kind: str  # "number", "word", "name", "unit", "end", or the sign itself
    text: str
    start: int
    end: int


def parse_formula(typed: str) -> Formula:
    if len(typed) > MAX_LENGTH:
        raise FormulaError(say("The formula is longer than {most} characters. Shorten it.", most=MAX_LENGTH))
    text = " ".join(unicodedata.normalize("NFC", typed).split()).removeprefix("=").lstrip()
    if not text:
        raise FormulaError(say("The formula is empty. Write one, such as Na + K - Cl - HCO3."))
    return _Parser(text).parse()


def _tokens(text: str) -> list[_Token]:
    tokens: list[_Token] = []
    # For each open bracket, whether a comma inside it separates a function's arguments.
    separating = [False]
    semicolons = ";" in text
    at = 0
    while at < len(text):
        match = (None if separating[-1] else _COMMA_NUMBER.match(text, at)) or _TOKEN.match(text, at)
        if not match or not match.lastgroup:
            raise FormulaError(_stray(text[at]))
        found = match[match.lastgroup].strip()
        kind = _SIGNS.get(found, found) if match.lastgroup == "sign" else match.lastgroup
        if kind == "(":
            separating.append(not semicolons and bool(tokens) and tokens[-1].text.casefold() in (*_OF_SEVERAL, "log"))
        elif kind == ")" and len(separating) > 1:
            separating.pop()
        tokens.append(_Token(kind, found, at, match.end()))
        at = match.end() + text.startswith(" ", match.end())
    return [*tokens, _Token("end", "", at, at)]


def _stray(character: str) -> Message:
    if character in _SUPERSCRIPTS:
        advice = say("Write a power with ^, as in x^2.")
    elif character in "[]{}":
        advice = say("Close each [name] and {{unit}}, and group terms with round brackets.")
    elif character == "=":
        advice = say("Write only the right-hand side.")
    elif character == "#":
        advice = say("If a spreadsheet wrote #NAME? here, type the formula again without the leading =.")
    elif character == "±":
        advice = say("Give that number a name, and make it an input with its uncertainty.")
    else:
        advice = say("Use + - * / ^ and round brackets. Put a name with other signs in square brackets: [Ca2+].")
    return joined(say("The formula cannot contain {character}.", character=repr(character)), advice)


class _Parser:
    def __init__(self, text: str) -> None:
        self.text = text
        self.tokens = _tokens(text)
        self.decimal_commas = any(token.kind == "number" and has_decimal_commas(token.text) for token in self.tokens)
        self.at = 0
        self.depth = 0
        self.steps: list[Step] = []

    @property
    def next(self) -> _Token:
        return self.tokens[self.at]

    @property
    def end(self) -> int:
        return self.tokens[self.at - 1].end

    def take(self, *kinds: str) -> _Token | None:
        if self.next.kind not in kinds:
            return None
        self.at += 1
        return self.tokens[self.at - 1]

    def emit(self, operation: str, operands: int, start: int) -> None:
        self.steps.append(Step(start=start, end=self.end, operation=operation, operands=operands))

    def parse(self) -> Formula:
        self.sum()
        self.close("end")
        return Formula(text=self.text, steps=tuple(self.steps))

    def sum(self) -> None:
        self.depth += 1
        if self.depth > MAX_DEPTH + 1:
            raise FormulaError(say("The formula has brackets over {most} deep. Simplify it.", most=MAX_DEPTH))
        start = self.next.start
        self.product()
        while sign := self.take("+", "-"):
            self.product()
            self.emit(sign.kind, 2, start)
        self.depth -= 1

    def product(self) -> None:
        start = self.next.start
        self.power()
        while sign := self.take("*", "/"):
            self.power()
            self.emit(sign.kind, 2, start)

    def power(self) -> None:
        start = self.next.start
        negated = self.signed()
        base = self.text[start : self.end]
        if not self.take("^"):
            return
        exponent = self.operand_text()
        if negated:
            raise FormulaError(
                say(
                    "{base}^{exponent} is ambiguous: Excel applies the minus first, and textbooks the power. "
                    "Write -({unsigned}^{exponent}) or ({base})^{exponent}.",
                    base=base,
                    exponent=exponent,
                    unsigned=base.lstrip("+-−– "),
                )
            )
        if self.take("^"):
            last = self.operand_text()
            raise FormulaError(
                say(
                    "{base}^{exponent}^{last} is ambiguous: Excel works from the left, and textbooks from the "
                    "right. Write ({base}^{exponent})^{last} or {base}^({exponent}^{last}).",
                    base=base,
                    exponent=exponent,
                    last=last,
                )
            )
        self.emit("^", 2, start)

    def operand_text(self) -> str:
        start = self.next.start
        self.signed()
        return self.text[start : self.end]

    def signed(self) -> bool:
        start = self.next.start
        negated = False
        while sign := self.take("+", "-"):
            negated ^= sign.kind == "-"
        self.operand()
        if negated:
            self.emit("negate", 1, start)
        return negated

    def operand(self) -> None:
        if token := self.take("number"):
            self.number(token)
        elif self.take("("):
            self.sum()
            self.close(")")
        elif token := self.take("word", "name"):
            if token.kind == "word" and self.take("("):
                self.call(token)
            else:
                self.name(token)
        else:
            raise FormulaError(
                joined(say("A number or a name is missing {place}.", place=self.place), say("Mend the formula there."))
            )

    def number(self, token: _Token) -> None:
        try:
            number = read_number(token.text, decimal_commas=self.decimal_commas)
        except NumberError as error:
            raise FormulaError(say("In the formula: {problem}", problem=error.message)) from None
        number /= 100 if self.take("%") else 1
        self.steps.append(Step(start=token.start, end=self.end, number=number))

    def name(self, token: _Token) -> None:
        unit = self.take("unit")
        units = tuple(spelling.strip() for spelling in unit.text.split("|")) if unit else ()
        if not token.text or not all(units):
            raise FormulaError(
                say("The formula has empty brackets. Write a [name] or a {{unit}} in them, or remove them.")
            )
        self.steps.append(Step(start=token.start, end=self.end, name=token.text, units=units))

    def call(self, token: _Token) -> None:
        function = token.text.casefold()
        if function == "log":
            raise FormulaError(say("log is ambiguous. Write ln for the natural logarithm, or log10 for base 10."))
        if function not in _FUNCTIONS:
            raise FormulaError(
                say(
                    "{name} is not a known function. To multiply, write {name} * (…). The functions are {functions}.",
                    name=token.text,
                    functions=listed(_FUNCTIONS, style="comma"),
                )
            )
        count = self.arguments()
        typed = self.text[token.start : self.end]
        wanted = 1 if function in _OF_ONE else 0 if function == "pi" else 2
        if count < wanted or (count > wanted and function not in ("min", "max")):
            example = f"{function}({', '.join('xy'[:wanted])})"
            raise FormulaError(
                say(
                    "{typed} has the wrong number of arguments. Write it as in {example}.", typed=typed, example=example
                )
            )
        self.emit("^" if function == "power" else function, count, token.start)

    def arguments(self) -> int:
        if self.take(")"):
            return 0
        self.sum()
        count, doubtful = 1, None
        while self.take(","):
            before, after = self.tokens[self.at - 2], self.next
            doubtful = doubtful or _COMMA_NUMBER.fullmatch(self.text, before.start, after.end)
            self.sum()
            count += 1
        self.close(")")
        if doubtful and count > 2:
            raise FormulaError(
                say(
                    "{typed} could be one number or two arguments. Write {number}, or put a space after the comma.",
                    typed=doubtful[0],
                    number=doubtful[0].replace(",", "."),
                )
            )
        return count

    def close(self, kind: str) -> None:
        if self.take(kind):
            return
        if self.next.kind in ("end", ")"):
            raise FormulaError(say("The formula's round brackets do not match. Give each ( its )."))
        if self.next.kind in ("number", "word", "name", "("):
            advice = say("Put a name with spaces in square brackets, as in [Total bilirubin].")
            raise FormulaError(joined(say("A sign such as * is missing {place}.", place=self.place), advice))
        stray = self.text[self.next.start : self.next.end]
        raise FormulaError(
            joined(
                say('"{stray}" is out of place {place}.', stray=stray, place=self.place), say("Mend the formula there.")
            )
        )

    @property
    def place(self) -> Message:
        before = self.text[: self.next.start].strip()
        return say('after "{text}"', text="…" * (len(before) > 30) + before[-30:]) if before else say("at the start")
