"""Local features: their algebra against dense solves, and jumps on every kind of sampling."""

import pickle
import re

import numpy as np
import pandas as pd
import pytest
from dense import ar1, rms
from numpy.testing import assert_allclose, assert_array_equal
from records import coverage, cycle, times, warnings_of
from scipy.signal import lfilter

from trigreg import gallery, signals, smooth
from trigreg.model.periodic import FeatureBasis
from trigreg.model.shapes import Feature

TURN = 2 * np.pi
UP, DOWN = 0.3031, 0.6217
SHAPES = [
    Feature("jump", 0.3),
    Feature("kink", 0.3),
    Feature("edge", 0.3, 0.02),
    Feature("bump", 0.95, 0.03),
    Feature("cusp", 0.3, 0.03),
    Feature("decay", 0.9, 0.1, hold=0.02),
    Feature("bump", 0.3, 0.05, rate=2),
]


def stepped(t):
    return np.sin(TURN * t) + 2 * ((t % 1 > UP) & (t % 1 < DOWN))


def shop(rng):
    hour = np.arange(24 * 28)
    is_open = (hour % 24 >= 8) & (hour % 24 < 20)
    return is_open * (10 + 2 * np.sin(TURN * hour / 12) + rng.normal(0, 1, hour.size)), hour


@pytest.mark.parametrize("shape", SHAPES, ids=lambda shape: shape.kind)
def test_a_shape_agrees_with_finite_differences_and_has_mean_zero_in_a_basis(shape):
    t, h = (np.arange(200) + 0.5) / 200, 1e-7
    for order in range(3):
        wanted = (shape.columns(t + h, order) - shape.columns(t - h, order)) / (2 * h)
        assert_allclose(shape.columns(t, order + 1), wanted, atol=1e-6 * (1 + np.abs(wanted).max()))
    fine = (np.arange(1e5) + 0.5) / 1e5
    assert_allclose(FeatureBasis((shape,))(fine).mean(axis=1), 0, atol=3e-4)


def test_a_feature_lacks_the_harmonics_of_a_nested_period_and_no_others():
    t, shared = (np.arange(840) + 0.5) / 840, np.arange(421) % 7 == 0
    found = np.fft.rfft(FeatureBasis((SHAPES[4],), nested=7)(t))
    assert_allclose(found, np.fft.rfft(SHAPES[4].columns(t)) * ~shared, atol=1e-9)


@pytest.mark.parametrize("layout", ["even", "holes", "uneven", "red with a trend", "long", "many"])
def test_jumps_are_found_with_their_limits_and_leave_no_ripple(layout, rng):
    t = {
        "uneven": rng.uniform(0, 30, 300),
        "red with a trend": np.arange(1600) / 80,
        "long": np.arange(20_011) / 20_011,
        "many": np.arange(5000) / np.pi / 5,
    }.get(layout, np.arange(400) / 400)
    t = np.append(0, np.sort(t)[1:])
    y = stepped(t) + 0.1 * ar1(rng, t.size, 0.8 * ("red" in layout)) + ("trend" in layout) * t / 9
    if layout == "holes":
        y[[7, 90, 120, 121, 122, 123, 300]] = np.nan
    fit, seen = smooth(y, t, period=1), np.sort(t[~np.isnan(y)] % 1)
    assert len(fit.jumps) == 2
    for jump, place, size in zip(fit.jumps, (UP, DOWN), (2, -2), strict=True):
        after = seen.searchsorted(place)
        assert_allclose([jump.x_lower, jump.x_upper], seen[after - 1 : after + 1], atol=1e-9)
        assert jump.x_lower < jump.x < jump.x_upper and jump.size == pytest.approx(size, abs=0.1)
    x = np.linspace(0, 1, 1001)
    x = x[np.minimum(np.abs(x - UP), np.abs(x - DOWN)) > 0.015]
    level = np.mean(t / 9) * ("trend" in layout)
    assert_allclose(fit(x), stepped(x) + level, atol=0.08)
    assert_allclose(fit.derivative(x), TURN * np.cos(TURN * x), atol=1)
    assert fit.peak().value == pytest.approx(stepped(UP + 1e-9) + level, abs=0.08)
    assert fit.peak().x_lower <= UP <= fit.peak().x_upper < UP + 0.03


@pytest.mark.parametrize("layout, periods, each", [("even", 30, 24), ("uneven", 1, 150)])
def test_jumps_are_found_with_no_noise_and_far_from_zero(layout, periods, each, rng):
    t = times(layout, periods, each, rng)
    for y in (stepped(t), 1e9 + stepped(t) + rng.normal(0, 0.02, t.size)):
        sizes = [jump.size for jump in smooth(y, t, period=1).jumps]
        assert_allclose(sorted(sizes), [-2, 2], atol=0.06)


@pytest.mark.parametrize("days, sigma", [(100, 0.02), (100, 1e-4), (10_000, 0.1)])
def test_jumps_are_found_where_every_harmonic_stands_far_above_the_noise(days, sigma, rng):
    t = np.arange(24 * days) / 24
    fit = smooth(stepped(t) + rng.normal(0, sigma, t.size), t, period=1)
    assert_allclose([jump.size for jump in fit.jumps], [2, -2], atol=0.02)


@pytest.mark.filterwarnings("ignore:.*far from its neighbours")
def test_wild_values_beside_a_jump_do_not_become_spikes(rng):
    t = np.arange(300) / 300
    fit = smooth(stepped(t) + 0.05 * rng.standard_t(2.5, (7, 300)), t, period=1)
    errors = np.sqrt(np.mean((fit.values - stepped(t)) ** 2, axis=1))
    assert np.median(fit.dof) < 16 and np.median(errors) < 0.03


def test_a_storm_in_one_period_and_aliases_of_slow_noise_are_no_features(rng):
    t = np.arange(720) / 24
    y = cycle(t) + rng.normal(0, 0.1, 720) + 5 * (np.abs(t - 4.3) < 0.15)
    fit = smooth(y, t, period=1)
    assert fit.jumps == () and np.abs(fit.cycles[0]() - cycle(t)).max() < 0.08
    t = np.arange(3000) / 12.4206
    fit = smooth(cycle(t) + ar1(rng, 3000, 0.99), t, period=1)
    assert fit.jumps == () and fit.dof < 12


def test_between_two_samples_the_band_holds_both_sides(rng):
    t = np.arange(50) / 50
    fit = smooth(stepped(t) + rng.normal(0, 0.05, 50), t, period=1)
    lower, upper = fit.band([0.3, 0.302, 0.318, 0.32])
    assert_allclose(upper - lower, [0.1, 2.1, 2.1, 0.1], atol=0.1)
    assert_allclose(lower, [0.9, 0.9, 0.9, 2.85], atol=0.1)


def test_the_band_allows_for_detail_that_passes_between_the_samples(rng):
    t, x = np.arange(24 * 200) / 24, np.arange(960) / 960
    covered = []
    for _ in range(10):
        terms = np.arange(1, 100) ** -1.5 * np.exp(1j * TURN * rng.random(99))
        truth = np.fft.irfft(np.append(0, terms), 960, norm="forward")
        fit = smooth(np.tile(truth[::40], 200) + rng.normal(0, 0.1, t.size), t, period=1)
        covered.append(coverage(fit.band(x), truth))
        assert np.ptp(fit.band(), axis=0).max() < 0.04  # at the samples: 4 * 0.1 / sqrt(200)
    assert 0.9 <= np.mean(covered) <= 0.98


def test_the_band_covers_though_the_features_were_chosen(rng):
    t = np.arange(200) / 200
    fit = smooth(stepped(t) + rng.normal(0, 0.2, (40, 200)), period=200)
    assert 0.9 <= coverage(fit.band(), stepped(t)) <= 0.98
    assert np.mean(fit.sigma) == pytest.approx(0.2, rel=0.03)
    assert np.mean([len(jumps) == 2 for jumps in fit.jumps]) >= 0.9


def test_a_shop_has_a_night_of_nothing(rng):
    y, hour = shop(rng)
    fit = smooth(y, pd.date_range("2024-03-04", periods=y.size, freq="h"), period="day")
    night = pd.date_range("2024-03-04 20:00", "2024-03-05 07:00", freq="5min")
    assert_allclose(fit(night), 0, atol=0.05)
    assert fit.amplitude == pytest.approx(6, abs=0.2) and abs(fit.trough().value) < 0.2
    assert fit.jumps[0].x_upper == pd.Timestamp("2024-03-04 08:00")
    assert re.search(r"rises by 8.\d+ between 07:00 and 08:00\n.*falls by", repr(fit))
    assert pickle.loads(pickle.dumps(fit)).jumps == fit.jumps


def test_a_quiet_night_stays_quiet_between_its_hours(rng):
    flights = [0] * 5 + [5, 71, 63, 75, 56, 46, 44, 50, 55, 59, 65, 63, 67, 60, 59, 46, 30, 7, 3]
    fit = smooth(np.tile(flights, 300) + rng.normal(0, 3, 7200), period=24)
    night = np.linspace(0, 4, 41)
    assert np.abs(fit(night)).max() < 3 and coverage(fit.band(night), 0) > 0.9
    assert_allclose(max(fit.jumps, key=lambda jump: jump.size)[2:], (5, 6))


def test_a_floor_hides_the_part_of_a_jump_that_lies_below_it(rng):
    t = np.arange(200) / 200
    fit = smooth(np.where(t < 0.5, 3, -1) + rng.normal(0, 0.02, 200), t, period=1, floor=0)
    assert_allclose([jump.size for jump in fit.jumps], [-3, 3], atol=0.02)
    assert fit.mean == pytest.approx(1.5, abs=0.02)


def test_one_keyword_and_the_papers_methods_leave_harmonics_alone(rng):
    t = np.arange(200) / 200
    y = stepped(t) + rng.normal(0, 0.1, 200)
    for options in ({"jumps": False}, {"method": "gcv"}, {"s": 2}, {"lam": 1e-5}):
        fit = smooth(y, **options)
        assert fit.jumps == () and "jump" not in repr(fit)
        assert_allclose(fit.values, np.fft.irfft(fit.filter * np.fft.rfft(y)), atol=1e-9)
    fit = smooth(y)
    assert fit.dof == pytest.approx(2 * fit.filter.sum() - 1 + 4)  # a size and a place for each


def test_each_series_of_a_batch_has_the_jumps_that_it_has_alone(rng):
    t = np.arange(150) / 150
    y = np.array([[stepped(t), cycle(t)], [cycle(t), -stepped(t)]]) + rng.normal(
        0, 0.1, (2, 2, 150)
    )
    y[1, 1, 17] = np.nan
    fit = smooth(y, period=150)
    assert [len(jumps) for jumps in fit.jumps.flat] == [2, 0, 0, 2]
    for place in np.ndindex(2, 2):
        alone = smooth(y[place], period=150)
        assert_allclose(fit.values[place], alone.values, atol=1e-6)
        assert_allclose(np.array(fit.band())[:, *place], alone.band(), atol=1e-4)
        assert fit.peak().x_upper[place] == pytest.approx(alone.peak().x_upper, abs=1e-3)


@pytest.mark.parametrize("layout, rho", [("even", 0), ("even", 0.9), ("uneven", 0.7)])
def test_smooth_records_seldom_get_a_jump(layout, rho, rng):
    t = times(layout, 4, 60, rng)
    y = cycle(t) + [0.3 * ar1(rng, t.size, rho) for _ in range(100 if layout == "even" else 40)]
    assert np.mean([bool(jumps) for jumps in smooth(y, t, period=1).jumps]) < 0.03


SEAM = pytest.mark.xfail(reason="the ends of such noise do not meet, which is a jump", strict=True)


@pytest.mark.parametrize("rho", [0.6, pytest.param(0.95, marks=SEAM)])
def test_one_period_of_slow_noise_seldom_jumps_even_at_its_seam(rho, rng):
    t = np.arange(300) / 300
    y = cycle(t) + [0.05 * ar1(rng, t.size, rho) for _ in range(40)]
    y[0] += 3 * t
    with pytest.warns(UserWarning):
        ramp, *others = smooth(y, t, period=1).jumps
    assert np.mean([bool(jumps) for jumps in others]) < 0.03
    assert [jump.size for jump in ramp] == pytest.approx([-3], abs=0.3)


def test_a_sudden_rise_goes_no_higher_than_its_samples(rng):
    hour = np.arange(48 * 30)
    truth = np.sin(TURN * hour / 48) + 20 * np.exp(-((hour - 24) % 48) / 1.2)
    fit = smooth(truth + rng.normal(0, 0.2, hour.size), hour, period=48)
    assert fit.peak().value == pytest.approx(truth.max(), abs=0.3)
    assert_allclose(fit.jumps, [(23.5, 20, 23, 24)], atol=0.3)


@pytest.mark.parametrize("periods", [1, 12])
def test_a_lone_wild_value_is_no_feature(periods, rng):
    t = np.arange(100 * periods) / 100
    y = stepped(t) + rng.normal(0, 0.1, t.size)
    assert warnings_of(y, t, period=1) == []
    y[80] += 6
    (message,) = warnings_of(y, t, period=1)
    assert "sample 81" in message
    with pytest.warns(UserWarning):
        assert abs(smooth(y, t, period=1)(0.8) - stepped(0.8)) < 0.6
    fit = smooth(y, t, period=1, robust=True)
    assert_array_equal(np.flatnonzero(fit.outliers), [80])
    assert len(fit.jumps) == 2 and rms(fit.values - stepped(t)) < 0.05


@pytest.mark.parametrize("robust", [False, True])
def test_a_spike_that_comes_back_is_signal(robust, rng):
    t = np.arange(800) / 100
    truth = cycle(t) + 3 * (np.arange(800) % 100 == 80)
    fit = smooth(truth + rng.normal(0, 0.2, 800), t, period=1, robust=robust)
    assert rms(fit.values - truth) < 0.6 * 0.2 / np.sqrt(8)  # beside the mean at each phase
    assert not fit.outliers.any() and fit.peak().x == pytest.approx(0.8, abs=0.01)


def test_noise_that_is_loud_by_day_is_not_cut_into_features(rng):
    t = np.arange(400) / 400
    sun = np.maximum(-np.cos(TURN * t), 0)
    assert smooth(sun * rng.uniform(0.4, 1.6, (6, 400)), period=400, noise="white").dof.max() < 45


@pytest.mark.parametrize("seed", range(4))
def test_a_week_beside_a_day_has_jumps_of_its_own(seed):
    hour, rng = np.arange(24 * 7 * 8), np.random.default_rng(seed)
    truth = np.sin(TURN * hour / 24) + 3.0 * (hour % 168 >= 110)
    fit = smooth(truth + rng.normal(0, 0.3, hour.size), hour, period=(24, 168))
    week = fit.cycles[1]
    assert max(week.jumps, key=lambda jump: jump.size)[2:] == pytest.approx((109, 110))
    assert_allclose(week(hour[:168]).reshape(7, 24).mean(axis=0), 0, atol=1e-9)
    assert rms(fit.values - truth) < 0.05


@pytest.mark.parametrize("name, most", [("blocks", 0.3), ("bumps", 0.55), ("doppler", 0.7)])
def test_local_signals_beat_the_best_lambda(name, most):
    batch = gallery.cases(512, 2, gallery={name: signals.LOCAL[name]})[name, 20]
    fit = smooth([draw.y for draw in batch], period=512, noise="white")
    assert rms(fit.values - batch[0].clean) < most * gallery.oracle_error(batch)


def test_very_slow_noise_and_the_ends_of_the_record_make_no_jumps(rng):
    t = np.arange(12_000.0)
    slow = lfilter([1], np.poly([0.99, 0.97]), rng.normal(size=t.size))
    beat = np.sin(2 * np.pi * t / 365.25) + (1 + t / 8000) * np.sin(2 * np.pi * t / 433)
    mean = np.sin(2 * np.pi * t / 365.25) + 1.75 * np.sin(2 * np.pi * t / 433)
    fit = smooth(beat + 0.2 * slow / slow.std(), t, period=(365.25, 433))
    assert [cycle.jumps for cycle in fit.cycles] == [(), ()] and rms(fit.values - mean) < 0.1


def test_a_heating_season_beside_a_day_and_a_week(rng):
    hours = np.arange(8760.0 * 2)
    season = 10 * (np.abs(hours % 8766 - 4000) > 2000)
    weather = lfilter([0.1], [1, -0.98], rng.normal(size=hours.size))
    y = np.exp(np.cos(2 * np.pi * hours / 24)) + season + weather
    off, on = smooth(y, hours, period=(24, 168, 8766)).cycles[2].jumps
    assert_allclose([off.x, on.x], [2000, 6000], atol=3)
    assert_allclose([off.size, on.size], [-10, 10], atol=1)


def test_a_long_record_keeps_the_jumps_that_fall_inside_its_bins(rng):
    truth = signals.LOCAL["blocks"](TURN * np.arange(2**17) / 2**17 - 1)
    fit = smooth(truth + rng.normal(0, 0.05, truth.size))
    assert len(fit.jumps) == 11 and rms(fit.values - truth) < 0.002


def test_a_jump_on_a_slope_inside_a_bin_brings_no_false_ones_beside_it(rng):
    t, extra = np.arange(2**15) / 2**15, []
    for start in rng.uniform(0.1, 0.4, 8):
        truth = signals.f2(TURN * t) + 2 * ((t > start) & (t < 2 * start))
        extra.append(len(smooth(truth + rng.normal(0, 0.01, t.size)).jumps) - 2)
    assert np.mean(np.equal(extra, 0)) >= 0.75
