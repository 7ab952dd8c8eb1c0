"""Cycles that change over the record."""

import re

import numpy as np
import pandas as pd
import pytest
from dense import ar1
from numpy.testing import assert_allclose

from trigreg import SmoothingWarning, resources, smooth
from trigreg.signals import rms

TURN = 2 * np.pi
MONTHS = np.arange(240) / 12


def wave(t):
    return np.sin(TURN * t) + 0.4 * np.cos(2 * TURN * t)


def test_summer_days_leave_the_average_day_unbiased(rng):
    hour = np.arange(8760)
    change = -0.8 * np.cos(TURN * hour / 8760) * np.cos(TURN * hour / 24)
    fit = smooth(np.cos(TURN * hour / 24) + change + rng.normal(0, 0.1, 8760), hour, period=24)
    lower, upper = fit.band(0, 0.999)
    assert lower < 1 < upper < lower + 0.03 and rms(fit.change() - change) < 0.01
    assert re.search(r"varies from 0\.(19|2)", repr(fit)) and "another cycle" not in repr(fit)


@pytest.mark.parametrize("years", [4, 6, 20])
def test_growth_is_not_taken_for_noise_or_trend(years, rng):
    t = MONTHS[: 12 * years]
    size = 1 + 8 * t / t[-1]
    fit = smooth(size * np.sin(TURN * t) + rng.normal(0, 0.1, t.size), t, period=1)
    assert fit.amplitude == pytest.approx(5, abs=0.1) and fit.sigma < 0.14
    assert rms(fit.change() - (size - 5) * np.sin(TURN * t)) < 0.12 and rms(fit.trend()) < 0.1
    assert float(repr(fit).split("grows ")[1].split("-fold")[0]) == pytest.approx(9, rel=0.2)
    assert_allclose(fit.predict()[0], fit.values + fit.change() + fit.trend())


@pytest.mark.parametrize(
    ("truth", "words"),
    [
        (np.exp(-MONTHS / 10) * wave(MONTHS), "fades to 0.1"),
        (wave(MONTHS) + (MONTHS / 10 - 1) * 0.3 * np.sin(3 * TURN * MONTHS), "changes its shape"),
        ((3 + wave(MONTHS)) * np.exp(0.4 * np.sin(MONTHS / 2.5)), "with the level"),
        (wave(MONTHS - 0.012 * np.cos(MONTHS / 3)), "wanders in its timing"),
        (wave(MONTHS - 0.0012 * MONTHS), "later by the end"),
    ],
)
def test_each_kind_of_change_is_fitted_and_told(truth, words, rng):
    fit = smooth(truth + rng.normal(0, 0.03, truth.size), MONTHS, period=1)
    assert rms(fit.predict()[0] - truth) < 0.02 and words in repr(fit)


def test_a_drift_in_phase_is_followed_and_still_warned_of(rng):
    truth = wave(MONTHS - 0.1 * np.sin(MONTHS / 3))
    with pytest.warns(SmoothingWarning, match="timing drifts"):
        fit = smooth(truth + rng.normal(0, 0.05, truth.size), MONTHS, period=1)
    assert rms(fit.predict()[0] - truth) < 0.05 < rms(fit.values - truth)


@pytest.mark.parametrize("layout", ["gappy", "uneven"])
def test_change_is_known_between_the_samples(layout, rng):
    t = MONTHS[(rng.random(240) < 0.8) & (np.abs(MONTHS - 8) > 1.5)]
    t, new = np.sort(rng.uniform(0, 20, 200)) if layout == "uneven" else t, MONTHS[12:-12]
    y = (1 + t / 10) * wave(t) + rng.normal(0, 0.1, t.size)
    y[50] += 8
    fit = smooth(y, t, period=1, robust=True)
    assert rms(fit.predict(new)[0] - (1 + new / 10) * wave(new)) < 0.05 and fit.outliers[50]


def test_beyond_the_record_it_goes_straight_on_and_the_limits_widen(rng):
    fit = smooth((1 + MONTHS / 10) * wave(MONTHS) + rng.normal(0, 0.1, 240), MONTHS, period=1)
    new = np.array([19.25, 21.25, 30.25, np.nan])
    value, lower, upper = fit.predict(new)
    assert_allclose(value, (1 + new / 10) * wave(new), atol=0.15)
    assert np.all(np.diff((upper - lower)[:3]) > 0)


@pytest.mark.parametrize("rho", [0, 0.5, 0.9])
def test_a_steady_cycle_in_red_noise_seldom_shows_change(rho, rng):
    y = wave(MONTHS) + 0.4 * np.array([ar1(rng, 240, rho) for _ in range(60)])
    fit, fixed = (smooth(y, MONTHS, period=1, change=change) for change in (True, False))
    assert (
        fit.change().any(axis=1).mean() < (0.15 if rho > 0.5 else 0.05) and not fixed.change().any()
    )
    assert rms(fit.values - wave(MONTHS)) < 1.03 * rms(fixed.values - wave(MONTHS))


def test_a_size_that_differs_by_chance_from_day_to_day_is_noise(rng):
    t = np.arange(24 * 120) / 24
    cloud = np.repeat(rng.uniform(0.3, 1, (20, 120)), 24, axis=1)
    y = cloud * np.maximum(np.sin(TURN * t), 0) + rng.normal(0, 0.02, cloud.shape)
    assert smooth(y, t, period=1, jumps=False).change().any(axis=1).sum() <= 2


def test_predictions_of_a_changing_cycle_cover_new_samples(rng):
    truth = (1 + 0.5 * np.sin(MONTHS / 3)) * wave(MONTHS)
    y, fresh = truth + rng.normal(0, 0.2, (2, 30, 240))
    _, lower, upper = smooth(y, MONTHS, period=1).predict()
    assert 0.92 < np.mean((lower <= fresh) & (fresh <= upper)) < 0.98


def test_the_papers_methods_fit_a_fixed_cycle(rng):
    y = (1 + MONTHS / 10) * wave(MONTHS) + rng.normal(0, 0.1, 240)
    assert not smooth(y, MONTHS, period=1, method="gcv").change().any()


def test_a_level_that_wanders_slowly_is_trend_and_is_predicted(rng):
    level = ar1(rng, 240, 0.97)
    y, out = wave(MONTHS) + level + rng.normal(0, 0.05, 240), np.arange(240) % 5 == 2
    value = smooth(y[~out], MONTHS[~out], period=1).predict(MONTHS[out])[0]
    assert rms(value - y[out]) < 0.45 * level.std()


def test_left_out_months_of_air_passengers():
    y = pd.read_csv(resources.data("air-passengers.csv"), index_col=0, parse_dates=True).thousands
    row, errors = np.arange(y.size), []
    for fold in range(5):
        out = (row % 5 == fold) & (row > 1) & (row < y.size - 2)
        errors += list(smooth(y[~out], period="year").predict(y.index[out])[0] - y[out])
    assert rms(np.array(errors)) < 9.0 and "with the level" in repr(smooth(y, period="year"))
