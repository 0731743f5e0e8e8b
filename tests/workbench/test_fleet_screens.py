"""A meter is retired from its test's screen, and the look-up compares results from two sites."""

from evaluation.test_fleets import meters, sites, sound
from support import qcmu, write_lab
from workbench.visitors import Visitor, text_of


def test_a_meter_that_stands_out_is_retired_from_its_screen(tmp_path):
    visitor = Visitor(
        write_lab(tmp_path, {"qc/a.csv": meters([113, *sound(11)]), "lab.toml": sites()["lab.toml"].split("[[")[0]})
    )
    screen = text_of(visitor.get("/test?name=X"))
    assert "1 of 12 instruments stands out" in screen
    assert "Retire an instrument" in screen
    assert "new-instrument=M000" in visitor.get("/test?name=X").text
    retirement = {"kind": "retired", "from": "2025-12-31", "instrument": "M000"}
    assert visitor.post("/tables/row?table=lots&name=X&new-kind=retired", retirement).status_code == 303
    screen = text_of(visitor.get("/test?name=X"))
    assert "None of the 11 instruments stands out" in screen
    assert "Retired on" in screen


def test_the_screen_and_the_command_compare_a_result_from_each_site(tmp_path):
    lab = write_lab(tmp_path, sites())
    assert qcmu("report", lab, "--jobs", 1).code == 0
    asked = {"test": "X", "value": "72", "previous": "81", "previous_from": "X (Site B)"}
    assert "would read 72" in text_of(Visitor(lab).post("/look-up", asked))
    assert "would read 72" in qcmu("query", lab, "X", "72", "--previous", "81", "--previous-from", "Site B").out
    assert "--previous-from" in qcmu("query", lab, "X", "72", "--previous", "81", "--previous-from", "C").err
