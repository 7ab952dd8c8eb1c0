"""Each shortcut against the plain way, and the hold on BLAS's threads."""

import threading

import dense
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from records import cycle, times
from threadpoolctl import threadpool_info, threadpool_limits

from trigreg import signals, smooth
from trigreg.numerics import nufft, threads
from trigreg.numerics.threads import one_thread
from trigreg.smoothing import batch, equispaced

TURN = 2 * np.pi


@pytest.fixture
def holed(rng):
    y = signals.f2(TURN * np.arange(365) / 365) + rng.normal(0, 0.2, (6, 365))
    y[rng.random(y.shape) < 0.05] = np.nan
    y[4, 100:160] = np.nan  # too long a hole to fill
    return y


@pytest.mark.parametrize("options", [{}, {"method": "gcv"}, {"lam": 1e-7}])
@pytest.mark.parametrize("x", [None, pd.date_range("2021", periods=365)], ids=["plain", "dated"])
def test_series_with_holes_of_their_own_fit_together_as_they_do_alone(holed, options, x):
    holed[5] += 2 * dense.ar1(np.random.default_rng(1), 365, 0.8) * (x is not None)
    together = smooth(holed, x, **options)
    for row, y in enumerate(holed):
        one = smooth(y, x, **options)
        assert_allclose(together.values[row], one.values, atol=1e-7)
        assert_allclose(together.band()[0][row], one.band()[0], atol=1e-7)
        assert (together.n_used[row], together.rho[row] > 0) == (one.n_used, one.rho > 0)


@pytest.mark.parametrize("method", ["auto", "gcv", "morozov"])
def test_filling_holes_agrees_with_the_exact_solver(holed, method, monkeypatch):
    options = {"method": method, "sigma": 0.2 if method == "morozov" else None}
    fast = smooth(holed[:4], **options)
    monkeypatch.setattr(equispaced, "MAX_MISSING_SHARE", 0)
    exact = smooth(holed[:4], **options)
    half = np.ptp(exact.band(), axis=0) / 2
    assert 0 < dense.rms(fast.values - exact.values) < 0.15 * half.mean()
    if method == "auto":  # for the paper's methods, the two paths allow for bias in different ways
        assert_allclose(np.ptp(fast.band(), axis=0).mean(1) / 2, half.mean(axis=1), rtol=0.12)


def test_with_lambda_fixed_filling_holes_is_exact(holed):
    x, y = TURN * np.arange(365) / 365, holed[0]
    slow = dense.Uneven(x[~np.isnan(y)], y[~np.isnan(y)], 1e-6, 182)
    assert_allclose(smooth(y, lam=1e-6).values, slow(x), atol=1e-8)


def test_a_nearly_even_grid_agrees_with_the_exact_solver(monkeypatch, rng):
    days = np.arange(int(14.6 * 365.25))
    y = cycle(days / 365.25) + rng.normal(0, 0.5, (3, days.size))
    fast = smooth(y, period=365.25)
    monkeypatch.setattr(equispaced, "MAX_COUNT_RATIO", 1.0)
    exact = smooth(y, period=365.25)
    assert 0 < dense.rms(fast.values - exact.values) < 0.15 * np.ptp(exact.band(), axis=0).mean()


def test_without_finufft_the_sums_are_the_same(monkeypatch, rng):
    t = times("uneven", 6, 1500, rng)
    y = signals.f2(TURN * t) + t + rng.normal(0, 0.2, (2, t.size))
    fast = smooth(y, t, period=1)
    monkeypatch.setattr(nufft, "finufft", lambda: None)
    assert_allclose(smooth(y, t, period=1).values, fast.values, atol=1e-5)


def blas_threads():
    return {info["num_threads"] for info in threadpool_info() if info["user_api"] == "blas"}


needs_openblas = pytest.mark.skipif(not threads._libraries(), reason="no threaded OpenBLAS")


@needs_openblas
def test_blas_has_one_thread_during_a_fit_and_its_own_number_after_an_error(monkeypatch):
    def look_and_fail(*_):
        raise RuntimeError(blas_threads())

    monkeypatch.setattr(batch, "fit", look_and_fail)
    with threadpool_limits(2, "blas"):
        with pytest.raises(RuntimeError, match=r"^\{1\}$"):
            smooth(np.arange(9.0))
        assert blas_threads() == {2}


@needs_openblas
def test_the_last_thread_to_leave_restores_the_limit():
    entered, release = threading.Event(), threading.Event()

    @one_thread
    def linger():
        entered.set()
        release.wait(30)

    with threadpool_limits(2, "blas"):
        other = threading.Thread(target=linger)
        with one_thread:
            other.start()
            entered.wait(30)
        during = blas_threads()
        release.set()
        other.join()
        assert (during, blas_threads()) == ({1}, {2})
