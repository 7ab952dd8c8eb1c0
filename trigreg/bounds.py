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

QUADRATURE = 8193  # points for the Fourier coefficients of a known signal
POINTS_PER_LOBE = 256  # for the integral of a kernel's absolute value, to four digits


def filters(lam: ArrayLike, degree: int, s: float) -> Array:
    """The filter factors at l = 1..degree, along a new last axis."""
    return core.filter_factors(np.asarray(lam)[..., None], s * np.log(np.arange(1, degree + 1)))


def condition_number(lam: ArrayLike, degree: int, s: float) -> Array:
    """Of the normal equations (Theorem 3.1)."""
    return 1 / filters(lam, degree, s)[..., -1]


def vallee_poussin(f: Signal, n: int) -> core.TrigPolynomial:
    """V_n f: keeps frequencies up to n, and fades out linearly to 0 at 2n."""
    z = core.Problem(f(core.nodes(max(QUADRATURE, 8 * n + 1))), degree=2 * n - 1).z
    return core.TrigPolynomial(z * np.minimum(2 - frequencies(2 * n - 1) / n, 1))


def summation_norm(shares: Array) -> float:
    """The uniform norm of the map that keeps these shares of the frequencies 0, 1, 2, ...

    It is the integral of |kernel|, and the function that attains it is the kernel's sign.
    """
    return float(np.abs(fft.irfft(shares, POINTS_PER_LOBE * shares.size, norm="forward")).mean())


def w_norm(f: Signal, s: float) -> float:
    """sqrt(sum l^2s <f, Y>^2), with the square root that the paper's definition lacks."""
    z = core.discrete_coefficients(f(core.nodes(QUADRATURE)))
    z = np.where(np.abs(z) > 1e-13 * np.abs(z).max(), z, 0)  # l^s would magnify round-off
    return float(np.linalg.norm(frequencies(z.size // 2) ** float(s) * z))


def c_factor(lam: ArrayLike, degree: int, s: float) -> Array:
    """C(lambda, beta) of Proposition 4.1, for lambda > 0."""
    return np.hypot(
        1, np.sqrt(2 * np.sum(np.arange(1.0, degree + 1) ** (-4 * s))) / np.asarray(lam)
    )


def bias_bound(lam: ArrayLike, norm: float) -> Array:
    """Lemma 4.1, for a signal of that W norm."""
    return np.sqrt(lam) / 2 * norm


def l2_bound(
    lam: ArrayLike, degree: int, s: float, noise: float, norm: float, c: float | None = None
) -> Array:
    """Theorem 4.1; `noise` is the largest |epsilon|, and must be at least max |V_n f - f|.

    `c`, if given, takes the place of Proposition 4.1's C.
    """
    magnification = 2 * (c_factor(lam, degree, s) if c is None else c) + 1
    return np.sqrt(2 * np.pi) * magnification * noise + bias_bound(lam, norm)


def lebesgue_constant(lam: ArrayLike, n: int, s: float, degree: int | None = None) -> Array:
    """The operator's true uniform norm: max over x of the sum of |weights| on n samples."""
    degree, offsets = (n - 1) // 2 if degree is None else degree, 16
    kept = filters(lam, degree, s)
    spectrum = np.concatenate([np.ones_like(kept[..., :1]), kept], axis=-1)
    weights = fft.irfft(spectrum, n * offsets, norm="forward") / n
    return np.abs(weights).reshape(*kept.shape[:-1], n, offsets).sum(axis=-2).max(axis=-1)


def lebesgue_bound(lam: ArrayLike, degree: int, s: float) -> Array:
    """Theorem 4.2."""
    return 1 + 2 * np.sqrt(2) * filters(lam, degree, s).sum(axis=-1)


def uniform_bound(
    lam: ArrayLike, degree: int, s: float, noise: float, norm: float, lebesgue: Array | None = None
) -> Array:
    """Theorem 4.3, with its proof's constant; same assumption as `l2_bound`.

    `lebesgue`, if given, takes the place of Theorem 4.2's bound on the Lebesgue constant.
    """
    amplification = 2 * (lebesgue_bound(lam, degree, s) if lebesgue is None else lebesgue) + 2
    return amplification * noise + 2 * np.sqrt(degree) * bias_bound(lam, norm)


def regularity_ratio(problem: core.Problem, lam: float, noise: Array) -> float:
    """Definition 5.1: max |U_lambda y - U_0 y| over max |epsilon|; NaN if lambda is."""
    if np.isnan(lam):
        return np.nan
    change = problem.solve(lam).coefficients - problem.solve(0).coefficients
    return float(
        np.abs(core.TrigPolynomial(change).sample(8 * noise.size)).max() / np.abs(noise).max()
    )


def morozov_constant(n: int) -> float:
    """Corollary 5.1's bound on that ratio."""
    return float(np.sqrt(2 * np.pi * n))


def gcv_bounds(problem: core.Problem, lam: ArrayLike) -> dict[str, Array]:
    """Corollary 5.2 at N = 2L + 1: "printed lower", which lacks a 1 / L, "lower" and "upper".

    The corrected proof also divides "upper" by L.
    """
    size, share = np.abs(problem.z[1:]), np.asarray(lam) / (1 + np.asarray(lam))
    printed = (share * size.min()) ** 2 / 2
    upper = (size.max() / share) ** 2 / 2
    return {"printed lower": printed, "lower": printed / problem.degree, "upper": upper}
