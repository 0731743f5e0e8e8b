"""Stored figures prove themselves, whichever version issued them; and stored results read back as types."""

import copy
import io
import json
import shutil
import zipfile
from dataclasses import replace

import jsonschema
import pytest

from archive.shelf import APPROVER, R1, R2, edit_json, read_json, rehash
from labs import PERIOD, crm, noise, qc
from make_fixture import FIXTURE, lab_files
from qcmu import __version__
from qcmu.archive.inputs_zip import pack_inputs, unpack_inputs, unpack_series_rows
from qcmu.evaluation import sharing
from qcmu.evaluation.lab import evaluate_lab
from qcmu.evaluation.rechecking.all_checks import faults_in
from qcmu.evaluation.window import evidence
from qcmu.ingest.lab import read_lab
from qcmu.language.messages import verbatim
from qcmu.model.stored_results import plain_results, read_results
from qcmu.workflows import verify
from qcmu.workflows.loading import plan_run
from results_schema import SCHEMA, schema_text
from support import qcmu, write_lab

FORMAT_1 = FIXTURE.parent / "format-1" / R2


class Stored:
    """A lab's results and inputs as a revision would hold them, without its PDFs."""

    def __init__(self, folder, files):
        lab = read_lab(plan_run([write_lab(folder, files)], period=PERIOD))
        self.results = evaluate_lab(lab)
        inputs = pack_inputs(evidence(lab), self.results.series_rows)
        self.plain = json.loads(json.dumps(plain_results(self.results)))
        self.qc, self.rows = unpack_inputs(inputs).qc, unpack_series_rows(inputs)

    def faults(self, edit=lambda results: None):
        plain = copy.deepcopy(self.plain)
        edit(plain)
        return "\n".join(map(str, faults_in(plain, self.qc, self.rows)))


@pytest.fixture(scope="module")
def fresh(tmp_path_factory):
    return Stored(tmp_path_factory.mktemp("fresh"), lab_files())


@pytest.fixture(scope="module")
def format_1():
    stored = Stored.__new__(Stored)
    stored.plain, stored.rows = read_json(FORMAT_1 / "results.json"), None
    stored.qc = unpack_inputs((FORMAT_1 / "inputs.zip").read_bytes()).qc
    return stored


def level(results):
    return results["measurands"][0]["levels"][0]


def doubled(part, *keys):
    for key in keys:
        part[key] *= 2


def forge_u(results):
    doubled(level(results), "U", "U_stated")


def double_pooled_sd(results):
    """With what follows from it, as a wrong program would."""
    doubled(level(results), "sd_pooled", "u_imp", "u_proc", "U", "U_stated", "smallest_difference")


@pytest.mark.parametrize("version", ["0.9.0", "1.0.1", __version__, "99.0.0"])
@pytest.mark.parametrize("forge", [forge_u, double_pooled_sd])
@pytest.mark.parametrize("stored_format", [1, 2])
def test_a_forged_figure_with_fresh_hashes_fails_under_any_version(
    issued_once, tmp_path, stored_format, forge, version
):
    revision = shutil.copytree(FORMAT_1 if stored_format == 1 else issued_once / R1, tmp_path / "copy")
    shutil.rmtree(revision / "approvals")
    edit_json(revision / "results.json", forge)
    rehash(revision, lambda manifest: manifest["versions"].update(qcmu=version))
    run = qcmu("verify", revision)
    assert (run.code, "do not follow from each other" in run.out) == (1, True)
    assert ("[Level 1].U: stored" if forge is forge_u else "[Level 1].sd_pooled: stored") in run.out


FORGERIES = {
    "U_reported": lambda results: level(results).update(U_reported="0.01"),
    "mean_reported": lambda results: level(results).update(mean_reported="5.5"),
    "goal.verdict": lambda results: level(results)["goal"].update(verdict="not_met"),
    "total_error.verdict": lambda results: level(results)["total_error"].update(verdict="not_met"),
    "handbook[#1].U_stated": lambda results: doubled(results["measurands"][0]["handbook"][0], "U_stated"),
    "handbook[#1].U_reported": lambda results: results["measurands"][0]["handbook"][0].update(U_reported="9"),
    "grey_zones[#1].high": lambda results: doubled(results["measurands"][0]["grey_zones"][0], "high"),
    "interval.1": lambda results: doubled(level(results)["interval"], 1),
    ".sd: stored": lambda results: doubled(level(results)["series"][0], "sd"),
    "[Point 1].u_c": lambda results: doubled(results["calculated"][0]["points"][0], "u_c", "U"),
    "[Diluted stock].u_c": lambda results: doubled(results["budgets"][0], "u_c", "U"),
    "contributions[Sodium].share": lambda results: doubled(
        results["calculated"][0]["points"][0]["contributions"][0], "share"
    ),
    "correlations[#1].share": lambda results: doubled(results["budgets"][0]["correlations"][0], "share"),
    "is missing": lambda results: level(results).update(lots=[]),
}


@pytest.mark.parametrize("place", FORGERIES)
def test_each_stated_figure_is_held_to_what_it_rests_on(fresh, format_1, place):
    for stored in (fresh, format_1):
        assert stored.faults() == ""
        assert place in stored.faults(FORGERIES[place])


FORGERIES_IN_FORMAT_2 = {
    "budget[u_imp].share": lambda level: doubled(level["budget"][0], "share"),
    "budget[u_cal].u": lambda level: doubled(level["budget"][1], "u"),
    "].budget: stored": lambda level: level.update(budget=[level["budget"][0] | {"share": 1.0}]),
    "days].share": lambda level: doubled(level["components"][0], "share"),
    "u_imp_interval.0": lambda level: level.update(u_imp_interval=[2 * level["u_imp"], 3 * level["u_imp"]]),
    "goal.u_interval.1": lambda level: level["goal"].update(u_interval=[0.0, level["goal"]["u_judged"] / 2]),
    "long_term.coverage": lambda level: level["long_term"].update(coverage=1.0),
}


@pytest.mark.parametrize("place", FORGERIES_IN_FORMAT_2)
def test_shares_intervals_and_coverage_are_held_to_what_they_rest_on(fresh, place):
    assert place in fresh.faults(lambda results: FORGERIES_IN_FORMAT_2[place](level(results)))


def step(results, id):
    return next(step for step in level(results)["working"] if step["id"] == id)


def test_steps_are_held_to_their_inputs_under_a_method_that_this_version_does_not_know(fresh):
    def under_a_later_method(edit):
        return fresh.faults(lambda results: (results["measurands"][0].update(method="later"), edit(results)))

    assert under_a_later_method(lambda results: None) == ""
    assert "working[u_proc]: stored" in under_a_later_method(lambda results: doubled(step(results, "u_proc"), "value"))
    assert "working[U].k: stored" in under_a_later_method(lambda results: doubled(step(results, "U")["inputs"], "k"))
    assert "sd_pooled: stored" in under_a_later_method(double_pooled_sd)
    assert "does not reach U" in under_a_later_method(lambda results: level(results).update(working=[]))


def test_results_that_agree_with_each_other_but_not_with_their_rows_fail(fresh):
    spread = fresh.qc.assign(value=fresh.qc["value"] * 2)
    assert "series[#1].mean: stored" in str(faults_in(fresh.plain, spread, fresh.rows)[0])
    assert "which rows" in str(faults_in(fresh.plain, fresh.qc, None)[0])


def test_the_rows_of_a_series_are_those_that_the_export_gives(fresh):
    # The ward has 61 results, four days apart from 1 May. The window begins on 1 July, and 2 September is excluded.
    (number,) = [place for place, group in enumerate(fresh.rows.groups, 1) if group.measurand == "Glucose (Ward)"]
    rows = fresh.qc[fresh.rows.group_of_row == number]
    assert (set(rows["file"]), list(rows["row"])) == ({"qc/ward.csv"}, [*range(18, 33), *range(34, 63)])


@pytest.mark.parametrize("method", ["white", "iso20914", "nordtest"])
def test_logarithms_instruments_corrections_and_excluded_outliers_are_proved_too(tmp_path, method):
    files = lab_files()
    second = [line.replace(b",A1,", b",A2,") for line in files["qc/analyser.csv"].splitlines(keepends=True)[1::2]]
    files["qc/analyser.csv"] += b"".join(second)
    files["crm/glucose.csv"] = files["crm/glucose.csv"].replace(b"2025-06-20", b"2025-09-20")
    files["measurands.csv"] = b"measurand,aliases,scale,intervals,decision_limits\nGlucose,GLU,log10,3-8,7\n"
    files["lab.toml"] = files["lab.toml"].replace(
        b"[policy]", f'[policy]\nmethod="{method}"\noutliers="exclude"'.encode()
    )
    stored = Stored(tmp_path, files)
    assert (len(level(stored.plain)["lots"]), len(level(stored.plain)["series"])) == (2, 2)
    assert stored.faults() == ""


def test_the_rows_are_the_same_whichever_process_evaluates(fresh, tmp_path, monkeypatch):
    monkeypatch.setattr(sharing, "ROWS_A_WORKER", 100)
    rows = evaluate_lab(read_lab(plan_run([write_lab(tmp_path, lab_files())])), jobs=2).series_rows
    assert (rows.groups, list(rows.group_of_row)) == (fresh.rows.groups, list(fresh.rows.group_of_row))


@pytest.fixture
def later_rules(monkeypatch):
    """A later version, which doubles each U of the first measurand."""

    def evaluate(lab, **options):
        results = evaluate_lab(lab, **options)
        first, *others = results.measurands
        levels = tuple(replace(level, U_stated=2 * level.U_stated) for level in first.levels)
        return replace(results, measurands=(replace(first, levels=levels), *others))

    monkeypatch.setattr(verify, "evaluate_lab", evaluate)
    monkeypatch.setattr(verify, "__version__", "9.0.0")


def test_other_rules_leave_a_revision_intact_and_its_approval_records_the_figures(lab, later_rules):
    # U = 2·0.1·√(120/119)
    figure = "Glucose: Level 1: U 0.201 → 0.402."
    run = qcmu("verify", lab / R1)
    assert (run.code, "intact, not reproduced by this version" in run.out, figure in run.out) == (0, True, True)
    assert "Urea" not in run.out
    assert figure in qcmu("approve", lab / R1, *APPROVER).out
    assert read_json(lab / R1 / "approvals/1/approval.json")["not_reproduced"] == [figure]
    assert "It records 1 figure that" in qcmu("verify", lab / R1).out


def test_format_1_is_told_from_other_rules_in_the_same_way(later_rules):
    run = qcmu("verify", FORMAT_1)
    assert (run.code, run.out.count("Glucose: Level"), "not reproduced" in run.out) == (0, 2, True)


def test_sentences_are_never_compared(lab):
    def reworded(results):
        level(results)["bias"]["decision"] = results["findings"][0]["message"] = "Other words."
        results["messages"] = []

    edit_json(lab / R1 / "results.json", reworded)
    rehash(lab / R1)
    assert "r1: verified" in qcmu("verify", lab / R1).out


def test_inputs_that_cannot_be_evaluated_fail_under_any_version(lab):
    content = io.BytesIO()
    with zipfile.ZipFile(lab / R1 / "inputs.zip") as stored, zipfile.ZipFile(content, "w") as edited:
        for name in stored.namelist():
            member = stored.read(name)
            edited.writestr(name, member.replace(b'"2025-12"', b'"2015-12"') if name == "tables.json" else member)
    rehash(write_lab(lab / R1, {"inputs.zip": content.getvalue()}), lambda it: it["versions"].update(qcmu="1.0.1"))
    run = qcmu("verify", lab / R1)
    assert (run.code, "The inputs cannot be evaluated" in run.out) == (1, True)


def test_stored_results_read_back_with_their_messages(fresh):
    again = read_results(fresh.plain)
    assert plain_results(again) == fresh.plain
    assert [finding.message for finding in again.findings] == [finding.message for finding in fresh.results.findings]


def test_format_1_reads_as_the_same_types_in_english(format_1):
    results = read_results(format_1.plain)
    assert results.measurands[0].levels[0].U_stated == level(format_1.plain)["U_stated"]
    assert results.findings[0].message == verbatim(format_1.plain["findings"][0]["message"])


def test_the_schema_is_current():
    assert SCHEMA.read_text(encoding="utf-8") == schema_text(), "Run python tools/results_schema.py."


def test_results_of_every_format_meet_the_schema_and_wrong_ones_neither_do_nor_read(fresh, format_1):
    validator = jsonschema.Draft202012Validator(json.loads(schema_text()))
    validator.check_schema(validator.schema)
    for stored in (fresh, format_1):
        validator.validate(stored.plain)
    for edit in (lambda part: part.pop("U"), lambda part: part.update(U="0.2"), lambda part: part.update(lots=3)):
        wrong = copy.deepcopy(format_1.plain)
        edit(level(wrong))
        assert not validator.is_valid(wrong)
        with pytest.raises(ValueError, match="not a stored|is no"):
            read_results(wrong)


@pytest.fixture(scope="module")
def by_new_methods(tmp_path_factory):
    runs = [{"measurand": "X", "level": 1, "run": n // 3, "value": value} for n, value in enumerate(noise(15))]
    files = {
        "lab.toml": '[policy]\nmethod = "long_term"\nperiod = "2025-12"\n',
        "qc/a.csv": qc(noise(40), every=9),
        "crm/a.csv": crm(noise(6, 101)),
        "verification/a.csv": [run | {"claimed_repeatability": 0.1} for run in runs],
    }
    return Stored(tmp_path_factory.mktemp("new"), files)


@pytest.mark.parametrize(
    "forge",
    [
        lambda results: doubled(level(results), "u_bias"),
        lambda results: doubled(level(results)["long_term"], "U_percent"),
        lambda results: results["assessments"][0]["outcomes"][0].update(verdict="met"),
    ],
)
def test_a_forged_long_term_figure_or_verdict_on_other_evidence_fails(by_new_methods, forge):
    assert (by_new_methods.faults(), bool(by_new_methods.faults(forge))) == ("", True)
