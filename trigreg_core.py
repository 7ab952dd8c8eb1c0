"""Regularized trigonometric least squares on the circle, and three ways to choose lambda.

This follows An & Cai, arXiv:2403.19927, in their order and with their numbers. Given y_j at N
equispaced nodes x_j, the polynomial p of degree L with coefficients alpha minimizes J + lambda K,
where J = (2 pi / N) sum_j (p(x_j) - y_j)^2 and K = sum_k (beta_k alpha_k)^2.

The file needs only NumPy and SciPy, and may be copied alone (BSD 3-clause licence).
"""

from __future__ import annotations

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import fft

Array = NDArray[Any]
Formula = Callable[["Formulas"], Array]
_BLOCK_SIZE = 2**18  # elements held in temporary arrays at one time
_LOG_LIMIT = 700.0  # exp() of more than this leaves double precision
_STEP = 0.2  # of a scan in log(lambda); no criterion has features much narrower than 1
STEPS = (_STEP, _STEP / 8, _STEP / 100)  # to polish a minimum; round-off would spoil finer ones
ROOT_STEPS = (*STEPS, 1e-5)  # a minimum of 0 bears one more


# ---- Section 2: the basis 1/sqrt(2 pi), cos(x)/sqrt(pi), sin(x)/sqrt(pi), cos(2x)/sqrt(pi), ...
def nodes(n: int) -> Array:
    """The equispaced nodes -pi + 2 pi j / n, j = 0, ..., n - 1.

    Parameters
    ----------
    n : int

    Returns
    -------
    ndarray, shape (n,)

    Examples
    --------
    >>> nodes(4) / np.pi
    array([-1. , -0.5,  0. ,  0.5])
    """
    return -np.pi + 2 * np.pi * np.arange(_whole("n", n, 1)) / n


class TrigPolynomial:
    """A real trigonometric polynomial p of degree L.

    Parameters
    ----------
    coefficients : array_like, shape (2L + 1,)
        Those of 1/sqrt(2 pi), cos(x)/sqrt(pi), sin(x)/sqrt(pi), cos(2x)/sqrt(pi), ...

    Attributes
    ----------
    coefficients : ndarray
        As given.
    degree : int
        L, the highest frequency.

    Examples
    --------
    >>> sine = TrigPolynomial([0, 0, np.sqrt(np.pi)])
    >>> print(f"{sine(np.pi / 6):.3f} {sine.derivative()(0):.3f}")
    0.500 1.000
    """

    def __init__(self, coefficients: ArrayLike) -> None:
        self.coefficients = _vector("coefficients", coefficients)
        if self.coefficients.size % 2 == 0:
            raise ValueError(f"coefficients must number 2L + 1, got {self.coefficients.size}")
        self.degree = self.coefficients.size // 2

    def __repr__(self) -> str:
        return f"TrigPolynomial(degree={self.degree})"

    def __call__(self, x: ArrayLike) -> Array:
        """The values at any x."""
        return fourier_sum(_to_complex(self.coefficients), _real("x", x))

    def sample(self, n: int) -> Array:
        """The values at nodes(n), by one FFT.

        Parameters
        ----------
        n : int
            It may be larger or smaller than 2L + 1.

        Returns
        -------
        ndarray, shape (n,)

        Examples
        --------
        >>> TrigPolynomial([0, np.sqrt(np.pi), 0]).sample(2)
        array([-1.,  1.])
        """
        c = _to_complex(self.coefficients)
        c[1::2] *= -1  # the nodes start at -pi
        aliased = np.pad(c, (0, -c.size % _whole("n", n, 1))).reshape(-1, n).sum(axis=0)
        return fft.ifft(aliased, norm="forward").real

    def derivative(self, order: int = 1) -> TrigPolynomial:
        """A derivative: the coefficient of exp(i l x) is multiplied by (i l)^order.

        Parameters
        ----------
        order : int

        Returns
        -------
        TrigPolynomial

        Examples
        --------
        >>> TrigPolynomial([1, 2, 3]).derivative(2).coefficients[1:]
        array([-2., -3.])
        """
        factor = 1j ** (_whole("order", order, 0) % 4) * np.arange(self.degree + 1.0) ** order
        return TrigPolynomial(_from_complex(factor * _to_complex(self.coefficients)))


def discrete_coefficients(y: Array) -> Array:
    """The discrete Fourier coefficients z_k = <y, Y_k>_N, by one FFT.

    For even N the last is divided by sqrt(2), since on the nodes cos(N x / 2) has twice the squared
    norm of the others. So |z|^2 = (2 pi / N) |y|^2 for every N.

    Parameters
    ----------
    y : ndarray, shape (..., N)
        Samples at nodes(N).

    Returns
    -------
    ndarray, shape (..., N)

    Examples
    --------
    >>> discrete_coefficients(np.cos(nodes(5)) / np.sqrt(np.pi)).round(9) + 0
    array([0., 1., 0., 0., 0.])
    """
    n, offset = y.shape[-1], y[..., :1]
    c = 2 * fft.rfft(y - offset, norm="forward")  # an offset would only add round-off
    c[..., :1] = c[..., :1] / 2 + offset
    c[..., 1::2] *= -1  # the nodes start at -pi
    z = _from_complex(c)[..., :n]
    if n % 2 == 0:
        z[..., -1] /= np.sqrt(2)
    return z


# ---- Section 3: the solution
class DiagonalProblem:
    """Minimize outside^2 + sum (alpha - z)^2 + lambda sum (beta alpha)^2 over alpha.

    Lemma 3.1 brings the paper's problem to this form, and the strategies need no more.

    Parameters
    ----------
    z : ndarray, shape (m,) or (rows, m)
        The coefficients of the data. Rows are separate problems.
    log_beta : ndarray, shape (m,)
        The logarithms of the weights; -inf leaves a coefficient unpenalized.
    outside : float or ndarray, shape (rows,)
        The norm of the part of the data that the basis cannot represent.
    n : int
        The number of samples.
    count : int or ndarray, shape (m,)
        How many coefficients with the same weight each entry stands for; z is then their norm.

    Examples
    --------
    >>> problem = DiagonalProblem(np.array([4.0]), np.log([1.0]), outside=0.0, n=1)
    >>> problem.residual([1, 3]), problem.penalty([1, 3])
    (array([4., 9.]), array([4., 1.]))
    """

    def __init__(
        self, z: Array, log_beta: Array, outside: ArrayLike, n: float, count: ArrayLike = 1
    ) -> None:
        count, penalized = np.broadcast_to(count, log_beta.shape), log_beta > -np.inf
        self.n, self.count = n, count[penalized]
        self.spare = max(n - count.sum(), 0)  # the residual degrees of freedom at lambda = 0
        self.beta2 = Wide(log=log_beta[penalized]) ** 2
        self.outside2 = Wide(np.asarray(outside)[..., None]) ** 2
        size = np.abs(z[..., penalized])
        unit = size.max(axis=-1, keepdims=True, initial=np.finfo(float).tiny)
        self.z2, self.unit2 = (size / unit) ** 2, Wide(unit) ** 2  # z^2 is their product

    def evaluate(self, formula: Formula, lams: Array) -> Array:
        """A formula at each of `lams`. If they have rows, each row of z takes its own."""
        as_good_as_zero = -self.beta2.log.max(initial=0) - 2 * _LOG_LIMIT  # gives the limits at 0
        logs, cost = np.where(lams > 0, _log(lams), as_good_as_zero), 8 * self.count.size
        with np.errstate(over="ignore", invalid="ignore"):
            return _in_blocks(lambda part: formula(Formulas(self, Wide(log=part))), logs, cost)

    def _at(self, formula: Formula, lam: ArrayLike) -> Array:
        values = self.evaluate(formula, _real("lam", lam, least=0).ravel())
        return values.reshape(values.shape[:-1] + np.shape(lam))[()]

    def residual(self, lam: ArrayLike) -> Array:
        """J, the squared residual norm (Lemma 5.1).

        Parameters
        ----------
        lam : float or array_like

        Returns
        -------
        ndarray, shaped like lam

        Examples
        --------
        >>> DiagonalProblem(np.array([4.0]), np.log([1.0]), 0.0, n=1).residual([1, 3])
        array([4., 9.])
        """
        return self._at(lambda at: at.J().value, lam)

    def penalty(self, lam: ArrayLike) -> Array:
        """K, the squared seminorm of the solution (Lemma 5.1).

        Parameters
        ----------
        lam : float or array_like

        Returns
        -------
        ndarray, shaped like lam

        Examples
        --------
        >>> DiagonalProblem(np.array([4.0]), np.log([1.0]), 0.0, n=1).penalty([1, 3])
        array([4., 1.])
        """
        return self._at(lambda at: at.K().value, lam)

    def curvature(self, lam: ArrayLike) -> Array:
        """kappa, the curvature of the L-curve (log J, log K), positive at a corner (Theorem 5.2).

        Parameters
        ----------
        lam : float or array_like

        Returns
        -------
        ndarray, shaped like lam

        Examples
        --------
        >>> DiagonalProblem(np.array([4.0]), np.log([1.0]), 0.0, n=1).curvature([1, 3]).round(2)
        array([-0.35, -0.19])
        """
        return self._at(lambda at: at.kappa(), lam)

    def trace(self, lam: ArrayLike) -> Array:
        """Tr(I - A): the number of samples less the effective degrees of freedom of the fit.

        Parameters
        ----------
        lam : float or array_like

        Returns
        -------
        ndarray, shaped like lam

        Examples
        --------
        >>> DiagonalProblem(np.array([4.0]), np.log([1.0]), 0.0, n=1).trace([1, 3])
        array([0.5 , 0.75])
        """
        return self._at(lambda at: at.trace().value, lam)

    def gcv(self, lam: ArrayLike) -> Array:
        """V = J / Tr(I - A)^2, which generalized cross-validation minimizes (Theorem 5.3).

        Parameters
        ----------
        lam : float or array_like

        Returns
        -------
        ndarray, shaped like lam

        Examples
        --------
        >>> DiagonalProblem(np.array([4.0]), np.log([1.0]), 0.0, n=1).gcv([1, 3])
        array([16., 16.])
        """
        return self._at(lambda at: at.V().value, lam)


class Problem(DiagonalProblem):
    """The paper's problem for equispaced samples, at the cost of one FFT.

    Parameters
    ----------
    y : array_like, shape (N,)
        Samples at nodes(N).
    s : float
        Frequency l has the weight l^s, that of Section 5.1's Laplace operator.
    degree : int, optional
        L, at most N // 2, which is the default.
    beta : array_like, shape (2L + 1,), optional
        Other weights, one for each basis function. At L = N / 2 the last sine vanishes on the
        nodes: its coefficient is 0, and its weight may be left out.

    Attributes
    ----------
    degree : int
        L, the highest frequency of the fit.
    z : ndarray
        The discrete Fourier coefficients of y, up to that degree.
    log_beta : ndarray, shape (2L + 1,)
        The logarithms of the weights.

    Examples
    --------
    >>> y = np.exp(np.cos(nodes(501))) + np.random.default_rng(0).normal(0, 0.1, 501)
    >>> problem = Problem(y)
    >>> print(f"{problem.solve(gcv(problem))(0):.1f}")
    2.7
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
        if beta is None:
            self.log_beta = self.s * _log(np.arange(1, size + 1) // 2)
        else:
            beta = _vector("beta", beta, least=0)
            if beta.size not in (size, min(size, n)):
                raise ValueError(f"beta needs {size} weights at this degree, got {beta.size}")
            self.log_beta = _log(np.pad(beta, (0, size - beta.size)))

        self.z, outside = np.split(discrete_coefficients(y), [size])
        # A run of equal weights, such as a cosine's and its sine's, is one entry of the problem.
        log_beta = self.log_beta[: self.z.size]
        self.runs = runs = np.flatnonzero(np.append(True, log_beta[1:] != log_beta[:-1]))
        norms, count = np.hypot.reduceat(self.z, runs), np.diff(runs, append=self.z.size)
        super().__init__(norms, log_beta[runs], np.hypot.reduce(outside, initial=0), n, count)

    def solve(self, lam: float) -> TrigPolynomial:
        """Theorem 3.2: the minimizer, whose coefficients are z / (1 + lambda beta^2).

        Parameters
        ----------
        lam : float
            At full degree, 0 gives the interpolant.

        Returns
        -------
        TrigPolynomial

        Examples
        --------
        >>> Problem([-2, 2]).solve(1).sample(2)
        array([-1.,  1.])
        """
        alpha = (
            filter_factors(_number("lam", lam, zero=True), self.log_beta[: self.z.size]) * self.z
        )
        if alpha.size % 2 == 0:  # L = N / 2: undo the scaling of the last cosine, and add its sine
            alpha = np.append(alpha[:-1], [alpha[-1] / np.sqrt(2), 0])
        return TrigPolynomial(alpha)


def filter_factors(lam: ArrayLike, log_beta: ArrayLike) -> Array:
    """Tikhonov's filter factors 1 / (1 + lambda beta^2).

    Parameters
    ----------
    lam : array_like
    log_beta : array_like
        log(beta), since beta itself may be too large for a float.

    Returns
    -------
    ndarray
        Of the shape that the two broadcast to.

    Examples
    --------
    >>> filter_factors(1, np.log([1, 2, 3]))
    array([0.5, 0.2, 0.1])
    """
    with np.errstate(over="ignore"):
        return 1 / (1 + np.exp(_log(lam) + 2 * np.asarray(log_beta)))


def barycentric(y: ArrayLike, x: ArrayLike, lam: float = 0.0, tau: float = 0.0) -> Array:
    """Theorem 3.3: if every beta is tau, the minimizer is the interpolant over 1 + lam tau^2.

    Parameters
    ----------
    y : array_like, shape (N,)
        Samples at nodes(N).
    x : array_like
        Where to evaluate it.
    lam, tau : float

    Returns
    -------
    ndarray, shaped like x

    Examples
    --------
    >>> barycentric(np.cos(nodes(5)), [0, np.pi / 3], lam=1, tau=1)
    array([0.5 , 0.25])
    """
    y, x = _vector("y", y), _real("x", x)
    shrink = filter_factors(_number("lam", lam, zero=True), _log(_number("tau", tau, zero=True)))
    x_j, sign = nodes(y.size), (-1.0) ** np.arange(y.size)

    def interpolant(part: Array) -> Array:
        gap = (np.sin if y.size % 2 else np.tan)((part[:, None] - x_j) / 2)
        nearest = np.abs(gap).min(axis=1, keepdims=True)  # cancels, and keeps the weights finite
        weights = sign * np.divide(nearest, gap, out=np.ones_like(gap), where=gap != 0)
        return weights @ y / weights.sum(axis=1)

    return shrink * _in_blocks(interpolant, x.ravel(), y.size).reshape(x.shape)


# ---- Section 5: choosing lambda
def lambda_grid(zeta0: float = 1.0, q: float = 2**-0.1, count: int = 400) -> Array:
    """The decreasing grid zeta0 q^k, k = 1, ..., count. The paper's tables use k = 30, ..., 400.

    Parameters
    ----------
    zeta0 : float
    q : float
        Between 0 and 1.
    count : int

    Returns
    -------
    ndarray, shape (count,)

    Examples
    --------
    >>> lambda_grid(1, 0.5, 3)
    array([0.5  , 0.25 , 0.125])
    """
    if _number("q", q) >= 1:
        raise ValueError(f"q must be less than 1, got {q}")
    return _number("zeta0", zeta0) * q ** np.arange(1, _whole("count", count, 1) + 1)


class Formulas:
    """The functions of lambda in Sections 5.2 to 5.4. Read each `Wide` as an ordinary number.

    Parameters
    ----------
    problem : DiagonalProblem
    lam : Wide

    Examples
    --------
    >>> problem = DiagonalProblem(np.array([4.0]), np.log([1.0]), outside=0.0, n=1)
    >>> Formulas(problem, Wide([1, 3])).J().value
    array([4., 9.])
    """

    def __init__(self, problem: DiagonalProblem, lam: Wide) -> None:
        self.problem, self.lam, self.beta2 = problem, lam, problem.beta2
        lam_beta2 = Wide(log=lam.log[..., None]) * self.beta2
        self.kept = Wide(1) / (Wide(1) + lam_beta2)  # the filter factors
        self.removed = lam_beta2 * self.kept  # 1 - kept, without cancellation

    def sum_z2(self, factor: Wide) -> Wide:
        """sum_k factor_k z_k^2."""
        return factor.dot(self.problem.z2) * self.problem.unit2

    def J(self) -> Wide:
        """Lemma 5.1: the residual."""
        return self.sum_z2(self.removed**2) + self.problem.outside2

    def K(self) -> Wide:
        """Lemma 5.1: the penalty."""
        return self.sum_z2(self.beta2 * self.kept**2)

    def D(self) -> Wide:
        """-K', the rate at which the penalty falls. The residual rises at J' = lambda D."""
        return Wide(2) * self.sum_z2(self.beta2**2 * self.kept**3)

    def kappa(self) -> Array:
        """Theorem 5.2: the curvature of (log J, log K), signed so that corners are positive."""
        lam, J, K, D = self.lam, self.J(), self.K(), self.D()
        front = J * K / D / (lam**2 * K**2 + J**2) ** 1.5
        return (front * J * K).value - (front * (lam * J * D + lam**2 * K * D)).value

    def trace(self) -> Wide:
        """Tr(I - A(lambda)): the sample count less the degrees of freedom of the fit."""
        return self.removed.dot(self.problem.count) + Wide(self.problem.spare)

    def V(self) -> Wide:
        """Theorem 5.3: the generalized cross-validation function."""
        return self.J() / self.trace() ** 2


def morozov(problem: DiagonalProblem, sigma: float, grid: ArrayLike | None = None) -> Any:
    """Algorithm 1: Morozov's discrepancy principle, which asks for J = 2 pi sigma^2.

    If no lambda gives that residual, it raises `DiscrepancyError`.

    Parameters
    ----------
    problem : DiagonalProblem
    sigma : float
        The RMS of the noise.
    grid : array_like, optional
        The candidates, of which it takes the largest with J <= 2 pi sigma^2. By default it
        solves the equation.

    Returns
    -------
    float, or an array if the problem has rows

    Examples
    --------
    >>> y = np.exp(np.cos(nodes(501))) + np.random.default_rng(0).normal(0, 0.1, 501)
    >>> fit = Problem(y).solve(morozov(Problem(y), 0.1))
    >>> print(f"{np.std(fit.sample(501) - y):.4f}")
    0.1000
    """
    name, (F, lams) = "Morozov's principle", discrepancy(problem, sigma)
    if grid is None:
        return minimize(name, problem, lambda at: F(at) ** 2, lams=lams, steps=ROOT_STEPS)
    return minimize(name, problem, lambda at: np.maximum(F(at), 0), grid)


def lcurve(problem: DiagonalProblem, grid: ArrayLike | None = None) -> Any:
    """Algorithm 2: the L-curve's corner, where its curvature is greatest.

    The paper's kappa has the opposite sign, so it takes the least.

    Parameters
    ----------
    problem : DiagonalProblem
    grid : array_like, optional
        The candidates. By default the search is continuous.

    Returns
    -------
    float, or an array if the problem has rows

    Examples
    --------
    >>> y = np.exp(np.cos(nodes(501))) + np.random.default_rng(0).normal(0, 0.1, 501)
    >>> print(f"{lcurve(Problem(y)):.2g}")
    0.0032
    """
    return minimize("The L-curve", problem, lambda at: -at.kappa(), grid)


def gcv(problem: DiagonalProblem, grid: ArrayLike | None = None) -> Any:
    """Algorithm 3: generalized cross-validation, the lambda with the least V.

    Parameters
    ----------
    problem : DiagonalProblem
    grid : array_like, optional
        The candidates. By default the search is continuous.

    Returns
    -------
    float, or an array if the problem has rows

    Examples
    --------
    >>> y = np.exp(np.cos(nodes(501))) + np.random.default_rng(0).normal(0, 0.1, 501)
    >>> print(f"{gcv(Problem(y)):.2g}")
    0.0014
    """
    return minimize("GCV", problem, lambda at: at.V().log, grid)


def minimize(
    name: str,
    problem: DiagonalProblem,
    score: Formula,
    grid: ArrayLike | None = None,
    lams: Array | None = None,
    steps: tuple = STEPS,
) -> Any:
    """The lambda with the least score. At an end of the range it gives a `RangeWarning`.

    Parameters
    ----------
    name : str
        The strategy's, for that warning.
    problem : DiagonalProblem
    score : callable
        A function of the `Formulas`.
    grid : array_like, optional
        The candidates. Without it, the best of `lams` is refined by `polish`.
    lams : ndarray, optional
        Decreasing; by default `scan(problem)`.
    steps : tuple of float
        For `polish`.

    Returns
    -------
    float, or an array if the problem has rows

    Examples
    --------
    >>> problem = DiagonalProblem(np.array([4.0]), np.log([1.0]), outside=0.0, n=1)
    >>> print(f"{minimize('J + K', problem, lambda at: (at.J() + at.K()).log):.3f}")
    1.000
    """
    if grid is not None:
        lams, steps = _falling(grid), ()
    elif lams is None:
        lams = scan(problem)
    k = problem.evaluate(score, lams).argmin(axis=-1)  # the first, if several tie
    for remark in remarks_on_ends(name, lams, k):
        warnings.warn(remark, RangeWarning, stacklevel=3)
    return polish(problem, score, lams, k, steps)


def discrepancy(problem: DiagonalProblem, sigma: float) -> tuple[Formula, Array]:
    """Theorem 5.1: the discrepancy F = log(J / 2 pi sigma^2), and a range with its one root.

    Parameters
    ----------
    problem : DiagonalProblem
    sigma : float
        The RMS of the noise.

    Returns
    -------
    F : callable
        A function of the `Formulas`.
    lams : ndarray
        Decreasing.

    Examples
    --------
    >>> F, lams = discrepancy(problem := Problem([-2, 2]), 1.0)
    >>> np.sign(problem.evaluate(F, lams[[0, -1]]))
    array([ 1., -1.])
    """
    noise2 = Wide(2 * np.pi) * Wide(_number("sigma", sigma)) ** 2
    least, rise = problem.outside2, Wide(problem.z2.sum(axis=-1, keepdims=True)) * problem.unit2
    low, high = least.log.max(), (least + rise).log.min()  # J at lambda = 0 and at infinity
    if not low < noise2.log < high:
        rms = np.exp(np.clip(noise2.log, low, high) / 2) / np.sqrt(2 * np.pi)
        side = "small (lower" if noise2.log <= low else "large (upper"
        cure = "Raise sigma or the degree" if noise2.log <= low else "Lower sigma, or use GCV"
        raise DiscrepancyError(
            f"sigma = {sigma:.4g} is too {side} side of Theorem 5.1): the nearest RMS residual "
            f"that any lambda leaves is {rms:.4g}. {cure}."
        )
    # At the root, removed^2 averages to this share of the rise, which bounds lambda both ways.
    log_share = noise2.log + np.log(-np.expm1(least.log - noise2.log)) - rise.log
    shortfall = max(-np.expm1(log_share.max()), np.finfo(float).eps)
    lams = scan(problem, below=1 - log_share.min() / 2, above=2 - np.log(shortfall))
    return lambda at: (at.J() / noise2).log, lams


class DiscrepancyError(ValueError):
    """No lambda gives the residual that Morozov's principle asks for."""


class RangeWarning(UserWarning):
    """A strategy chose a lambda at the end of the range that it searched."""


def remarks_on_ends(name: str, lams: Array, k: Array) -> list[str]:
    """A sentence for each end of the range at which a choice lies.

    Parameters
    ----------
    name : str
        The strategy's.
    lams : ndarray
        Decreasing.
    k : int or ndarray
        The indices of the choices.

    Returns
    -------
    list of str

    Examples
    --------
    >>> remarks_on_ends("GCV", np.array([3, 2, 1]), np.array([1, 2]))
    ['GCV chose lambda = 1, at the lower end of its range; the fit may be too rough.']
    """
    text = "{} chose lambda = {:.4g}, at the {} end of its range; the fit may be too {}."
    ends = [(0, "upper", "flat"), (lams.size - 1, "lower", "rough")]
    return [text.format(name, lams[end], *words) for end, *words in ends if np.any(k == end)]


# ---- Beyond the paper: searching without a grid
def scan(problem: DiagonalProblem, below: float = 10, above: float = 10) -> Array:
    """Lambdas that cover the range in which the filter factors change.

    Parameters
    ----------
    problem : DiagonalProblem
    below, above : float
        The range runs from lambda beta_min^2 = e^above to lambda beta_max^2 = e^-below.

    Returns
    -------
    ndarray
        Decreasing.

    Examples
    --------
    >>> np.log(scan(Problem([-2, 2]))[:3])
    array([10. ,  9.8,  9.6])
    """
    if problem.count.size == 0:
        raise ValueError("there is no lambda to choose: degree is 0, or every beta is 0")
    top = np.clip(above - problem.beta2.log.min(), 1 - _LOG_LIMIT, _LOG_LIMIT)
    bottom = np.clip(-below - problem.beta2.log.max(), -_LOG_LIMIT, top - 1)
    return np.exp(np.arange(top, bottom - _STEP, -_STEP))


def polish(problem: DiagonalProblem, score: Formula, lams: Array, k: Array, steps: tuple) -> Any:
    """Refine a minimum by successive parabolic interpolation in log(lambda).

    Parameters
    ----------
    problem : DiagonalProblem
    score : callable
        A function of the `Formulas`.
    lams : ndarray
        Decreasing.
    k : ndarray of int
        The index to start from, for each row. A choice at an end stays there.
    steps : tuple of float
        The half-width of each parabola.

    Returns
    -------
    float, or an array if the problem has rows

    Examples
    --------
    >>> lams, k = np.array([2, 1.1, 0.5]), np.array(1)
    >>> print(f"{polish(Problem([-2, 2]), lambda at: (at.J() + at.K()).log, lams, k, STEPS):.3f}")
    1.000
    """
    lam, inside = lams[k], (k > 0) & (k < lams.size - 1)
    for h in steps:
        left, middle, right = problem.evaluate(score, lam[..., None] * np.exp([-h, 0, h])).T
        with np.errstate(invalid="ignore"):  # constant samples have log V = -inf
            bend = left - 2 * middle + right
            move = h * (left - right) / (2 * np.where(bend > 0, bend, np.inf))
        lam = lam * np.exp(np.where(inside, np.clip(move, -_STEP, _STEP), 0))
    return lam


# ---- Plumbing
class Wide:
    """Non-negative numbers kept as their logarithms, so that no formula overflows or underflows.

    beta^4 passes 1e308 at s = 14 and a million samples, and at small lambda both J and the trace
    vanish while V does not. As logarithms all are modest, and only `value` returns to floats.

    Parameters
    ----------
    value : array_like
    log : array_like, optional
        The logarithm, in place of the value.

    Examples
    --------
    >>> print(f"{(Wide(1e300) ** 3 / Wide(1e299) ** 3).value:.0f}")
    1000
    """

    def __init__(self, value: ArrayLike = 1, log: ArrayLike | None = None) -> None:
        self.log = _log(value) if log is None else np.asarray(log)

    @property
    def value(self) -> Array:
        """The numbers as floats."""
        return np.exp(np.fmax(self.log, -np.inf))  # 0 / 0, from constant samples, counts as 0

    def __mul__(self, other: Wide) -> Wide:
        return Wide(log=self.log + other.log)

    def __truediv__(self, other: Wide) -> Wide:
        return Wide(log=self.log - other.log)

    def __pow__(self, power: float) -> Wide:
        return Wide(log=power * self.log)

    def __add__(self, other: Wide) -> Wide:
        gap = np.fmin(np.abs(self.log - other.log), _LOG_LIMIT)  # np.logaddexp is 3 times slower
        return Wide(log=np.maximum(self.log, other.log) + np.log1p(np.exp(-gap)))

    def dot(self, weights: Array) -> Wide:
        """Sums over the last axis: logsumexp as a matrix product, so that many rows cost little."""
        logs = self.log + _log(np.atleast_2d(weights).any(axis=0) * 1.0)
        largest = logs.max(axis=-1, initial=-np.inf)  # of the terms that have any weight
        terms = np.exp(np.fmax(logs - largest[..., None], -_LOG_LIMIT))
        total = weights @ terms.T if terms.ndim == 2 else (terms @ weights[..., None])[..., 0]
        return Wide(log=largest + _log(total))


def fourier_sum(c: Array, x: Array) -> Array:
    """Re sum_l c[l] exp(i l x) at every x, in bounded memory.

    Parameters
    ----------
    c : ndarray, shape (L + 1,)
    x : ndarray

    Returns
    -------
    ndarray, shaped like x

    Examples
    --------
    >>> fourier_sum(np.array([1, 2]), np.array([0, np.pi]))
    array([ 3., -1.])
    """
    # Writing l = width * row + column needs 2 sqrt(L) exponentials a point instead of L.
    width = int(np.ceil(np.sqrt(c.size)))
    table = np.concatenate([c, np.zeros(width**2 - c.size)]).reshape(width, width)

    def evaluate(part: Array) -> Array:
        angle = np.outer(part, np.arange(width))
        return ((np.exp(1j * width * angle) @ table) * np.exp(1j * angle)).real.sum(axis=1)

    return _in_blocks(evaluate, x.ravel(), width).reshape(x.shape)[()]


def _to_complex(alpha: Array) -> Array:
    return np.append(alpha[0] / np.sqrt(2), alpha[1::2] - 1j * alpha[2::2]) / np.sqrt(np.pi)


def _from_complex(c: Array) -> Array:
    alpha = c.conj().view(float)[..., 1:]  # Re c_1, -Im c_1, Re c_2, ... from the second place on
    alpha[..., 0] = np.sqrt(2) * c[..., 0].real
    return np.sqrt(np.pi) * alpha


def _in_blocks(function: Callable[[Array], Array], points: Array, cost: int) -> Array:
    step = max(_BLOCK_SIZE // max(cost, 1), 1)
    starts = range(0, max(points.shape[-1], 1), step)
    return np.concatenate([function(points[..., i : i + step]) for i in starts], axis=-1)


def _log(value: ArrayLike) -> Array:
    with np.errstate(divide="ignore"):
        return np.log(value)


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
        raise ValueError(f"{name} must be a positive number{' or 0' if zero else ''}, got {value}")
    return float(array)


def _whole(name: str, value: int, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or value < least:
        raise ValueError(f"{name} must be an integer, at least {least}, got {value!r}")
    return int(value)
