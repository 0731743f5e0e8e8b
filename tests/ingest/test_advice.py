"""The [[source]] block that a refusal or qcmu inspect prints works when it is pasted."""

import re
import tomllib

import pytest

from ingest_support import refusal, rows, workbook
from support import qcmu, write_lab


def pasted(text):
    (block,) = tomllib.loads(re.search(r"\[\[source\]\]\n(?: *\w+ = .*\n)+", text + "\n")[0])["source"]
    return block


@pytest.mark.parametrize(
    "content",
    [
        "Point|20260115|1|1|999|15010|166|063|0421|0006|93|6|OP1|||4.1|\n",
        workbook(
            {
                "Data": [["Date", "Test", "Result"], ["2026-01-15", "K", 4.1]],
                "Targets": [["Test", "Mean", "SD", "Expiry date"], ["K", 4, 0.1, "2027-01-01"]],
            }
        ),
    ],
    ids=["unity", "a sheet that is passed over"],
)
def test_inspects_block_reads_the_file_as_before(content, tmp_path):
    shown = qcmu("inspect", write_lab(tmp_path, {"export.dat": content}) / "export.dat").out
    assert rows(content, "value", **pasted(shown)) == [(4.1,)]


@pytest.mark.parametrize(
    "content",
    [
        "Date,Patient,Test,Result\n2026-01-15,,K,4.1\n2026-01-15,SECRET,K,9\n",
        "Date,Patient,Sample ID,Test,Result\n2026-01-15,,QC1,K,4.1\n2026-01-15,SECRET,9001,K,9\n",
    ],
)
def test_the_suggested_keep_keeps_the_controls(content):
    assert rows(content, "value", **pasted(refusal(content))) == [(4.1,)]


def test_no_meaning_is_guessed_for_a_status_and_each_answer_keeps_the_last():
    content = "Date,Test,Result,Status\n" + "".join(f"2026-01-15,K,4.1,{status}\n" for status in "AAR")
    first = refusal(content)
    assert 'accepted = ["A"], rejected = []' in first and 'accepted = [], rejected = ["A"]' in first
    second = refusal(content, **pasted(first))
    answer = pasted(second[second.index("Leave out") :])
    assert rows(content, "rejected", **answer) == [(False,), (False,), (True,)]


def test_an_expiry_or_a_score_is_never_suggested():
    message = refusal("Lot Exp,Test,Z value\n2027-01-15,K,0.4\n")
    assert pasted(message)["columns"] == {"date": "HEADING", "value": "HEADING"}
