import datetime
import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

import trigreg_core as core
from trigreg import resources, signals, smooth
from trigreg.plots import Panel
from trigreg.widgets import Explorer, Workbench, live, slider


def pixels(picture):
    return np.asarray(Image.open(io.BytesIO(picture.value)))


def test_moving_lambda_changes_the_picture_but_not_the_noise():
    explorer = Explorer()
    before, y = pixels(explorer.picture), explorer.scene.draw.y
    explorer.lam.value = 1e-9
    assert (pixels(explorer.picture) != before).any() and "1.00e-09" in explorer.report.value
    explorer.s.value = 3
    assert_array_equal(explorer.scene.draw.y, y)
    explorer.s.value, explorer.lam.value = 2, 1e-6
    assert_array_equal(pixels(explorer.picture), before)  # nothing stale is left behind


def test_buttons_jump_to_the_strategies():
    explorer = Explorer(s=4.0)
    draw = explorer.scene.draw
    wanted = {"gcv": core.gcv(draw.problem), "corner": core.lcurve(draw.problem)}
    for name, lam in (wanted | {"mor": core.morozov(draw.problem, draw.sigma)}).items():
        explorer.buttons[name].click()
        assert explorer.lam.value == lam
    explorer.buttons["opt"].click()
    assert (
        draw.l2_error(explorer.lam.value) <= 1.001 * draw.l2_error(np.logspace(-25, 0, 500)).min()
    )


def test_a_strategy_without_an_answer_says_so():
    explorer = Explorer("f1", n=8, snr_db=-20)
    assert "Morozov  has no answer" in explorer.report.value and explorer.buttons["mor"].disabled
    assert "end of its range" in Explorer(snr_db=80).report.value


@pytest.mark.parametrize("name", signals.GALLERY)
def test_no_corner_of_the_controls_raises(name, rng):
    explorer = Explorer(name, n=8)
    controls = [explorer.n, explorer.s, explorer.snr_db]
    for control in controls + [controls[i] for i in rng.integers(0, 3, 3)]:
        control.value = control.min if control.value == control.max else control.max
        explorer.lam.value = 10.0 ** rng.choice([explorer.lam.min, explorer.lam.max])
        explorer.jump(rng.choice(list(explorer.buttons)))
        assert "nan" not in explorer.report.value


def test_a_live_picture_follows_its_slider_even_when_the_panels_change():
    control = slider("k", 0, 3, 1)
    box = live(lambda k: [Panel().line([0, 1], [0, k]) if k else Panel("nothing")], k=control)
    seen = {box.children[1].value}
    for control.value in (2, 0, 3):
        seen.add(box.children[1].value)
    assert len(seen) == 4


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
