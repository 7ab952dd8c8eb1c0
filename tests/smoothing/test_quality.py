"""Accuracy, coverage, correlated noise and outliers, by seeded simulation."""

import dense
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import trigreg_core as core
from trigreg import SmoothingWarning, gallery, resources, signals, smooth

TURN = 2 * np.pi


def test_the_automatic_method_beats_the_oracle():
    errors = gallery.errors(count=4)
    assert gallery.geometric_mean(gallery.ratios(errors)).auto < 0.43
    assert (errors.auto / errors.gcv).max() <= 1.15
    assert 0.9 <= errors.coverage.mean() <= 0.98


def test_it_keeps_up_with_gcv_on_other_signals():
    others = {
        "chirp": lambda x: np.sin(12 * np.sin(x) + 12 * x),
        "pulses": lambda x: np.exp(40 * (np.cos(x) - 1)) - np.exp(200 * (np.cos(x - 2) - 1)),
        "clipped": lambda x: np.tanh(5 * np.sin(x)),
        "cusp": lambda x: np.sqrt(np.abs(np.sin(x / 2))),
        "three squares": lambda x: np.sign(np.sin(3 * x)),
    }
    errors = gallery.errors(300, 3, gallery=others)
    assert (errors.auto / errors.gcv).max() <= 1.15


def test_derivatives_are_not_swamped_by_faint_high_frequencies(rng):
    x = core.nodes(501)
    fit = smooth(signals.f1(x) + rng.normal(0, 0.15, (50, 501)), x)
    miss = fit.derivative(x, order=2) - (np.sin(x) ** 2 - np.cos(x)) * signals.f1(x)
    assert np.median(np.sqrt(np.mean(miss**2, axis=1))) < 0.3


@pytest.mark.parametrize("method", ["auto", "gcv"])
@pytest.mark.parametrize("layout", ["even", "uneven", "ar1", "ar1 with gaps"])
def test_the_band_covers(method, layout, rng):
    x = {
        "even": core.nodes(200),
        "uneven": rng.uniform(0, TURN, 100),
        "ar1": TURN * np.arange(600) / 100,
        "ar1 with gaps": TURN * np.arange(600) / 60,
    }[layout]
    noise = np.array([dense.ar1(rng, x.size, 0.7 * ("ar1" in layout)) for _ in range(40)])
    keep = rng.random(x.size) < (0.8 if "gaps" in layout else 1)
    truth = signals.f1(x[keep]) + 0.3 * np.sin(4 * x[keep])
    lower, upper = smooth(truth + 0.2 * noise[:, keep], x[keep], period=TURN, method=method).band()
    assert 0.9 <= np.mean((lower < truth) & (truth < upper)) <= 0.98


@pytest.mark.parametrize("method", ["auto", "gcv"])
def test_the_band_widens_in_a_gap(method, rng):
    u = np.arange(60) / 100
    fit = smooth(np.sin(TURN * u) + rng.normal(0, 0.2, 60), u, period=1, method=method)
    among, gap = np.ptp(fit.band([0.3, 0.8]), axis=0)
    assert gap > 3 * among


@pytest.mark.parametrize("rho", [0, 0.4, 0.9])
def test_ar1_noise_is_measured_over_several_periods(rho, rng):
    x = np.arange(3000)
    y = signals.f1(TURN * x / 300) + 0.5 * dense.ar1(rng, 3000, rho)
    fit, order = smooth(y, x, period=300), rng.permutation(3000)
    assert fit.rho == pytest.approx(rho, abs=0.04) and fit.sigma == pytest.approx(0.5, rel=0.1)
    assert fit.dof < 15 and smooth(y, x, period=300, noise="white").rho == 0
    assert_allclose(smooth(y[order], x[order], period=300).values, fit.values[order], atol=1e-9)


def test_one_period_is_taken_as_white_unless_ar1_is_forced(rng):
    truth = signals.f1(core.nodes(600))
    y = truth + 0.4 * dense.ar1(rng, 600, 0.7)
    with pytest.warns(SmoothingWarning, match="look like slow noise.*noise='ar1'"):
        white = smooth(y)
    forced = smooth(y, noise="ar1")
    assert white.rho == 0 and forced.rho == pytest.approx(0.7, abs=0.08)
    assert dense.rms(forced.values - truth) < dense.rms(white.values - truth) / 2


def test_a_trend_does_not_alias_into_a_high_harmonic(rng):
    days = np.arange(1461)
    fit = smooth(
        np.sin(TURN * days / 365.25) + days / 2000 + rng.normal(0, 0.1, 1461), period=365.25
    )
    assert fit.dof < 15


def test_seattle_is_predicted_as_well_as_by_mgcv():
    weather = pd.read_csv(resources.data("seattle-weather.csv"), parse_dates=["date"])
    misses = []
    for year in range(2012, 2016):
        out = weather.date.dt.year == year
        fit = smooth(weather.temp_max[~out], weather.date[~out], period="year")
        misses += list(fit(weather.date[out]) - weather.temp_max[out])
    assert dense.rms(misses) <= 1.01 * 3.7335  # reference: mgcv's cyclic spline


def test_standard_errors_weigh_the_samples(rng):
    x, sigma = core.nodes(300), np.tile([0.02, 1.0], 150)
    y = signals.f1(x) + sigma * rng.standard_normal(300)
    weighted, plain = (dense.rms(smooth(y, sigma=s).values - signals.f1(x)) for s in (sigma, None))
    assert weighted < plain / 5


def test_a_stated_noise_level_is_trusted_until_the_data_contradict_it(rng):
    x, stated = rng.uniform(0, TURN, 300), np.geomspace(0.003, 0.1, 300)
    y = signals.f1(x) + np.hypot(stated, 0.1) * rng.standard_normal(300)
    assert smooth(y, x, period=TURN, sigma=0.11).sigma == 0.11
    for sigma in (0.01, stated):
        with pytest.warns(SmoothingWarning, match="scatter at least"):
            fit = smooth(y, x, period=TURN, sigma=sigma)
        assert dense.rms(fit.values - signals.f1(x)) < 0.035


@pytest.mark.parametrize("method", ["auto", "gcv", "lcurve", "morozov"])
@pytest.mark.parametrize("even", [True, False])
def test_robust_finds_wild_values_and_ignores_them(method, even, rng):
    x = core.nodes(200) if even else np.sort(rng.uniform(0, TURN, 200))
    y, wild = signals.f1(x) + rng.normal(0, 0.1, 200), [0, 60, 61, 150]
    y[30] = np.nan
    spoiled, without = y.copy(), y.copy()
    spoiled[wild] += [1e9, -2, -3, 1]
    without[wild] = np.nan
    options = {"period": TURN, "method": method, "sigma": 0.1 if method == "morozov" else None}
    fit = smooth(spoiled, x, robust=True, **options)
    assert_array_equal(np.flatnonzero(fit.outliers), wild)
    # Equispaced samples with a few holes take the FFT path, which is not quite the same.
    assert_allclose(fit.values, smooth(without, x, **options).values, atol=0.01 if even else 1e-7)
    assert "4 set aside" in repr(fit)


def test_robust_spares_clean_data_and_jumps(rng):
    for name in ("f1", "f2", "bump", "square"):
        clean = gallery.shifted(signals.GALLERY[name])(core.nodes(400))
        assert not smooth(clean + signals.noise(clean, 20, rng), robust=True).outliers.any()
    spike = np.where(np.arange(50) == 9, 7.0, 1.0)
    assert_array_equal(smooth(spike, robust=True).values, 1)


ALIASED = pytest.mark.xfail(reason="its harmonics beyond the grid pass for noise", strict=True)


@pytest.mark.parametrize("name", ["square", "sawtooth", pytest.param("bump", marks=ALIASED)])
def test_a_sharp_curve_on_few_samples_is_not_taken_for_noise(name, rng):
    truth = signals.GALLERY[name](core.nodes(24) - 1)
    fit = smooth(truth + rng.normal(0, 0.01, (10, 24)), period=24)
    assert dense.rms(fit.values - truth) < 0.015


@pytest.mark.parametrize("seed", [18, 93, 0, 1])
def test_a_few_dozen_uneven_samples_are_not_interpolated(seed):
    """With as many coefficients as samples, the first two would pass for free of noise."""
    rng = np.random.default_rng(seed)
    t = rng.random(55)
    truth = sum(np.sin(2 * np.pi * (k * t + rng.random())) / k**2 for k in range(1, 7))
    fit = smooth(truth + rng.normal(0, 0.05, t.size), t, period=1)
    lower, upper = fit.band()
    assert 0.025 < fit.sigma < 0.1
    assert np.mean((lower < truth) & (truth < upper)) > 0.75
