"""The paper's problem on irregular samples: one cycle, with weights, in white noise.

The basis is cas(k theta) = cos(k theta) + sin(k theta), for k = -L..L. It is real and orthonormal,
and cas(j theta) cas(k theta) = cos((j - k) theta) + sin((j + k) theta). So the Gram matrix is a
Toeplitz plus a Hankel matrix, whose entries are Fourier sums of the weights.
"""

import numpy as np
from scipy import linalg

from trigreg.exceptions import TooFewSamples
from trigreg.numerics import nufft
from trigreg.solvers.diagonal import Modes
from trigreg.solvers.posterior import Gram, Posterior
from trigreg_core import Array

LOG_PENALTY_RANGE = (-22, 200)  # that the eigenproblem can take
MIN_VISIBLE_SHARE = 1e-11  # of the data in a mode, beside the penalty; less is round-off


class ToeplitzSystem:
    """Minimize mean(w (y - curve)^2) + sum p_l |c_l|^2, over curves of one degree.

    Parameters
    ----------
    theta, weights, y : (n,) array
        The samples' angles, their weights w of mean 1, and their values.
    count : (L,) array
        Real coefficients at each harmonic: 2, or 1 at the Nyquist frequency of a grid.
    """

    def __init__(self, theta: Array, weights: Array, y: Array, count: Array) -> None:
        self.n, self.count, degree = y.size, count, count.size
        weights = weights / self.n
        self.level = weights @ y
        y = y - self.level
        self.total = weights @ y**2
        sums = _of_both_signs(nufft.analyse(theta, weights * y, degree))
        self.sums = sums.real + sums.imag
        window = _of_both_signs(nufft.analyse(theta, weights, 2 * degree))
        hankel = np.lib.stride_tricks.sliding_window_view(window, sums.size)
        self.gram = np.fliplr(hankel.real) + hankel.imag

    def modes(self, s: float, log_lam: Array, noise_power: Array, excess: float = 1.0) -> Modes:
        """Make the Gram matrix and the penalty l^(2s) diagonal at once (Demmler and Reinsch, 1975).

        The result is accurate within some ten decades of exp(`log_lam`). Each mode's energy is
        divided by its mean of `noise_power`, which is given at l = 1..L and has the mean 1 over
        all frequencies, and by `excess`. What no mode holds is divided by the mean of the rest.
        """
        middle = self.count.size
        rest = np.arange(len(self.gram)) != middle
        coupling = self.gram[rest, middle]  # with the level, which is free and so is eliminated
        reduced = self.gram[np.ix_(rest, rest)] - np.outer(coupling, coupling)
        log_penalty = log_lam + 2 * s * np.log(np.arange(middle) + 1) + np.log(2 / self.count)
        penalty = _both_signs(np.exp(np.clip(log_penalty, *LOG_PENALTY_RANGE)))
        share, vectors = linalg.eigh(reduced, reduced + np.diag(penalty), check_finite=False)
        visible = share > MIN_VISIBLE_SHARE
        share, vectors = share[visible], vectors[:, visible]
        if not share.size:
            raise TooFewSamples("the samples cover almost none of the period; check `period`")
        squares = vectors**2
        log_beta = (np.log(penalty @ squares / share) - log_lam) / 2
        energy = self.n * (self.sums[rest] @ vectors) ** 2 / share
        outside = max(self.n * self.total - energy.sum(), 0) * (share.size < self.n - 1)
        power = _both_signs(noise_power) @ squares / squares.sum(axis=0)
        energy /= power * excess
        outside /= max((self.n - power.sum()) / max(self.n - power.size, 1), noise_power.min())
        order = np.argsort(log_beta)
        ones = np.ones(share.size)
        return Modes(energy[None, order], log_beta[order], ones, np.array([outside]), self.n)

    def solve(self, penalty: Array) -> tuple[Array, Array, float]:
        """The minimizer for the penalties p at l = 1..L.

        Returns
        -------
        spectrum : (L + 1,) complex array
            The curve is Re sum spectrum[l] exp(i l theta).
        errors : (2L + 1, L + 1) complex array
            The spectra of independent parts of its posterior error, for sigma^2 = n.
        dof : float
            The effective degrees of freedom.
        """
        # On a grid, two basis functions share the Nyquist mode, so each pays double.
        prior = _both_signs(self.count / 2 / np.maximum(penalty, 1e-300))
        posterior = Posterior(
            Gram(self.gram, slice(None), np.ones(self.sums.size)),
            self.sums,
            np.insert(prior, penalty.size, np.inf),
        )
        spectrum = _spectrum(posterior.mean)
        spectrum[0] += self.level
        return spectrum, _spectrum(posterior.root), posterior.dof


def _both_signs(values: Array) -> Array:
    """Values at l = 1..L, spread over k = -L..-1, 1..L."""
    return np.append(np.flip(values), values)


def _of_both_signs(sums: Array) -> Array:
    """Fourier sums of real values at l = 0..L, continued to k = -L..L."""
    return np.append(sums[:0:-1].conj(), sums)


def _spectrum(coefficients: Array) -> Array:
    """From the coefficients of cas(k theta), along the last axis, to those of exp(i l theta)."""
    degree = coefficients.shape[-1] // 2
    spectrum = ((1 - 1j) * coefficients + (1 + 1j) * np.flip(coefficients, -1))[..., degree:]
    spectrum[..., 0] /= 2
    return spectrum
