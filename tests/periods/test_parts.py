"""The fast numerics of the search, against dense matrices, closed forms and astropy."""

import numpy as np
import pytest
from astropy.timeseries import LombScargle
from numpy.testing import assert_allclose
from rates import usually
from scipy.linalg import toeplitz
from scipy.signal import lfilter
from scipy.special import gammaln

from trigreg.periods import evidence, harmonics, scan, spectrum
from trigreg.periods.limits import choose_limits
from trigreg.periods.null_model import Noise, NoiseModels
from trigreg.periods.prior import FrequencyPrior
from trigreg.periods.series import read_series


@pytest.fixture
def series(rng):
    x, sigma = rng.uniform(0, 50, 40), rng.uniform(0.2, 0.6, 40)
    return read_series(np.sin(x) + sigma * rng.normal(size=40), x, sigma)[0]


def scorer_for(noise):
    limits = choose_limits(noise.series, None)
    return evidence.Scorer(noise.series.y, noise, FrequencyPrior(noise.series, limits, limits))


def covariance(noise):
    t, white = noise.series.t, np.diag(noise.white)
    if noise.corner == 0:
        return white + noise.diffusion * np.minimum.outer(t, t)
    size = noise.diffusion / (4 * np.pi * noise.corner)
    return white + size * np.exp(-2 * np.pi * noise.corner * np.abs(t - t[:, None]))


def log_likelihood(y, matrix):
    """With the mean and the noise level integrated out."""
    inverse = np.linalg.inv(matrix)
    left = y @ inverse @ y - (inverse @ y).sum() ** 2 / inverse.sum()
    return -(np.linalg.slogdet(matrix)[1] + np.log(inverse.sum()) + (y.size - 1) * np.log(left)) / 2


@pytest.mark.parametrize("corner, diffusion", [(0.0, 0.0), (0.0, 40.0), (6.0, 300.0)])
def test_the_null_model_and_the_bayes_factor_match_dense_matrices(series, corner, diffusion):
    noise = Noise(series, 0.3, corner, diffusion, log_prior=0.0)
    scorer, matrix = scorer_for(noise), covariance(noise)
    null = log_likelihood(series.y, matrix)
    assert_allclose(scorer.log_evidence, null, rtol=1e-6)

    variances, orders = np.array([2.0, 0.5, 0.1]), np.arange(1, 4)
    columns = harmonics.design(noise, scorer.data, scorer.start([8.1], 3))
    wave = np.exp(2j * np.pi * 8.1 * np.outer(series.t, orders)) * np.sqrt(variances)
    # With an event at phase 0, the cosines are correlated with each other, and so are the sines.
    event = evidence.EVENT_CORRELATION ** np.abs(orders - orders[:, None])
    for prior, factors in [
        (np.eye(3), evidence._independent(6, 1.0)),
        (4 * np.eye(3), evidence._independent(6, 4.0)),
        (event, evidence._in_step(6)),
    ]:
        wanted = log_likelihood(series.y, matrix + (wave @ prior @ wave.conj().T).real) - null
        found = scorer._log_factors(columns, np.repeat(variances, 2)[None, None], factors)
        assert_allclose(found[0, 0, 0], wanted, rtol=1e-6)


def test_the_whitening_filter_has_its_transpose_and_its_inverse(series):
    smoothing = np.array([[0.3, 0, 0], [-0.5, 0.7, 0], [0.4, -1.1, 1]])
    noise = Noise(series, 0.3, 4.0, 200.0, smoothing=smoothing)
    data = noise.whiten(series.y)
    assert_allclose(noise.adjoint(data), noise.whiten(np.eye(series.n)) @ data, atol=1e-12)
    assert_allclose(noise.whiten(noise.colour(data)), data, atol=1e-12)


def test_an_autoregression_has_its_exact_likelihood(series):
    a = np.array([1, -1.2, 0.5])
    response = lfilter([1], a, np.arange(500) == 0)
    matrix = toeplitz(np.correlate(response, response, "full")[499:][: series.n])
    smoothing = np.linalg.inv(np.linalg.cholesky(matrix[:3, :3]))
    noise = Noise(series, smoothing=smoothing, log_prior=0.0)
    assert_allclose(noise.log_evidence(series.y), log_likelihood(series.y, matrix), rtol=1e-6)


@pytest.mark.parametrize("n", [2000, 30_000])
@usually()
def test_the_memory_of_red_noise_is_recovered(n, rng):
    series = read_series(lfilter([1], [1, -0.9], rng.normal(size=n)), None, None)[0]
    corner = NoiseModels(series, series.y).best().corner
    assert np.exp(-2 * np.pi * corner / n) == pytest.approx(0.9, abs=0.035)


@pytest.mark.parametrize("jitter", [0, 0.3])
def test_a_long_record_gets_nearly_the_exact_bayes_factor(jitter, rng, monkeypatch):
    x = np.arange(27_000) + rng.uniform(0, jitter, 27_000)
    series = read_series(x / 47.3 % 1 + rng.normal(0, 0.2, x.size), x, None)[0]
    scorer = scorer_for(Noise(series, 1.0, 30.0, 100.0))
    trial = scorer.start([series.span / 47.3], 10)
    assert isinstance(harmonics.design(scorer.noise, scorer.data, trial), harmonics.LongDesign)
    quick = scorer.refine(trial)
    monkeypatch.setattr(harmonics, "MAX_EXACT", np.inf)
    exact = scorer.refine(trial)
    assert quick["log_factor"] == pytest.approx(exact["log_factor"], rel=0.002)
    assert quick["width"] == pytest.approx(exact["width"], rel=0.05)


def test_the_scan_is_the_classical_periodogram(rng):
    series = read_series(rng.normal(size=256), None, None)[0]
    ((u, heights),) = scan.periodogram(scorer_for(Noise(series)), 3, 100)
    whole = u % 1 == 0  # there Schuster's periodogram is Lomb and Scargle's
    wanted = LombScargle(series.t, series.y).power(u[whole], method="slow")
    assert_allclose(2 * heights[whole] / (series.n - 1), wanted, atol=1e-4)


def test_the_scan_divides_by_the_covariance_of_the_noise(series):
    noise = Noise(series, 0.3, 4.0, 200.0)
    inverse = np.linalg.inv(covariance(noise))
    rest = series.y - (inverse @ series.y).sum() / inverse.sum()
    ((u, heights),) = scan.periodogram(scorer_for(noise), 3, 40)
    sums = np.exp(2j * np.pi * np.outer(u, series.t)) @ inverse @ rest
    wanted = np.abs(sums) ** 2 * noise.freedom / (rest @ inverse @ rest)
    assert_allclose(heights * noise.wave_energy(u), wanted, atol=1e-3 * wanted.max())
    wave = np.exp(2j * np.pi * 10 * series.t)
    assert noise.wave_energy(10) == pytest.approx((wave.conj() @ inverse @ wave).real, rel=0.1)


def test_a_band_has_whittles_marginal_likelihood(rng):
    t = np.arange(2100)
    y = rng.normal(size=t.size)
    y = y + lfilter([0.2], [1, -1.94 * np.cos(0.2 * np.pi), 0.94], rng.normal(size=t.size))
    series = read_series(y, None, None)[0]
    bands = spectrum.Periodogram(series, y - y.mean()).bands(np.array([210.0]), 1)

    power = np.abs(np.fft.fft(y - y.mean(), 20 * t.size)) ** 2
    parts = (power / power.mean())[2100:6300].reshape(spectrum.PARTS, -1).sum(axis=1) / 20
    shapes = spectrum.LINES
    wanted = gammaln(211) - 211 * np.log(1 + parts @ shapes.inverse) + parts.sum()
    found = bands.lines[0, 1] + bands.continuum[0, 1] - shapes.log_prior
    assert found.max() > 20
    assert_allclose(found, wanted, atol=1, rtol=0.02)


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


@pytest.mark.parametrize("kind", ["<i8", ">i8"])
def test_labels_may_be_long_masked_numbers_in_either_byte_order(kind, rng):
    labels = np.ma.array(2**60 + np.arange(12) % 2, mask=np.arange(12) == 11, dtype=kind)
    series, _ = read_series(rng.normal(size=12), None, None, labels)
    assert series.group.tolist() == [0, 1] * 5 + [0]
