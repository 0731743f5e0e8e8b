"""The truth behind the demo lab: how each test behaves, and which studies were made of it."""

from dataclasses import dataclass
from datetime import date, timedelta

FIRST, LAST = date(2025, 6, 1), date(2026, 11, 30)
DAYS = [FIRST + timedelta(days) for days in range((LAST - FIRST).days + 1)]
ANALYSER_1, ANALYSER_2 = "Analyser 1", "Analyser 2"
CONTROL_CHANGE = date(2026, 4, 13)
MAINTENANCE = {ANALYSER_1: (date(2026, 1, 20), date(2026, 7, 21)), ANALYSER_2: (date(2026, 3, 17), date(2026, 9, 15))}


@dataclass(frozen=True, kw_only=True, eq=False)
class Assay:
    name: str
    code: str  # on analyser 1
    second_code: str = ""  # on analyser 2, if it runs there
    unit: str = "mmol/L"
    decimals: int
    levels: dict[float, float]  # each control's true value, and the CV of single results there in percent
    lot_effect: float = 0.35  # the SD between reagent lots, as a share of that CV
    bias: float = 0.0  # percent
    corrected_on: date | None = None

    @property
    def analysers(self) -> tuple[str, ...]:
        return (ANALYSER_1, ANALYSER_2) if self.second_code else (ANALYSER_1,)


SODIUM = Assay(name="Sodium", code="NA", second_code="Na-ISE", decimals=0, levels={128: 0.75, 148: 0.7})
POTASSIUM = Assay(name="Potassium", code="K", second_code="K-ISE", decimals=2, levels={3.4: 1.2, 6.1: 1.0})
CHLORIDE = Assay(name="Chloride", code="CL", second_code="Cl-ISE", decimals=0, levels={92: 0.9, 112: 0.85})
BICARBONATE = Assay(name="Bicarbonate", code="HCO3", second_code="CO2-L", decimals=1, levels={16: 3.9, 29: 3.0})
GLUCOSE = Assay(
    name="Glucose",
    code="GLU",
    second_code="Gluc-HK",
    decimals=2,
    levels={6.2: 1.5, 15.5: 1.3},
    lot_effect=0.1,
    bias=3.0,
    corrected_on=date(2026, 2, 16),
)
CREATININE = Assay(
    name="Creatinine", code="CREA", second_code="Crea-E", unit="µmol/L", decimals=1, levels={82: 1.8, 390: 1.3}
)
UREA = Assay(name="Urea", code="UREA", decimals=1, levels={5.4: 2.3, 17.5: 1.8})
CALCIUM = Assay(name="Calcium", code="CA", decimals=2, levels={2.12: 1.1, 2.95: 1.0}, bias=2.6)
ALBUMIN = Assay(name="Albumin", code="ALB", unit="g/L", decimals=1, levels={29: 1.6, 44: 1.3}, bias=1.2)
ALT = Assay(
    name="Alanine aminotransferase", code="ALT", unit="U/L", decimals=0, levels={38: 2.4, 165: 1.4}, lot_effect=1.5
)
CHOLESTEROL = Assay(name="Cholesterol", code="CHOL", decimals=2, levels={3.1: 1.4, 5.9: 1.2})
CRP = Assay(name="C-reactive protein", code="CRP", unit="mg/L", decimals=1, levels={5.2: 3.6, 28: 2.2, 96: 2.0})
ASSAYS = (SODIUM, POTASSIUM, CHLORIDE, BICARBONATE, GLUCOSE, CREATININE, UREA, CALCIUM, ALBUMIN, ALT, CHOLESTEROL, CRP)

VIRAL_LOAD = "HIV-1 RNA"
VIRAL_LEVELS = {2.66: 0.11, 5.0: 0.07}  # the mean and SD of log10(copies/mL)

TROPONIN = "Troponin I"
TROPONIN_LEVELS = {2.4: 0.6, 6.0: 0.75, 18.0: 1.1}  # the mean and SD in ng/L, near the limit of quantitation


@dataclass(frozen=True, kw_only=True)
class Study:
    """Three replicates of a reference material in each of five runs, a week apart, on each of the test's analysers."""

    assay: Assay
    material: str
    certified: float
    U: float
    start: date
    applies_to: str = ""


STUDIES = (
    Study(assay=SODIUM, material="RM-E1", certified=141.2, U=1.0, start=date(2026, 5, 5), applies_to="all"),
    Study(assay=GLUCOSE, material="RM-G2", certified=6.58, U=0.09, start=date(2026, 1, 13), applies_to="all"),
    Study(assay=GLUCOSE, material="RM-G2", certified=6.58, U=0.09, start=date(2026, 9, 1), applies_to="all"),
    Study(assay=CREATININE, material="RM-C1", certified=75.3, U=1.6, start=date(2026, 8, 4), applies_to="all"),
    Study(assay=CALCIUM, material="RM-E1", certified=2.31, U=0.018, start=date(2026, 10, 13)),
    Study(assay=CHOLESTEROL, material="RM-L2", certified=5.21, U=0.07, start=date(2026, 3, 3), applies_to="all"),
)
# A round each month, and what its assigned values are.
EQA = {
    POTASSIUM: "reference method",
    CHLORIDE: "reference method",
    BICARBONATE: "peer group",
    GLUCOSE: "reference method",
    UREA: "reference method",
    ALBUMIN: "reference method",
    ALT: "peer group",
}

# Blunders on analyser 1, at level 1.
SWAPPED_VIAL = (UREA, date(2026, 11, 12))  # nobody has dealt with it
EVAPORATED_CUP = (POTASSIUM, date(2026, 6, 9))  # exclusions.csv leaves it out
