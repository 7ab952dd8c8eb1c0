"""peak, trough, mean, amplitude and p_value."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from records import coverage, cycle, lingering, times
from scipy.optimize import minimize_scalar
from scipy.stats import f as fisher

from trigreg import smooth
from trigreg.model import significance

PEAK, TROUGH = (
    minimize_scalar(lambda u, sign=sign: sign * cycle(u), bounds=bounds, options={"xatol": 1e-9}).x
    for sign, bounds in [(-1, (0.2, 0.5)), (1, (0.5, 0.9))]
)


def test_they_are_those_of_the_curve():
    x = 100 + np.arange(50) * 7.2
    fit = smooth(5 + cycle((x - 100) / 360), x)
    assert_allclose([fit.peak().x, fit.trough().x], 100 + 360 * np.array([PEAK, TROUGH]), atol=0.01)
    assert_allclose([fit.peak().value, fit.mean], [5 + cycle(PEAK), 5])
    assert_allclose(fit.amplitude, (cycle(PEAK) - cycle(TROUGH)) / 2)
    for word in ("mean", "amplitude", "peak", "trough", "p-value"):
        assert f"\n{word} " in repr(fit)


@pytest.mark.parametrize(
    "layout, periods, each, scale",
    [("even", 1, 100, 1e-9), ("even", 10, 24, 0.2), ("uneven", 1, 60, 1e-9)],
)
def test_the_interval_of_the_peak_covers(layout, periods, each, scale, rng):
    t = times(layout, periods, each, rng)
    fit = smooth(cycle(t) + 0.3 * lingering(t, scale, 100, rng), t, period=1)
    assert coverage(fit.peak(), PEAK) >= 0.89
    assert 0.35 <= coverage(fit.trough(level=0.5), TROUGH) <= 0.75


def test_an_interval_may_pass_the_end_of_the_period_and_dates_stay_dates(rng):
    days = pd.date_range("2020-01-01", periods=1461)
    y = np.cos(2 * np.pi * np.arange(1461) / 365.25) + rng.normal(0, 1, (2, 3, 1461))
    peak = smooth(y[0, 0], days, period="year").peak()
    assert peak.x_lower < peak.x < peak.x_upper < peak.x_lower + pd.Timedelta(days=60)
    assert peak.x.month in (12, 1)
    y[1, 2] = np.nan
    with pytest.warns(UserWarning, match="1 of 6"):
        many = smooth(y, days, period="year")
    assert many.peak().x.shape == many.p_value.shape == many.amplitude.shape == (2, 3)
    assert pd.isna([many.peak().x[1, 2], many.p_value[1, 2], many.mean[1, 2]]).all()
    assert np.isnan(many.predict()[0][1, 2]).all() and np.isnan(many.trend()[1, 2]).all()


def test_a_flat_curve_has_its_peak_anywhere():
    fit = smooth(np.ones(12))
    assert (fit.amplitude, fit.p_value, fit.peak().x_upper - fit.peak().x_lower) == (0, 1, 12)


@pytest.mark.parametrize(
    "layout, periods, each, scale, draws",
    [
        ("even", 1, 24, 1e-9, 500),
        ("uneven", 1, 40, 1e-9, 150),
        ("even", 10, 12, 1e-9, 400),
        ("even", 2, 6, 1e-9, 2000),
        ("even", 10, 24, 0.06, 600),
        ("even", 10, 12, 0.8, 100),
        ("even", 3, 100, 0.03, 300),
        ("gappy", 10, 12, 0.4, 100),
        ("uneven", 10, 12, 0.06, 100),
        ("even", 10, 12, 1e3, 100),
    ],
)
@pytest.mark.filterwarnings("ignore::trigreg.SmoothingWarning")
def test_the_p_value_is_honest(layout, periods, each, scale, draws, rng):
    t = times(layout, periods, each, rng)
    p = smooth(lingering(t, scale, draws, rng), t, period=1).p_value
    assert np.mean(p < 0.05) < 0.05 + 3 * np.sqrt(0.05 / draws) and 0.12 < np.mean(p < 0.5) < 0.7


def test_it_has_power_against_a_faint_cycle_and_a_lone_high_line(rng):
    t = times("even", 1, 500, rng)
    for faint in (0.3 * cycle(t), 0.45 * np.sin(200 * np.pi * t)):
        assert np.mean(smooth(faint + rng.standard_normal((50, 500))).p_value < 0.05) > 0.9


def test_with_one_harmonic_it_is_the_f_test(monkeypatch, rng):
    monkeypatch.setattr(significance, "WEIGHTS", {1: 1.0})
    monkeypatch.setattr(significance, "LINE_WEIGHT", 0.0)
    t, sigma = rng.uniform(0, 0.8, 40), rng.uniform(0.5, 1.5, 40)
    y = 0.4 * cycle(t) + sigma * rng.standard_normal(40)
    design = np.column_stack([1 + 0 * t, np.cos(2 * np.pi * t), np.sin(2 * np.pi * t)])
    flat, wave = (np.linalg.lstsq(design[:, :k] / sigma[:, None], y / sigma)[1][0] for k in (1, 3))
    wanted = fisher.sf((flat - wave) / 2 / (wave / 37), 2, 37)
    assert_allclose(smooth(y, t, period=1, sigma=sigma).p_value, wanted, rtol=1e-6)
