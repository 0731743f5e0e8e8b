"""A step that a hospital's creatinine control really made, from about 74 to about 70."""

from support import EXPORTS, needs_exports, qcmu


@needs_exports
def test_the_step_in_a_hospitals_creatinine_is_found_on_its_day():
    results = qcmu("evaluate", EXPORTS / "hospital-lis", "--period", "2021-08", "--json").json
    (step,) = [
        finding
        for finding in results["findings"]
        if (finding["code"], finding["measurand"], finding["instrument"]) == ("step_in_mean", "CRQ", "JV250")
        and finding["level_id"] == "CH1"
    ]
    assert step["arose"] == "2021-07-24"
    assert "stepped by −" in step["message"]
    assert step["severity"] == "note"  # the export records no reagent lots
