"""Noise of any colour, repeats, and gaps."""

import numpy as np
import pandas as pd
import pytest
from dense import ar1, rms
from numpy.testing import assert_allclose
from records import LAYOUTS, METHODS, by, coverage, cycle, lingering, times
from scipy.signal import lfilter

from benchmarks import fresh
from trigreg import resources, smooth
from trigreg.model import bridge

TURN = 2 * np.pi


@pytest.mark.parametrize(
    "layout, method", [("even", m) for m in METHODS] + [(k, "auto") for k in LAYOUTS[1:]]
)
def test_the_band_covers_with_slow_and_white_noise(layout, method, rng):
    t, draws = times(layout, 20, 24, rng), 40
    noise = lingering(t, -1 / 24 / np.log(0.95), draws, rng) + rng.standard_normal((draws, t.size))
    fit = by(method, cycle(t) + 0.3 * noise, t, 0.3 * np.sqrt(2))
    assert 0.86 <= coverage(fit.band(), cycle(t)) <= 0.99


@pytest.mark.parametrize(
    "b, a", [([1], [1, -0.8]), ([1], [1, 0.6]), ([1], [1, -1.6, 0.8]), ([1, 1, 1], [1])]
)
def test_the_band_covers_in_filtered_noise_of_any_kind(b, a, rng):
    t = times("even", 40, 25, rng)
    fit = smooth(cycle(t) + 0.3 * lfilter(b, a, rng.standard_normal((20, t.size))), t, period=1)
    assert coverage(fit.band(), cycle(t)) > 0.88


@pytest.mark.parametrize("years, dated", [(1, True), (2, False)])
def test_the_time_of_day_stays_out_of_the_seasons(years, dated, rng):
    t = np.arange(8760 * years) / 8766
    daily = 0.5 * np.sin(TURN * 365.25 * t) * (1 + 0.3 * np.sin(TURN * t))
    y = cycle(t) + daily + [0.3 * ar1(rng, t.size, 0.98) for _ in range(4)]
    hours = pd.date_range("2021", periods=t.size, freq="h")
    fit = smooth(y, hours, period="year") if dated else smooth(y, t, period=1)
    assert np.median(fit.dof) < 15 and rms(fit.values - cycle(t)) < 0.11
    assert coverage(fit.band(), cycle(t)) > 0.88


@pytest.mark.parametrize("method", METHODS)
def test_strides_are_repeats_with_departures_of_their_own(method, rng):
    u = np.arange(100) / 100
    waves = np.array([f(TURN * k * u) / max(k, 1) for k in range(4) for f in (np.cos, np.sin)])
    y = cycle(u) + rng.normal(0, 0.2, (80, 8, 8)) @ waves + rng.normal(0, 0.05, (80, 8, 100))
    fit = by(method, y.reshape(80, -1), np.tile(u, 8), rms(y - cycle(u)), period=None)
    assert 0.9 <= coverage(fit.band(u), cycle(u)) <= 0.985


def test_long_repeats_share_their_trend(rng):
    t = np.tile(times("even", 5, 24, rng), 4)
    fit = smooth(cycle(t) + 2 * t + rng.normal(0, 0.1, t.size), t, period=1)
    assert_allclose(fit.trend([0, 4]), 2 * (np.array([0, 4]) - t.mean()), atol=0.05)
    assert rms(fit.values - cycle(t) - 2 * t.mean()) < 0.02


def test_the_hour_of_the_day_as_x_still_shows_a_trend(rng):
    t = times("even", 12, 24, rng)
    y, drift = cycle(t) + rng.normal(0, 0.1, t.size), t - t.mean()
    fit = smooth(y + drift, np.arange(t.size) % 24)
    assert_allclose(fit.trend(), drift, atol=0.05)
    assert coverage(fit.predict([6.0]), cycle(0.25) + np.array([-5, 5])) == 1  # of any day


@pytest.mark.parametrize("method", ["auto", "gcv"])
@pytest.mark.parametrize("year", range(2012, 2016))
def test_one_year_with_dates_does_not_trace_the_weather(year, method):
    weather = pd.read_csv(resources.data("seattle-weather.csv"), index_col=0, parse_dates=True)
    fit = smooth(weather.temp_max[str(year)], period="year", method=method)
    assert fit.dof < 20 and fit.rho > 0.5


def test_one_day_with_dates_keeps_a_real_feature(rng):
    u = np.arange(1440) / 1440
    truth = np.where((u > 0.3) & (u < 0.7), 1.0, 0) + np.exp(-(((u - 0.8) / 0.01) ** 2))
    minutes = pd.date_range("2024", periods=1440, freq="min")
    assert rms(smooth(truth + rng.normal(0, 0.05, 1440), minutes).values - truth) < 0.05


@pytest.mark.parametrize("method", METHODS)
def test_a_gap_is_bridged_calmly_wherever_it_begins(method, rng):
    def shop(hour):
        return 20 + sum(25 * np.exp(-((hour % 24 - at) ** 2) / 2.5) for at in (12.5, 19))

    for opens in (6, 9, 11, 15):
        hours = (24 * np.arange(30)[:, None] + opens + np.arange(13)).ravel()
        fit = by(method, shop(hours) + rng.normal(0, 4, hours.size), hours, 4, period=24)
        night = opens + np.arange(13, 24)
        assert fit(night).min() > 5 and fit(night).max() < 55
        assert coverage(fit.band(night), shop(night)) > 0.9
        assert rms(fit.values - shop(hours)) < 2


def test_a_plain_wave_is_carried_across_a_gap_but_the_band_doubts_it(rng):
    u, gap = np.arange(120) / 200, np.linspace(0.62, 0.98, 20)
    fit = smooth(np.sin(TURN * u) + rng.normal(0, 0.05, u.size), u, period=1)
    assert rms(fit(gap) - np.sin(TURN * gap)) < 0.1
    assert coverage(fit.band(gap[3:-3]), 0 * gap[3:-3] - 0.3) == 1


def test_the_bridge_is_a_gaussian_process_given_values_just_outside():
    def kernel(s, t):
        return (1 + 7 * np.abs(s[:, None] - t)) * np.exp(-7 * np.abs(s[:, None] - t))

    h, t, edges = 1e-4, np.linspace(0.05, 0.35, 7), np.array([1.0, -0.5, 4.0, 2.0])
    known = np.array([0, 0.4, -h, 0.4 + h])
    weights = np.linalg.solve(kernel(known, known), kernel(known, t)).T
    mean, variance = bridge.matern_bridge(t, 0.4, edges, 7.0)
    assert_allclose(mean, weights @ [1, -0.5, 1 - 4 * h, -0.5 + 2 * h], atol=2e-3)
    assert_allclose(variance, 1 - (weights * kernel(t, known)).sum(axis=1), atol=2e-3)


@pytest.mark.parametrize("nightly", [0, 0.2])
def test_samples_in_a_few_clusters(nightly, rng):
    found, covered = [], []
    for _ in range(30):
        night = rng.integers(0, 15, 150)
        t = rng.uniform(0, 200, 15)[night] + rng.uniform(0, 0.35, 150)
        y = cycle(t) + rng.normal(0, 0.1, 150) + rng.normal(0, nightly, 15)[night]
        fit = smooth(y, t, period=1)
        found.append(fit.rho != 0 or fit.trend().any())
        covered.append(coverage(fit.band(), cycle(t)))
    assert np.mean(covered) > 0.85 and (np.mean(found) > 0.8 if nightly else np.mean(found) < 0.1)


@pytest.mark.parametrize("periods, each", [(21, 24), (100, 7), (4, 365)])
def test_white_noise_is_called_white(periods, each, rng):
    t = times("even", periods, each, rng)
    assert (
        np.mean(smooth(cycle(t) + rng.normal(0, 0.2, (200, t.size)), t, period=1).rho != 0) < 0.08
    )


@pytest.fixture(scope="module")
def years_of_rain():
    weather = pd.read_csv(resources.data("seattle-weather.csv"), index_col=0, parse_dates=True)
    return [rain for _, rain in weather.precipitation.groupby(weather.index.year)]


@pytest.mark.parametrize(
    "noise",
    [
        "ar1",
        pytest.param(
            "auto", marks=pytest.mark.xfail(reason="dry days look noise-free", strict=True)
        ),
    ],
)
@pytest.mark.filterwarnings("ignore:The curve has .* sharp peaks")
def test_one_year_of_rain_is_not_traced(noise, years_of_rain):
    assert max(smooth(rain, period="year", noise=noise).dof for rain in years_of_rain) < 30


@pytest.mark.filterwarnings("ignore:The curve has .* sharp peaks")
def test_a_year_of_rain_that_is_traced_gets_a_warning(years_of_rain):
    for rain in years_of_rain:
        fit = smooth(rain, period="year")
        assert fit.dof < 15 or "noise='ar1'" in fit.notes[0][0]


@pytest.mark.filterwarnings("ignore::trigreg.SmoothingWarning")
def test_harmonics_beyond_a_steady_step_are_seldom_taken_for_a_trend(rng):
    """Two to nine samples a period, at a step that visits every phase, and 15 harmonics."""
    right = []
    for shape in 3 * fresh.SHAPES:
        t = np.arange(150) / rng.uniform(2.2, 9)
        truth, sigma = fresh.curve(shape, 15, rng)(t), 10 ** rng.uniform(-2, -0.3)
        fit = smooth(truth + rng.normal(0, sigma, t.size), t, period=1)
        right.append(rms(fit.values - truth) < sigma and coverage(fit.band(), truth) > 0.8)
    assert np.mean(right) > 0.75


def test_a_random_walk_is_not_taken_for_harmonics_near_the_sampling_rate(rng):
    t = 1.043 * np.arange(280) / 7
    walks = rng.normal(0, 0.05, (8, t.size)).cumsum(axis=1)
    y = cycle(t) + walks - walks.mean(axis=1, keepdims=True) + rng.normal(0, 0.05, walks.shape)
    assert rms(smooth(y, t, period=1).values - cycle(t)) < 0.04


RATES = {
    "two on one grid": np.r_[0:400:1.0, 400:5000:5.0],
    "two on no grid": np.r_[0:1000:2.0, 1000 : 5000 : 100 / 12],
    "four": np.r_[0:600:1.0, 600:1500:2.0, 1500:3000:2.5, 3000:5320:5.0],
}


@pytest.mark.parametrize("rates", RATES)
def test_a_change_of_the_sampling_rate_leaves_no_ripple(rates, rng):
    """Where samples are sparse, a high harmonic looks like a change in the size of the first."""
    t = RATES[rates]
    for _ in range(4):
        slow = lfilter([1], [1, -1.85, 0.86], rng.normal(size=5400))
        noise = 0.3 * np.interp(t, np.arange(5400), slow / slow.std()) * np.exp(-t / 3000)
        y = np.where(t < t[400], 0.4, 0.1) * np.sin(TURN * t / 100) + noise
        curve = smooth(y + rng.normal(0, 0.03, t.size), t, period=100)(np.arange(400) / 4)
        assert np.linalg.norm(np.fft.rfft(curve)[5:] / 200) < 0.03


@pytest.mark.parametrize("k", [1, 2])
def test_a_lone_high_harmonic_that_only_the_fastest_rate_shows(k, rng):
    t = np.r_[0 : 200 * k : 0.5, 200 * k : 500 * k : 1.0, 500 * k : 960 * k : 3.0]
    hour, fast = np.arange(480) / 20, 0.2
    y = np.sin(TURN * t / 24) + fast * np.sin(15 * TURN * t / 24)
    noise = 0.3 * lingering(t, 5, 4, rng) + rng.normal(0, 0.05, (4, t.size))
    curves = smooth(y + noise, t, period=24)(hour)
    assert_allclose(abs(np.fft.rfft(curves)[:, 15]) / 240, fast, rtol=0.3)


def test_a_record_that_was_joined_to_itself_counts_once():
    weather = pd.read_csv(resources.data("seattle-weather.csv"), parse_dates=["date"])
    both = pd.concat([weather, weather])
    once, twice = (smooth(one.temp_max, one.date, period="year") for one in (weather, both))
    assert_allclose(twice.values, np.tile(once.values, 2), atol=0.05)
    assert twice.sigma == pytest.approx(once.sigma, rel=0.01)


def test_readings_that_agree_by_chance_all_count(rng):
    x = np.tile(np.arange(36), 10)
    counts = rng.poisson(0.5, x.size)
    assert smooth(counts, x, period=12, noise="white").mean == pytest.approx(counts.mean())


def test_folded_repeats_without_noise_are_no_copies(rng):
    tariff = rng.normal(size=12)
    fit = smooth(np.tile(tariff, 5), np.tile(np.arange(12), 5), period=12)
    assert_allclose(fit.values[:12], tariff, atol=1e-6)


@pytest.mark.xfail(reason="the noise is taken to be as loud in every period", strict=True)
def test_a_few_loud_periods_are_no_sign_of_a_cycle(rng):
    noise = np.where(np.arange(240) < 24, 10, 1) * rng.normal(size=(60, 240))
    assert np.mean(smooth(noise, period=24).p_value < 0.01) < 0.03


def test_gcv_does_not_interpolate_a_star_whose_noise_is_slow(rng):
    t = np.sort(rng.uniform(0, 4000, 25).repeat(10) + rng.uniform(0, 1.5, 250))
    noise = lingering(t, 5.0, 9, rng) + rng.standard_normal((9, t.size))
    assert np.median(smooth(cycle(t) + 0.2 * noise, t, period=1, method="gcv").dof) < 15
