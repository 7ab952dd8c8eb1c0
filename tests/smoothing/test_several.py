"""Several periods at once."""

import pickle
import re

import numpy as np
import pandas as pd
import pytest
from dense import ar1
from numpy.testing import assert_allclose, assert_array_equal

from trigreg import SmoothingWarning, resources, smooth
from trigreg.signals import rms

TURN = 2 * np.pi
HOURS = np.arange(24.0 * 7 * 6)


def day(h):
    return np.cos(TURN * h / 24) + 0.5 * np.sin(2 * TURN * h / 24)


def week(h):
    return 0.8 * np.sin(TURN * h / 168) + 0.3 * np.cos(3 * TURN * h / 168)


@pytest.fixture
def noisy(rng):
    return 5 + day(HOURS) + week(HOURS) + rng.normal(0, 0.2, HOURS.size)


def least_squares(y, t, frequencies):
    waves = [f(TURN * u * t) for u in frequencies for f in (np.cos, np.sin)]
    design = np.column_stack([np.ones(t.size), *waves])
    return design @ np.linalg.lstsq(design, y)[0]


def test_each_cycle_is_found_and_the_parts_add_up(noisy):
    fit = smooth(noisy, HOURS, period=(24, 168))
    assert fit.period == (24, 168) == tuple(cycle.period for cycle in fit.cycles)
    for cycle, truth in zip(fit.cycles, (day, week), strict=True):
        grid = cycle.grid(336)
        assert rms(cycle(grid) - truth(grid)) < 0.03 and abs(cycle(grid).mean()) < 1e-12
        assert cycle.amplitude == pytest.approx(np.ptp(truth(grid)) / 2, abs=0.05)
        peak = cycle.peak(0.999)
        assert peak.x_lower <= grid[truth(grid).argmax()] <= peak.x_upper and cycle.p_value < 1e-9
    assert_allclose(fit.values, fit.mean + sum(cycle() for cycle in fit.cycles))
    assert_allclose(fit(HOURS), fit.values)
    assert_allclose(fit.predict()[0], fit.values)
    assert fit.sigma == pytest.approx(0.2, rel=0.06)


def test_the_order_of_the_periods_changes_only_that_of_the_cycles(noisy):
    one, other = (smooth(noisy, HOURS, period=periods) for periods in ((24, 168), [168, 24]))
    assert_array_equal(one.values, other.values)
    assert_array_equal(one.cycles[0].band(), other.cycles[1].band())
    assert one.lam == other.lam[::-1] and other.period == (168, 24)
    assert_array_equal(one.filter[1], other.filter[0])


@pytest.mark.parametrize("t", [HOURS, np.sort(np.random.default_rng(1).uniform(0, 1000, 600))])
def test_a_shared_frequency_belongs_to_the_shorter_period(t, rng):
    y = 3 * np.cos(7 * TURN * t / 168) + week(t) + rng.normal(0, 0.1, t.size)
    weekly, daily = smooth(y, t, period=(168, 24)).cycles
    assert daily.amplitude == pytest.approx(3, abs=0.03)
    assert np.abs(np.fft.rfft(weekly(np.arange(168.0)))[::7]).max() < 1e-9


@pytest.mark.parametrize("layout", ["even", "gappy", "uneven", "nights"])
def test_it_comes_near_least_squares_that_knows_the_frequencies(layout, rng):
    t = {
        "even": np.arange(600.0),
        "gappy": np.flatnonzero((rng.random(900) < 0.8) & (np.abs(np.arange(900) - 400) > 70)),
        "uneven": np.sort(rng.uniform(0, 600, 400)),
        "nights": (72 * np.arange(12)[:, None] + np.arange(0, 20, 0.5)).ravel(),
    }[layout]
    a, b, errors = 1 / 12.42, 1 / 17.3, []
    truth = np.sin(TURN * a * t) + 0.3 * np.cos(2 * TURN * a * t) + 0.6 * np.sin(TURN * b * t + 1)
    truth += 0.2 * np.cos(TURN * (a + b) * t)
    for y in truth + rng.normal(0, 0.05, (4, t.size)):
        fit = smooth(y, t, period=(12.42, 17.3))
        errors.append(
            [rms(fit.values - truth), rms(least_squares(y, t, [a, 2 * a, b, a + b]) - truth)]
        )
        assert rms(fit.interaction() - 0.2 * np.cos(TURN * (a + b) * t)) < 0.03
    ours, oracle = np.mean(errors, axis=0)
    assert ours < 1.5 * oracle


def test_noise_free_cycles_at_random_times_are_exact(rng):
    t = np.sort(rng.uniform(0, 1000, 200))
    fit = smooth(day(t) + np.sin(TURN * t / 37.7), t, period=(24, 37.7))
    assert_allclose(fit.cycles[0](HOURS), day(HOURS), atol=1e-6)


@pytest.fixture(scope="module")
def seasons():
    x = pd.date_range("2021-01-01", "2023-06-30", freq="3h")
    days = np.arange(x.size) / 8
    swell = -0.6 * np.cos(TURN * days / 365.25) * np.cos(TURN * days)
    truth = 10 + np.cos(TURN * days) + 2 * np.sin(TURN * days / 365.25) + swell
    y = truth + np.random.default_rng(0).normal(0, 0.3, x.size)
    return smooth(pd.Series(y, x), period=("year", "day")), x, truth, swell


def test_the_year_shapes_the_day(seasons):
    fit, x, truth, swell = seasons
    assert rms(fit.interaction() - swell) < 0.02 and rms(fit.values - truth) < 0.025
    assert_allclose(fit.values, fit.mean + fit.interaction() + sum(c(x) for c in fit.cycles))
    told = re.search(r"over 1 year, the cycle of 1 day goes from (\S+) to (\S+)", repr(fit))
    assert_allclose(np.array(told.groups(), float), [0.4, 1.6], atol=0.04)
    assert not fit.change().any()
    later = x[:50] + pd.Timedelta(days=1461)
    assert_allclose(fit(later), fit.values[:50], atol=1e-9)


@pytest.mark.parametrize("order", [1, 2])
def test_derivatives_agree_with_finite_differences(seasons, order):
    fit, x = seasons[0], seasons[1][::97]
    step, days = pd.Timedelta(minutes=20), 20 / 1440
    slope = (fit.derivative(x + step, order - 1) - fit.derivative(x - step, order - 1)) / (2 * days)
    assert rms(fit.derivative(x, order) - slope) < 0.01 * rms(slope)


def test_the_derivative_of_tones_agrees_with_finite_differences(rng):
    t = np.arange(500.0)
    y = (1 + 0.5 * np.sin(TURN * t / 17.3)) * np.sin(TURN * t / 12.42) + rng.normal(0, 0.05, t.size)
    fit = smooth(y, t, period=(12.42, 17.3))
    assert rms(fit.interaction() - 0.5 * np.sin(TURN * t / 17.3) * np.sin(TURN * t / 12.42)) < 0.02
    assert_allclose(fit.derivative(t), (fit(t + 1e-4) - fit(t - 1e-4)) / 2e-4, atol=1e-6)


def test_cycles_that_only_add_up_show_no_interaction(rng):
    t = np.arange(1100.0)
    truth = np.sin(TURN * t / 7) + np.cos(TURN * t / 365.25) + 0.5 * np.sin(TURN * t / 29.53)
    y = truth + 0.4 * np.array([ar1(rng, t.size, 0.6) for _ in range(12)])
    fit = smooth(y, t, period=(7, 29.53, 365.25))
    assert fit.interaction().any(axis=1).sum() <= 1


@pytest.mark.parametrize("rho", [0, 0.7])
def test_bands_cover_each_cycle_and_new_samples(rho, rng):
    truth, noise = (
        day(HOURS) + week(HOURS),
        0.4 * np.array([ar1(rng, HOURS.size, rho) for _ in range(50)]),
    )
    fit = smooth(truth + noise[:25], HOURS, period=(24, 168))
    limits = [fit.cycles[0].band(), fit.cycles[1].band(), fit.band(), fit.predict()[1:]]
    for (lower, upper), inside in zip(
        limits, [day(HOURS), week(HOURS), truth, truth + noise[25:]], strict=True
    ):
        assert 0.89 < np.mean((lower <= inside) & (inside <= upper)) < 0.99


def test_a_period_that_is_not_there_has_no_small_p_value(rng):
    y = day(HOURS) + 0.5 * np.array([ar1(rng, HOURS.size, 0.5) for _ in range(40)])
    assert np.mean(smooth(y, HOURS, period=(24, 168)).cycles[1].p_value < 0.05) <= 0.15


def test_a_series_gets_the_same_in_a_batch_as_alone(noisy, rng):
    rows = np.array([noisy, 0 * noisy + 2, noisy * (1 + HOURS / 1000), noisy + HOURS / 100, noisy])
    rows[4, 100:300] = np.nan
    together = smooth(rows.T, HOURS, period=(24, 168), axis=0)
    for row, y in enumerate(rows):
        alone = smooth(y, HOURS, period=(24, 168))
        assert_allclose(np.array(together.predict())[..., row], alone.predict(), atol=1e-6)
        assert_allclose(together.cycles[1].amplitude[row], alone.cycles[1].amplitude, atol=1e-6)


def test_outliers_errors_and_a_trend_together(rng):
    sigma, truth = 0.1 * np.exp(rng.normal(0, 0.6, HOURS.size)), day(HOURS) + week(HOURS)
    drift = (HOURS - HOURS.mean()) / 200
    y = truth + drift + rng.normal(0, sigma)
    y[::83] += 15
    fit = smooth(y, HOURS, period=(24, 168), sigma=sigma, robust=True)
    assert_array_equal(np.flatnonzero(fit.outliers), np.arange(0, HOURS.size, 83))
    assert rms(fit.values - truth) < 0.02 and rms(fit.trend() - drift) < 0.02


@pytest.mark.parametrize(
    "options",
    [{"method": "gcv"}, {"method": "morozov", "sigma": 0.2}, {"method": "lcurve"}, {"lam": 1e-4}],
)
def test_the_papers_methods_choose_a_lambda_for_each_cycle(options, noisy):
    fit = smooth(noisy, HOURS, period=(24, 168), **options)
    assert rms(fit.values - 5 - day(HOURS) - week(HOURS)) < 0.1
    for lam, kept in zip(fit.lam, fit.filter, strict=True):
        assert_allclose(kept[1:5], 1 / (1 + lam * np.arange(1, 5.0) ** 4), rtol=1e-6)


def test_a_floor_holds_for_the_sum(noisy):
    fit, free = (smooth(noisy, HOURS, period=(24, 168), floor=floor) for floor in (4.5, None))
    assert_allclose(fit.values, np.maximum(free.values, 4.5))
    assert fit.band()[0].min() == fit.predict()[1].min() == 4.5
    assert not fit.derivative()[free.values < 4.5].any()


def test_what_needs_one_period_points_to_the_cycles(noisy):
    fit = pickle.loads(pickle.dumps(smooth(noisy, HOURS, period=(24, 168))))
    for ask in (
        fit.peak,
        fit.trough,
        lambda: fit.grid(5),
        lambda: fit.amplitude,
        lambda: fit.jumps,
    ):
        with pytest.raises(ValueError, match=r"fit\.cycles"):
            ask()
    with pytest.raises(ValueError, match="an angle takes one period"):
        smooth(noisy, HOURS, period=(24, 168), wrap=360)


@pytest.mark.parametrize(
    ("periods", "n", "why"),
    [((12, 12.42), 100, "3.5 times as long"), ((7, 7 / 6), 300, "look alike")],
)
def test_periods_that_cannot_be_told_apart_get_a_warning_and_a_sound_sum(periods, n, why, rng):
    t = np.arange(float(n))
    truth = np.sin(TURN * t / periods[0]) + 0.4 * np.sin(TURN * t / periods[1])
    with pytest.warns(SmoothingWarning, match=f"cannot tell apart.*{why}"):
        fit = smooth(truth + rng.normal(0, 0.1, n), t, period=periods)
    assert rms(fit.values - truth) < 0.05


@pytest.mark.parametrize(
    ("given", "named"), [("day", "1 week"), ("week", None), (("day", "week"), None)]
)
def test_the_summary_names_a_strong_period_that_was_left_out(given, named, noisy):
    summary = repr(
        smooth(noisy, pd.date_range("2024-01-01", periods=noisy.size, freq="h"), period=given)
    )
    assert f"about {named} is left" in summary if named else "another cycle" not in summary


def test_red_noise_and_random_walks_are_no_second_period(rng):
    for noise in [
        *(ar1(rng, HOURS.size, 0.95) for _ in range(6)),
        *rng.normal(0, 0.1, (6, HOURS.size)).cumsum(axis=1),
    ]:
        assert "another cycle" not in repr(smooth(day(HOURS) + noise, HOURS, period=24))


def test_left_out_weeks_of_bicycle_rentals():
    riders = pd.read_csv(resources.data("bike-hourly.csv"), index_col=0, parse_dates=True).riders
    out = (riders.index - riders.index[0]).days // 7 % 5 == 2
    value, lower, upper = smooth(riders[~out], period=("day", "week", "year")).predict(
        riders.index[out]
    )
    assert rms(value - riders[out]) < 65
    assert 0.9 < np.mean((lower <= riders[out]) & (riders[out] <= upper)) < 0.98


def test_one_year_of_weather_is_not_passed_off_as_the_yearly_cycle(rng):
    hours = np.arange(9600)
    y = np.cos(TURN * hours / 24) + 5 * np.cos(TURN * hours / 8766)
    k = np.arange(2, 41)
    weather = 5 * np.cos(TURN * (np.outer(hours / 8766, k) + rng.random(k.size))) @ k**-1.3
    with pytest.warns(SmoothingWarning, match="period of 8766.*less than twice"):
        smooth(y + weather + 0.3 * ar1(rng, hours.size, 0.9), period=(24, 8766))
    smooth(y + ar1(rng, hours.size, 0.9), period=(24, 8766))


def test_a_record_too_long_for_its_periods_is_refused_before_it_is_read():
    with pytest.raises(ValueError, match="3 periods can be fitted to at most 13,333,333"):
        smooth(np.broadcast_to(0.0, 10**12), period=(24, 168, 8766))


def test_a_closed_weekend_is_not_wild(rng):
    clean = 2 + 8 * ((HOURS % 24 >= 8) & (HOURS % 24 < 17) & (HOURS % 168 < 120))
    y, wild = clean + rng.normal(0, 0.5, HOURS.size), [50, 300, 777]
    y[wild] += 30
    fit = smooth(y, HOURS, period=(24, 168), robust=True)
    assert list(np.flatnonzero(fit.outliers)) == wild and rms(fit.values - clean) < 0.2


@pytest.mark.parametrize("weeks", [60.24, 60.4, 60.76])
def test_a_lone_harmonic_is_no_noise_however_long_the_record(weeks, rng):
    t = np.arange(int(168 * weeks))
    clean = np.exp(np.cos(TURN * t / 24)) * (1 + 0.4 * np.sin(TURN * t / 168))
    fit = smooth(clean + 0.4 * ar1(rng, t.size, 0.7), t, period=(24, 168))
    assert rms(fit.values - clean) < 0.05


@pytest.mark.parametrize("phase", [0.0, 1.0, 2.0])
def test_the_year_takes_nothing_of_a_week_that_swells(phase, rng):
    """In four years, harmonic 52 of the year is only 0.57 cycles away from the week."""
    t = np.arange(1460)
    week, year = 1.4 * np.cos(TURN * t / 7 + phase), np.cos(TURN * t / 365)
    y = week * (1 - 0.3 * np.cos(TURN * t / t.size)) + year + rng.normal(0, 0.1, t.size)
    assert rms(smooth(y, t, period=(7, 365)).cycles[0](t) - week) < 0.012


@pytest.mark.parametrize("days", [930, 1250, 1350, 1480, 1550])
def test_no_other_part_takes_the_growth_of_week_and_year(days, rng):
    t = np.arange(days)
    both = np.cos(TURN * t / 7) + np.sin(TURN * t / 365.25) + 0.4 * np.cos(2 * TURN * t / 365.25)
    y = both * (1 + 0.7 * (t / days - 0.5)) + rng.normal(0, 0.03, days)
    assert rms(smooth(y, t, period=(7, 365.25)).values - both) < 0.006


def test_the_band_covers_in_a_week_of_growing_tide(rng):
    t = np.arange(176)
    half_day = np.cos(TURN * t / 12.42)
    day = np.sin(TURN * t / 23.93) + 0.5 * np.cos(2 * TURN * t / 23.93)
    y = (half_day + day) * (1 + 0.7 * (t / t.size - 0.5)) + rng.normal(0, 0.02, t.size)
    lower, upper = smooth(y, t, period=(12.42, 23.93)).cycles[0].band()
    assert np.mean((lower < half_day) & (half_day < upper)) > 0.8


@pytest.mark.parametrize("longer", [168, 170.3])
def test_every_fifth_hour_shows_a_sharp_day(longer, rng):
    t = np.arange(0, 5000, 5.0)
    clean = np.exp(2 * np.cos(TURN * t / 24)) + np.sin(TURN * t / longer)
    fit = smooth(clean + 0.3 * ar1(rng, t.size, 0.5), t, period=(24, longer))
    assert rms(fit.values - clean) < 0.1
