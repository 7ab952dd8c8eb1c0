"""Periods that differ from one another, and events that happen once."""

import numpy as np
import pandas as pd
import pytest
from dense import rms
from numpy.testing import assert_allclose
from records import coverage, cycle, times

from trigreg import SmoothingWarning, smooth

TURN = 2 * np.pi
YEAR = 365.25


def summer(days):
    return np.exp(3 * (np.cos(TURN * (days - 240) / YEAR) - 1))


@pytest.mark.filterwarnings("ignore::trigreg.SmoothingWarning")
def test_years_of_unlike_height_do_not_alias_into_high_harmonics(rng):
    """Two satellites pass 7 and 9 days apart. The yardstick is four harmonics by least squares."""

    def waves(days):
        angles = TURN * np.outer(days, np.arange(1, 5)) / YEAR
        return np.column_stack([np.ones(days.size), np.cos(angles), np.sin(angles)])

    days, grid, ratios = np.flatnonzero(np.isin(np.arange(2191) % 16, [0, 7])), np.arange(365), []
    for heights in rng.uniform(0.03, 0.25, (15, 7)):
        y = heights[(days + 308) // 365] * summer(days) + rng.normal(0, 0.01, days.size)
        truth, plain = heights.mean() * summer(grid), np.linalg.lstsq(waves(days), y)[0]
        ours = smooth(y, days, period=YEAR)(grid)
        ratios.append(rms(ours - truth) / rms(waves(grid) @ plain - truth))
    assert np.median(ratios) < 2


def test_predict_follows_early_and_late_springs(rng):
    days, spring, errors = np.arange(0, 2922, 3.0), np.arange(90, 180, 0.1), []
    year, day = np.divmod(days, YEAR)
    for onsets in rng.normal(130, 5, (5, 8)):
        y = 1 / (1 + np.exp((onsets[year.astype(int)] - day) / 3))
        y -= 1 / (1 + np.exp((290 - day) / 5))
        fit = smooth(y + rng.normal(0, 0.04, days.size), days, period=YEAR)
        green = fit.predict(spring + YEAR * np.arange(8)[:, None])[0] > 0.5
        errors.append(rms(spring[green.argmax(axis=1)] - onsets))
    assert np.median(errors) < 1.5


def test_periods_that_differ_widen_the_band_until_it_covers_their_population_mean(rng):
    t = times("even", 8, 48, rng)
    sizes, noise = rng.normal(1, 0.3, (40, 8)).repeat(48, axis=1), rng.normal(0, 0.1, (40, t.size))
    wave = np.sin(TURN * t)
    differing, alike = (smooth(y + noise, t, period=1) for y in (sizes * wave, wave))
    assert 0.85 < coverage(differing.band(), wave) < 0.995
    assert np.ptp(differing.band(), axis=0).mean() > 3 * np.ptp(alike.band(), axis=0).mean()


def test_two_periods_of_a_weak_cosine_are_enough(rng):
    t = times("even", 2, 24, rng)
    y = 0.82 * np.cos(TURN * (t - rng.random((500, 1)))) + rng.normal(size=(500, 48))
    assert np.mean(smooth(y, t, period=1).p_value < 0.05) > 0.8


def test_the_order_of_replicates_costs_little_power(rng):
    hours = np.tile(np.arange(0.0, 24, 4).repeat(3), 3)
    y = 0.7 * np.cos(TURN * (hours / 24 - rng.random((300, 1)))) + rng.normal(size=(300, 54))
    listed, by_hour = (
        np.mean(smooth(y[:, order], hours[order], period=24).p_value < 0.05)
        for order in (np.arange(54), np.argsort(hours, kind="stable"))
    )
    assert listed > 0.85 * by_hour


@pytest.mark.parametrize("place", [0, 41, 187])
def test_one_bad_scene_is_named_and_does_not_become_the_peak(place, rng):
    days = 8.0 * np.arange(188)
    y = 2 * np.cos(TURN * (days - 240) / YEAR) + rng.normal(size=188)
    y[place] += 20
    with pytest.warns(SmoothingWarning, match=f"sample {place + 1},"):
        fit = smooth(y, days, period=YEAR)
    assert fit.amplitude == pytest.approx(2, abs=0.5) and fit.peak().x == pytest.approx(240, abs=25)


def test_a_level_shift_is_reported_with_its_date_and_leaves_the_cycle_alone(rng):
    months, t = pd.date_range("2010", periods=96, freq="MS"), np.arange(96) / 12
    y = 5 * cycle(t) + rng.normal(size=96) + 40 * (months >= "2014-04")
    fit = smooth(y, months, period="year")
    (shift,) = fit.level_shifts
    assert months[50] < shift.x < months[51] and shift.size == pytest.approx(40, abs=1)
    assert rms(fit.values - fit.mean - 5 * cycle(t)) < 0.7 and "2014-03" in repr(fit)


def test_steady_records_seldom_get_a_level_shift(rng):
    t = times("uneven", 8, 12, rng)
    fit = smooth(cycle(t) + t / 4 + rng.normal(0, 0.3, (60, t.size)), t, period=1)
    assert np.mean([bool(shifts) for shifts in fit.level_shifts]) < 0.04


def test_two_campaigns_years_apart_each_keep_their_trend(rng):
    hour = np.arange(720)
    t = np.append(hour, hour + 24 * 1095)
    clean = 2 * np.cos(TURN * t / 24) + 4 * np.append(np.sin(hour / 100), np.cos(hour / 100))
    assert rms(smooth(clean + rng.normal(0, 0.3, t.size), t, period=24).predict()[0] - clean) < 0.15


@pytest.mark.parametrize("layout", ["even", "uneven"])
@pytest.mark.filterwarnings("ignore::trigreg.SmoothingWarning")
def test_neither_the_order_of_the_rows_nor_round_off_matters(layout, rng):
    for _ in range(4):
        t = times(layout, 10, 24, rng)
        y, order = (
            1.0 * rng.poisson(np.exp(1 + 1.5 * cycle(t + rng.random()))),
            rng.permutation(240),
        )
        band = smooth(y, t, period=1).band(t)
        assert_allclose(smooth(y[order], t[order], period=1).band(t), band, atol=1e-9)
        assert_allclose(smooth(y + rng.normal(0, 1e-14, 240), t, period=1).band(t), band, atol=1e-4)


def test_the_band_of_morozovs_principle_allows_for_its_bias(rng):
    t = np.arange(200) / 200
    clean = np.cos(TURN * (t - rng.random((200, 1))))
    fit = smooth(clean + rng.normal(size=clean.shape), t, method="morozov", sigma=1.0)
    assert coverage(fit.band(), clean) > 0.88


def test_predict_follows_periods_of_different_sizes_in_equispaced_samples(rng):
    t = times("even", 8, 48, rng)
    truth = rng.normal(1, 0.4, (20, 8)).repeat(48, axis=1) * cycle(t)
    fit = smooth(truth + rng.normal(0, 0.3, truth.shape), t, period=1)
    errors = np.std(fit.predict()[0] - truth, axis=1)
    assert fit.change().any(axis=1).mean() > 0.6 and np.median(errors) < 0.16


def test_a_level_shift_in_three_years_of_months(rng):
    t = np.arange(36) / 12
    fit = smooth(cycle(t) + 4 * (t > 1.4) + rng.normal(0, 0.2, (15, 36)), t, period=1)
    assert np.median(np.std(fit.values - cycle(t), axis=1)) < 0.12
