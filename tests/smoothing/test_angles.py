import numpy as np
import pytest
from dense import rms
from numpy.testing import assert_allclose
from records import LAYOUTS, METHODS, by, cycle, times

from trigreg import smooth

TURN = 2 * np.pi


def apart(a, b, turn=360):
    return (a - b + turn / 2) % turn - turn / 2


@pytest.mark.parametrize("method", METHODS)
def test_a_swing_about_north_is_a_swing_about_south_turned_round(method, rng):
    t = times("even", 1, 200, rng)
    swing = 15 * cycle(t) + rng.normal(0, 2, t.size)
    north, south = by(method, swing % 360, t, 2, wrap=360), by(method, 180 + swing, t, 2)
    assert north.values.min() >= 0 and north.values.max() < 360
    assert_allclose(apart(north.values + 180, south.values), 0, atol=0.03)
    assert_allclose(np.ptp(north.band(), axis=0), np.ptp(south.band(), axis=0), rtol=0.02)
    assert_allclose(north.derivative(), south.derivative(), atol=1)
    assert_allclose([north.amplitude, north.peak().x], [south.amplitude, south.peak().x], 1e-2)
    assert abs(apart(north.mean, 0)) < 1


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("winding, scatter", [(1, 10), (-2, 30), (0, 60)])
def test_turning_right_round_and_wide_scatter(layout, winding, scatter, rng):
    t = times(layout, 3, 100, rng)
    truth = 360 * winding * t + 40 * cycle(t)
    fit = smooth((truth + rng.normal(0, scatter, (15, t.size))) % 360, t, period=1, wrap=360)
    miss, (lower, upper) = apart(fit.values, truth), fit.band()
    assert rms(miss) < scatter / 5 and 0.9 < np.mean(np.abs(miss) < (upper - lower) / 2) < 0.995
    slope = 360 * winding + 40 * (cycle(t + 1e-6) - cycle(t - 1e-6)) / 2e-6
    assert rms(fit.derivative() - slope) < 3 * scatter
    assert_allclose(apart(fit(t + 7), fit.values), 0, atol=1e-6)
    assert np.isnan(fit.amplitude).all() == np.isnan(fit.peak().x).all() == bool(winding)


def test_results_keep_the_convention_of_the_data(rng):
    t = times("even", 1, 100, rng)
    fit = smooth(apart(np.pi + cycle(t) + rng.normal(0, 0.1, 100), 0, TURN), wrap=TURN)
    assert -np.pi <= fit.values.min() < -2 and 2 < fit.values.max() < np.pi
    assert np.ptp(fit.plot().lines[1].get_ydata()) < 3  # the picture does not break


def test_a_direction_may_drift_and_have_holes_and_wild_values(rng):
    t = times("even", 10, 24, rng)
    truth = 20 * cycle(t) + 50 * t
    y = (truth + rng.normal(0, 5, t.size)) % 360
    y[[5, 90]] = np.nan, (y[90] + 80) % 360
    fit = smooth(y, t, period=1, wrap=360, robust=True)
    assert rms(apart(fit.predict()[0], truth)) < 1.5 and list(np.flatnonzero(fit.outliers)) == [90]


def test_directions_at_random_have_no_winding_and_no_cycle(rng):
    fit = smooth(rng.uniform(0, 360, (100, 200)), wrap=360, noise="white")
    assert not np.isnan(fit.mean).any() and np.mean(fit.p_value < 0.05) < 0.15


@pytest.mark.parametrize("wrap", [0, -360, "360", np.nan])
def test_a_bad_turn_is_refused(wrap):
    with pytest.raises(ValueError, match="wrap must be"):
        smooth(np.arange(9.0), wrap=wrap)


def test_a_winding_is_found_in_two_dozen_samples(rng):
    t = times("even", 1, 24, rng)
    truth = 360 * t + 40 * cycle(t)
    fit = smooth((truth + rng.normal(0, 30, (10, t.size))) % 360, t, period=1, wrap=360)
    assert np.isnan(fit.amplitude).all() and rms(apart(fit.values, truth)) < 20
