import io
import itertools
import re
import subprocess
import sys
from unittest import mock

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from PIL import Image

import trigreg_core as core
from trigreg import signals, strategies
from trigreg.plots import Board, Panel
from trigreg.plots.scene import Scene
from trigreg.widgets import Explorer, live, slider
from trigreg.widgets.explorer import EXERCISES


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


def test_a_click_that_overtakes_a_slider_uses_its_last_value():
    explorer = Explorer()
    explorer.buttons["gcv"].click()
    earlier, explorer.s.value = explorer.lam.value, 3.4
    wanted = core.gcv(core.Problem(explorer.scene.draw.y, 3.4))
    for echo in (1.04 * earlier, 0.97 * wanted):  # the browser rounds each value, and answers late
        explorer.lam.value = echo
        assert f"current  λ = {wanted:.2e}" in explorer.report.value
        assert explorer.lam.value == pytest.approx(wanted, rel=0.06)
    explorer.lam.value, explorer.s.value = 1e-3, 2
    assert explorer.lam.value == 1e-3 and not explorer.buttons["gcv"].button_style


def test_any_strategy_and_any_signal_appear():
    def third(problem, sigma, grid):
        return grid[len(grid) // 3]

    chosen = {"upre": "upre", "gml": "gml", "third": third, "zero": lambda *_: 0}
    explorer = Explorer("exp(sin(2*x))", 101, strategies=chosen | {"mute": lambda *_: None})
    draw = explorer.scene.draw
    assert_array_equal(draw.clean, np.exp(np.sin(2 * draw.x)))
    for key, label, lam in [
        ("upre", "UPRE", strategies.upre(draw.problem, draw.sigma)),
        ("gml", "GML", strategies.gml(draw.problem, None)),
        ("third", "third", third(None, None, draw.wide_grid)),
        ("zero", "zero", 0),
    ]:
        explorer.buttons[key].click()
        for name in (label, "current"):
            assert f"{name:<8} λ = {lam:.2e}" in explorer.report.value
    assert explorer.buttons["mute"].disabled
    (legend,) = Board(explorer.scene.panels(1e-3)).figure.legends  # so it covers no curve
    assert [text.get_text() for text in legend.texts][1:4] == ["UPRE", "GML", "third"]
    explorer.signal.value = "f1"
    assert_array_equal(explorer.scene.draw.clean, signals.f1(draw.x))


def test_the_papers_reader_loads_only_the_paper():
    program = "import sys, trigreg.widgets; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    ours = [name for name in loaded if name.startswith("trigreg")]
    assert "trigreg.widgets.explorer" in ours and len(ours) < 30


def test_a_jump_draws_one_picture_whether_or_not_the_slider_moves(monkeypatch):
    explorer, shown = Explorer(), []
    monkeypatch.setattr(explorer.picture, "show", lambda *panels: shown.append(panels))
    for count in (1, 2):
        explorer.jump("gcv")
        assert len(shown) == count


def test_the_things_to_try_work_in_their_order():
    explorer, steps = Explorer(), iter(EXERCISES)

    def follow(**settings):
        """Set the controls, press the step's own button, and give the error over that at 0."""
        text = next(steps)[0]
        for name, value in settings.items():
            assert str(value) in text
            getattr(explorer, name).value = value
        label = re.search(r"press <b>(.+?)</b>", text)[1]
        next(button for button in explorer.buttons.values() if button.description == label).click()
        return explorer.scene.draw.l2_error(explorer.lam.value) / explorer.scene.draw.l2_error(0)

    def kept(frequency):
        return 1 / (1 + explorer.lam.value * frequency ** (2.0 * explorer.s.value))

    first = follow()
    assert kept(30) > 0.9
    assert follow(s=4) < 0.9 * first
    assert follow(s=2, snr_db=50) > 100 and kept(30) < 1e-3
    assert 0.99 < follow(snr_db=80) < 1.01 and "end of its range" in explorer.report.value
    assert 0.85 < follow(snr_db=30, signal="square") < 0.95
    follow(signal="am")
    amplitude = np.abs(np.fft.rfft(explorer.scene.draw.y))
    assert np.sum(amplitude > 5 * np.median(amplitude)) == 3 and kept(45) > 0.99
    assert next(steps, None) is None


def test_a_note_moves_with_its_slider_and_leaves_nothing_behind():
    control = slider("k", 0, 3, 1)
    box = live(lambda k: [Panel().line([0, 4], [0, 4]).note(k, k, "here", dot=True)], k=control)
    before = pixels(box.children[1])
    control.value = 2
    assert (pixels(box.children[1]) != before).any()
    control.value = 1
    assert_array_equal(pixels(box.children[1]), before)


def test_a_strategy_without_an_answer_says_so():
    explorer = Explorer("f1", n=8, snr_db=-20)
    assert "Morozov  has no answer" in explorer.report.value and explorer.buttons["mor"].disabled
    assert "end of its range" in Explorer(snr_db=80).report.value


def test_no_corner_of_the_controls_raises(rng):
    """Each signal is taken to every corner. Drawing is slow, so each corner is drawn once."""
    explorer = Explorer(n=8)
    controls = [explorer.n, explorer.snr_db, explorer.s]
    corners = list(itertools.product(*[(control.min, control.max) for control in controls]))
    for name, corner in itertools.product(signals.GALLERY, corners):
        scene = Scene(name, *corner, seed=0)
        for lam in 10.0 ** np.array(scene.decades):
            assert len(scene.panels(lam)) == 5 and "nan" not in scene.report(lam)
    for name, corner in zip(rng.permutation(list(signals.GALLERY)), corners, strict=False):
        with mock.patch.object(explorer.picture, "show"):  # on the way there
            explorer.signal.value = name
            for control, value in zip(controls, corner, strict=True):
                control.value = value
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
