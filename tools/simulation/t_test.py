"""How often the bias test fires when there is no bias."""

from dataclasses import dataclass

import numpy as np

from qcmu.metrology.bias import assess_bias
from qcmu.model.settings import Policy


@dataclass(frozen=True, kw_only=True)
class Study:
    """Effects are in SDs of one replicate."""

    days: int
    replicates: int  # a day
    days_apart: int = 1
    calibration_sd: float = 0.0
    calibration_days: int = 14
    u_reference: float = 0.0  # the certified value is wrong by as much as its certificate allows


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
