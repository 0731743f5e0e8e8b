import os
import time

from qcmu.model.file_times import changed_ns


def test_a_change_shows_though_the_size_and_date_are_as_before(tmp_path):
    export, times = tmp_path / "März.csv", []
    for content in (b"140", b"149"):
        time.sleep(0.05)
        export.write_bytes(content)
        os.utime(export, (1e9, 1e9))
        times.append(changed_ns(export, export.stat()))
    assert times[0] < times[1] == changed_ns(export, export.stat())
    assert abs(times[1] / 1e9 - time.time()) < 60
