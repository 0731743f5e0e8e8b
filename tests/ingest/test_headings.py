import datetime as dt

import pytest

from ingest_support import export, read, refusal, rows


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


@pytest.mark.parametrize(
    "header",
    [
        "PERFORM_DT_TM;TASK_ASSAY;CONTROL_LOT_NBR;SERVICE_RESOURCE;RESULT_VALUE_NUMERIC",
        "Verified Instant;COMPONENT_NAME;Lot (QC);Module SN;Value",
        "Datum;Test Bezeichnung;QK-Charge;Geräte-ID;Wert",
        "Data;Nome esame;N. lotto;Codice strumento;Valore",
    ],
)
def test_headings_composed_of_known_words(header):
    assert rows(f"{header}\n2026-01-15;K;A7;Left;4,1\n", "measurand control_lot instrument value") == [
        ("K", "A7", "Left", 4.1)
    ]


def test_a_reagents_lot_and_a_lots_expiry_are_not_the_control_lot():
    content = "Date,Test,Reagent Lot ID,Lot Exp,Lot Num,Result\n2026-01-15,K,R1,2027-01-01,A7,4.1\n"
    assert rows(content, "control_lot reagent_lot") == [("A7", "R1")]


@pytest.mark.parametrize(
    ("heading", "kept", "left_out"),
    [
        ("Use in statistics", "Y", "N"),
        ("Run accepted (Y/N)", "Y", "N"),
        ("Excluded (yes/no)", "no", "yes"),
        ("Not used", "", "x"),
        ("Do not use", "no", "yes"),
        ("Aus Statistik ausgeschlossen", "", "x"),
        ("Exclusion reason", "none", "wrong vial"),
        ("Rejected by", "", "OP1"),
    ],
)
def test_a_composed_heading_rejects_in_its_own_polarity(heading, kept, left_out):
    content = f"Date,Test,Result,{heading}\n2026-01-15,K,4.1,{kept}\n2026-01-16,K,9.9,{left_out}\n"
    assert read(content)["rejected"].tolist() == [False, True]


def test_yes_and_no_under_an_unknown_heading_are_named():
    (named,) = export("Date,Test,Result,Active\n2026-01-15,K,4.1,Y\n2026-01-16,K,9.9,N\n").passed_over
    assert named.name == "export.csv, column Active"


def test_two_materials_of_one_level_are_never_pooled():
    content = two_groups("Date,Test,Level,Fläschchen,Result", "K,1,Multi", "K,1,Spezial")
    assert 'columns = { control = "Fläschchen" }' in refusal(content)
    assert len(read(content, columns={"comment": "Fläschchen"})) == 12


def test_cumulative_and_peer_statistics_are_not_the_months():
    header = "Month,Test,Cum Mean,Cum SD,Cum N,Peer Mean,Peer SD,Peer N"
    assert "no column was recognised" in refusal(f"{header}\n2026-01,K,4,0.2,300,4.3,0.3,9000\n")
    content = f"{header},Month Mean,Month SD,Month N\n2026-01,K,4,0.2,300,4.3,0.3,9000,4.1,0.1,30\n"
    assert rows(content, "measurand value sd n") == [("K", 4.1, 0.1, 30)]


@pytest.mark.parametrize(("heading", "cell"), [("Valid from", "2026-01-01"), ("Approval", "OP1"), ("Use", "Routine")])
def test_a_heading_that_only_sounds_like_a_status_is_left_alone(heading, cell):
    assert rows(f"Date,Test,Result,{heading}\n2026-01-15,K,4.1,{cell}\n", "value rejected") == [(4.1, False)]
