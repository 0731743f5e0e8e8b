"""What one file gives, summed up for a person."""

import pandas as pd

from qcmu.ingest.advice import source_block
from qcmu.ingest.discovery import InputPath
from qcmu.ingest.exports.export import Export, read_export
from qcmu.ingest.files import read_file
from qcmu.ingest.qc_table import qc_frame
from qcmu.ingest.tables.table import read_table
from qcmu.model.inspection import Inspection, OwnTableInspection, SeriesSeen
from qcmu.model.source import Source
from qcmu.model.tables import Origin


def inspect_own_table(file: InputPath, source: Source) -> OwnTableInspection:
    table = read_table(file.name, file.kind, read_file(file.name, file.path)[0], source)
    return OwnTableInspection(
        file=file.name,
        kind=file.kind,
        rows=len(table.rows),
        faults=tuple(f"{each.origin}: {each.problem}" for each in table.set_aside),
        passed_over=tuple(table.passed_over),
    )


def inspect_export(file: InputPath, source: Source) -> Inspection:
    export = read_export(file.name, read_file(file.name, file.path)[0], source)
    qc = qc_frame([export.part])
    not_used = {"not_qc": export.not_qc}
    left = qc
    reasons = {
        "invalid": qc["problem"] != "",
        "duplicate": qc["repeated"],
        "rejected": qc["rejected"],
        "not_numeric": qc["value"].isna(),
    }
    for reason, rows in reasons.items():
        fits = rows[left.index]
        not_used[reason], left = int(fits.sum()), left[~fits]
    sound, invalid = qc[~reasons["invalid"]], qc[reasons["invalid"]]
    series = left.groupby(["measurand", "unit", "control", "level"], observed=True)["value"].agg(["size", "median"])
    return Inspection(
        file=file.name,
        tables=export.readings,
        passed_over=export.passed_over,
        results=len(qc) + export.not_qc,
        not_used={reason: count for reason, count in not_used.items() if count},
        first=sound["date"].min().date() if len(sound) else None,
        last=sound["date"].max().date() if len(sound) else None,
        series=tuple(
            SeriesSeen(measurand=measurand, unit=unit, level=f"{control} {level}".strip(), results=size, median=median)
            for measurand, unit, control, level, size, median in series.reset_index().itertuples(index=False)
        ),
        comments=_counts(sound["comment"]),
        not_numbers=_counts(sound["value_text"]),
        invalid=tuple(
            f"{Origin(file.name, row, sheet)}: {problem}"
            for row, sheet, problem in invalid[["row", "sheet", "problem"]].drop_duplicates().itertuples(index=False)
        ),
        source_block=source_block(file.name, _settings(export, source)),
    )


def _counts(texts: "pd.Series[str]") -> dict[str, int]:
    return {str(text): int(count) for text, count in texts.value_counts().items() if text and count}


def _settings(export: Export, source: Source) -> dict[str, object]:
    """What was stated, and what holds for every table of the file."""
    readings = export.readings
    stated = source.model_dump(exclude_defaults=True, exclude={"files"})
    shared = {
        name: said
        for name, said in readings[0].settings.items()
        if all(each.settings.get(name) == said for each in readings)
    }
    if export.passed_over and readings[0].sheet:
        # These settings would not fit a sheet that was passed over.
        shared = {"sheet": list(dict.fromkeys(each.sheet for each in readings))} | shared
    return shared | {name: said for name, said in stated.items() if name not in shared}
