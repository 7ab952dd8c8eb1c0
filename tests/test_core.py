import subprocess
import sys
import tracemalloc
from fractions import Fraction

import dense
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import trigreg_core as core

SHAPES = [(21, 10), (21, 4), (20, 10), (20, 9), (20, 3), (2, 1), (3, 1)]
cases = st.tuples(st.integers(4, 80), st.floats(0.3, 5), st.integers(0, 10**6))


def samples(n, seed=0):
    return np.exp(np.cos(dense.nodes(n) - 1)) + 0.1 * np.random.default_rng(seed).normal(size=n)


def test_nodes_and_grid():
    assert_allclose(core.nodes(4), [-np.pi, -np.pi / 2, 0, np.pi / 2])
    assert_allclose(core.lambda_grid()[[0, 29, -1]], [2**-0.1, 0.125, 2.0**-40])


@pytest.mark.parametrize("n, degree", SHAPES)
@pytest.mark.parametrize("s", [0.5, 2, None])
@pytest.mark.parametrize("lam", [1e-4, 0.3])
def test_against_dense_normal_equations(n, degree, s, lam, rng):
    y = samples(n)
    beta = dense.power_weights(degree, s) if s else rng.uniform(0, 9, 2 * degree + 1)
    problem = core.Problem(y, s, degree) if s else core.Problem(y, degree=degree, beta=beta)
    slow = dense.Paper(y, lam, beta)
    assert_allclose(problem.solve(lam).coefficients[:n], slow.alpha, atol=1e-12)
    assert_allclose(problem.residual(lam), slow.residual, rtol=1e-7)
    assert_allclose(problem.penalty(lam), slow.penalty, rtol=1e-9)
    assert_allclose(problem.trace(lam), slow.trace, rtol=1e-9)
    assert_allclose(problem.gcv(lam), slow.residual / slow.trace**2, rtol=1e-7)


@pytest.mark.parametrize("n", [1, 2, 7, 8, 500, 501])
def test_zero_lambda_interpolates(n):
    y = samples(n)
    p = core.Problem(y).solve(0)
    assert_allclose(p(core.nodes(n)), y, atol=1e-12)
    assert_allclose(p.sample(n), y, atol=1e-12)


def test_even_n_takes_beta_with_or_without_the_last_sine():
    y, beta = samples(8), np.arange(9.0)
    short, full = (core.Problem(y, beta=b).solve(0.1).coefficients for b in (beta[:8], beta))
    assert_allclose(short, full)


@pytest.mark.parametrize("n, degree", SHAPES[:5])
def test_curvature_against_finite_differences(n, degree):
    y, h = samples(n), 1e-3
    for t in np.linspace(-8, 2, 6):
        fits = [dense.Paper(y, np.exp(t + d), dense.power_weights(degree, 2)) for d in (-h, 0, h)]
        a, b, c = np.log([[fit.residual, fit.penalty] for fit in fits])
        (u, v), (uu, vv) = (c - a) / (2 * h), (a - 2 * b + c) / h**2
        measured = (u * vv - v * uu) / np.hypot(u, v) ** 3
        assert_allclose(core.Problem(y, 2, degree).curvature(np.exp(t)), measured, 1e-3, 1e-5)


@pytest.mark.parametrize("s, lam", [(2, 1e-300), (2, 1e-30), (2, 1e100), (300, 1e-300), (300, 1.0)])
def test_extremes_against_exact_arithmetic(s, lam):
    problem, exact = core.Problem(samples(11), s), Fraction(lam)
    terms = [(Fraction(z) ** 2, ((k + 1) // 2) ** (2 * s)) for k, z in enumerate(problem.z)]
    j = sum(z2 * (exact * b2 / (1 + exact * b2)) ** 2 for z2, b2 in terms)
    k = sum(z2 * b2 / (1 + exact * b2) ** 2 for z2, b2 in terms)
    trace = sum(exact * b2 / (1 + exact * b2) for _, b2 in terms)
    found = [problem.residual(lam), problem.penalty(lam), problem.gcv(lam)]
    assert_allclose(found, [float(j), float(k), float(j / trace**2)], rtol=1e-10)
    assert np.isfinite(problem.curvature(lam))


def test_a_mode_with_no_energy_does_not_hide_the_others():
    problem = core.DiagonalProblem(np.array([3.0, 0.0]), np.array([0.0, 2000.0]), 0.0, 2)
    assert_allclose(problem.penalty([0, 1]), [9, 9 / 4])
    assert_allclose(problem.residual(1e-100), 9e-200)


def test_d_is_the_slope_of_both_k_and_j():
    y, lam, h = samples(21), 0.01, 1e-7
    below, above = (dense.Paper(y, lam + d, dense.power_weights(10, 2)) for d in (-h, h))
    (d,) = core.Problem(y).evaluate(lambda at: at.D().value, np.array([lam]))
    assert_allclose((above.penalty - below.penalty) / (2 * h), -d, rtol=1e-6)
    assert_allclose((above.residual - below.residual) / (2 * h), lam * d, rtol=1e-6)


def test_zero_lambda_gives_the_limits_and_arrays_keep_their_shape():
    problem = core.Problem(samples(21))
    assert problem.residual(0) == 0
    assert_allclose(problem.gcv(0), problem.gcv(1e-18), rtol=1e-9)
    assert_allclose(problem.penalty(0), problem.penalty(1e-18), rtol=1e-9)
    lams = np.array([[0, 1e-3], [1, 9]])
    for function in (problem.residual, problem.penalty, problem.gcv, problem.curvature):
        assert_allclose(function(lams), [[function(lam) for lam in row] for row in lams])
        assert isinstance(function(1), float)


@pytest.mark.parametrize("points", [1, 4, 9, 21, 64])
def test_evaluation_resampling_and_derivatives(points, rng):
    alpha, x = rng.normal(size=21), rng.uniform(-20, 20, 30)
    p = core.TrigPolynomial(alpha)
    assert_allclose(p(x.reshape(5, 6)).ravel(), dense.design(x, 10) @ alpha, atol=1e-12)
    assert_allclose(p.sample(points), dense.design(dense.nodes(points), 10) @ alpha, atol=1e-12)
    assert_allclose(p.derivative()(x), (p(x + 1e-5) - p(x - 1e-5)) / 2e-5, atol=1e-6)
    assert_allclose(p.derivative(3)(x), p.derivative(2).derivative()(x), atol=1e-9)


def test_evaluation_needs_no_matrix_of_points_by_frequencies():
    y, x = samples(4001), np.linspace(0, 7, 10_000)
    tracemalloc.start()
    core.Problem(y).solve(1e-3)(x), core.barycentric(y, x)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < y.size * x.size * 8 / 10


@pytest.mark.parametrize("n", [9, 10])
@pytest.mark.parametrize("offset", [0, 5e-324, 1e-300, 1e-15, 1e-9, 0.1, 2 * np.pi, -4 * np.pi])
def test_barycentric_at_and_next_to_nodes(n, offset):
    y, x = samples(n), dense.nodes(n) + offset
    alpha = dense.Paper(y, 0.3, np.full(n | 1, 2.0)).alpha
    assert_allclose(core.barycentric(y, x, 0.3, 2), dense.design(x, n // 2)[:, :n] @ alpha, 1e-12)


@given(cases, st.integers(1, 50))
def test_rotating_the_samples_rotates_the_fit(case, shift):
    n, s, seed = case
    y = samples(n, seed)
    plain, rotated = core.Problem(y, s), core.Problem(np.roll(y, shift), s)
    assert_allclose(
        rotated.solve(0.01).sample(n), np.roll(plain.solve(0.01).sample(n), shift), 1e-9
    )
    assert_allclose(rotated.gcv(0.01), plain.gcv(0.01))


@given(cases, st.integers(-150, 150))
def test_scaling_the_samples_scales_the_fit_and_keeps_the_curvature(case, exponent):
    n, s, seed = case
    y, factor = samples(n, seed), 10.0**exponent
    plain, scaled = core.Problem(y, s), core.Problem(factor * y, s)
    assert_allclose(scaled.solve(0.01).sample(n) / factor, plain.solve(0.01).sample(n), 1e-9)
    assert_allclose(scaled.curvature(0.01), plain.curvature(0.01), 1e-7, 1e-9)


@given(cases)
def test_j_rises_and_k_falls(case):
    n, s, seed = case
    problem, lams = core.Problem(samples(n, seed), s), np.logspace(-7, 3, 30)
    assert np.all(np.diff(problem.residual(lams)) > 0)
    assert np.all(np.diff(problem.penalty(lams)) < 0)


@pytest.mark.parametrize(
    "call, message",
    [
        (lambda: core.Problem([1, np.nan, 3]), "y must be finite, got nan at index 1"),
        (lambda: core.Problem([1, 2, -np.inf]), "y must be finite, got -inf"),
        (lambda: core.Problem([]), r"y must .* not empty, got shape \(0,\)"),
        (lambda: core.Problem([1j, 2]), "y must be real, got complex"),
        (lambda: core.Problem(np.ones((3, 3))), "y must be one-dimensional"),
        (lambda: core.Problem(np.ma.array([1, 2], mask=[0, 1])), "y must have no masked"),
        (lambda: core.Problem(np.ones(9), degree=5), "degree must be at most 4 .* got 5"),
        (lambda: core.Problem(np.ones(9), degree=2.5), "degree must be an integer.* 2.5"),
        (lambda: core.Problem(np.ones(9), s=0), "s must be a positive number, got 0"),
        (lambda: core.Problem(np.ones(9), beta=[1, 2]), "beta needs 9 weights .* got 2"),
        (lambda: core.Problem(np.ones(3), beta=[0, -1, 1]), "beta must be at least 0, got -1"),
        (lambda: core.Problem(np.ones(9)).solve(-2), "lam must be .* got -2"),
        (lambda: core.Problem(np.ones(9)).gcv([1, -2]), "lam must be at least 0, got -2"),
        (lambda: core.Problem(np.ones(9)).residual(np.inf), "lam must be finite, got inf"),
        (lambda: core.Problem(np.ones(9)).solve(1)(np.nan), "x must be finite, got nan"),
        (lambda: core.barycentric([1, 2, 3], 0, lam=-1), "lam must be .* got -1"),
        (lambda: core.gcv(core.Problem(samples(9)), [1, 0]), "grid must be a positive .* 0"),
        (lambda: core.gcv(core.Problem(samples(9), degree=0)), "no lambda to choose"),
        (lambda: core.morozov(core.Problem(samples(9)), 0), "sigma must be a positive .* 0"),
        (lambda: core.lambda_grid(q=2), "q must be less than 1, got 2"),
    ],
)
def test_bad_input_names_the_argument_and_the_value(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_the_core_stands_alone_and_the_numerics_load_no_pandas_or_plots():
    script = """
import sys, trigreg_core
assert "trigreg" not in sys.modules
import trigreg, trigreg.bounds
trigreg.smooth([1, 2, 4, 3, 1], [0, 1, 2, 4, 7], period=9).band()
assert not {"pandas", "matplotlib", "ipywidgets", "xarray", "dask"} & set(sys.modules)
"""
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0
