from dataclasses import replace

import pytest

from labs import crm, day, eqa, evaluated, found, noise, qc
from qcmu.evaluation.findings.raising import one_for_each_cause
from qcmu.language.messages import say
from qcmu.model.findings import Finding
from support import qcmu, write_lab

EXCLUSIONS = [{"measurand": "X", "from": day(start), "to": day(start), "reason": "Spilt"} for start in (201, 203)]
LOTS = [{"kind": "reagent", "from": day(250), "instrument": name} for name in ("Nowhere", "Elsewhere")]


def lab(*, sd=1.0, exclusions=EXCLUSIONS, lots=LOTS):
    return {
        "qc/a.csv": qc(noise(60, sd=sd), level=1) + qc(noise(60, mean=300, sd=3 * sd), level=2),
        "measurands.csv": [{"measurand": "X", "goal": "0.5%", "goal_k": 2}],
        "crm/a.csv": crm(noise(10, mean=104 + sd), on=320) + crm(noise(10, mean=320), certified=300, material="High"),
        "eqa/a.csv": eqa([(100, 101), (100, 99), (100, 100 + sd)]),
        "exclusions.csv": exclusions,
        "lots.csv": lots,
    }


def ids(results):
    return sorted(finding["id"] for finding in results["findings"])


@pytest.fixture(scope="module")
def december(tmp_path_factory):
    return evaluated(tmp_path_factory.mktemp("lab"), lab())


def test_each_cause_has_an_id_of_its_own(december):
    assert len(set(ids(december))) == len(ids(december))
    for code in ("goal_not_met", "bias_uncorrected", "bias_study_short", "exclusion_unmatched", "setting_unmatched"):
        assert len(found(december, code)) == 2, code


def test_ids_outlast_other_figures_reworded_reasons_and_rows_that_moved(december, tmp_path):
    reworded = [exclusion | {"reason": "Dropped"} for exclusion in reversed(EXCLUSIONS)]
    changed = evaluated(tmp_path, lab(sd=1.2, exclusions=reworded, lots=LOTS[::-1]))
    assert found(changed, "goal_not_met")[0]["message"] != found(december, "goal_not_met")[0]["message"]
    assert ids(changed) == ids(december)


def test_ids_last_into_the_next_month(december, tmp_path):
    files = lab()
    files["qc/b.csv"] = qc(noise(20), start=365, level=1) + qc(noise(20, mean=300, sd=3), start=365, level=2)
    assert ids(qcmu("evaluate", write_lab(tmp_path, files), "--period", "2026-01", "--json").json) == ids(december)


def test_mending_one_cause_takes_only_its_id_away_and_a_line_typed_twice_is_one_cause(december, tmp_path):
    mended = evaluated(tmp_path, lab(lots=[LOTS[1], LOTS[1]]))
    (gone,) = [finding for finding in december["findings"] if finding["id"] not in ids(mended)]
    assert "Nowhere" in gone["message"] and len(ids(mended)) == len(ids(december)) - 1
    (left,) = found(mended, "setting_unmatched")
    assert "row 2" in left["message"] and "row 3" in left["message"]


def test_findings_of_one_cause_keep_the_gravest_severity_and_all_that_was_seen():
    note = Finding(code="too_little_data", severity="note", measurand="X", message=say("One."))
    (merged,) = one_for_each_cause([note, replace(note, severity="action", message=say("Two."))])
    assert (merged.severity, str(merged.message)) == ("action", "One. Two.")
