"""The paper's bounds for beta = l^s, and the quantities that they bound.

Where a printed statement needs a correction the corrected one is here; docs/replication.md
lists the changes. `lam` may be a number or an array throughout.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

import trigreg_core as core
from trigreg.basis import frequencies
from trigreg.signals import Signal
from trigreg_core import Array

QUADRATURE_POINTS = 8193  # for the Fourier coefficients of a known signal
POINTS_PER_LOBE = 256  # for the integral of a kernel's absolute value, to four digits


def filters(lam: ArrayLike, degree: int, s: float) -> Array:
    """The filter factors 1 / (1 + lambda l^2s) at l = 1, ..., L.

    Parameters
    ----------
    lam : array_like
    degree : int
        L.
    s : float

    Returns
    -------
    ndarray, shape (*lam.shape, L)

    Examples
    --------
    >>> filters(1, 3, s=1)
    array([0.5, 0.2, 0.1])
    """
    return core.filter_factors(np.asarray(lam)[..., None], s * np.log(np.arange(1, degree + 1)))


def condition_number(lam: ArrayLike, degree: int, s: float) -> Array:
    """Theorem 3.1: the condition number of the normal equations, 1 + lambda L^2s.

    Parameters
    ----------
    lam : array_like
    degree : int
        L.
    s : float

    Returns
    -------
    ndarray, shaped like lam

    Examples
    --------
    >>> condition_number([0, 1], 3, s=1)
    array([ 1., 10.])
    """
    return 1 / filters(lam, degree, s)[..., -1]


def vallee_poussin(f: Signal, n: int) -> core.TrigPolynomial:
    """The de la Vallée Poussin mean V_n f.

    Its filter factors are 1 up to frequency n, and fall linearly to 0 at 2n.

    Parameters
    ----------
    f : callable
    n : int

    Returns
    -------
    TrigPolynomial
        Of degree 2n - 1.

    Examples
    --------
    >>> print(f"{vallee_poussin(lambda x: np.cos(3 * x), 2)(0):.2f}")
    0.50
    """
    degree = 2 * n - 1
    z = core.Problem(f(core.nodes(max(QUADRATURE_POINTS, 8 * n + 1))), degree=degree).z
    return core.TrigPolynomial(z * np.interp(frequencies(degree), [n, 2 * n], [1, 0]))


def summation_norm(factors: Array) -> float:
    """The uniform norm of a Fourier multiplier, which is the integral of its |kernel|.

    The function that attains it is the kernel's sign.

    Parameters
    ----------
    factors : ndarray
        The multiplier at the frequencies 0, 1, 2, ...

    Returns
    -------
    float

    Examples
    --------
    >>> round(summation_norm(np.array([1.0, 1.0])), 3)  # 1/3 + 2 sqrt(3) / pi
    1.436
    """
    return float(np.abs(fft.irfft(factors, POINTS_PER_LOBE * factors.size, norm="forward")).mean())


def w_norm(f: Signal, s: float) -> float:
    """The Sobolev seminorm sqrt(sum l^2s <f, Y>^2). The paper's definition lacks the square root.

    Parameters
    ----------
    f : callable
    s : float

    Returns
    -------
    float

    Examples
    --------
    >>> round(w_norm(lambda x: np.sin(3 * x) / np.sqrt(np.pi), 2), 6)
    9.0
    """
    z = np.abs(core.discrete_coefficients(f(core.nodes(QUADRATURE_POINTS))))
    z[z < 1e-13 * z.max()] = 0  # l^s would magnify round-off
    return float(np.linalg.norm(frequencies(z.size // 2) ** float(s) * z))


def c_factor(lam: ArrayLike, degree: int, s: float) -> Array:
    """Proposition 4.1: C = sqrt(1 + 2 sum_l l^-4s / lambda^2), for lambda > 0.

    Parameters
    ----------
    lam : array_like
    degree : int
        L.
    s : float

    Returns
    -------
    ndarray, shaped like lam

    Examples
    --------
    >>> print(f"{c_factor(0.5, 1, s=2):.2f}")
    3.00
    """
    tail = np.sum(np.arange(1.0, degree + 1) ** (-4 * s))
    return np.hypot(1, np.sqrt(2 * tail) / lam)


def bias_bound(lam: ArrayLike, norm: float) -> Array:
    """Lemma 4.1: the regularization error is at most sqrt(lambda) / 2 times the signal's norm.

    Parameters
    ----------
    lam : array_like
    norm : float
        The signal's `w_norm`.

    Returns
    -------
    ndarray, shaped like lam

    Examples
    --------
    >>> bias_bound([0.01, 0.04], 10)
    array([0.5, 1. ])
    """
    return np.sqrt(lam) / 2 * norm


def l2_bound(
    lam: ArrayLike, degree: int, s: float, noise: float, norm: float, c: float | None = None
) -> Array:
    """Theorem 4.1: the L2 error is at most sqrt(2 pi) (2 C + 1) noise + `bias_bound`.

    Parameters
    ----------
    lam : array_like
    degree : int
        L.
    s : float
    noise : float
        The largest |epsilon|. The theorem assumes that it is at least max |V_n f - f|.
    norm : float
        The signal's `w_norm`.
    c : float, optional
        To use in place of Proposition 4.1's C.

    Returns
    -------
    ndarray, shaped like lam

    Examples
    --------
    >>> print(f"{l2_bound(0.04, 250, 2, noise=0.1, norm=10, c=1):.2f}")
    1.75
    """
    magnification = 2 * (c_factor(lam, degree, s) if c is None else c) + 1
    return np.sqrt(2 * np.pi) * magnification * noise + bias_bound(lam, norm)


def lebesgue_constant(lam: ArrayLike, n: int, s: float, degree: int | None = None) -> Array:
    """The Lebesgue constant: the most, over x, of the sum of the |weights| of the samples in p(x).

    Parameters
    ----------
    lam : array_like
    n : int
        The number of samples.
    s : float
    degree : int, optional
        By default (n - 1) // 2.

    Returns
    -------
    ndarray, shaped like lam

    Examples
    --------
    >>> print(f"{lebesgue_constant(0, 3, s=2):.3f}")
    1.667
    """
    degree, offsets = (n - 1) // 2 if degree is None else degree, 16
    spectrum = np.insert(filters(lam, degree, s), 0, 1, axis=-1)
    weights = fft.irfft(spectrum, n * offsets, norm="forward") / n
    return np.abs(weights).reshape(*np.shape(lam), n, offsets).sum(axis=-2).max(axis=-1)


def lebesgue_bound(lam: ArrayLike, degree: int, s: float) -> Array:
    """Theorem 4.2: the Lebesgue constant is at most 1 + 2 sqrt(2) sum_l 1 / (1 + lambda l^2s).

    Parameters
    ----------
    lam : array_like
    degree : int
        L.
    s : float

    Returns
    -------
    ndarray, shaped like lam

    Examples
    --------
    >>> print(f"{lebesgue_bound(0, 1, s=2):.3f}")
    3.828
    """
    return 1 + 2 * np.sqrt(2) * filters(lam, degree, s).sum(axis=-1)


def uniform_bound(
    lam: ArrayLike, degree: int, s: float, noise: float, norm: float, lebesgue: Array | None = None
) -> Array:
    """Theorem 4.3, with the constant of its proof.

    The uniform error is at most (2 Lebesgue + 2) noise + 2 sqrt(L) `bias_bound`.

    Parameters
    ----------
    lam : array_like
    degree : int
        L.
    s : float
    noise : float
        The largest |epsilon|. The theorem assumes that it is at least max |V_n f - f|.
    norm : float
        The signal's `w_norm`.
    lebesgue : ndarray, optional
        To use in place of Theorem 4.2's bound on the Lebesgue constant.

    Returns
    -------
    ndarray, shaped like lam

    Examples
    --------
    >>> print(f"{uniform_bound(0.04, 4, 2, noise=0.1, norm=10, lebesgue=np.array(1)):.1f}")
    4.4
    """
    amplification = 2 * (lebesgue_bound(lam, degree, s) if lebesgue is None else lebesgue) + 2
    return amplification * noise + 2 * np.sqrt(degree) * bias_bound(lam, norm)


def regularity_ratio(problem: core.Problem, lam: float, noise: Array) -> float:
    """Definition 5.1: max |U_lambda y - U_0 y| over max |epsilon|.

    Parameters
    ----------
    problem : trigreg_core.Problem
    lam : float
    noise : ndarray, shape (N,)
        epsilon.

    Returns
    -------
    float
        NaN if lambda is.

    Examples
    --------
    >>> round(regularity_ratio(core.Problem([-2, 2]), 1.0, np.array([0.1, -0.1])), 6)
    10.0
    """
    if np.isnan(lam):
        return np.nan
    change = problem.solve(lam).coefficients - problem.solve(0).coefficients
    return float(
        np.abs(core.TrigPolynomial(change).sample(8 * noise.size)).max() / np.abs(noise).max()
    )


def morozov_constant(n: int) -> float:
    """Corollary 5.1's bound on `regularity_ratio` for Morozov's principle, sqrt(2 pi N).

    Parameters
    ----------
    n : int

    Returns
    -------
    float

    Examples
    --------
    >>> round(morozov_constant(501))
    56
    """
    return float(np.sqrt(2 * np.pi * n))


def gcv_bounds(problem: core.Problem, lam: ArrayLike) -> dict[str, Array]:
    """Corollary 5.2: bounds on the GCV function V at N = 2L + 1.

    Parameters
    ----------
    problem : trigreg_core.Problem
    lam : array_like

    Returns
    -------
    dict of ndarray
        "printed lower", which lacks a factor 1 / L; "lower"; and "upper", which the corrected
        proof would also divide by L.

    Examples
    --------
    >>> problem = core.Problem(core.TrigPolynomial(np.ones(21)).sample(21))
    >>> {name: f"{bound:.3g}" for name, bound in gcv_bounds(problem, 1).items()}
    {'printed lower': '0.125', 'lower': '0.0125', 'upper': '2'}
    """
    size, lam = np.abs(problem.z[1:]), np.asarray(lam)
    r_min = lam / (1 + lam)
    printed = (r_min * size.min()) ** 2 / 2
    upper = (size.max() / r_min) ** 2 / 2
    return {"printed lower": printed, "lower": printed / problem.degree, "upper": upper}
