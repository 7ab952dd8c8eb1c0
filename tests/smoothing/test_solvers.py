"""The covariance, the posterior and the joint solve, against dense algebra."""

import numpy as np
import pytest
from dense import ar1
from numpy.testing import assert_allclose
from records import cycle, times
from scipy.stats import multivariate_normal

from trigreg import smooth
from trigreg.model import equations
from trigreg.model.sampling import Phases, Sampling
from trigreg.model.slow_modes import SlowModes
from trigreg.smoothing import loop
from trigreg.smoothing.settings import Settings
from trigreg.solvers.covariance import Autocorrelation, Covariance
from trigreg.solvers.posterior import Gram, Posterior


def dense_covariance(t, variances, share, scale, smooth):
    u = np.abs(t[:, None] - t) / scale
    return (1 - share) * np.diag(variances) + share * (1 + smooth * u) * np.exp(-u)


@pytest.mark.parametrize("share", [0, 0.3, 0.99])
def test_the_banded_factor_is_exact_for_the_exponential_kernel(share, rng):
    t, variances = np.sort(rng.uniform(0, 10, 60)), rng.uniform(0.5, 2, 60)
    factored = Covariance(t, variances, Autocorrelation(share, 0.7, 0))
    wanted = dense_covariance(t, variances, share, 0.7, 0)
    whitened = factored.whiten(np.eye(60))
    assert_allclose(factored.precision(wanted), np.eye(60), atol=1e-5)
    assert_allclose(whitened @ whitened.T @ wanted, np.eye(60), atol=1e-5)
    assert factored.log_det == pytest.approx(np.linalg.slogdet(wanted)[1], abs=1e-4)


def test_it_is_near_the_smoother_kernel(rng):
    t = np.sort(rng.uniform(0, 10, 100))
    factored = Covariance(t, np.ones(100), Autocorrelation(0.8, 0.3, 1))
    wanted = dense_covariance(t, np.ones(100), 0.8, 0.3, 1)
    log_ratio = factored.log_det - np.linalg.slogdet(wanted)[1]
    divergence = (np.trace(factored.precision(wanted)) - 100 + log_ratio) / 2  # Kullback-Leibler
    assert 0 < divergence / 100 < 0.002


@pytest.mark.parametrize("smooth", [0, 1])
def test_the_spectrum_is_the_fourier_sum_of_the_correlations(smooth):
    lags, frequency = 0.1 * np.arange(-400, 401), np.linspace(0, 5, 9)
    correlations = dense_covariance(lags, np.ones(801), 0.6, 0.5, smooth)[400]
    wanted = np.cos(2 * np.pi * np.outer(frequency, lags)) @ correlations
    assert_allclose(Autocorrelation(0.6, 0.5, smooth).spectrum(frequency, 0.1), wanted, rtol=1e-6)


def test_the_posterior_and_what_the_data_say_of_each_coefficient(rng):
    x, y, prior = rng.normal(size=(30, 6)), rng.normal(size=30), rng.uniform(0.01, 3, 6)
    gram = x.T @ x
    posterior = Posterior(Gram(gram, slice(None), gram.diagonal()), x.T @ y, prior)
    covariance = np.linalg.inv(gram + np.diag(1 / prior))
    assert_allclose(posterior.mean, covariance @ x.T @ y)
    assert_allclose(posterior.root.T @ posterior.root, covariance, atol=1e-12)
    assert_allclose(posterior.influence, np.diag(covariance @ gram))
    assert_allclose(posterior.log_det, np.linalg.slogdet(np.eye(30) + x * prior @ x.T)[1])
    for j, (z2, precision) in enumerate(zip(*posterior.without_own_prior(), strict=True)):
        others = np.eye(30) + x * (prior * (np.arange(6) != j)) @ x.T
        weighted = np.linalg.solve(others, x[:, j])
        assert_allclose([precision, z2], [weighted @ x[:, j], (weighted @ y) ** 2 / precision])


def fitted_model(t, rng):
    y = (1 + t / 6) * cycle(t) + np.sin(t / 2) + 0.2 * ar1(rng, t.size, 0.6) + 4 * (t > 7.3)
    settings = Settings(jumps=True, change=True, weigh=False)
    y = (y - y.mean()) / y.std()
    return loop.fit(y, np.ones(t.size), Sampling((Phases(t.size, t),)), settings)


def test_all_terms_together_are_the_gaussian_process_of_their_priors(rng):
    model = fitted_model(times("uneven", 12, 25, rng), rng)
    assert model.uses("trend") and model.uses("change") and model.uses("shifts") and model.rho
    pairs = zip(model.terms, model.equations.index, strict=True)
    x = np.vstack([term.columns(k, model.sampling.times) for term, k in pairs if k.size]).T
    prior = np.minimum(model.posterior.prior, 1e6)  # the level's is flat
    noise = np.linalg.inv(model.covariance.precision(np.eye(model.y.size)))
    total = x * prior @ x.T + noise
    assert_allclose(model.residual, noise @ np.linalg.solve(total, model.y), atol=1e-5)

    deviance = -2 * multivariate_normal(cov=model.variance * total).logpdf(model.y)
    deviance += np.log(model.posterior.prior / prior).sum() - model.y.size * np.log(2 * np.pi)
    assert model.criterion - model.penalty == pytest.approx(deviance, abs=0.01)


@pytest.mark.parametrize("layout", ["gappy", "uneven"])
def test_conjugate_gradients_agree_with_the_exact_equations(layout, monkeypatch, rng):
    model = fitted_model(times(layout, 12, 300, rng), rng)
    found = []
    for limit in (10**9, 0):
        monkeypatch.setattr(equations, "MAX_EXACT_ENTRIES", limit)
        monkeypatch.setattr(equations, "MAX_EXACT_WORK", 1000 * limit)
        for term in model.terms:
            term.coefficients = 0 * term.coefficients
        system = model.solve(model.terms)
        posterior = system.posterior(model.variance)
        system.refine(posterior, model.variance)
        found.append((system.residual, posterior.influence.sum()))
    (exact, dof), (iterated, sketched_dof) = found
    standard_error = np.sqrt(model.variance * dof / exact.size)
    assert 0 < np.std(iterated - exact) < 0.5 * standard_error
    assert sketched_dof == pytest.approx(dof, rel=0.15)


def test_the_slow_modes_are_orthonormal_on_equispaced_times():
    t = np.arange(4000.0)
    modes = SlowModes(t, 20)(t)
    assert_allclose(modes @ modes.T / t.size, np.eye(20), atol=0.03)


def test_the_band_of_a_sum_is_narrower_than_those_of_two_confounded_cycles(rng):
    t = np.arange(100.0)
    y = np.sin(2 * np.pi * t / 12) + np.sin(2 * np.pi * t / 12.2 + 1) + rng.normal(0, 0.1, 100)
    with pytest.warns(UserWarning, match="cannot tell apart"):
        fit = smooth(y, t, period=(12, 12.2))
    whole, *parts = (np.ptp(one.band(), axis=0).mean() for one in (fit, *fit.cycles))
    assert whole < 0.6 * min(parts)
