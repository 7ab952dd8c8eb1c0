"""Records that need several steps of the loop at once, and the checks on every path."""

import numpy as np
import pandas as pd
import pytest
from dense import ar1, rms
from numpy.testing import assert_allclose, assert_array_equal
from records import coverage, cycle, times, warnings_of
from scipy import fft

from trigreg import SmoothingWarning, smooth
from trigreg.smoothing import loop

TURN = 2 * np.pi
HOURS = np.arange(720) / 24
RATE = 0.5 + 40 * np.exp(-2.5 * (1 + np.cos(TURN * HOURS)))


def counts(rng, *draws):
    """Their variance is over 500 times as large at noon as at midnight."""
    return rng.poisson(RATE * rng.gamma(3, 1 / 3, (*draws, RATE.size)))


@pytest.mark.parametrize("options", [{"jumps": False}, {"method": "gcv"}])
def test_one_equispaced_period_takes_one_fft_and_its_inverse(options, monkeypatch, rng):
    calls = []
    for name in ("rfft", "irfft"):
        plain = getattr(fft, name)
        monkeypatch.setattr(fft, name, lambda *a, _f=plain, **k: calls.append(_f) or _f(*a, **k))
    smooth(cycle(np.arange(900) / 900) + rng.normal(0, 0.2, 900), **options)
    assert len(calls) == 2


def test_a_record_that_needs_everything_takes_few_passes(monkeypatch, rng):
    t, stated = times("uneven", 12, 40, rng), rng.uniform(1, 2, 480)
    y = 30 * cycle(t) + 8 * t + 4 * ar1(rng, 480, 0.7) + stated * rng.standard_normal(480)
    y[[40, 300]] += 90
    with pytest.warns(SmoothingWarning, match="scatter at least"):
        fit = smooth(y % 360, t, period=1, sigma=stated, robust=True, wrap=360)
    assert list(np.flatnonzero(fit.outliers)) == [40, 300] and fit.rho > 0.3
    assert rms(fit.cycles[0]() - 30 * cycle(t)) < 1.5
    assert fit._batch.estimates[0].model.passes <= loop.MAX_PASSES + 2


@pytest.mark.parametrize(
    "options", [{}, {"sigma": 0.15}, {"robust": True}, {"wrap": 360}, {"method": "gcv"}]
)
@pytest.mark.parametrize("holes", [0, 6])
def test_slow_noise_is_told_on_every_path(options, holes, rng):
    y = np.exp(np.cos(TURN * np.arange(600) / 600)) + [0.4 * ar1(rng, 600, 0.7) for _ in range(2)]
    y[:, rng.choice(600, holes)] = np.nan
    for given in (y, y[0]):
        assert any("slow noise" in text for text in warnings_of(given, period=600, **options))


def test_each_series_has_its_own_notes(rng):
    y = cycle(np.arange(100) / 100) + rng.normal(0, 0.1, (3, 100))
    y[1, 17], y[2] = 9, np.nan
    with pytest.warns(SmoothingWarning):
        sound, wild, empty = smooth(y, period=100).notes
    assert sound == () and "sample 18," in wild[0] and "no values" in empty[0]


@pytest.mark.filterwarnings("ignore:.*far from its neighbours")
def test_the_band_covers_counts_at_every_hour_and_is_narrow_at_night(rng):
    fit, day = smooth(counts(rng, 60), HOURS, period=1), HOURS[:24]
    lower, upper = fit.band(day)
    inside = np.mean((lower <= RATE[:24]) & (RATE[:24] <= upper), axis=0)
    inside = (inside + inside[-np.arange(24)]) / 2  # the afternoon mirrors the morning
    assert inside.min() >= 0.78 and 0.92 < inside.mean() < 0.99
    assert (upper - lower)[:, 0].mean() < (upper - lower)[:, 12].mean() / 5
    assert rms(fit(0.0) - RATE[0]) < 0.2 and fit.change().any(axis=1).mean() < 0.15
    assert "varies over the period" in repr(fit)


def test_the_papers_methods_keep_their_curve_and_their_band_follows_the_noise(rng):
    y = counts(rng)
    fit = smooth(y, HOURS, period=1, lam=1e-3, noise="white")
    kept = 1 / (1 + 1e-3 * np.arange(13) ** 4)
    assert_allclose(fit(HOURS[:24]), fft.irfft(kept * fft.rfft(y.reshape(30, 24).mean(axis=0))))
    night, noon = np.ptp(fit.band([0, 0.5]), axis=0)
    assert night < noon / 4


@pytest.mark.filterwarnings("ignore:.*far from its neighbours")
def test_limits_for_new_samples_follow_the_skew(rng):
    fit, new = smooth(counts(rng, 16), HOURS, period=1), counts(rng, 16)
    value, lower, upper = fit.predict()
    noon = np.arange(720) % 24 == 12
    assert (upper - value)[:, noon].mean() > 1.4 * (value - lower)[:, noon].mean()
    assert lower[:, noon].mean() > 0 and 0.93 < coverage((lower, upper), new) < 0.98
    assert np.mean(new > upper) == pytest.approx(0.025, abs=0.01)


def test_nothing_is_reported_below_the_floor(rng):
    y = np.maximum(cycle(HOURS) + rng.normal(0, 0.1, 720), 0)
    free, fit = smooth(y, HOURS, period=1), smooth(y, HOURS, period=1, floor=0)
    assert free.predict()[1].min() < 0 and free.values.min() < 0
    assert_array_equal(fit.values, np.maximum(free.values, 0))
    view, at = fit.folded(), np.linspace(0, 1, 99)
    for reported in (fit(at), *fit.band(at), *fit.predict(at), view.curve, view.lower):
        assert reported.min() >= 0
    assert fit.trough().value == 0 and fit.amplitude == fit.peak().value / 2
    assert not fit.derivative(at)[free(at) < 0].any()


@pytest.mark.parametrize(
    "given, message",
    [({"floor": 5}, "all of y lies below"), ({"floor": 0, "wrap": 360}, "no least value")]
    + [({"floor": bad}, "floor") for bad in ("zero", np.nan, np.inf, [0, 1])],
)
def test_a_bad_floor_is_refused(given, message):
    with pytest.raises(ValueError, match=message):
        smooth(cycle(HOURS[:24]), **given)


@pytest.mark.parametrize("n", [60, 2000])
@pytest.mark.parametrize("spacing", [101.0, 7.0, 5.3, "random"])
def test_noise_free_samples_come_back_at_any_spacing(spacing, n, rng):
    x = rng.uniform(0, 500, n) if spacing == "random" else spacing * np.arange(n)
    at = np.linspace(0, 24, 50)
    assert_allclose(smooth(cycle(x / 24), x, period=24)(at), cycle(at / 24), atol=1e-6)


def test_a_trend_is_about_as_calm_at_its_ends_as_within():
    t, ratios = np.arange(73 * 120) / 73, []
    for seed in range(5):
        rng = np.random.default_rng(seed)
        slow = 0.4 * ar1(rng, t.size, 0.9) + 0.5 * ar1(rng, t.size, 0.9925)
        trend = smooth(np.exp(0.7 * np.cos(TURN * t) + t / 150 + slow), t, period=1).trend()
        moves = np.abs(trend[36:] - trend[:-36])
        ratios.append(moves[[0, -1]].max() / (moves[365:-365].max() + 1e-300))
    assert np.median(ratios) < 1.1 and max(ratios) < 1.5


def test_plain_numbers_draw_no_warning(rng):
    x = np.repeat([0, 6, 12, 18], 3)
    assert warnings_of(rng.standard_normal((3000, 12)), x, period=24) == []


def test_a_lambda_set_by_hand_is_not_blamed_on_the_degree(rng):
    hours = pd.date_range("2024-03-01", periods=1440, freq="30min")
    turns = np.arange(1440) / 2 / 12.4202
    y = cycle(turns) + 0.3 * np.sin(TURN * np.arange(1440) / 24) + rng.normal(0, 0.05, 1440)
    assert warnings_of(y, hours, period="12.4202h", lam=1, s=2) == []


def test_a_cycle_has_mean_zero_and_no_doubt_about_the_level(rng):
    t = times("even", 20, 24, rng)
    y = (
        7
        + cycle(t)
        + [0.3 * ar1(rng, t.size, 0.95) + rng.normal(0, 0.1, t.size) for _ in range(40)]
    )
    fit = smooth(y, t, period=1)
    (own,) = fit.cycles
    assert_allclose(own(t), fit.values - fit.mean[:, None], atol=1e-9)
    assert_allclose(own.peak().value, fit.peak().value - fit.mean)
    assert 0.9 < coverage(own.band(), cycle(t)) < 0.98
    assert np.ptp(own.band(), axis=0).mean() < 0.7 * np.ptp(fit.band(), axis=0).mean()


def test_a_dense_record_hides_neither_curve_nor_band(rng):
    t = rng.uniform(0, 1, 60_000)
    ax = smooth(cycle(t) + rng.normal(0, 0.5, t.size), t, period=1).plot()
    (dots, curve), (band,) = ax.lines, ax.collections
    assert dots.get_zorder() < band.get_zorder() < curve.get_zorder()
    assert float(dots.get_color()) >= 0.8 and "within ±0.0" in band.get_label()


@pytest.mark.parametrize("layout", ["even", "uneven"])
def test_silent_hours_do_not_silence_the_curve(layout, rng):
    t = times(layout, 1, 400, rng)
    sun = np.maximum(-np.cos(TURN * t), 0)
    fit = smooth(sun * rng.uniform(0.4, 1.6, (5, 400)), t, period=1, noise="white")
    assert rms(fit.values - sun) < 0.06


def test_a_cycle_that_grows_with_its_level_keeps_its_mean_shape(rng):
    t, size = np.arange(4800) / 24, np.linspace(1, 3, 4800) * np.exp(0.3 * ar1(rng, 4800, 0.95))
    y = rng.poisson(size * np.tile(RATE[:24], 200))
    assert_allclose(smooth(y, t, period=1)(t[:24]), y.reshape(200, 24).mean(axis=0), atol=3)


@pytest.mark.parametrize("n, period", [(24, 10.3), (40, 10.3), (60, 25.4)])
def test_a_grid_finer_than_the_samples_are_many_is_not_filled_with_noise(n, period, rng):
    truth = np.sin(TURN * np.arange(n) / period)
    fit = smooth(truth + rng.normal(0, 0.3, (20, n)), period=period)
    assert np.median(fit.dof) < 6 and rms(fit.values - truth) < 0.16


@pytest.mark.parametrize("spacing, n", [(101, 100), (23.9, 500), (2, 800)])
def test_a_noise_free_curve_of_many_harmonics_is_not_taken_for_trend(spacing, n):
    x = spacing * np.arange(n)
    y = np.exp(np.cos(TURN * x / 24))
    assert_allclose(smooth(y, x, period=24).values, y, atol=1e-6)


def test_mean_and_cycle_are_those_of_the_curve_above_its_floor(rng):
    fit = smooth(cycle(HOURS) + rng.normal(0, 0.1, 720), HOURS, period=1, floor=0)
    at = np.arange(1000) / 1000
    assert fit.mean == pytest.approx(fit(at).mean(), abs=1e-3)
    assert_allclose(fit.cycles[0](at), fit(at) - fit.mean)


def test_an_angle_may_lack_an_x_and_its_cycle_does_not_wind(rng):
    t = times("even", 3, 50, rng)
    y = (360 * t + 20 * cycle(t) + rng.normal(0, 3, 150)) % 360
    fit = smooth(y, np.where(np.arange(150) == 9, np.nan, t), period=1, wrap=360)
    assert fit.p_value < 1e-6 and rms(fit.cycles[0](t) - 20 * cycle(t)) < 1.5


def test_a_constant_fit_is_no_view_of_y():
    y = np.ones(12)
    fit, y[:] = smooth(y), 2
    assert fit(0.5) == fit.values[0] == 1
