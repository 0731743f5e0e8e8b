from dataclasses import replace

import numpy as np
import pytest

from qcmu.metrology.instrument_gap import gap_exceeds_lots
from simulation.series import LAST_DAY, Scenario, simulate


def exceeds(since=0, **scenario):
    """Of the first and last instruments, which have no offset before `since`."""
    scenario = Scenario(**{"instruments": 2, "days": 92, "lots_shared": False} | scenario)
    series = simulate(scenario, scenario.generator(1))
    series = replace(series, level=np.where(series.day >= since, series.level, series.true_value))
    return gap_exceeds_lots(series.observations(), low=0, high=scenario.instruments - 1)


@pytest.mark.parametrize(
    ("scenario", "expected"),
    [
        ({"offset": 2.5, "lots_shared": True}, True),
        ({"offset": 2.5}, False),
        ({"offset": 2.5, "lots_shared": True, "lots_recorded": False}, False),
        ({"offset": 3.5}, True),
        ({"offset": 2.5, "control_days": 30}, False),
        ({"offset": 3.5, "control_days": 30}, True),
        ({"offset": 2.5, "days": 180}, False),
        ({"offset": 2.5, "days": 270}, True),
        ({"offset": 4, "days": 365, "since": LAST_DAY - 180}, False),
        ({"offset": 1.7, "instruments": 3}, False),
        ({"offset": 2.2, "instruments": 3}, True),
    ],
)
def test_a_gap_counts_on_shared_lots_or_if_it_is_large_or_lasts(scenario, expected):
    assert exceeds(**scenario) == expected
