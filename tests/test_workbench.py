import datetime

import numpy as np
import pandas as pd
from numpy.testing import assert_allclose

import trigreg_core as core
from trigreg import resources, signals, smooth
from trigreg.widgets import Workbench


def upload(bench, name, content):
    when = datetime.datetime(2020, 1, 1, tzinfo=datetime.UTC)
    details = {"type": "text/csv", "size": len(content), "last_modified": when}
    bench.upload.value = ({"name": name, "content": memoryview(content.encode())} | details,)


def test_the_workbench_from_upload_to_save(tmp_path, rng):
    bench = Workbench(resources.data("seattle-weather.csv"), "Temp_Max", "", "year", tmp_path)
    assert bench.y.value == "temp_max" and bench.lam.value == bench.job.fit.lam
    bench.y.value = "wind"
    assert "y = wind" in bench.status.value

    y = np.round(signals.f1(core.nodes(60)) + rng.normal(0, 0.1, 60), 4)
    upload(bench, "<b>scan.csv", "v\n" + "\n".join(map(str, y)))
    assert "&lt;b&gt;" in bench.status.value and bench.s.value == smooth(y).s
    bench.lam.value = 0.01
    assert not bench.automatic.value
    bench.save.click(), bench.save.click()
    assert len(list(tmp_path.iterdir())) == 4
    saved = pd.read_csv(tmp_path / "<b>scan_smoothed.csv")
    assert_allclose(saved.fit, smooth(y, lam=0.01, s=bench.s.value).values)
    bench.automatic.value = True
    assert_allclose(bench.job.fit.values, smooth(y).values)


def test_the_workbench_shows_errors_in_place_and_recovers():
    bench = Workbench()
    upload(bench, "a.csv", "d,v\n" + "".join(f"0{d}/04/2020,{d % 3}\n" for d in range(1, 9)))
    assert "ambiguous" in bench.status.value and bench.save.disabled
    bench.date_order.value = "dmy"
    assert "8 used" in bench.status.value and not bench.save.disabled
    bench.period.value = "fortnightly"
    assert "period needs a unit" in bench.status.value and bench.job is None
    upload(bench, "flat.csv", "1\n" * 9)
    assert "9 used" in bench.status.value
