"""What the screens of a test write, and what they refuse."""

import html
import re
from datetime import date

from labs import qc
from qcmu.language.messages import verbatim
from qcmu.model.schemas import TABLES
from qcmu.workflows.editing import edit_table, table_rows
from qcmu.workflows.excluding import exclusion_rows, picked_point, picked_span
from qcmu.workflows.live import LiveLab
from qcmu.workflows.one_test import changes_in_U
from support import needs_pdf_in_a_worker, write_lab
from workbench.visitors import Visitor, scattered, small_lab, text_of

TABS = ("", "/chart", "/bias", "/working", "/methods", "/definition", "/more")


def taken_out(lab, pick):
    """How many results each level loses."""
    state = LiveLab(lab).state()
    rows = exclusion_rows(pick(state.results.measurands[0]), {"reason": "Trial"})
    changes = changes_in_U(state, edit_table(lab, "exclusions", rows, what=verbatim("Trial")))
    return {change.before.id: change.before.n - change.after.n for change in changes}


def test_a_span_leaves_another_control_with_the_same_level_alone(tmp_path):
    rows = [*qc(scattered(5, 0.1), level=1, control="Serum"), *qc(scattered(50, 1), level=1, control="Urine")]
    lab, days = write_lab(tmp_path, {"qc/a.csv": rows}), (date(2025, 12, 1), date(2025, 12, 3))
    assert taken_out(lab, lambda test: picked_span(test, test.levels[0], "", *days)) == {"Serum 1": 3}


def test_a_result_on_the_log_scale_is_named_as_it_was_exported(tmp_path):
    definitions = [{"measurand": "X", "scale": "log10"}]
    lab = write_lab(tmp_path, {"qc/a.csv": qc(scattered(5000, 300)), "measurands.csv": definitions})
    assert taken_out(lab, lambda test: [picked_point(test, test.levels[0], 7)]) == {"QC": 1}


def test_every_tab_opens_for_a_reader_and_for_a_test_without_figures(tmp_path):
    lab = small_lab(tmp_path / "lab", **{"qc/one.csv": qc([5], measurand="<b>Lone")})
    reader = Visitor(lab, "reader")
    for name in ("Sodium", "<b>Lone"):
        for tab in TABS:
            reply = reader.get(f"/test{tab}", query_string={"name": name})
            assert text_of(reply).startswith(name)
            assert "<b>Lone" not in reply.text
    assert "U = 2 × 1.000 = 2.000" in text_of(reader.get("/test/working?name=Sodium")).replace("\xa0", " ")
    assert "no test of that name" in text_of(reader.get("/test?name=Gone", follow_redirects=True))
    for table in TABLES:
        assert reader.get(f"/tables?table={table}").status_code == 200
        assert reader.get(f"/tables/row?table={table}").status_code == 200


def test_a_lot_change_is_recorded_and_a_faulty_row_is_mended_from_its_finding(tmp_path):
    lab = small_lab(tmp_path / "lab", **{"lots.csv": [{"kind": "reagant", "from": "2025-11-03", "lot": "R1"}]})
    editor = Visitor(lab)
    address = html.unescape(re.search(r'href="(/tables/row[^"]+)"', editor.get("/findings").text)[1])
    assert "reagant" in text_of(editor.get(address))
    change = {"_shown": '["", {}]', "kind": "reagent", "from": "", "lot": "R2"}
    assert editor.post("/tables/row?table=lots&name=Sodium", change).status_code == 422
    editor.post("/tables/row?table=lots&name=Sodium", change | {"from": "2025-12-01"})
    assert table_rows(lab, "lots")[1].cells == {
        "kind": "reagent",
        "from": "2025-12-01",
        "lot": "R2",
        "measurand": "Sodium",
    }
    assert "reagent lot R2" in text_of(editor.get("/test/chart?name=Sodium"))


def test_eqa_rounds_are_entered_in_a_grid(lab):
    editor, cells = Visitor(lab), {"scheme": "Scheme", "unit": "mmol/L"}
    for place, result in enumerate(("141", "142", "143")):
        row = {"id": "", "date": f"2025-0{place + 7}", "result": result, "assigned": "140"}
        cells |= {f"{place}-{name}": cell for name, cell in row.items()}
    assert "Bias +2.00" in text_of(editor.post("/test/rows?table=eqa&name=Sodium", cells, follow_redirects=True))


def test_a_changed_selection_is_shown_before_it_is_saved(lab):
    span = '["Sodium", "2025-12-01", "2025-12-31", "", "", ""]'
    reply = Visitor(lab).post("/exclude", {"picked": span, "offered": span, "reason": "Why", "released": "no"})
    assert "40 → 29" in text_of(reply)
    assert not table_rows(lab, "exclusions")


def test_the_record_says_whether_patients_results_were_released(tmp_path):
    rule = {"measurand": "Sodium", "from": "2025-12-31", "reason": "Wrong vial", "released": "yes"}
    results = LiveLab(small_lab(tmp_path / "lab", **{"exclusions.csv": [rule]})).state().results
    [left_out] = results.measurands[1].left_out
    assert str(left_out.rule) == "Wrong vial · Patients' results were released from these runs."


@needs_pdf_in_a_worker
def test_the_preview_is_a_pdf_that_is_not_stored(lab):
    reader = Visitor(lab)
    reader.get("/test/preview?name=Sodium")
    assert reader.site.jobs.latest(("record", "Sodium", "2025-12")).finished.wait(120)
    assert reader.get("/test/record.pdf?name=Sodium").data.startswith(b"%PDF")
    assert "It is not issued" in text_of(reader.get("/test/record?name=Sodium"))
    assert not (lab / "reports").exists()
