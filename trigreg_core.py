"""Regularized trigonometric least squares on the circle, and three ways to choose lambda.

The method is that of An & Cai, arXiv:2403.19927. Given y_j at N equally spaced nodes x_j, the
polynomial p of degree L with coefficients alpha minimizes J + lambda K, where

    J = (2 pi / N) sum_j (p(x_j) - y_j)^2,        K = sum_k (beta_k alpha_k)^2.

The basis is 1/sqrt(2 pi), cos(x)/sqrt(pi), sin(x)/sqrt(pi), cos(2x)/sqrt(pi), ... It is
orthonormal on the nodes, so alpha_k = z_k / (1 + lambda beta_k^2), where z is the FFT of y.

This file needs only NumPy and SciPy, and may be copied alone (BSD 3-clause licence).
"""

from __future__ import annotations

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import fft

Array = NDArray[Any]

_BLOCK = 2**18  # elements in the largest temporary array
_STEP = 0.2  # of a scan in log(lambda); no criterion has features much narrower than 1
_LOG_LIMIT = 700.0  # exp() of more than this leaves double precision


class RangeWarning(UserWarning):
    """A strategy chose a lambda at the end of the range that it searched."""


class DiscrepancyError(ValueError):
    """No lambda gives the residual that Morozov's principle asks for."""


def nodes(n: int) -> Array:
    """The n points -pi + 2 pi j / n, j = 0, ..., n - 1."""
    return -np.pi + 2 * np.pi * np.arange(_whole("n", n, 1)) / n


def lambda_grid(zeta0: float = 1.0, q: float = 2**-0.1, count: int = 400) -> Array:
    """The paper's decreasing grid zeta0 q^k, k = 1, ..., count."""
    if _number("q", q) >= 1:
        raise ValueError(f"q must be less than 1, got {q}")
    return _number("zeta0", zeta0) * q ** np.arange(1, _whole("count", count, 1) + 1)


def filter_factors(lam: ArrayLike, log_beta: ArrayLike) -> Array:
    """1 / (1 + lambda beta^2), from log(beta) so that a large beta cannot overflow."""
    work = np.asarray(np.add(_log(lam) / 2, log_beta))  # in place, as it may be as long as y
    work *= 2
    with np.errstate(over="ignore"):
        np.exp(work, out=work)
    work += 1
    return np.reciprocal(work, out=work)[()]


def fourier_sum(c: Array, x: Array) -> Array:
    """Re sum_l c[l] exp(i l x) at every x, in bounded memory."""
    # Writing l = width * row + column needs 2 sqrt(L) exponentials a point instead of L.
    width = int(np.ceil(np.sqrt(c.size)))
    table = np.concatenate([c, np.zeros(width**2 - c.size)]).reshape(width, width)

    def evaluate(part: Array) -> Array:
        angle = np.outer(part, np.arange(width))
        return ((np.exp(1j * width * angle) @ table) * np.exp(1j * angle)).real.sum(axis=1)

    return _in_blocks(evaluate, x.ravel(), width).reshape(x.shape)[()]


class TrigPolynomial:
    """A real trigonometric polynomial, given by its 2L + 1 coefficients in the paper's basis."""

    def __init__(self, coefficients: ArrayLike) -> None:
        self.coefficients = _vector("coefficients", coefficients)
        if self.coefficients.size % 2 == 0:
            raise ValueError(f"coefficients must number 2L + 1, got {self.coefficients.size}")
        self.degree = self.coefficients.size // 2

    def __repr__(self) -> str:
        return f"TrigPolynomial(degree={self.degree})"

    def __call__(self, x: ArrayLike) -> Array:
        """The values at any real x, shaped like x."""
        return fourier_sum(self._complex(), _real("x", x))

    def sample(self, n: int) -> Array:
        """The values at nodes(n), by one FFT; n may be larger or smaller than 2L + 1."""
        c = self._complex()
        c[1::2] *= -1  # the nodes start at -pi
        aliased = np.pad(c, (0, -c.size % _whole("n", n, 1))).reshape(-1, n).sum(axis=0)
        return fft.ifft(aliased, norm="forward").real

    def derivative(self, order: int = 1) -> TrigPolynomial:
        """The derivative of that order, as another polynomial."""
        turn = 1j ** (_whole("order", order, 0) % 4)
        return _from_complex(self._complex() * turn * np.arange(self.degree + 1.0) ** order)

    def _complex(self) -> Array:
        alpha = self.coefficients / np.sqrt(np.pi)
        return np.concatenate([alpha[:1] / np.sqrt(2), alpha[1::2] - 1j * alpha[2::2]])


class DiagonalProblem:
    """Minimize outside^2 + sum (alpha - z)^2 + lambda sum (beta alpha)^2, for n samples.

    This is all that the strategies need to know. `outside` is the norm of the residual that the
    basis cannot reach. An entry may stand for `count` coefficients that share a beta; z is then
    their norm. Rows of a 2-D z are separate problems, and each gets its own lambda.
    """

    def __init__(
        self, z: Array, log_beta: Array, outside: ArrayLike, n: float, count: ArrayLike = 1
    ) -> None:
        self.n = n
        self.sketch = self  # a caller may put a cheaper approximation here, to be scanned first
        count = np.broadcast_to(count, log_beta.shape)
        penalized = log_beta > -np.inf
        self._spare = max(n - count.sum(), 0)
        self._log_beta2, self._count = 2 * log_beta[penalized], count[penalized]
        self._log_outside = 2 * _log(outside)[..., None]
        size = np.abs(z[..., penalized])
        unit = size.max(axis=-1, keepdims=True, initial=np.finfo(float).tiny)
        self._energy, self._log_unit = (size / unit) ** 2, 2 * np.log(unit)

    def warn(self, message: str) -> None:
        """Told when a strategy ends at the edge of its range."""
        warnings.warn(message, RangeWarning, stacklevel=4)

    def residual(self, lam: ArrayLike) -> Array:
        """J(lambda), for a number or an array."""
        return self._at(lam, lambda t: np.exp(self._log_residual(t)))

    def penalty(self, lam: ArrayLike) -> Array:
        """K(lambda), for a number or an array."""
        return self._at(lam, lambda t: np.exp(self._log_energy(t, 1, 1) - t))

    def trace(self, lam: ArrayLike) -> Array:
        """Tr(I - A(lambda)): the sample count less the degrees of freedom of the fit."""
        return self._at(lam, lambda t: np.exp(self._log_trace(t)))

    def gcv(self, lam: ArrayLike) -> Array:
        """V(lambda) = J / trace^2; at lambda = 0, its limit."""
        return self._at(lam, lambda t: np.exp(self._log_gcv(t)))

    def curvature(self, lam: ArrayLike) -> Array:
        """Signed curvature of (log J, log K): positive at a corner, 0 if the curve is a point."""
        return self._at(lam, self._curvature)

    def _at(self, lam: ArrayLike, function: Callable[[Array], Array]) -> Array:
        lam = _real("lam", lam, least=0)
        as_good_as_zero = -self._log_beta2.max(initial=0) - 2 * _LOG_LIMIT
        with np.errstate(over="ignore", invalid="ignore"):
            values = function(np.where(lam > 0, _log(lam), as_good_as_zero).ravel())
        return values.reshape(values.shape[:-1] + lam.shape)[()]

    def _log_sum(self, t: Array, weights: Array, removed: int, kept: int) -> Array:
        """log sum weights (1 - f)^removed f^kept, for the filter factors f at lambda = exp(t)."""
        peak = weights.max(axis=0) if weights.ndim > 1 else weights
        used = peak > 0
        log_peak, log_beta2 = np.log(peak[used]), self._log_beta2[used]
        weights = weights[..., used] / peak[used]

        def evaluate(part: Array) -> Array:
            u = part[..., None] + log_beta2
            terms = removed * np.minimum(u, 0) - kept * np.maximum(u, 0) + log_peak
            terms -= (removed + kept) * np.log1p(np.exp(-np.minimum(np.abs(u), _LOG_LIMIT)))
            top = terms.max(axis=-1, initial=-np.inf)
            terms = np.exp(np.maximum(terms - top[..., None], -_LOG_LIMIT))
            total = weights @ terms.T if t.ndim == 1 else (terms @ weights[..., None])[..., 0]
            return top + _log(total)

        return _in_blocks(evaluate, t, log_beta2.size)

    def _log_energy(self, t: Array, removed: int, kept: int) -> Array:
        return self._log_sum(t, self._energy, removed, kept) + self._log_unit

    def _log_residual(self, t: Array) -> Array:
        return np.logaddexp(self._log_energy(t, 2, 0), self._log_outside)

    def _log_trace(self, t: Array) -> Array:
        return np.logaddexp(self._log_sum(t, self._count, 1, 0), _log(self._spare))

    def _log_gcv(self, t: Array) -> Array:
        log_j = self._log_residual(t)
        return np.where(log_j > -np.inf, log_j - 2 * self._log_trace(t), -np.inf)

    def _curvature(self, t: Array) -> Array:
        # Theorem 5.2, corrected, in the ratios r = lambda K / J and m = -K / (lambda K'):
        # kappa = r (m - 1 - r) / (1 + r^2)^(3/2).
        log_lam_k = self._log_energy(t, 1, 1)
        log_r = log_lam_k - self._log_residual(t)
        log_m = log_lam_k - self._log_energy(t, 2, 1) - np.log(2)
        scale = log_r - 1.5 * np.logaddexp(0, 2 * log_r)
        kappa = np.exp(scale + log_m) - np.exp(scale + np.logaddexp(0, log_r))
        return np.where(log_lam_k > -np.inf, kappa, 0.0)

    def _scan(self, below: float, above: float) -> Array:
        """Falling log(lambda), from where every mode is removed to where every mode is kept."""
        if self._log_beta2.size == 0:
            raise ValueError("there is no lambda to choose: degree is 0, or every beta is 0")
        top = np.clip(above - self._log_beta2.min(), 1 - _LOG_LIMIT, _LOG_LIMIT)
        bottom = np.clip(-below - self._log_beta2.max(), -_LOG_LIMIT, top - 1)
        return np.arange(top, bottom - _STEP, -_STEP)


class Problem(DiagonalProblem):
    """The paper's problem for samples y at nodes(len(y)), at the cost of one FFT.

    `degree` is L, at most N / 2, which is the default. The penalty weight of frequency l is l^s:
    a larger s cuts off more sharply. `beta`, one weight for each basis function, replaces it.
    At L = N / 2 the last sine vanishes on the nodes: its coefficient is 0, its beta optional.
    """

    def __init__(
        self, y: ArrayLike, s: float = 2.0, degree: int | None = None, beta: ArrayLike | None = None
    ) -> None:
        y = _vector("y", y)
        n, self.s = y.size, _number("s", s)
        self.degree = n // 2 if degree is None else _whole("degree", degree, 0)
        if self.degree > n // 2:
            raise ValueError(f"degree must be at most {n // 2} for {n} samples, got {degree}")
        size = 2 * self.degree + 1
        visible = min(size, n)
        if beta is None:
            self.log_beta = self.s * _log(np.arange(1, size + 1) // 2)
        else:
            beta = _vector("beta", beta, least=0)
            if beta.size not in (size, visible):
                raise ValueError(f"beta needs {size} weights at this degree, got {beta.size}")
            self.log_beta = _log(np.pad(beta, (0, size - beta.size)))

        c = 2 * fft.rfft(y - y[0], norm="forward")  # an offset would only add round-off
        c[0] = c[0] / 2 + y[0]
        c[1::2] *= -1
        z = _from_complex(c).coefficients
        self._alpha = z[:size].copy()
        if n % 2 == 0:  # on the nodes, cos(N x / 2) has twice the squared norm of the others
            z[n - 1] /= np.sqrt(2)
            self._alpha[n - 1 :] /= 2
        outside = np.hypot.reduce(z[visible:], initial=0)
        self.z = z[:visible]
        super().__init__(self.z, self.log_beta[:visible], outside, n)

    def solve(self, lam: float) -> TrigPolynomial:
        """The minimizer for this lambda (Theorem 3.2); 0 interpolates at full degree."""
        lam = _number("lam", lam, zero=True)
        return TrigPolynomial(self._alpha * filter_factors(lam, self.log_beta))


def morozov(problem: DiagonalProblem, sigma: float, grid: ArrayLike | None = None) -> Any:
    """The lambda whose RMS residual is sigma, the RMS noise of one sample.

    On a grid, the largest lambda with a smaller residual than that (Algorithm 1). Raises
    DiscrepancyError if the assumption of Theorem 5.1 fails.
    """
    log_target = np.log(2 * np.pi) + 2 * np.log(_number("sigma", sigma))
    log_floor = problem._log_outside
    log_range = _log(problem._energy.sum(axis=-1, keepdims=True)) + problem._log_unit
    log_ceiling = np.logaddexp(log_floor, log_range)
    if np.any(log_target <= log_floor):
        raise DiscrepancyError(
            f"sigma = {sigma:.4g} is too small (lower side of Theorem 5.1): even lambda = 0 leaves "
            f"an RMS residual of {_rms(log_floor.max()):.4g}. Raise sigma or the degree."
        )
    if np.any(log_target >= log_ceiling):
        raise DiscrepancyError(
            f"sigma = {sigma:.4g} is too large (upper side of Theorem 5.1): even the flattest fit "
            f"leaves an RMS residual of only {_rms(log_ceiling.min()):.4g}. Lower sigma, or use "
            "GCV, which needs no noise level."
        )
    log_goal = log_target + np.log(-np.expm1(log_floor - log_target))

    def excess(of: DiagonalProblem, t: Array) -> Array:
        return of._log_energy(t, 2, 0) - log_goal

    if grid is None:
        share = np.minimum(log_goal - log_range, -1e-15)
        lams = np.exp(problem._scan(1 - share.min() / 2, 2 - np.log(-np.expm1(share.max()))))
    else:
        lams = _falling(grid)
    under = excess(problem.sketch if grid is None else problem, np.log(lams)) < 0
    index = np.where(under.any(axis=-1), under.argmax(axis=-1), lams.size - 1)
    _warn_at_ends("Morozov's principle", problem, lams, index)
    if grid is not None:
        return lams[index]
    start = t = np.log(lams[index])[..., None]
    for _ in range(4):  # Newton's method
        here, ahead = np.split(excess(problem, t + np.array([0, 1e-5])), 2, axis=-1)
        t = np.clip(t - 1e-5 * here / np.maximum(ahead - here, 1e-300), start - 1, start + 1)
    return np.exp(t[..., 0])


def lcurve(problem: DiagonalProblem, grid: ArrayLike | None = None) -> Any:
    """The lambda at the L-curve's corner, where the signed curvature is largest (Algorithm 2)."""
    return _minimize("The L-curve", lambda of, t: -of._curvature(t), problem, grid)


def gcv(problem: DiagonalProblem, grid: ArrayLike | None = None) -> Any:
    """The lambda that minimizes the generalized cross-validation function V (Algorithm 3)."""
    return _minimize("GCV", DiagonalProblem._log_gcv, problem, grid)


def barycentric(y: ArrayLike, x: ArrayLike, lam: float = 0.0, tau: float = 0.0) -> Array:
    """The interpolant of y at x, over 1 + lam tau^2: the minimizer when every beta is tau."""
    y, x = _vector("y", y), _real("x", x)
    shrink = filter_factors(_number("lam", lam, zero=True), _log(_number("tau", tau, zero=True)))
    x_j, sign = nodes(y.size), (-1.0) ** np.arange(y.size)

    def evaluate(part: Array) -> Array:
        gap = (np.sin if y.size % 2 else np.tan)((part[:, None] - x_j) / 2)
        # Dividing through by the largest weight keeps all of them finite next to a node.
        nearest = np.abs(gap).min(axis=1, keepdims=True)
        weights = sign * np.divide(nearest, gap, out=np.ones_like(gap), where=gap != 0)
        return weights @ y / weights.sum(axis=1)

    return shrink * _in_blocks(evaluate, x.ravel(), y.size).reshape(x.shape)


def _minimize(
    name: str,
    criterion: Callable[[DiagonalProblem, Array], Array],
    problem: DiagonalProblem,
    grid: ArrayLike | None,
) -> Any:
    """Scan for the lowest of several minima; off a grid, finish with three parabolas."""
    lams = np.exp(problem._scan(10, 10)) if grid is None else _falling(grid)
    with np.errstate(invalid="ignore", over="ignore"):
        index = criterion(problem.sketch if grid is None else problem, np.log(lams)).argmin(-1)
        at_end = _warn_at_ends(name, problem, lams, index)
        if grid is not None:
            return lams[index]
        t = np.log(lams[index])
        for h in (_STEP, _STEP / 8, _STEP / 100):
            left, middle, right = criterion(problem, t[..., None] + np.array([-h, 0, h])).T
            bend = left - 2 * middle + right
            move = h * (left - right) / (2 * np.where(bend > 0, bend, np.inf))
            t = t + np.where(at_end, 0, np.clip(move, -_STEP, _STEP))
    return np.exp(t)


def _warn_at_ends(name: str, problem: DiagonalProblem, lams: Array, index: Array) -> Array:
    for end, side, meaning in [(0, "upper", "too flat"), (lams.size - 1, "lower", "too rough")]:
        if np.any(index == end):
            message = f"{name} chose lambda = {lams[end]:.4g}, at the {side} end of its range"
            problem.warn(f"{message}; the fit may be {meaning}.")
    return (index == 0) | (index == lams.size - 1)


def _from_complex(c: Array) -> TrigPolynomial:
    pairs = np.column_stack([c[1:].real, -c[1:].imag]).ravel()
    return TrigPolynomial(np.sqrt(np.pi) * np.concatenate([np.sqrt(2) * c[:1].real, pairs]))


def _in_blocks(function: Callable[[Array], Array], points: Array, cost: int) -> Array:
    step = max(_BLOCK // max(cost, 1), 1)
    starts = range(0, max(points.shape[-1], 1), step)
    return np.concatenate([function(points[..., i : i + step]) for i in starts], axis=-1)


def _log(value: ArrayLike) -> Array:
    with np.errstate(divide="ignore"):
        return np.log(value)


def _rms(log_residual: float) -> float:
    return float(np.exp(log_residual / 2) / np.sqrt(2 * np.pi))


def _falling(grid: ArrayLike) -> Array:
    lams = np.unique(_vector("grid", grid))[::-1]
    _number("every lambda of grid", lams[-1])
    return lams


def _real(name: str, value: ArrayLike, least: float = -np.inf) -> Array:
    array = np.asarray(value)
    if array.dtype.kind not in "biuf":
        raise ValueError(f"{name} must be real, got {array.dtype} values: {array.ravel()[:3]}")
    if np.ma.is_masked(value):
        raise ValueError(f"{name} must have no masked values, got {np.ma.count_masked(value)}")
    array = array.astype(float)
    for bad, rule in [(~np.isfinite(array), "finite"), (array < least, f"at least {least:g}")]:
        if bad.any():
            where = f" at index {np.flatnonzero(bad)[0]}" if array.ndim else ""
            raise ValueError(f"{name} must be {rule}, got {array[bad][0]}{where}")
    return array


def _vector(name: str, value: ArrayLike, least: float = -np.inf) -> Array:
    array = _real(name, value, least)
    if array.ndim != 1 or array.size == 0:
        raise ValueError(f"{name} must be one-dimensional and not empty, got shape {array.shape}")
    return array


def _number(name: str, value: float, zero: bool = False) -> float:
    array = _real(name, value)
    if array.ndim or array < 0 or (array == 0 and not zero):
        kind = "non-negative" if zero else "positive"
        raise ValueError(f"{name} must be a {kind} number, got {value}")
    return float(array)


def _whole(name: str, value: int, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or value < least:
        raise ValueError(f"{name} must be an integer, at least {least}, got {value!r}")
    return int(value)
