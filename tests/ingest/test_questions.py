"""Unused columns are tested against the results, whatever their language; what cannot be known is asked."""

import datetime as dt
import json
import statistics

import numpy as np
import pytest

from ingest_support import export, read
from needless_questions import asked_about
from qcmu.evaluation.one_export import screen_export
from qcmu.ingest.file_patterns import file_patterns
from qcmu.ingest.inspection import inspect_export
from qcmu.language.packed import unpacked
from qcmu.model.plain import to_plain
from qcmu.model.source import Source
from qcmu.workflows.inspect import answer_block, inspect_upload
from support import EXPORTS, needs_exports, qcmu, write_lab

DAYS = [dt.date(2026, 1, 1) + dt.timedelta(3 * day) for day in range(40)]
NOISE = np.random.default_rng(3).normal(0, 1, (4, 40))
QC = [round(100 + 2 * error, 1) for error in NOISE[0]]
OTHER = [round(106 + 2 * error, 1) for error in NOISE[1]]
SAMPLES = [round(float(np.exp(4 + error / 2)), 1) for error in NOISE[2]]


def table(headings, *groups, before="Date,Test,Level,Result", names="Na,1"):
    """Each group is its cells under the headings, and its results, spread over the days."""
    lines = [
        (DAYS[at * len(DAYS) // len(values)], f"{names},{value},{cells.format(at=at)}")
        for cells, values in groups
        for at, value in enumerate(values)
    ]
    return f"{before},{headings}\n" + "".join(
        f"{day},{line}\n" for day, line in sorted(lines, key=lambda line: line[0])
    )


def unnamed(headings, *groups):
    return table(headings, *groups, before="Date,Test,Result", names="Na")


def by_row(heading, cell):
    return f"Date,Test,Level,Result,{heading}\n" + "".join(
        f"{DAYS[at]},Na,1,{value},{cell(at, value)}\n" for at, value in enumerate(QC)
    )


def with_means():
    lines = []
    for start in range(0, 40, 8):
        lines += [f"{DAYS[at]},Na,1,{QC[at]},mérés" for at in range(start, start + 8)]
        lines.append(f"{DAYS[start + 7]},Na,1,{statistics.mean(QC[start : start + 8]):.2f},átlag")
    return "Date,Test,Level,Result,Fajta\n" + "\n".join(lines) + "\n"


def inspected(content, **source):
    return inspect_export("export.csv", content.encode(), Source(**source), screen_export)


def figures(values):
    return pytest.approx((len(values), statistics.mean(values), statistics.stdev(values)))


WILD = [111.0, 88.5, 109.4]
AWKWARD = {
    "two sites": (table("Toimipiste", ("Oulu", QC), ("Turku", OTHER)), [QC, OTHER]),
    "two methods, as digits": (table("方法", ("1", QC), ("2", OTHER)), [QC, OTHER]),
    "a second control, left blank": (table("Материал", ("", QC), ("моча", OTHER)), [QC, OTHER]),
    "a lot change": (
        "Date,Test,Level,Result,Erä\n"
        + "".join(f"{DAYS[at]},Na,1,{value},{'AB'[at // 20]}7\n" for at, value in enumerate(QC[:20] + OTHER[:20])),
        [QC[:20], OTHER[:20]],
    ),
    "a code and its name": (table("Kód,Név", ("a1,egy", QC), ("b2,kettő", OTHER)), [QC, OTHER]),
    "a tick on ordinary results": (table("Poistettu", ("", QC), ("X", [100.4, 99.1, 101.0])), [QC]),
    "ones among zeros": (table("SLETTET", ("0", QC), ("1", WILD)), [QC]),
    "zeros among ones": (table("Gyldig", ("1", QC), ("0", WILD)), [QC]),
    "two unknown words": (table("Durum", ("etkin", QC), ("silindi", WILD)), [QC]),
    "one blunder": (table("状態", ("有効", QC), ("削除", [131.0])), [QC]),
    "remarks": (table("Uwagi", ("", QC), ("błąd {at}", [*WILD, 112.0, 87.0, 113.1, 86.2])), [QC]),
    "days of deletion": (table("poistettu_pvm", ("", QC), ("1{at}.5.", WILD)), [QC]),
    "means among results": (with_means(), [QC]),
    "an SD among results": (table("Record Type", ("Point", QC), ("SD", [2.1])), [QC]),
    "a scheme's samples near the control": (table("Sample Type", ("QC", QC), ("QC extern", [100.9, 99.0])), [QC]),
    "a review in another language": (
        table("Status,Karar", ("OK,kabul", QC), ("Failed,kabul", [106.2, 93.9]), ("Failed,ret", [120.0])),
        None,
    ),
    "a review of failures only": (
        table("Status,Supervisor", ("OK,", QC), ("Failed,approved", [106.2, 93.9]), ("Failed,", [120.0])),
        None,
    ),
}


@pytest.mark.parametrize(("content", "wanted"), AWKWARD.values(), ids=AWKWARD)
def test_an_awkward_column_raises_one_question_and_an_answer_gives_the_right_series(content, wanted):
    seen = inspected(content)
    (asked,) = seen.questions
    assert not asked.refuses
    assert [column.number for column in seen.tables[0].columns if column.state == "in_question"] == list(asked.columns)
    assert not export(content, **asked.choices[-1].setting).questions
    meanwhile = read(content).query("not rejected")["value"]
    if wanted is None:
        assert sorted(meanwhile) == sorted([*QC, 106.2, 93.9])
        return
    offered = [[(found.n, found.mean, found.sd) for found in choice.series] for choice in asked.choices]
    assert [figures(values) for values in wanted] in offered
    assert meanwhile.std() >= 0.999 * statistics.stdev(wanted[0])


@pytest.mark.parametrize(
    "cell",
    [
        lambda at, value: "+" if value > 100 else "-",
        lambda at, value: "↑" if value > 102.5 else "↓" if value < 97.5 else "",
        lambda at, value: "*" if 3.5 < abs(value - 100) < 5.5 else "",
        lambda at, value: round((value - 100) / 2),
        lambda at, value: "vara" if at in (7, 21) else "vakio",
    ],
    ids=["sign", "high and low", "a warning", "a whole z-score", "a stand-in"],
)
def test_a_column_that_restates_the_results_or_explains_nothing_is_harmless(cell):
    seen = inspected(by_row("Merkki", cell))
    assert not seen.questions
    assert seen.tables[0].columns[-1].state == "harmless"


def test_few_simulated_exports_raise_a_needless_question_and_most_real_splits_raise_one():
    assert not any(asked_about(12))
    assert all("splits:Laji" in ids for ids in asked_about(3, apart=3))


NOT_QC = {
    "numbered samples": unnamed("Sample ID", ("SECRET{at}", QC)),
    "samples under an unknown heading": unnamed("Näyte", ("SECRET{at}", SAMPLES)),
    "patients among controls": unnamed("Tür,Ad", ("kontrol,", QC), ("hasta,SECRET", SAMPLES)),
    "samples as levels": "Date,Test,Control,Result\n"
    + "".join(f"{DAYS[at]},Na,SECRET{at},{value}\n" for at, value in enumerate(SAMPLES)),
    "three samples": unnamed("Sample ID", ("SECRET{at}", QC[:3])),
    "samples with a lot": unnamed("Sample ID,Lot", ("SECRET{at},R1", SAMPLES)),
    "patients only": unnamed("Prio,Ad", ("Paciente,SECRET", QC)),
    "a scheme's samples only": table("Aard,Ad", ("EQA,SECRET", QC)),
}


@pytest.mark.parametrize("content", NOT_QC.values(), ids=NOT_QC)
def test_what_does_not_look_like_qc_is_not_used_and_not_shown(content):
    seen = inspected(content)
    assert seen.refused_as_patients
    assert [column.heading for column in seen.tables[0].columns][:2] == ["Date", "Test"]
    assert not seen.tables[0].first_rows
    assert all(choice.series is None for asked in seen.questions for choice in asked.choices)
    assert "SECRET" not in json.dumps(to_plain(seen))


def test_a_file_of_external_qc_alone_is_asked_about():
    content = table("Sample Type", ("External QC", QC))
    (asked,) = export(content).questions
    assert read(content, **asked.choices[0].setting)["rejected"].all()


def test_a_control_with_a_new_sample_number_each_day_is_read_once_that_is_said():
    content = NOT_QC["numbered samples"]
    answer = inspected(content).questions[0].choices[-1]
    assert list(read(content, **answer.setting)["value"]) == QC


def test_the_first_rows_leave_out_patients_even_while_the_file_is_refused():
    content = "Date,Type,Name,Test,Level,Result\n03/04/2026,Patient,SECRET,K,,9.1\n03/04/2026,QC,,K,1,4.1\n"
    for seen in (inspected(content), inspected(content, date_order="dmy")):
        assert (seen.holds_patients, seen.refused_as_patients) == (True, False)
        assert [(row.row, row.cells[-1]) for row in seen.tables[0].first_rows] == [(3, "4.1")]
        assert "SECRET" not in json.dumps(to_plain(seen))


def test_a_lot_column_in_which_every_value_differs_is_named_and_not_used():
    content = by_row("Lot", lambda at, value: f"R{at}")
    (asked,) = export(content).questions
    assert 'every value under "Lot" differs' in str(asked.seen)
    assert set(read(content)["control_lot"]) == {""}
    assert not export(content, **asked.choices[0].setting).questions


def test_an_unknown_word_may_be_stated_to_mean_corrected():
    content = "Date,Test,Result,Status\n2026-01-15 07:30:12,K,4.9,OK\n2026-01-15 07:30:12,K,4.1,javított\n"
    corrected = inspected(content).questions[0].choices[2]
    assert [(found.n, found.mean) for found in corrected.series] == [(1, 4.1)]


def test_a_rows_fault_can_be_said_in_another_language():
    problem = read("Date,Test,Result\n2026-01-15,K,4.1\n31.02.2026,K,4.2\n")["problem"][1]
    assert "id='Its date is not a day from 1970 to 2099.'" in repr(unpacked(problem))


@pytest.mark.parametrize(
    ("name", "later", "other"),
    [
        ("qc/analyser-1-2026-03.csv", "qc/analyser-1-2026-04.csv", "qc/analyser-11-2026-03.csv"),
        ("qc/QC März 2026.xlsx", "qc/QC April 2026.xlsx", "qc/Gas März 2026.xlsx"),
        ("qc/c501_20260331_0730.txt", "qc/c501_20260430_0812.txt", "qc/c502_20260331_0730.txt"),
        ("qc/export (2).csv", "qc/export (3).csv", "qc/other.csv"),
        ("qc/XN1.csv", "qc/XN1 (2).csv", "qc/XN10.csv"),
        ("qc/2026/[a] week 41.csv", "qc/2027/[a] week 1.csv", "qc/2026/a week 41.csv"),
        ("qc/gas 31.03.26.csv", "qc/gas 30.04.26.csv", "qc/urine 31.03.26.csv"),
    ],
)
def test_an_answer_holds_for_next_months_file_and_not_for_another_analysers(name, later, other):
    block = Source(files=file_patterns(name)[0].files)
    assert [block.matches(file) for file in (name, later, other)] == [True, True, False]


def test_an_open_question_makes_only_the_figures_that_it_touches_provisional_until_it_is_answered(tmp_path):
    potassium = "".join(f"{day},K,1,{value},Oulu\n" for day, value in zip(DAYS, QC, strict=True))
    content = AWKWARD["two sites"][0] + potassium
    settings = '[policy]\nperiod = "2026-04"\n'
    lab = write_lab(tmp_path, {"lab.toml": settings, "qc/qc-2026-04.csv": content})

    def state():
        results = qcmu("evaluate", lab, "--json").json
        marks = {
            measurand["name"]: (measurand["levels"][0]["provisional"], measurand["handbook"][0]["provisional"])
            for measurand in results["measurands"]
        }
        asked = [found for found in results["findings"] if found["code"] == "open_question"]
        return marks, [(found["measurand"], found["severity"]) for found in asked]

    assert state() == ({"K": (False, False), "Na": (True, True)}, [("Na", "action")])
    listed = qcmu("inspect", lab / "qc/qc-2026-04.csv", "--json").json
    assert listed["questions"][0]["choices"][-1]["setting"] == {"harmless": ["Toimipiste"]}
    shown = qcmu("inspect", lab / "qc/qc-2026-04.csv").out
    (lab / "lab.toml").write_text(settings + "\n".join(shown[shown.rindex("[[source]]") :].split("\n")[:3]))
    assert state() == ({"K": (False, False), "Na": (False, False)}, [])
    assert not inspect_upload(lab, "qc/qc-2026-05.csv", content.encode()).questions


def test_inspect_json_lists_the_question_that_refuses_a_file(tmp_path):
    write_lab(tmp_path, {"a.csv": "Date,Test,Result,Raw Result\n2026-01-15,K,4.1,4.4\n"})
    run = qcmu("inspect", tmp_path / "a.csv", "--json")
    (asked,) = json.loads(run.out)["questions"]
    assert (run.code, asked["refuses"]) == (1, True)
    assert [choice["series"][0]["mean"] for choice in asked["choices"][:2]] == [4.1, 4.4]


def test_a_blank_in_an_answer_is_filled_with_what_was_typed():
    choice = inspected(NOT_QC["numbered samples"]).questions[0].choices[1]
    assert answer_block(choice, "qc/*", {"TEXT": " K* "}) == {"files": "qc/*", "keep": {"Sample ID": ["K*"]}}


@needs_exports
def test_of_other_peoples_exports_only_the_two_hospitals_raise_a_question(tmp_path):
    asked = {
        path.parts[-3]: [
            question.id
            for question in inspect_upload(
                path.parents[1], f"qc/{path.name}", path.read_bytes(), with_series=False
            ).questions
        ]
        for path in EXPORTS.glob("*/qc/*")
    }
    assert {name: ids for name, ids in asked.items() if ids} == {"hospital-lis": ["sites:hospital"]}
    settings = '[policy]\nperiod = "2021-08"\n[[source]]\nsplit_by = { hospital = "procedure" }\n'
    content = (EXPORTS / "hospital-lis/qc/qc_data.csv").read_bytes()
    results = qcmu("evaluate", write_lab(tmp_path, {"lab.toml": settings, "qc/a.csv": content}), "--json").json
    assert sorted(found["procedure"] for found in results["measurands"]) == ["SITE A"] * 3 + ["SITE B"] * 3
    assert not {"open_question", "instruments_not_comparable"} & {found["code"] for found in results["findings"]}
