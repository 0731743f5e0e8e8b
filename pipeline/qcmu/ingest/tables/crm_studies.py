"""crm/: a certificate may stand on a study's first row only, and a study with a faulty one is set aside whole."""

from collections.abc import Sequence
from itertools import pairwise

from qcmu.ingest.tables.typed_rows import WHOLE_ROW, Row
from qcmu.ingest.tables.values import check_rows
from qcmu.language.messages import joined, say
from qcmu.model.names import name_key
from qcmu.model.tables import CrmReplicate, SetAside

_NAMING = ("measurand", "material")
_CERTIFICATE = ("certified_value", "certified_U", "certified_k")
_OF_REPLICATE = ("date", "value", WHOLE_ROW)


def _says_certificate(row: Row) -> bool:
    return any(name in row.typed for name in _CERTIFICATE)


def _studies(rows: Sequence[Row]) -> list[list[Row]]:
    """Rows that share a certificate. Evaluation divides them further, by instrument and date."""
    for above, row in pairwise(rows):
        if not _says_certificate(row) and above.origin.sheet == row.origin.sheet:
            same = [
                name_key(row.values.get(name, above.values.get(name, ""))) == name_key(above.values.get(name, ""))
                for name in _NAMING
            ]
            if all(same):
                carried = (*_NAMING, "study", "instrument")
                row.values = {name: above.values[name] for name in carried if name in above.values} | row.values
    studies: list[list[Row]] = []
    latest: dict[tuple[str, ...], list[Row]] = {}
    orphans: dict[tuple[str, ...], list[Row]] = {}
    for row in rows:
        name = tuple(name_key(row.values.get(column, "")) for column in (*_NAMING, "study"))
        study = latest.get(name)
        if study is None and not _says_certificate(row):
            orphans.setdefault(name, []).append(row)
            continue
        if study is None or _new_certificate(study, row):
            study = latest[name] = []
            studies.append(study)
        study += [row, *orphans.pop(name, ())]
    return [*studies, *orphans.values()]


def _new_certificate(study: Sequence[Row], row: Row) -> bool:
    """Another certificate within a month of the last replicate is a slip of the keyboard, not another study."""
    first, last = study[0], study[-1]
    if not _says_certificate(row):
        return False
    differs = any(name in row.typed and row.values.get(name) != first.values.get(name) for name in _CERTIFICATE)
    days = [last.values.get("date"), row.values.get("date")]
    apart = days[0] is not None and days[1] is not None and abs((days[1] - days[0]).days) > 31
    other_place = any(
        name_key(row.values.get(name, "")) not in ("", name_key(first.values.get(name, "")))
        for name in ("instrument", "unit")
    )
    return differs and (apart or other_place)


def _repeat_dates(study: Sequence[Row]) -> None:
    """Where each day's date is written once, it holds for the replicates beneath it. A stray gap stays a fault."""
    days = [row.typed["date"] for row in study if "date" in row.typed]
    followed = sum("date" in above.typed and "date" not in row.typed for above, row in pairwise(study))
    if len(set(days)) == len(days) < 2 * followed:
        for above, row in pairwise(study):
            if "date" not in row.typed and "date" in above.values and row.origin.row == (above.origin.row or 0) + 1:
                row.values["date"] = above.values["date"]


def crm_replicates(rows: Sequence[Row]) -> tuple[list[CrmReplicate], list[SetAside]]:
    studies = _studies(rows)
    for study in studies:
        _repeat_dates(study)
        for name in (*_CERTIFICATE, "unit"):
            first = next((row for row in study if name in row.values), None)
            for row in study:
                if first is None or name in row.faults:
                    continue
                if row.values.setdefault(name, first.values[name]) != first.values[name] and name != "unit":
                    row.faults[name] = say(
                        "{name} is {typed}, but {other} in row {row}. "
                        "Correct one, or tell the studies apart in a column headed study.",
                        name=name,
                        typed=row.typed[name],
                        other=first.typed[name],
                        row=first.origin.row or 0,
                    )
    check_rows("crm", rows)
    replicates, set_aside = [], []
    for study in studies:
        faulty = next((row for row in study if row.faults.keys() - set(_OF_REPLICATE)), None)
        whole = say("The study's {count} rows are set aside.", count=len(study)) if faulty and len(study) > 1 else None
        for row in [faulty] if faulty else study:
            if row.faults:
                problem = joined(*row.faults.values(), whole)
                measurand = row.values.get("measurand", "")
                set_aside.append(SetAside(origin=row.origin, problem=problem, content=row.content, measurand=measurand))
            else:
                replicates.append(CrmReplicate(origin=row.origin, **row.values))
    position = {row.origin: at for at, row in enumerate(rows)}
    return sorted(replicates, key=lambda replicate: position[replicate.origin]), set_aside
