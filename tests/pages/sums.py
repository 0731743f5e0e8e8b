"""The sums in a record's working, redone from the digits that it prints."""

import html
import math
import re

import pytest

from qcmu.language.sentences import ENGLISH
from qcmu.render.pdf.pages import Header
from qcmu.render.pdf.templating import render_html

NUMBER = r"[−+]?\d+(?:\.\d+)?"
SUM = re.compile(rf"= ((?:[\d√()×/+−²⁴%^., ]|ln|log₁₀|exp|max)+) = ({NUMBER})")
COMPARISON = re.compile(rf"({NUMBER}) ([≤>]) ((?:2 × )?{NUMBER})")


def lines_of(results, measurand):
    header = Header(title=measurand.name, language=ENGLISH, period=results.period, window=results.window)
    context = {
        "assessments": (),
        "result": measurand,
        "findings": (),
        "policy": results.policy,
        "page": header,
        "document_id": "",
    }
    working = re.search(r'<div id="working">.*?</div>', render_html("record.html", context, ENGLISH), re.S)[0]
    return [
        " ".join(html.unescape(each).split()) for each in re.split(r"</?(?:p|span|b)\b.*?>|&#9;|[;.] {4}|;?\n", working)
    ]


def by_hand(printed):
    python = printed.replace("−", "-").replace("×", "*").replace("²", "**2").replace("⁴", "**4").replace(" %", "/100")
    python = re.sub(r"√([\d.]+)", r"√(\1)", python).replace("√", "sqrt").replace("ln 10", "ln(10)")
    python = python.replace("^", "**").replace("₁₀", "10")
    return eval(python, {"sqrt": math.sqrt, "ln": math.log, "log10": math.log10, "exp": math.exp})


def redone(results):
    """How many sums were checked. Four digits leave each input off by up to 5 parts in 10,000."""
    checked = 0
    for line in (each for measurand in results.measurands for each in lines_of(results, measurand)):
        for printed, answer in SUM.findall(line):
            last_digit = 10.0 ** -len(answer.partition(".")[2])
            got = by_hand(printed)
            assert got == pytest.approx(
                by_hand(answer), rel=0.004 if "⁴" in printed else 0.002, abs=1.01 * last_digit
            ), line
            checked += 1
        for left, sign, right in COMPARISON.findall(line):
            assert (by_hand(left) <= by_hand(right)) == (sign == "≤"), line
    return checked
