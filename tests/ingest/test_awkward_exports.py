"""Simulated exports as systems and people make them. Each case gives its files and the values of each right series."""

import io
import random
import statistics
from datetime import date, datetime, timedelta

import openpyxl
import pytest
from openpyxl.styles import Font

from labs import crm, evaluated, level, qc
from qcmu.model.source import Source
from qcmu.workflows.inspect import inspect_upload
from support import write_lab
from whole_runs import agree, run

CASES = []
HEADINGS = "Date,Test,Level,Result"
RANDOM = random.Random()


def case(asks="", says="", finds=""):
    """It is read unaided, unless a question `asks` about it, a fault `says` why not, or a finding `finds` it."""
    return lambda make: CASES.append(pytest.param(make, asks, says, finds, id=make.__name__))


def noise(mean=5.2, sd=0.1, n=30, decimals=2):
    return [round(RANDOM.gauss(mean, sd), decimals) for _ in range(n)]


def day(place):
    return date(2026, 9, 1) + timedelta(place)


def second(place):
    return datetime(2026, 9, 1, 8) + timedelta(place, (place * 1237 + 11) % 7000)


def text(head, rows, sep=","):
    return "\n".join([head, *(sep.join(map(str, row)) for row in rows)]) + "\n"


def export(head, rows, sep=","):
    return {"export.csv": text(head, rows, sep)}


def with_comma(values):
    return str(values).replace(".", ",")


def book(rows, then=None):
    b = openpyxl.Workbook()
    for row in rows:
        b.active.append(list(row))
    if then:
        then(b, b.active)
    o = io.BytesIO()
    b.save(o)
    return {"qc.xlsx": o.getvalue()}


def plain(values, t="Glucose", level=1, at=0):
    return [[day(place + at), t, level, value] for place, value in enumerate(values)]


def without(values, out):
    return [value for place, value in enumerate(values) if place not in out]


@case()
def comparator_in_its_own_column():
    values = noise(104, 3, decimals=0)
    out = (4, 17, 22)
    return (
        export(
            "Date,Test,Level,Qualifier,Result",
            [
                [day(place), "D-dimer", 1, "<" if place in out else "", 100 if place in out else value]
                for place, value in enumerate(values)
            ],
        ),
        [without(values, out)],
    )


@case(asks="Error code")
def zero_for_no_result():
    values = noise()
    out = (3, 9)
    return (
        export(
            HEADINGS + ",Error code",
            [
                [day(place), "Glucose", 1, *((0, "E41") if place in out else (value, ""))]
                for place, value in enumerate(values)
            ],
        ),
        [without(values, out)],
    )


@case(finds="gross_outliers")
def sentinel_in_a_short_series():
    values = noise(n=9)
    return (export(HEADINGS, plain([*values, -999])), [values])


@case()
def two_tables_side_by_side():
    a, b = (noise(), noise(15, 0.3))
    return (
        export(
            HEADINGS + ",," + HEADINGS, [[*row, "", *s] for row, s in zip(plain(a), plain(b, level=2), strict=False)]
        ),
        [a, b],
    )


@case()
def months_side_by_side():
    a, b = (noise(), noise())
    return (
        export(
            "Glucose level 1\nDate,Result,Date,Result",
            [[day(place), a[place], day(place + 30), b[place]] for place in range(30)],
        ),
        [a + b],
    )


@case()
def columns_change_order_after_second_heading():
    a, b = (noise(), noise())
    return (
        {
            "export.csv": text(HEADINGS + ",Target", [[*row, 5.2] for row in plain(a)])
            + text(
                "Date,Test,Level,Target,Result",
                [[day(place + 30), "Glucose", 1, 5.2, value] for place, value in enumerate(b)],
            )
        },
        [a + b],
    )


@case()
def levels_swap_after_second_heading():
    a, b = (noise(140, 1, 40, 1), noise(144, 1, 40, 1))
    return (
        {
            "export.csv": text(
                "Date,Test,Level 1,Level 2", [[day(place), "Na", a[place], b[place]] for place in range(20)]
            )
            + text("Date,Test,Level 2,Level 1", [[day(place), "Na", b[place], a[place]] for place in range(20, 40)])
        },
        [a, b],
    )


@case()
def row_for_each_rule_broken():
    values = noise()
    rows = []
    for place, value in enumerate(values):
        rows += [[second(place), "Glucose", 1, value, row] for row in (["1-2s", "2-2s"] if place in (5, 12) else [""])]
    return (export(HEADINGS + ",Rule", rows), [values])


@case()
def row_for_each_step_of_the_audit_trail():
    values = noise()
    return (
        export(
            HEADINGS + ",Event",
            [
                [day(place), "Glucose", 1, value, e]
                for place, value in enumerate(values)
                for e in ("Measured", "Transmitted")
            ],
        ),
        [values],
    )


@case(finds="several_units")
def each_result_in_two_units():
    values = noise()
    return (
        export(
            HEADINGS + ",Unit",
            [
                row
                for place, value in enumerate(values)
                for row in (
                    [second(place), "Glucose", 1, value, "mmol/L"],
                    [second(place), "Glucose", 1, round(value * 18.016, 1), "mg/dL"],
                )
            ],
        ),
        [values],
    )


@case(asks="Avg")
def replicates_and_their_mean_in_rows():
    a, b = (noise(), noise())
    return (
        export(
            "Date,Test,Level,Rep,Result",
            [
                [day(place), "Glucose", 1, k, value]
                for place in range(30)
                for k, value in ((1, a[place]), (2, b[place]), ("Avg", round((a[place] + b[place]) / 2, 3)))
            ],
        ),
        [a + b],
    )


@case(asks="Assigned")
def limits_as_rows():
    values = noise()
    return (
        export(
            "Date,Test,Level,Item,Result",
            [
                [day(place), "Glucose", 1, k, y]
                for place, value in enumerate(values)
                for k, y in (("Measured", value), ("Assigned", 5.2))
            ],
        ),
        [values],
    )


@case()
def lot_change_noted_between_rows():
    a, b = (noise(), noise(5.5))
    return (
        export("Lot: 4471\n" + HEADINGS, [*plain(a), ["New lot 4523 from here", "", "", ""], *plain(b, at=30)]),
        [a, b],
    )


@case(says="rounded the lot")
def lots_that_excel_made_scientific():
    a, b = (noise(), noise(5.5))
    return (export(HEADINGS + ",Lot", [[*row, "2.60412E+11"] for row in plain(a) + plain(b, at=30)]), [a, b])


@case(says="is a date")
def results_that_excel_made_dates():
    values = noise(12.9, 0.5, decimals=1)
    mon = ["Jan", "Feb", "Mrz", "Apr", "Mai", "Jun", "Jul", "Aug", "Sep"]
    return (
        export(
            "Datum;Test;Level;Ergebnis",
            [
                [
                    f"{day(place):%d.%m.%Y}",
                    "Hb",
                    1,
                    f"{int(value)}. {mon[round(value * 10) % 10 - 1]}" if round(value * 10) % 10 else int(value),
                ]
                for place, value in enumerate(values)
            ],
            ";",
        ),
        [values],
    )


@case(asks="flag in their cell")
def flags_glued_to_the_tails():
    values = noise(n=40)
    return (export(HEADINGS, plain([f"{value}*" if abs(value - 5.2) > 0.15 else value for value in values])), [values])


@case(says="well-formed")
def repeat_in_the_same_cell():
    values = noise(n=32)
    cells = values[:30]
    cells[4] = f"{values[4]} / {values[30]}"
    cells[9] = f"{values[9]} / {values[31]}"
    return (export(HEADINGS, plain(cells)), [values])


@case()
def same_results_exported_with_fewer_decimals():
    values = noise(n=40, decimals=3)
    return (
        {
            "analyser.csv": text(HEADINGS, plain(values)),
            "lis.csv": text(HEADINGS, plain([round(value, 2) for value in values])),
        },
        [values],
    )


@case()
def chart_sheet_repeats_the_data():
    values = noise()

    def more(b, s):
        t = b.create_sheet("Chart")
        t.append(["Date", "Test", "Level", "Result", "+2SD", "-2SD"])
        for row in plain(values):
            t.append([*row, 5.4, 5.0])

    return (book([HEADINGS.split(","), *plain(values)], more), [values])


@case()
def print_with_page_headers_and_subtotals():
    values = noise(n=40)
    t = ""
    for p in (0, 1):
        t += (
            f"QC listing   Page {p + 1} of 2\n"
            "Date        Test      Level  Result\n----------  --------  -----  ------\n"
            + "".join(f"{day(place)}  Glucose   1      {values[place]:6.2f}\n" for place in range(p * 20, p * 20 + 20))
            + f"Subtotal                     {sum(values[p * 20 : p * 20 + 20]) / 20:6.2f}\n\x0c"
        )
    return ({"print.txt": t}, [values])


@case()
def one_bare_title():
    a, b = (noise(38, 1.2, 20, 1), noise(130, 3, 20, 1))
    return (export("ALT,,\nDate,Level 1,Level 2", [[day(place), a[place], b[place]] for place in range(20)]), [a, b])


@case(asks="decimal")
def spill_fixed_unknown_wide():
    values = noise(140, 3)
    return (export(HEADINGS + ",Opm", plain([with_comma(f"{value:.2f}") for value in values])), [values])


@case(asks="decimal")
def spill_into_operator():
    values = noise(38, 2.5, decimals=1)
    return (
        export(HEADINGS + ",Operator,Note", [[*row, "AB"] for row in plain([with_comma(value) for value in values])]),
        [values],
    )


def marked(head, usual, mark, out=(3, 11, 19, 25), n=40, shift=0):
    values = noise(n=n)
    return (
        export(
            HEADINGS + "," + head,
            [
                [*row[:3], round(row[3] + shift, 2), mark] if place in out else [*row, usual]
                for place, row in enumerate(plain(values))
            ],
        ),
        [without(values, out)],
    )


@case(asks="EEQ")
def external_french():
    return marked("Type de contrôle", "CIQ", "EEQ")


@case(asks="Rodzaj")
def external_polish():
    return marked("Rodzaj", "kontrola wewnętrzna", "kontrola zewnętrzna")


@case(asks="poistettu")
def deleted_finnish():
    return marked("Tila", "", "poistettu")


@case(asks="Borttagen")
def deleted_at():
    return marked("Borttagen", "", "2026-10-20 10:11")


def review(head, ok, bad, yes, no):
    values = noise(n=40)
    values[5], values[15], values[25] = (5.48, 4.93, 5.9)
    return (
        export(
            head,
            [
                [*row, bad if place in (5, 15, 25) else ok, no if place == 25 else yes if place in (5, 15) else ""]
                for place, row in enumerate(plain(values))
            ],
        ),
        [without(values, (25,))],
    )


@case(asks="Supervisor")
def review_only_on_failures():
    return review(HEADINGS + ",Status,Supervisor decision", "Pass", "Fail", "Override - release", "Rerun")


@case()
def flag_columns_graded():
    a, b = (noise(7, 0.15), noise(12, 0.1, decimals=1))
    return (
        export(
            "Date,Level,WBC,HGB,Q-Flag(Blasts?),Error(Func.),Lipemia index flag",
            [
                [
                    day(place),
                    1,
                    a[place],
                    b[place],
                    RANDOM.choice([0, 0, 10, 20]),
                    int(place == 4),
                    RANDOM.choice([0, 0, 1, 2]),
                ]
                for place in range(30)
            ],
        ),
        [a, b],
    )


@case(asks="Scattergram")
def flag_rows():
    a = noise(7, 0.15)
    return (
        export(HEADINGS, plain(a, "WBC") + plain([int(place % 9 == 0) for place in range(30)], "WBC Abn Scattergram")),
        [a],
    )


@case(asks="PCCC1")
def level_in_comment():
    a, b = (noise(140, 1, 30, 0), noise(144, 1, 30, 0))
    return (
        export(
            "Date,Test,Level,Result,Comment",
            [
                [day(place), "Na", "QC", values[place], k]
                for place in range(30)
                for k, values in (("PCCC1", a), ("PCCC2", b))
            ],
        ),
        [a, b],
    )


@case(asks="QCN")
def level_in_numbered_sample_id():
    a, b = (noise(140, 1, 30, 0), noise(144, 1, 30, 0))
    return (
        export(
            "Date,Test,Sample Type,Result,Sample ID",
            [
                [day(place), "Na", "QC", values[place], f"{k}-{day(place):%y%m%d}"]
                for place in range(30)
                for k, values in (("QCN", a), ("QCP", b))
            ],
        ),
        [a, b],
    )


def titled(title):
    a, b = (noise(), noise(5.4))
    return (
        {
            f"{k}.csv": text(
                title.format(k) + "\n" + HEADINGS.replace(",", ";"),
                plain([with_comma(value) for value in values], at=at),
                ";",
            )
            for k, values, at in ((4471, a, 0), (4523, b, 30))
        },
        [a, b],
    )


@case()
def lot_title_stacked():
    return titled("Control;Lot;Expiry\nMultiqual;{};2027-03-31\n")


@case(says="patients'")
def patient_duplicates_narrow():
    values = noise(140, 3, decimals=0)
    return (
        export(
            "Datum,Analyt,Auftrag,Messung 1,Messung 2",
            [
                [day(place), "Na", f"PLACEHOLDER{place}", value, value + RANDOM.choice([-1, 0, 1])]
                for place, value in enumerate(values)
            ],
        ),
        [],
    )


@case(says="patients'")
def patients_unknown_heading():
    return (
        export(
            "Date,Test,Näyte,Result",
            [
                [day(place // 3), "Na", f"PLACEHOLDER{place}", value]
                for place, value in enumerate(noise(140, 3, decimals=0))
            ],
        ),
        [],
    )


@case(says="QC")
def patients_only_spanish():
    return (
        export(
            "Fecha,Prueba,Nivel,Resultado,Origen",
            [[day(place), "FT4", 0, value, "Paciente"] for place, value in enumerate(noise(15, 3))],
        ),
        [],
    )


@case()
def pasted_twice_then_sorted():
    values = noise()
    return (export(HEADINGS, sorted(plain(values) * 2)), [values])


@case()
def innocent_locum():
    values = noise(n=40)
    return (
        export(
            HEADINGS + ",Tekijä",
            [[*row, "MK" if place in (3, 17, 30) else "AL"] for place, row in enumerate(plain(values))],
        ),
        [values],
    )


@case()
def innocent_comments():
    values = noise(n=40)
    return (
        export(
            HEADINGS + ",Comment",
            [
                [*row, {3: "new vial", 20: "after maintenance", 28: "new vial"}.get(place, "")]
                for place, row in enumerate(plain(values))
            ],
        ),
        [values],
    )


@case()
def innocent_whole_results_then_rack():
    values = noise(140, 2, 60, 0)
    return (
        export(
            HEADINGS + ",Rack,Pos",
            [[*row, RANDOM.randint(1, 9), RANDOM.randint(1, 5)] for row in plain(map(int, values))],
        ),
        [values],
    )


@case()
def innocent_whole_results_then_sequence():
    values = noise(240, 6, 60, 0)
    return (
        export(HEADINGS + ",Lfd", [[*row, place + 10] for place, row in enumerate(plain(map(int, values)))]),
        [values],
    )


@case()
def innocent_coarse_duplicates():
    a, b = (noise(4, 0.05, decimals=1), noise(4, 0.05, decimals=1))
    return (
        export(
            HEADINGS + ",Rep",
            [[day(place), "K", 1, values[place], k] for place in range(30) for k, values in ((1, a), (2, b))],
        ),
        [a + b],
    )


@case()
def innocent_accession_for_each_qc_run():
    values = noise()
    return (
        export(
            HEADINGS + ",Lot,Accession", [[*row, 4471, 26000 + place * 7] for place, row in enumerate(plain(values))]
        ),
        [values],
    )


@case()
def innocent_titles():
    values = noise()
    return (
        export("St Mary's Hospital\nQC report\nPrinted 2026-10-02\n" + HEADINGS, [*plain(values), ["End of report"]]),
        [values],
    )


@pytest.mark.parametrize(("make", "asks", "says", "finds"), CASES)
def test_awkward_export(tmp_path, make, asks, says, finds):
    RANDOM.seed(make.__name__)
    files, right = make()
    expected = [{"n": len(values), "mean": statistics.mean(values), "sd": statistics.stdev(values)} for values in right]
    paths = sorted(write_lab(tmp_path, files).iterdir())
    series, said, questions, output = run(paths)
    assert "PLACEHOLDER" not in output
    if asks:
        assert asks in said
        answers = (Source(**choice.setting) for asked in questions for choice in asked.choices)
        assert any(
            agree(found, expected) and not left for found, left, _, _ in (run(paths, [answer]) for answer in answers)
        )
    elif says:
        assert says in said
        assert right or not series
    elif finds:
        assert f'"code": "{finds}"' in output
    else:
        assert not said
        assert agree(series, expected), series


def test_inspect_counts_as_evaluate_does_and_lists_conflicts(tmp_path):
    RANDOM.seed(1)
    rows = [[second(place), test, 1, value] for place, value in enumerate(noise()) for test in ("Urea", "Glucose")]
    seen = inspect_upload(tmp_path, "qc/a.csv", text(HEADINGS, [*rows, [*rows[8][:3], 9.9]]).encode())
    assert (seen.reading.not_used, [asked.id for asked in seen.questions]) == ({"duplicate": 1}, ["conflict"])
    assert [series.n for series in seen.questions[0].choices[0].series] == [30, 30]
    pasted = inspect_upload(
        tmp_path, "qc/a.csv", text(HEADINGS, (plain(noise()) + plain(noise(), "Urea")[:9]) * 2).encode()
    )
    assert sorted(series.results for series in pasted.reading.series) == [9, 30]


def test_a_question_about_a_study_makes_only_its_test_provisional(tmp_path):
    RANDOM.seed(1)
    study = crm(noise(100, 1, 10), measurand="Sodium")

    def strike(_, sheet):
        sheet["G3"].font = Font(strike=True)

    files = {
        "lab.toml": "",
        "qc/a.csv": [row for test in ("Na", "K") for row in qc(noise(100, 1, 200), measurand=test)],
        "measurands.csv": [{"measurand": "Sodium", "aliases": "Na"}],
        "crm.xlsx": book([list(study[0]), *(row.values() for row in study)], strike)["qc.xlsx"],
    }
    lab = evaluated(tmp_path, files)
    assert [level(lab, test)["provisional"] for test in ("Sodium", "K")] == [True, False]
