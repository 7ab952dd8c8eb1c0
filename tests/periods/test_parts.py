"""The fast numerics of the search, against dense matrices and astropy."""

import numpy as np
import pytest
from astropy.timeseries import LombScargle
from numpy.testing import assert_allclose

from trigreg.periods import comb, evidence, resonance, scan
from trigreg.periods.backdrop import Backdrop, Colour, explain
from trigreg.periods.limits import choose_limits
from trigreg.periods.series import read_series
from trigreg.periods.several import Mixture


@pytest.fixture
def series(rng):
    x, sigma = rng.uniform(0, 50, 40), rng.uniform(0.2, 0.6, 40)
    return read_series(np.sin(x) + sigma * rng.normal(size=40), x, sigma)[0]


def covariance(backdrop):
    t, (corner, gain, _), white = backdrop.series.t, backdrop.colour, np.diag(backdrop.white)
    if corner == 0:
        return white + gain * np.minimum.outer(t, t)
    size = gain / (4 * np.pi * corner)
    return white + size * np.exp(-2 * np.pi * corner * np.abs(t - t[:, None]))


def log_likelihood(y, matrix):
    """With the mean and the noise level integrated out."""
    inverse = np.linalg.inv(matrix)
    left = y @ inverse @ y - (inverse @ y).sum() ** 2 / inverse.sum()
    return -(np.linalg.slogdet(matrix)[1] + np.log(inverse.sum()) + (y.size - 1) * np.log(left)) / 2


@pytest.mark.parametrize("colour", [Colour(), Colour(0.0, 40.0), Colour(6.0, 300.0)])
def test_the_backdrop_and_the_odds_match_dense_matrices(series, colour):
    backdrop = Backdrop(series, 0.3, colour, log_prior=0.0)
    noise = covariance(backdrop)
    assert_allclose(backdrop.log_evidence, log_likelihood(series.y, noise), rtol=1e-6)

    scorer = evidence.Evidence(backdrop, choose_limits(series, None))
    trial = scorer.start(np.array([8.1]), 3)
    normal = scorer._normal(trial.u, 3)
    prior = scorer._own_prior(trial, normal)
    lag = 2 * np.pi * 8.1 * (series.t - series.t[:, None])
    curve = sum(variance * np.cos(k * lag) for k, variance in enumerate(prior[0, ::2], 1))
    wanted = log_likelihood(series.y, noise + curve) - log_likelihood(series.y, noise)
    assert_allclose(scorer.climb(trial).log_odds, wanted, rtol=1e-6)

    # With an event at phase 0, the cosines are correlated with each other, and so are the sines.
    orders = np.arange(1, 4)
    kin = evidence.EVENT_CORRELATION ** np.abs(orders - orders[:, None])
    kin *= np.sqrt(np.outer(prior[0, ::2], prior[0, ::2]))
    wave = np.exp(2j * np.pi * 8.1 * np.outer(series.t, orders))
    event = (wave @ kin @ wave.conj().T).real
    wanted = log_likelihood(series.y, noise + event) - log_likelihood(series.y, noise)
    odds = scorer._log_odds(normal, prior[:, None], evidence._couplings(3))
    assert_allclose(odds[0, 0, 0], wanted, rtol=1e-6)


def test_smooth_noise_has_the_likelihood_and_the_transpose_of_its_filter(series):
    backdrop = Backdrop(series, 0.3, Colour(4.0, 200.0, smooth=True), log_prior=0.0)
    root = backdrop.whiten(np.eye(series.n))
    assert_allclose(backdrop.log_evidence, log_likelihood(series.y, np.linalg.inv(root @ root.T)))
    assert_allclose(backdrop.weighted, root @ backdrop.data, atol=1e-12)


@pytest.mark.parametrize("n", [2000, 30_000])
def test_the_memory_of_red_noise_is_recovered(n, rng):
    from scipy.signal import lfilter

    y = lfilter([1], [1, -0.9], rng.normal(size=n))
    corner, _, smooth = explain(read_series(y, None, None)[0]).colour
    assert not smooth and np.exp(-2 * np.pi * corner / n) == pytest.approx(0.9, abs=0.035)


def test_the_scan_is_lomb_and_scargles_periodogram(series, monkeypatch):
    monkeypatch.setattr(scan, "UNSEEN", 0.0)
    backdrop = Backdrop(series, 0.3)
    ((u, power),) = scan.periodogram(backdrop, 3, 50)
    wanted = LombScargle(series.t, series.y, np.sqrt(backdrop.white)).power(u, method="slow")
    assert_allclose(2 * power / backdrop.freedom, wanted, atol=1e-4)
    found = scan.peaks(backdrop, choose_limits(series, (1, 20)), 5, lambda done: None)[0]
    assert found[0] == pytest.approx(u[wanted.argmax()], abs=0.15)


def test_the_scan_divides_by_the_covariance_of_the_noise(series):
    backdrop = Backdrop(series, 0.3, Colour(4.0, 200.0))
    inverse = np.linalg.inv(covariance(backdrop))
    rest = series.y - (inverse @ series.y).sum() / inverse.sum()
    ((u, power),) = scan.periodogram(backdrop, 3, 40)
    wave = np.exp(2j * np.pi * u[1] * series.t)
    wanted = abs(wave @ inverse @ rest) ** 2 / (wave.conj() @ inverse @ wave).real
    assert power[1] == pytest.approx(wanted * backdrop.freedom / (rest @ inverse @ rest), rel=1e-4)


def test_the_bands_of_a_resonance_give_whittles_likelihood(rng, monkeypatch):
    record = comb.trace(read_series(rng.normal(size=2000), None, None)[0])
    x = (resonance.BANDS[1:] + resonance.BANDS[:-1]) / 2
    monkeypatch.setattr(
        resonance, "_shapes", lambda: (x[None] / np.exp(np.log(x).mean()), x[None] ** 0)
    )
    number = np.arange(80, 1120)  # the cosines in the bands of 320 cycles a record
    energy, shape = record.cosines[number] ** 2, number / np.exp(np.log(number).mean())
    wanted = -number.size / 2 * np.log(np.mean(energy / shape) / np.mean(energy))
    assert np.subtract(*resonance.log_evidence(record, 320.0)) == pytest.approx(wanted, rel=0.03)


@pytest.mark.parametrize(
    "x, step",
    [
        (np.cumsum(np.resize([31, 28, 31, 30], 40)), 30),  # loose, but full
        (np.cumsum(np.resize([30, 61, 89, 31, 58], 40)), 1),  # loose and sparse, on a finer grid
        (np.cumsum(np.resize([1, 5, 2, 9], 40)) + np.sin(np.arange(40)) / 30, 0),  # nights
    ],
)
def test_only_a_grid_that_hides_faster_cycles_limits_the_range(x, step):
    series = read_series(np.sin(x), x, None)[0]
    found = choose_limits(series, None).step or 0
    assert found * series.span == pytest.approx(step, rel=0.01)


def test_a_line_that_drifted_beyond_the_range_is_judged_at_its_end(rng):
    series = read_series(rng.normal(size=200).cumsum(), None, None)[0]
    limits = choose_limits(series, None)
    finding = Mixture(explain(series), limits, limits).near(series, 1.2)
    assert limits.low <= finding.u < limits.low + 1
