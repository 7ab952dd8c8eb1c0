"""Each warning comes when it should, with its remedy, and sound records draw none."""

import re

import numpy as np
import pytest
from dense import ar1, rms
from records import LAYOUTS, cycle, lingering, times, warnings_of

from trigreg import SmoothingWarning, gallery, smooth


def test_sound_records_seldom_draw_a_warning(rng):
    warned = []
    for layout in LAYOUTS:
        for periods, each in [(1, 24), (1, 200), (2, 30), (4.4, 36.5), (10, 12), (100, 2.3)]:
            for _ in range(14):
                t, size = times(layout, periods, each, rng), 10 ** rng.uniform(-2, 0)
                red, drift = (rng.random(2) < 0.5) * (periods > 1)
                noise = lingering(t, 2 / each, 1, rng)[0] * red + rng.standard_normal(t.size)
                warned.append(bool(warnings_of(cycle(t) + drift * t + size * noise, t, period=1)))
    assert np.mean(warned) < 0.02


@pytest.mark.parametrize("n", [200, 501])
def test_the_gallery_draws_none(n):
    for batch in gallery.cases(n, 4).values():
        assert warnings_of([draw.y for draw in batch], period=n) == []


@pytest.mark.parametrize(
    "layout, periods, each, true",
    [("uneven", 200, 3, 1.002), ("even", 10, 24, 0.97), ("gappy", 50, 24, 1.03)],
)
def test_a_period_slightly_off_is_told_with_a_better_one(layout, periods, each, true, rng):
    t = times(layout, periods, each, rng)
    y = cycle(t / true) + t / 20 + rng.normal(0, 0.2, t.size)
    (message,) = warnings_of(y, t, period=1)
    better = float(re.search(r"slightly off.*favour about ([\d.]+); check `period`", message)[1])
    assert abs(better - true) < 0.1 * abs(1 - true) and warnings_of(y, t, period=better) == []


def test_timing_that_drifts_warns_but_a_changing_amplitude_does_not(rng):
    t = times("even", 50, 24, rng)
    noise = rng.normal(0, 0.2, t.size)
    with pytest.warns(SmoothingWarning, match="timing drifts"):
        smooth(cycle(t + 0.5 * (t / 25 - 1) ** 2) + noise, t, period=1)
    assert warnings_of(cycle(t) * (1 + 0.5 * np.sin(t / 5)) + noise, t, period=1) == []


@pytest.mark.parametrize("periods", [1, 5])
@pytest.mark.parametrize("method", ["auto", "gcv", "lcurve"])
@pytest.mark.filterwarnings("ignore:.*end of its range")
def test_a_sigma_far_too_large_is_told_and_does_no_harm(periods, method, rng):
    t = times("even", periods, 100, rng)
    y, stated = cycle(t) + rng.normal(0, 0.2, t.size), rng.uniform(19, 21, t.size)
    for sigma in (20, stated):
        with pytest.warns(SmoothingWarning, match="only 0.0.* units of `sigma`"):
            fit = smooth(y, t, period=1, sigma=sigma, method=method)
        assert rms(fit.values - cycle(t)) < 0.1


@pytest.mark.parametrize(
    "turn, lowest, remedy", [(360, 0, "360"), (360, -180, "360"), (2 * np.pi, 0, "2*pi")]
)
def test_an_angle_is_recognized(turn, lowest, remedy, rng):
    t = times("even", 3, 100, rng)
    y = (turn / 20 * (cycle(t) + rng.normal(0, 0.4, t.size))) % turn + lowest
    assert any(f"wrap={remedy}" in message for message in warnings_of(y, t, period=1))
    assert warnings_of(y, t, period=1, wrap=turn) == []


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("periods, size", [(1, 4), (1, 1e6), (8, 12)])
def test_a_wild_value_that_moves_the_curve_is_named(layout, periods, size, rng):
    t = times(layout, periods, 100, rng)
    y = cycle(t) + (periods > 1) * t + rng.normal(0, 0.2, t.size)
    y[17] += size
    (message,) = warnings_of(y, t, period=1)
    assert "sample 18," in message and "robust=True" in message
    assert warnings_of(y, t, period=1, robust=True) == []


@pytest.mark.parametrize("method", ["auto", "gcv"])
def test_one_period_of_slow_noise_warns_until_the_caller_decides(method, rng):
    y = 3 * cycle(np.arange(365) / 365) + [ar1(rng, 365, 0.7) for _ in range(20)]
    said = [text for text in warnings_of(y, period=365, method=method) if "noise='ar1'" in text]
    assert len(said) == 1 and int(said[0].split()[1]) >= 18
    assert (
        warnings_of(y, period=365, noise="white") == warnings_of(y, period=365, noise="ar1") == []
    )


def test_many_wild_values_in_a_long_record_do_not_hide_each_other(rng):
    t = np.arange(3000)
    y = np.sin(2 * np.pi * t / 365) + rng.normal(0, 0.3, t.size)
    y[rng.choice(t.size, 30, replace=False)] = -99
    with pytest.warns(SmoothingWarning, match="The value -99 "):
        smooth(y, t, period=365)
