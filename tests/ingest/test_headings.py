import datetime as dt

import pytest

from ingest_support import read, refusal, rows


@pytest.mark.parametrize(
    "header",
    [
        "Run Date;Test Name;QC Level;Lot Number;Analyzer;QC Result;Units",
        " DATE ;test_code;level;qc_lot;instr_code;RESULT;uom",
        "RunDate;AnalyteName;ControlLevel;LotNo;InstrumentID;MeasuredValue;Unit",
        "Datum;Analyt;Stufe;Charge;Gerät;Messwert;Einheit",
        "Date;Paramètre;Niveau;N° de lot;Automate;Résultat;Unité",
        "Fecha;Analito;Nivel;Lote;Equipo;Resultado;Unidades",
        "Data;Exame;Nível;Lote;Equipamento;Valor;Unidade",
        "Data;Analita;Livello;Lotto;Strumento;Risultato;Unità di misura",
        "Datum;Bepaling;Niveau;Lotnummer;Apparaat;Uitslag;Eenheid",
        "Date (dd/mm/yyyy);Test;Level;Lot #;Instrument;Result (numeric);Unit",
    ],
)
def test_headings_in_seven_languages(header):
    found = rows(
        f"{header}\n15/01/2026;K;2;A7;Left;4,1;mmol/L\n", "date measurand level control_lot instrument value unit"
    )
    assert found == [(dt.datetime(2026, 1, 15), "K", "2", "A7", "Left", 4.1, "mmol/L")]


@pytest.mark.parametrize("decoy", ["Target Value", "Mean", "z-score", "Previous Result", "Result (target)", "Sollwert"])
def test_a_target_or_score_is_never_the_result(decoy):
    assert rows(f"Date,Test,{decoy},Result\n2026-01-15,K,4.0,4.1\n", "value") == [(4.1,)]
    assert "no column was recognised as" in refusal(f"Date,Test,{decoy}\n2026-01-15,K,4.0\n")


@pytest.mark.parametrize("decoy", ["Expiry Date", "Lot Expiry", "Date (expiry)", "Date Opened", "Verfallsdatum"])
def test_an_expiry_is_never_the_date(decoy):
    assert rows(f"{decoy},Date,Test,Result\n2027-06-30,2026-01-15,K,4.1\n", "date") == [(dt.datetime(2026, 1, 15),)]
    assert "recognised as the date" in refusal(f"{decoy},Test,Result\n2027-06-30,K,4.1\n")


@pytest.mark.parametrize("rival", ["Value", "Raw Result", "Result 2"])
def test_two_columns_that_could_be_the_result_are_asked_about(rival):
    content = f"Date,Test,Result,{rival}\n2026-01-15,K,4.1,4.1\n2026-01-16,K,4.2,4.3\n"
    assert 'columns = { value = "Result" }' in refusal(content)
    assert rows(content, "value", columns={"value": rival.upper()}) == [(4.1,), (4.3,)]
    assert rows(content.replace("4.3", "4.2"), "value") == [(4.1,), (4.2,)]


def test_two_dates_that_differ_are_asked_about():
    assert "could each be the date" in refusal("Run Date,Result Date,Test,Result\n2026-01-15,2026-01-16,K,4.1\n")


def test_two_lots_with_one_heading_are_asked_about_by_number():
    content = "Date,Test,Lot,Lot,Result\n2026-01-15,K,A,R1,4.1\n2026-01-16,K,A,R2,4.2\n"
    assert "control_lot = 3" in refusal(content)
    assert rows(content, "control_lot reagent_lot", columns={"control_lot": 3, "reagent_lot": "4"})[1] == ("A", "R2")


def test_the_analyte_is_the_measurand_and_not_its_panel():
    assert rows("Date,Test,Analyte,Result\n2026-01-15,ISE,K,4\n2026-01-15,ISE,Na,140\n", "measurand") == [
        ("K",),
        ("Na",),
    ]


def test_a_result_column_of_pass_and_fail_is_a_status():
    content = "Date,Test,Value,Result\n2026-01-15,K,4.1,Pass\n2026-01-16,K,5.9,Fail\n"
    assert rows(content, "value rejected") == [(4.1, False), (5.9, True)]


def test_a_named_column_that_is_absent_gets_the_nearest():
    assert 'The nearest is "Messzahl"' in refusal("Date,Test,Messzahl\n2026-01-15,K,4\n", columns={"value": "Mesza"})


def test_constants_give_and_override():
    content = "Date,Result,Unit\n2026-01-15,4.1,MMOL_L\n"
    assert "--set measurand=NAME" in refusal(content)
    assert rows(content, "measurand unit", constants={"measurand": "K", "unit": "mmol/L"}) == [("K", "mmol/L")]


def two_groups(header, first, second):
    days = range(13, 19)
    return f"{header}\n" + "".join(f"2026-01-{day},{first},4.{day}\n2026-01-{day},{second},7.{day}\n" for day in days)


def test_an_unrecognised_level_is_never_pooled():
    content = two_groups("Date,Test,Stärke,Result", "K,schwach", "K,stark")
    assert 'columns = { level = "Stärke" }' in refusal(content)
    assert set(read(content, columns={"level": "Stärke"})["level"]) == {"schwach", "stark"}


def test_an_unrecognised_measurand_is_never_pooled():
    assert 'measurand = "Prüfung"' in refusal(two_groups("Datum,Prüfung,Messwert", "K", "Glucose"))
    assert 'measurand = "Prüfung", value = "Zahl"' in refusal(two_groups("Datum,Prüfung,Zahl", "K", "Glucose"))


def test_an_unrecognised_column_that_explains_nothing_is_left_alone():
    content = "Date,Test,Bench,Result\n" + "".join(
        f"2026-01-{day},K,{'AB'[day % 2]},4.{day}\n" for day in range(13, 25)
    )
    assert len(read(content)) == 12


def test_a_sample_name_or_a_matrix_tells_controls_apart():
    assert set(read(two_groups("Date,Test,Sample ID,Result", "K,PCCC1", "K,PCCC2"))["control"]) == {"PCCC1", "PCCC2"}
    content = two_groups("Date,Test,Level,Specimen Type,Result", "K,1,Serum", "K,1,Urine")
    assert set(read(content)["control"]) == {"Serum", "Urine"}
