import numpy as np
import pandas as pd
import pytest
from dense import rms
from numpy.testing import assert_allclose, assert_array_equal
from records import LAYOUTS, METHODS, by, coverage, cycle, lingering, times
from scipy.ndimage import gaussian_filter1d
from scipy.signal import lfilter

from trigreg import SmoothingWarning, resources, smooth

DRIFTS = [lambda v: 15 * v, lambda v: 1e5 * (v - 0.3) ** 2, lambda v: 3 * np.sin(7 * v)]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_smooth_drift_of_any_size_costs_little(layout, method, rng):
    t = times(layout, 10, 12, rng)
    y = cycle(t) + rng.normal(0, 0.2, (8, t.size))
    level = by(method, y, t, 0.2)
    for drift in (shape(t / 10) for shape in DRIFTS):
        fit = by(method, y + drift, t, 0.2)
        assert rms(fit.values - drift.mean() - cycle(t)) < 1.25 * rms(level.values - cycle(t))
        assert np.ptp(fit.band(), axis=0).mean() < 1.25 * np.ptp(level.band(), axis=0).mean()
        assert rms(fit.trend() - (drift - drift.mean())) < 0.08


def test_a_line_is_that_of_joint_least_squares(rng):
    t = times("uneven", 2.5, 80, rng)
    y = cycle(t) + 3 * t + rng.normal(0, 0.1, t.size)
    waves = [f(2 * np.pi * k * t) for k in range(1, 7) for f in (np.cos, np.sin)]
    slope = np.linalg.lstsq(np.column_stack([t, 1 + 0 * t, *waves]), y)[0][0]
    assert_allclose(smooth(y, t, period=1).trend(), slope * (t - t.mean()), atol=3e-3)


def test_two_periods_are_enough_and_noise_free_records_come_apart_exactly():
    t = np.arange(48) / 24
    fit = smooth(cycle(t) + 5 * t, t, period=1)
    assert_allclose(fit.values, cycle(t) + 5 * t.mean(), atol=1e-6)
    assert_allclose(fit.predict([0.31, 2.2])[0], cycle(np.array([0.31, 2.2])) + [1.55, 11], 1e-5)


def test_a_random_walk_costs_less_than_with_a_moving_average(rng):
    t = times("even", 10, 24, rng)
    walk = np.cumsum(rng.normal(0, 0.1, (30, t.size)), axis=1)
    y = cycle(t) + walk + rng.normal(0, 0.2, walk.shape)
    fit, window = smooth(y, t, period=1), np.r_[0.5, np.ones(23), 0.5] / 24
    rest = y[:, 12:-12] - [np.convolve(row, window, "valid") for row in y]
    classical = rest.reshape(30, 9, 24).mean(axis=1) - cycle(t[12:36])
    assert rms(fit.values - fit.mean[:, None] - cycle(t)) < 0.8 * rms(classical)
    assert fit.trend().any(axis=1).mean() > 0.7


def test_no_trend_is_exactly_zero(rng):
    t = times("even", 10, 12, rng)
    found = smooth(cycle(t) + rng.normal(0, 0.2, (200, t.size)), t, period=1).trend().any(axis=1)
    assert found.mean() < 0.02
    assert_array_equal(smooth(cycle(t[:12])).trend([3, 40]), 0)


def test_mauna_loa():
    weekly = pd.read_csv(resources.data("co2-weekly.csv"), index_col=0, parse_dates=True).co2
    monthly = weekly.resample("MS").mean()
    rest = monthly - monthly.rolling(12, center=True).mean().rolling(2).mean().shift(-1)
    by_month = rest.groupby(rest.index.month).mean()
    fit = smooth(monthly, period="year")
    assert_allclose(fit(monthly.index[10:22]) - fit.mean, by_month, atol=0.1)
    assert "a drift of +5" in repr(fit) and "the cycle grows" in repr(fit)
    assert rms(fit.predict()[0] - monthly.interpolate()) < 0.35
    assert_allclose(fit(["1960-06-01"]), fit(["2000-06-01"]))
    folded, *_, whole = fit.plot().figure.axes
    assert np.ptp(whole.lines[1].get_ydata()) > 50 > 12 > np.ptp(folded.get_ylim())


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("loud", [0.2, 1.0])
def test_predictions_cover_new_samples_in_loud_and_quiet_parts(layout, loud, rng):
    t, new = times(layout, 10, 30, rng), rng.uniform(0, 10, 400)

    def draw(at):
        return cycle(at) + at**2 + rng.normal(0, np.where(at % 1 < 0.3, loud, 0.2), (12, at.size))

    fit, truth = smooth(draw(t), t, period=1), draw(new)
    for part in (new % 1 < 0.3, new % 1 > 0.3):
        assert 0.87 < coverage(fit.predict(new[part]), truth[:, part]) < 0.99


@pytest.mark.parametrize("bend", [0, 0.05])
def test_predictions_widen_beyond_the_record_and_in_its_gaps(bend, rng):
    t = times("even", 20, 12, rng)
    t = t[np.abs(t - 10) > 3]
    fit = smooth(cycle(t) + bend * t**2 + rng.normal(0, 0.1, t.size), t, period=1)
    at = np.array([5.0, 21, 25, 40, -3, 10])
    width = np.ptp(fit.predict(at)[1:], axis=0)
    assert np.all(np.diff(width[:4]) > 0) and width[4] > width[0]
    assert coverage(fit.predict(at), cycle(at) + bend * at**2) == 1


def test_a_wild_value_is_found_on_a_steep_trend(rng):
    t = times("even", 10, 24, rng)
    y = cycle(t) + 50 * t + rng.normal(0, 0.1, t.size)
    y[[0, 100]] += 3
    assert_array_equal(np.flatnonzero(smooth(y, t, period=1, robust=True).outliers), [0, 100])


def test_a_trend_that_two_periods_cannot_pin_down_warns(rng):
    t = times("even", 2, 50, rng)
    with pytest.warns(SmoothingWarning, match="trend bends too much"):
        smooth(cycle(t) + 100 * np.sin(3.5 * t) + rng.normal(0, 0.2, t.size), t, period=1)


def test_later_changes_to_y_change_no_result(rng):
    t = times("even", 4, 24, rng)
    y = cycle(t) + t + rng.normal(0, 0.1, t.size)
    fit, same = smooth(y, t, period=1), smooth(y.copy(), t, period=1)
    y[:] = 0
    assert fit.p_value == same.p_value
    assert_array_equal(fit.predict(), same.predict())


def test_limits_in_gaps_allow_for_weather_that_is_too_fast_for_the_trend(rng):
    t, inside = np.arange(8760) / 24, []
    out = t // 7 % 5 == 2
    for _ in range(6):
        weather = gaussian_filter1d(rng.normal(0, 1.5, t.size).cumsum(), 20)
        y = 100 * cycle(t) + weather + lfilter([8], [1, -0.7], rng.normal(size=t.size))
        inside.append(coverage(smooth(y[~out], t[~out], period=1).predict(t[out])[1:], y[out]))
    assert 0.87 < np.mean(inside) < 0.98


def test_a_wobble_is_not_told_as_a_rise(rng):
    t = np.arange(2400) / 24
    wobble = -np.cos(2 * np.pi * t * 4.5 / 100)
    text = repr(
        smooth(cycle(t) * (1 + wobble / 4) + wobble + rng.normal(0, 0.1, t.size), t, period=1)
    )
    assert "the cycle varies from 0.7" in text and "a drift up and down, over a range of 2" in text


@pytest.mark.parametrize("layout, rho", [("even", 0.9), ("gappy", 0.7)])
def test_stationary_noise_is_seldom_taken_for_a_trend(layout, rho, rng):
    t = times(layout, 10, 24, rng)
    fit = smooth(cycle(t) + 0.3 * lingering(t, -1 / 24 / np.log(rho), 30, rng), t, period=1)
    assert fit.trend().any(axis=1).mean() < 0.2


@pytest.mark.filterwarnings("ignore:.*trend bends too much")
def test_a_bend_in_two_years_of_months_is_no_part_of_the_cycle(rng):
    t = np.arange(24) / 12
    fit = smooth(cycle(t) + 3 * np.sin(3.5 * t) + rng.normal(0, 0.2, (15, 24)), t, period=1)
    assert np.median(np.std(fit.values - cycle(t), axis=1)) < 0.6  # 0.9 with no trend
