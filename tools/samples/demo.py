"""The demo lab's exports, studies and lot changes. All of it is simulated."""

from collections.abc import Iterator
from datetime import date, timedelta

from samples import demo_menu as menu
from samples import other_benches, signal_and_fleet
from samples.common import Row, as_csv, draws, normal
from samples.demo_menu import ANALYSER_1, ANALYSER_2, ASSAYS, DAYS, Assay, Study
from samples.demo_process import calibrator_lot, control_lot, control_value, reading, reagent_lot

REJECTED_SHARE = 0.004
FAULTS = ("Short sample", "Air in the probe", "Control not mixed")


def files() -> dict[str, bytes]:
    found = {}
    for year in sorted({day.year for day in DAYS}):
        days = [day for day in DAYS if day.year == year]
        found[f"qc/analyser-1/{year}.csv"] = as_csv([row for day in days for row in _analyser_1(day)])
        found[f"qc/analyser-2/{year}.csv"] = as_csv(
            [row for day in days for row in _analyser_2(day)], separator=";", title="Control results (simulated)"
        )
    assay, day = menu.EVAPORATED_CUP
    exclusion = {
        "measurand": assay.name,
        "from": day,
        "to": "",
        "level": 1,
        "instrument": ANALYSER_1,
        "value": "",
        "reason": "The control cup stood open overnight. No patients' results were released.",
        "by": "Quality manager",
    }
    return (
        found
        | other_benches.files()
        | signal_and_fleet.files()
        | {
            "qc/molecular/viral-load.csv": as_csv(list(_viral_load())),
            "qc/immunoassay/troponin.csv": as_csv(list(_troponin())),
            "crm/studies.csv": as_csv([row for study in menu.STUDIES for row in _study(study)]),
            "eqa/rounds.csv": as_csv(
                [*(row for assay in menu.EQA for row in _eqa(assay)), *_viral_eqa(), *_troponin_eqa()]
            ),
            "lots.csv": as_csv([*_lots(), signal_and_fleet.RETIREMENT]),
            "exclusions.csv": as_csv([exclusion]),
        }
    )


def _shift(analyser: str, day: date, hour: int) -> tuple[str, str]:
    """The time of a run, and its operator."""
    stream = draws(analyser, day, hour)
    return f"{hour:02}:{int(stream.random() * 40):02}", f"OP{int(stream.random() * 6) + 1}"


def _analyser_1(day: date) -> Iterator[Row]:
    """One row a result, each morning. A rejected result is repeated."""
    time, operator = _shift(ANALYSER_1, day, 7)
    for assay in ASSAYS:
        chance = draws(assay.code, ANALYSER_1, day)
        for level in range(1, len(assay.levels) + 1):
            true = control_value(assay, level, day)
            value, comment = reading(assay, true, ANALYSER_1, day, chance), ""
            if level == 1 and (assay, day) == menu.SWAPPED_VIAL:
                value, comment = reading(assay, control_value(assay, 2, day), ANALYSER_1, day, chance), "Wrong vial?"
            elif level == 1 and (assay, day) == menu.EVAPORATED_CUP:
                value *= 1.18
            results = [(time, value, "Accepted", comment)]
            if chance.random() < REJECTED_SHARE:
                failed = true * (0.7 + 0.2 * chance.random())
                fault = FAULTS[int(chance.random() * len(FAULTS))]
                results = [(time, failed, "Rejected", fault), ("07:55", value, "Accepted", comment)]
            for moment, result, status, remark in results:
                yield {
                    "Date/Time": f"{day} {moment}",
                    "Instrument": ANALYSER_1,
                    "Test": assay.code,
                    "Level": level,
                    "Control Lot": control_lot(level, day),
                    "Result": f"{result:.{assay.decimals}f}",
                    "Unit": assay.unit,
                    "Reagent Lot": reagent_lot(assay, day),
                    "Calibrator Lot": calibrator_lot(assay, day),
                    "Operator": operator,
                    "Status": status,
                    "Comment": remark,
                }


def _analyser_2(day: date) -> Iterator[Row]:
    """One column a test, twice a day, with decimal commas and no reagent lots."""
    for hour in (8, 20):
        time, operator = _shift(ANALYSER_2, day, hour)
        for level in (1, 2):
            rejected = draws(ANALYSER_2, day, hour, level).random() < REJECTED_SHARE
            row: Row = {
                "Date": f"{day:%d.%m.%Y}",
                "Time": time,
                "Analyser": ANALYSER_2,
                "Level": f"L{level}",
                "Control lot": control_lot(level, day),
                "Operator": operator,
                "Status": "Rejected" if rejected else "Accepted",
            }
            for assay in ASSAYS:
                if ANALYSER_2 in assay.analysers:
                    chance = draws(assay.code, ANALYSER_2, day, hour, level)
                    value = reading(assay, control_value(assay, level, day), ANALYSER_2, day, chance)
                    text = f"{value * (0.85 if rejected else 1):.{assay.decimals}f}"
                    row[f"{assay.second_code} ({assay.unit})"] = text.replace(".", ",")
            yield row


def _viral_load() -> Iterator[Row]:
    """Tuesdays and Fridays."""
    for day in DAYS:
        if day.weekday() in (1, 4):
            kit = f"KIT{(day - menu.FIRST).days // 70 + 11}"
            for level, (mean, sd) in enumerate(menu.VIRAL_LEVELS.items(), 1):
                error = 0.3 * normal(draws(kit)) + normal(draws(menu.VIRAL_LOAD, day, level))
                yield {
                    "date": day,
                    "measurand": menu.VIRAL_LOAD,
                    "level": level,
                    "value": round(10 ** (mean + sd * error)),
                    "unit": "copies/mL",
                    "control_lot": f"VL08{level}",
                    "instrument": "PCR system",
                    "reagent_lot": kit,
                    "operator": f"OP{day.toordinal() % 3 + 7}",
                }


def _troponin() -> Iterator[Row]:
    """Mondays and Thursdays."""
    for day in DAYS:
        if day.weekday() in (0, 3):
            kit = f"TNI{(day - menu.FIRST).days // 60 + 31}"
            for level, (mean, sd) in enumerate(menu.TROPONIN_LEVELS.items(), 1):
                error = 0.2 * normal(draws(kit)) + normal(draws(menu.TROPONIN, day, level))
                yield {
                    "date": day,
                    "measurand": menu.TROPONIN,
                    "level": level,
                    "value": f"{mean + sd * error:.1f}",
                    "unit": "ng/L",
                    "control_lot": f"CM14{level}",
                    "instrument": "Immunoassay analyser",
                    "reagent_lot": kit,
                    "operator": f"OP{day.toordinal() % 6 + 1}",
                }


def _study(study: Study) -> Iterator[Row]:
    assay = study.assay
    corrected = assay.corrected_on is not None and study.start < assay.corrected_on
    for analyser in assay.analysers:
        chance = draws(assay.code, analyser, study.material, study.start)
        for run in range(5):
            day = study.start + timedelta(weeks=run)
            for _ in range(3):
                yield {
                    "measurand": assay.name,
                    "material": f"{study.material} (simulated)",
                    "unit": assay.unit,
                    "certified_value": study.certified,
                    "certified_U": study.U,
                    "certified_k": 2,
                    "commutable": "yes",
                    "applies_to": study.applies_to,
                    "corrected_on": assay.corrected_on if corrected else "",
                    "instrument": analyser,
                    "date": day,
                    "run": run + 1,
                    "value": f"{reading(assay, study.certified, analyser, day, chance):.{assay.decimals}f}",
                }


def _eqa(assay: Assay) -> Iterator[Row]:
    low, high = min(assay.levels), max(assay.levels)
    for day in DAYS:
        if day.day == 10 and day >= max(date(2025, 12, 1), assay.corrected_on or menu.FIRST):
            chance = draws(assay.code, "EQA", day)
            assigned = round(low + (high - low) * chance.random(), assay.decimals + 1)
            row: Row = {
                "measurand": assay.name,
                "scheme": "Chemistry EQA (simulated)",
                "date": day,
                "sample": f"{day:%y%m}A",
                "unit": assay.unit,
                "result": f"{reading(assay, assigned, ANALYSER_1, day, chance):.{assay.decimals}f}",
                "assigned": assigned,
                "target_type": menu.EQA[assay],
            }
            if menu.EQA[assay] == "peer group":
                yield row | {"sd": f"{2 * assay.levels[low]:.1f}%", "participants": 40 + int(20 * chance.random())}
            else:
                yield row | {"assigned_U": "1.2%", "assigned_k": 2}


def _viral_eqa() -> Iterator[Row]:
    for month in (1, 3, 5, 7, 9, 11):
        chance = draws(menu.VIRAL_LOAD, "EQA", month)
        assigned = 2.7 + 2.3 * chance.random()
        yield {
            "measurand": menu.VIRAL_LOAD,
            "scheme": "Virology EQA (simulated)",
            "date": date(2026, month, 17),
            "sample": f"V26{month:02}",
            "unit": "copies/mL",
            "result": round(10 ** (assigned + 0.08 * normal(chance))),
            "assigned": round(10**assigned),
            "target_type": "peer group",
            "assigned_U": "10%",
            "assigned_k": 2,
        }


def _troponin_eqa() -> Iterator[Row]:
    for month in (1, 3, 5, 7, 9, 11):
        chance = draws(menu.TROPONIN, "EQA", month)
        assigned = 30 + 40 * chance.random()
        yield {
            "measurand": menu.TROPONIN,
            "scheme": "Cardiac EQA (simulated)",
            "date": date(2026, month, 10),
            "sample": f"T26{month:02}",
            "unit": "ng/L",
            "result": f"{assigned * (1.01 + 0.03 * normal(chance)):.1f}",
            "assigned": f"{assigned:.1f}",
            "target_type": "peer group",
            "assigned_U": "2%",
            "assigned_k": 2,
        }


def _lots() -> Iterator[Row]:
    """What analyser 2's export does not carry, and both analysers' maintenance."""
    for day in DAYS:
        for assay in (assay for assay in ASSAYS if ANALYSER_2 in assay.analysers):
            for kind, lot_on in (("reagent", reagent_lot), ("calibrator", calibrator_lot)):
                lot = lot_on(assay, day)
                if day == menu.FIRST or lot != lot_on(assay, day - timedelta(1)):
                    yield {"kind": kind, "from": day, "lot": lot, "measurand": assay.name, "instrument": ANALYSER_2}
        for analyser, days in menu.MAINTENANCE.items():
            if day in days:
                yield {"kind": "maintenance", "from": day, "instrument": analyser}
