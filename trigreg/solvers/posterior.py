"""The posterior of a Gaussian linear model, from its normal equations.

For y = X a + e, with e ~ N(0, C) and independent coefficients a_j ~ N(0, tau_j),

    covariance = (G + diag(1 / tau))^-1,   mean = covariance @ b,

where G = X' C^-1 X and b = X' C^-1 y. See Bishop, Pattern Recognition and Machine Learning
(2006), sections 3.3 and 7.2.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from trigreg_core import Array

# Limits on tau_j G_jj. The lower stands in for a prior variance of 0, and the upper for a flat
# prior. Between them the factorization keeps enough digits even when G is singular.
MIN_PRIOR_SNR, MAX_PRIOR_SNR = 1e-9, 1e13


class Gram(NamedTuple):
    """G, as a dense `block` among the `coupled` columns. The others are taken as orthogonal."""

    block: Array
    coupled: Array | slice
    diagonal: Array  # for all columns; within the block, only its rough size matters

    def times(self, vector: Array) -> Array:
        product = self.diagonal * vector
        product[self.coupled] = self.block @ vector[self.coupled]
        return product

    def dense(self) -> Array:
        return _with_block(self.diagonal, self.coupled, self.block)


class Posterior:
    """The posterior of p coefficients.

    Parameters
    ----------
    gram : Gram
    sums : (p,) array
        b.
    prior : (p,) array
        The variances tau, which may be 0 or infinite.

    Attributes
    ----------
    mean : (p,) array
    influence : (p,) array
        The diagonal of covariance @ G.
    dof : float
        Its sum, the effective degrees of freedom.
    log_det : float
        log det(I + diag(tau) G), the prior's part in -2 log marginal likelihood.
    """

    def __init__(self, gram: Gram, sums: Array, prior: Array) -> None:
        block, self._coupled, diagonal = gram
        for ceiling in MAX_PRIOR_SNR * 0.01 ** np.arange(7):
            self.prior = np.clip(prior, MIN_PRIOR_SNR / diagonal, ceiling / diagonal)
            deviation = np.sqrt(self.prior[self._coupled])
            scaled = block * deviation * deviation[:, None]
            scaled.flat[:: len(block) + 1] += 1
            factor, failed = lapack.dpotrf(scaled.T, lower=True, overwrite_a=True)
            if not failed:
                break
        pivots = 1 + self.prior * diagonal
        self._unexplained = 1 / pivots
        pivots[self._coupled] = factor.diagonal() ** 2
        inverse = lapack.dtrtri(factor, lower=True, overwrite_c=True)[0]
        self._unexplained[self._coupled] = np.einsum("ij,ij->j", inverse, inverse)
        self._root = inverse * deviation
        self.log_det = float(np.log(pivots).sum())
        self.influence = np.maximum(1 - self._unexplained, 1e-15)
        self.dof = self.influence.sum()
        self.variances = self.prior * self._unexplained
        self.mean = self.solve(sums)

    @cached_property
    def root(self) -> Array:
        """A (p, p) array such that the covariance is root' @ root."""
        return _with_block(np.sqrt(self.variances), self._coupled, self._root)

    def solve(self, sums: Array) -> Array:
        """covariance @ sums."""
        solution = self.variances * sums
        solution[self._coupled] = self._root @ sums[self._coupled] @ self._root
        return solution

    def without_own_prior(self) -> tuple[Array, Array]:
        """What the data say of each coefficient, given the priors of all the others.

        Dividing a coefficient's own prior out of its posterior leaves a Gaussian likelihood
        (Tipping and Faul, Fast marginal likelihood maximisation for sparse Bayesian models, 2003).

        Returns
        -------
        z2 : (p,) array
            The square of the estimate over its standard error. Noise alone gives a mean of 1.
        precision : (p,) array
            1 / standard error^2.
        """
        precision = self.influence / self.variances
        return (self.mean / self.influence) ** 2 * precision, precision


def _with_block(diagonal: Array, index: Array | slice, block: Array) -> Array:
    if isinstance(index, slice):
        return block
    matrix = np.diag(diagonal)
    matrix[np.ix_(index, index)] = block
    return matrix
