"""The commonest tests: their usual names and codes in four languages, and a starting definition. Model-written."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cache

from qcmu.language.messages import Message, say
from qcmu.model.names import name_key, unit_key

SERUM, PLASMA, BLOOD = say("Serum or plasma"), say("Plasma"), say("Blood")

# Each kind of quantity, under the pattern of the units that measure it, as `unit_key` writes them.
_VOLUME = "/(?:[dmu]?l|100ml)"
_CONCENTRATION = {
    f"[munp]?(?:mol|eq|val){_VOLUME}": say("Amount-of-substance concentration"),
    f"[munp]?g{_VOLUME}(?:feu|ddu)?": say("Mass concentration"),
}
_ACTIVITY = {f"(?:[mk]?u|[un]kat){_VOLUME}": say("Catalytic activity concentration")}
_ARBITRARY = {f"[muk]?u{_VOLUME}": say("Arbitrary substance concentration")}
_NUMBER = {r"(?:10\d+|[gtkm]|giga|tera)?/(?:[un]?l|pl|mm3)": say("Number concentration")}
_SUBSTANCE_FRACTION = {"%|mmol/mol": say("Substance fraction")}
_VOLUME_FRACTION = {"%|l/l": say("Volume fraction")}
_FRACTION = {"%": say("Fraction")}
_CELL_VOLUME = {"fl|um3": say("Mean cell volume")}
_PRESSURE = {"mmhg|kpa": say("Partial pressure")}
_PH = {"|ph|1": say("Activity, as pH")}
_TIME = {"s|secs?|sek|seconds": say("Time")}
_RATIO = {"inr|ratio|1": say("Relative time")}

# Words that say nothing of the component: a specimen, a common method, "total".
_ASIDES = (
    "total totale totales totaux gesamt serum plasma blood blut sang sangre suero serique s p "
    "urine urin orina urinaire u csf lcr liquor ise hk enzymatic jaffe ifcc"
)


@dataclass(frozen=True, slots=True, eq=False)
class KnownTest:
    names: str  # with commas between them
    component: Message
    kinds: Mapping[str, Message]
    system: Message = SERUM

    def kind_of_quantity(self, unit: str) -> Message | None:
        """None if this test is not measured in such a unit."""
        return next((kind for pattern, kind in self.kinds.items() if re.fullmatch(pattern, unit_key(unit))), None)


def known_test(names: Iterable[str], unit: str | None = None) -> KnownTest | None:
    """The one test that these names stand for, in this unit. Where they disagree, none."""
    found = {test for name in names if (test := _by_words().get(_words(name)))}
    found = {test for test in found if unit is None or test.kind_of_quantity(unit)}
    return found.pop() if len(found) == 1 else None


def _words(name: str) -> frozenset[str]:
    """Without accents, punctuation and asides, and in any order."""
    plain = "".join(
        letter for letter in unicodedata.normalize("NFD", name_key(name)) if not unicodedata.combining(letter)
    )
    return frozenset(re.findall(r"[^\W_]+\+*", plain)) - set(_ASIDES.split())


@cache
def _by_words() -> dict[frozenset[str], KnownTest]:
    return {_words(name): test for test in KNOWN_TESTS for name in test.names.split(", ")}


KNOWN_TESTS = (
    KnownTest("Sodium, Na, Na+, Natrium, Sodio, Natrémie", say("Sodium ion"), _CONCENTRATION),
    KnownTest("Potassium, K, K+, Kalium, Potasio, Kaliémie", say("Potassium ion"), _CONCENTRATION),
    KnownTest(
        "Chloride, Cl, Chlor, Chlorid, Chlore, Chlorure, Chlorures, Cloro, Cloruro", say("Chloride ion"), _CONCENTRATION
    ),
    KnownTest(
        "Carbon dioxide, Bicarbonate, Bicarbonates, HCO3, CO2, CO2-L, TCO2, Bikarbonat, Bicarbonat, Bicarbonato",
        say("Total carbon dioxide"),
        _CONCENTRATION,
    ),
    KnownTest("Calcium, Ca, CA2, Kalzium, Calcio, Calcémie", say("Calcium (total)"), _CONCENTRATION),
    KnownTest(
        "Ionised calcium, Ionized calcium, iCa, Ca++, Ca2+, Calcium ionisé, Calcium ionisiert, Calcio iónico",
        say("Calcium ion (free)"),
        _CONCENTRATION,
        BLOOD,
    ),
    KnownTest("Magnesium, Mg, MG2, Magnesio", say("Magnesium (total)"), _CONCENTRATION),
    KnownTest(
        "Phosphorus, Phosphate, Phos, PHOS2, PO4, Phosphat, Phosphore, Phosphates, Fósforo, Fosfato",
        say("Phosphate (inorganic)"),
        _CONCENTRATION,
    ),
    KnownTest("Glucose, Glu, Gluc, GLUC3, Glukose, Glucosa, Glycémie", say("Glucose"), _CONCENTRATION),
    KnownTest("Lactate, Lac, Lact, LACT2, Laktat, Lactat, Lactato", say("Lactate"), _CONCENTRATION),
    KnownTest(
        "Creatinine, Crea, Creat, CRE, CREJ2, CREP2, Kreatinin, Krea, Creatinin, Creatinina",
        say("Creatinine"),
        _CONCENTRATION,
    ),
    KnownTest("Urea, UREAL, Harnstoff, HST, Urée", say("Urea"), _CONCENTRATION),
    KnownTest("Urea nitrogen, BUN, Harnstoff-N, Azote uréique, Nitrógeno ureico", say("Urea nitrogen"), _CONCENTRATION),
    KnownTest("Uric acid, Urate, UA, UA2, URIC, Harnsäure, Acide urique, Ácido úrico", say("Urate"), _CONCENTRATION),
    KnownTest("Cystatin C, CYSC, Cystatine C, Cistatina C", say("Cystatin C"), _CONCENTRATION),
    KnownTest(
        "Bilirubin, TBIL, BILT, BILT3, Bili, Gesamtbilirubin, Bilirubine, Bilirrubina",
        say("Bilirubin (total)"),
        _CONCENTRATION,
    ),
    KnownTest(
        "Direct bilirubin, Conjugated bilirubin, DBIL, BILD, BILD2, Bilirubin direkt, Bilirubine conjuguée, "
        "Bilirrubina directa",
        say("Bilirubin (conjugated)"),
        _CONCENTRATION,
    ),
    KnownTest(
        "Total protein, TP, TP2, Prot, Gesamteiweiß, Gesamtprotein, Protéines, Proteínas",
        say("Protein (total)"),
        _CONCENTRATION,
    ),
    KnownTest("Albumin, Alb, ALB2, Albumine, Albúmina", say("Albumin"), _CONCENTRATION),
    KnownTest(
        "Cholesterol, Chol, CHOL2, Cholesterin, Gesamtcholesterin, Colesterol",
        say("Cholesterol (total)"),
        _CONCENTRATION,
    ),
    KnownTest(
        "HDL cholesterol, HDL, HDLC, HDL-C, HDLC4, HDL-Cholesterin, Colesterol HDL",
        say("HDL cholesterol"),
        _CONCENTRATION,
    ),
    KnownTest(
        "LDL cholesterol, LDL, LDLC, LDL-C, LDLC3, Cholesterol LDL direct, LDL-Cholesterin, Colesterol LDL",
        say("LDL cholesterol"),
        _CONCENTRATION,
    ),
    KnownTest(
        "Triglycerides, Triglyceride, Trig, TRIGL, Triglyzeride, Triglicéridos", say("Triglycerides"), _CONCENTRATION
    ),
    KnownTest("Iron, Fe, IRON2, Eisen, Fer, Hierro", say("Iron"), _CONCENTRATION),
    KnownTest(
        "Total iron binding capacity, TIBC, Total iron binding capacity direct, Eisenbindungskapazität",
        say("Iron-binding capacity"),
        _CONCENTRATION,
    ),
    KnownTest("Transferrin, TRSF, TRF, Transferrine, Transferrina", say("Transferrin"), _CONCENTRATION),
    KnownTest("Ferritin, Ferr, Ferritine, Ferritina", say("Ferritin"), _CONCENTRATION),
    KnownTest(
        "Alanine aminotransferase, ALT, ALAT, ALTL, GPT, SGPT, TGP, Alanin-Aminotransferase, Alanina aminotransferasa",
        say("Alanine aminotransferase"),
        _ACTIVITY,
    ),
    KnownTest(
        "Aspartate aminotransferase, AST, ASAT, ASTL, GOT, SGOT, TGO, Aspartat-Aminotransferase, Aspartato "
        "aminotransferasa",
        say("Aspartate aminotransferase"),
        _ACTIVITY,
    ),
    KnownTest(
        "Alkaline phosphatase, ALP, ALP2, ALKP, AP, PAL, Alkalische Phosphatase, Phosphatases alcalines, "
        "Fosfatasa alcalina",
        say("Alkaline phosphatase"),
        _ACTIVITY,
    ),
    KnownTest(
        "Gamma glutamyl transferase, Gamma-glutamyltransferase, GGT, Gamma-GT, γ-GT",
        say("Gamma-glutamyltransferase"),
        _ACTIVITY,
    ),
    KnownTest(
        "Creatine kinase, CK, CPK, Kreatinkinase, Creatinkinase, Creatina quinasa", say("Creatine kinase"), _ACTIVITY
    ),
    KnownTest(
        "Lactate dehydrogenase, LDH, LD, Laktatdehydrogenase, Lactate déshydrogénase, Lactato deshidrogenasa",
        say("Lactate dehydrogenase"),
        _ACTIVITY,
    ),
    KnownTest("Amylase, Amy, Amyl, AMYL2, Amilasa", say("Amylase"), _ACTIVITY),
    KnownTest("Lipase, Lip, LIPC, Lipasa", say("Lipase"), _ACTIVITY),
    KnownTest("CK-MB, CKMB", say("Creatine kinase MB"), _ACTIVITY | _CONCENTRATION),
    KnownTest(
        "C-reactive protein, CRP, CRP4, C-reaktives Protein, Protéine C réactive, Proteína C reactiva",
        say("C-reactive protein"),
        _CONCENTRATION,
    ),
    KnownTest(
        "hs-CRP, hsCRP, CRPHS, C-reactive protein high sensitivity, CRP ultrasensible",
        say("C-reactive protein"),
        _CONCENTRATION,
    ),
    KnownTest(
        "Troponin I, TnI, cTnI, hs-TnI, hsTnI, hs-cTnI, hs Troponin I, Troponine I, Troponina I",
        say("Cardiac troponin I"),
        _CONCENTRATION,
    ),
    KnownTest(
        "Troponin T, TnT, cTnT, hs-TnT, hsTnT, TNTHS, hs-cTnT, hs Troponin T, Troponine T, Troponina T",
        say("Cardiac troponin T"),
        _CONCENTRATION,
    ),
    KnownTest("BNP", say("B-type natriuretic peptide"), _CONCENTRATION),
    KnownTest("NT-proBNP, NTproBNP, proBNP", say("N-terminal pro-B-type natriuretic peptide"), _CONCENTRATION),
    KnownTest("Procalcitonin, PCT, Procalcitonine, Procalcitonina", say("Procalcitonin"), _CONCENTRATION),
    KnownTest(
        "HbA1c, A1c, Hemoglobin A1c, Haemoglobin A1c, Hémoglobine glyquée, Hemoglobina glicada",
        say("Haemoglobin A1c"),
        _SUBSTANCE_FRACTION,
        BLOOD,
    ),
    KnownTest("TSH, Thyrotropin, Thyréostimuline, Tirotropina", say("Thyrotropin"), _ARBITRARY | _CONCENTRATION),
    KnownTest("Free thyroxine, Free T4, FT4, T4L, Freies T4, T4 libre", say("Thyroxine (free)"), _CONCENTRATION),
    KnownTest("Thyroxine, T4, TT4, Thyroxin, Tiroxina", say("Thyroxine (total)"), _CONCENTRATION),
    KnownTest(
        "Free triiodothyronine, Free T3, FT3, T3L, Freies T3, T3 libre", say("Triiodothyronine (free)"), _CONCENTRATION
    ),
    KnownTest(
        "Triiodothyronine, T3, TT3, Trijodthyronin, Triyodotironina", say("Triiodothyronine (total)"), _CONCENTRATION
    ),
    KnownTest("T3 uptake, T-uptake", say("Thyroid hormone uptake"), _FRACTION),
    KnownTest("Cortisol, Cort, Kortisol", say("Cortisol"), _CONCENTRATION),
    KnownTest("Estradiol, Oestradiol, Œstradiol, Östradiol, E2", say("Estradiol"), _CONCENTRATION),
    KnownTest("Progesterone, Prog, Progesteron, Progesterona", say("Progesterone"), _CONCENTRATION),
    KnownTest("Testosterone, Testo, Testosteron, Testosterona", say("Testosterone"), _CONCENTRATION),
    KnownTest("FSH, Follitropin", say("Follitropin"), _ARBITRARY | _CONCENTRATION),
    KnownTest("Luteinizing hormone, Luteinising hormone, LH", say("Lutropin"), _ARBITRARY | _CONCENTRATION),
    KnownTest("Prolactin, PRL, Prolaktin, Prolactine, Prolactina", say("Prolactin"), _ARBITRARY | _CONCENTRATION),
    KnownTest("hCG, Beta-hCG, β-hCG, BHCG", say("Chorionic gonadotropin"), _ARBITRARY | _CONCENTRATION),
    KnownTest(
        "Parathyroid hormone, PTH, Parathormon, Parathormone, Paratohormona", say("Parathyroid hormone"), _CONCENTRATION
    ),
    KnownTest(
        "25-hydroxyvitamin D3, 25-hydroxyvitamin D, 25-OH vitamin D, Vitamin D, VitD, Vitamine D, Vitamina D",
        say("25-Hydroxyvitamin D"),
        _CONCENTRATION,
    ),
    KnownTest("Vitamin B12, B12, Vitamine B12, Vitamina B12", say("Cobalamin"), _CONCENTRATION),
    KnownTest("Folate, Folates, Fol, Folsäure, Folato, Ácido fólico", say("Folate"), _CONCENTRATION),
    KnownTest("PSA, TPSA", say("Prostate-specific antigen (total)"), _CONCENTRATION),
    KnownTest("CEA", say("Carcinoembryonic antigen"), _CONCENTRATION),
    KnownTest("CA 125, CA125", say("Cancer antigen 125"), _ARBITRARY | _CONCENTRATION),
    KnownTest(
        "Alpha-fetoprotein, AFP, Alpha-fetoprotein tumor marker, Alfafetoproteína",
        say("Alpha-fetoprotein"),
        _ARBITRARY | _CONCENTRATION,
    ),
    KnownTest("Alpha-1 antitrypsin, AAT, A1AT", say("Alpha-1 antitrypsin"), _CONCENTRATION),
    KnownTest("Complement C3, C3, C3c", say("Complement C3"), _CONCENTRATION),
    KnownTest("Complement C4, C4", say("Complement C4"), _CONCENTRATION),
    KnownTest("IgA, Immunoglobulin A", say("Immunoglobulin A"), _CONCENTRATION),
    KnownTest("IgE, Immunoglobulin E", say("Immunoglobulin E"), _ARBITRARY | _CONCENTRATION),
    KnownTest("IgG, Immunoglobulin G", say("Immunoglobulin G"), _CONCENTRATION),
    KnownTest("IgM, Immunoglobulin M", say("Immunoglobulin M"), _CONCENTRATION),
    KnownTest("Acetaminophen, Paracetamol", say("Paracetamol"), _CONCENTRATION),
    KnownTest("Alcohol, Ethanol, EtOH, Alkohol, Etanol", say("Ethanol"), _CONCENTRATION),
    KnownTest("Lead, Pb, Blei, Plomb, Plomo", say("Lead"), _CONCENTRATION, BLOOD),
    KnownTest("Carbamazepine, Carbamazepin, Carbamazepina", say("Carbamazepine"), _CONCENTRATION),
    KnownTest("Digoxin, Digoxine, Digoxina", say("Digoxin"), _CONCENTRATION),
    KnownTest("Gentamicin, Gentamicine, Gentamicina", say("Gentamicin"), _CONCENTRATION),
    KnownTest("Lithium, Li, Litio", say("Lithium ion"), _CONCENTRATION),
    KnownTest("Phenobarbital, Fenobarbital", say("Phenobarbital"), _CONCENTRATION),
    KnownTest("Phenytoin, Phénytoïne, Fenitoína", say("Phenytoin"), _CONCENTRATION),
    KnownTest("Salicylate, Salicylat, Salicilato", say("Salicylate"), _CONCENTRATION),
    KnownTest("Theophylline, Theophyllin, Teofilina", say("Theophylline"), _CONCENTRATION),
    KnownTest("Tobramycin, Tobramycine, Tobramicina", say("Tobramycin"), _CONCENTRATION),
    KnownTest(
        "Valproic acid, Valproate, VPA, Valproinsäure, Acide valproïque, Ácido valproico",
        say("Valproate"),
        _CONCENTRATION,
    ),
    KnownTest("Vancomycin, Vanc, Vancomycine, Vancomicina", say("Vancomycin"), _CONCENTRATION),
    KnownTest("pH", say("Hydrogen ion"), _PH, BLOOD),
    KnownTest("pCO2", say("Carbon dioxide"), _PRESSURE, BLOOD),
    KnownTest("pO2", say("Oxygen"), _PRESSURE, BLOOD),
    KnownTest(
        "Hemoglobin, Haemoglobin, Hb, HGB, tHb, Hämoglobin, Hémoglobine, Hemoglobina",
        say("Haemoglobin"),
        _CONCENTRATION,
        BLOOD,
    ),
    KnownTest(
        "Hematocrit, Haematocrit, HCT, HKT, Hämatokrit, Hématocrite, Hematocrito",
        say("Erythrocytes"),
        _VOLUME_FRACTION,
        BLOOD,
    ),
    KnownTest(
        "Erythrocyte count, Erythrocytes, Red cell count, RBC, Ery, Erythrozyten, Hématies, Eritrocitos",
        say("Erythrocytes"),
        _NUMBER,
        BLOOD,
    ),
    KnownTest("MCV, Mean cell volume, VGM, VCM", say("Erythrocytes"), _CELL_VOLUME, BLOOD),
    KnownTest(
        "Leukocyte count, Leukocytes, Leucocytes, White cell count, WBC, Leukozyten, Leucocitos",
        say("Leukocytes"),
        _NUMBER,
        BLOOD,
    ),
    KnownTest("Platelet count, Platelets, PLT, Thrombozyten, Plaquettes, Plaquetas", say("Platelets"), _NUMBER, BLOOD),
    KnownTest("Fibrinogen, Fib, Fibrinogène, Fibrinógeno", say("Fibrinogen"), _CONCENTRATION, PLASMA),
    KnownTest("D-dimer, DDimer, D-Dimere, D-dimères, Dímero D", say("Fibrin D-dimer"), _CONCENTRATION, PLASMA),
    KnownTest(
        "Prothrombin time, PT, INR, PT INR, Prothrombin time seconds or INR, Thromboplastinzeit, Temps de Quick, "
        "Tiempo de protrombina",
        say("Coagulation, induced by tissue factor"),
        _TIME | _RATIO,
        PLASMA,
    ),
    KnownTest(
        "Partial thromboplastin time, APTT, PTT, TCA, TTPA", say("Coagulation, induced by a surface"), _TIME, PLASMA
    ),
)
