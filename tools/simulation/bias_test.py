"""How often the bias test fires when there is no bias."""

from dataclasses import dataclass, replace

import numpy as np

from qcmu.metrology.bias import assess_bias
from qcmu.model.settings import Policy
from simulation.series import TYPICAL
from simulation.tables import Rows, percent

STUDIES_A_RUN = 20  # they cost little


@dataclass(frozen=True, kw_only=True)
class Study:
    """Effects are in SDs of one replicate."""

    days: int
    replicates: int  # a day
    days_apart: int = 1
    calibration_sd: float = 0.0
    calibration_days: int = 14
    u_reference: float = 0.0  # the certified value is wrong by as much as its certificate allows


STUDIES = {
    "10 replicates on one day": Study(days=1, replicates=10),
    "3 replicates on each of 3 days running": Study(days=3, replicates=3),
    "5 replicates on each of 5 days running": Study(days=5, replicates=5),
    "5 replicates on each of 5 days, a week apart": Study(days=5, replicates=5, days_apart=7),
}


def false_alarms(study: Study, *, runs: int, seed: int) -> float:
    random = np.random.default_rng(seed)
    alpha, fired = Policy().alpha, 0
    for _ in range(runs):
        day = random.integers(study.calibration_days) + study.days_apart * np.arange(study.days)
        calibration = day // study.calibration_days
        shift = study.calibration_sd * random.standard_normal(calibration.max() + 1)[calibration]
        values = shift[:, np.newaxis] + random.standard_normal((study.days, study.replicates))
        certified = study.u_reference * random.standard_normal()
        fired += assess_bias(runs=values.tolist(), reference=certified, u_reference=study.u_reference).p < alpha
    return fired / runs


def studies(runs: int, seed: int) -> Rows:
    yield "Study with no true bias", "Independent", "Independent, u_Ref 0.1", "Typical calibration shifts"
    for name, study in STUDIES.items():
        kinds = study, replace(study, u_reference=0.1), replace(study, calibration_sd=TYPICAL.calibration_sd)
        yield name, *(percent(false_alarms(kind, runs=STUDIES_A_RUN * runs, seed=seed)) for kind in kinds)
