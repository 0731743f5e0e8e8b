"""Results of two measurands from the same control, instrument and run, from which to estimate their correlation."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from qcmu.evaluation.derived.context import Pairs
from qcmu.evaluation.qc.arrays import QcTable
from qcmu.evaluation.qc.grouping import LevelRows

SAME_RUN_SECONDS = 30 * 60


def paired_results(first: Sequence[LevelRows], second: Sequence[LevelRows], table: QcTable) -> Pairs:
    """Each in SDs from its series' mean, so that levels and lots can be taken together."""
    results = pd.concat([_standardised(first, table).assign(side=0), _standardised(second, table).assign(side=1)])
    place = ["level", "control", "control_lot", "instrument"]
    results = results.sort_values([*place, "time"], kind="stable")
    results["run"] = (~(results.groupby(place)["time"].diff() <= SAME_RUN_SECONDS)).cumsum()
    results["replicate"] = results.groupby(["run", "side"]).cumcount()
    pairs = results.pivot(index=["run", "replicate"], columns="side", values="z").reindex(columns=[0, 1]).dropna()
    return pairs[0].to_numpy(np.float64), pairs[1].to_numpy(np.float64)


def _standardised(levels: Sequence[LevelRows], table: QcTable) -> pd.DataFrame:
    # One blunder that spoils both results would pass for a strong correlation.
    sound = [
        level.rows.where(level.rows.used & level.rows.recent & ~level.rows.outlier & (level.rows.n == 0))
        for level in levels
    ]
    index = np.concatenate([rows.index for rows in sound])
    results = pd.DataFrame(
        {
            "level": table.level.of(index),
            "control": table.control.of(index),
            "control_lot": np.concatenate([rows.control_lot for rows in sound]),
            "instrument": table.instrument.of(index),
            "time": table.time[index],
            "value": np.concatenate([rows.value for rows in sound]),
        }
    )
    series = results.groupby(["level", "control", "control_lot", "instrument"])["value"]
    sd = series.transform("std")
    return results.assign(z=(results["value"] - series.transform("mean")) / sd.where(sd > 0))
