"""The prior of a term that multiplies fast *carriers* by slow *modulators*.

The trend, each cycle's change and each period's departure from the mean cycle are such terms. The
coefficient of modulator j has the variance

    tau_j = height / (1 + (j / cutoff)^(2s)),

which the carriers of one group share. A low cutoff is a slow change, and a high one lets every
period differ from the next. A table of such envelopes is averaged by marginal likelihood, and a
group is left out unless the evidence favours it.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from trigreg_core import Array

ENVELOPE_ORDERS = (1, 2, 4)
# The table's heights go from a tenth of the noise to well above the largest energy.
HEIGHT_STEPS = np.linspace(0, 1, 14)
MIN_LOG_EVIDENCE = 2.0  # for an envelope, against no such term
POLYNOMIALS = 2  # among the slow modes: the line and the parabola
POLYNOMIAL_PENALTIES = (5.0, 7.0)  # for a variance of its own for the line, and for the parabola


class Prior(NamedTuple):
    variances: Array
    penalty: float  # what choosing them from the data costs, in -2 log likelihood


def own_variance(z2: Array, precision: Array, count: Array, penalty: Array | float) -> Prior:
    """The most likely variance of each group of `count` coefficients, or 0 if it gains too little.

    `z2` and `precision` are the groups' means. The variance (z2 - 1) / precision lowers
    -2 log likelihood by count (z2 - 1 - log z2), which must exceed `penalty`.
    """
    z2 = np.maximum(z2, 1)
    kept = count * (z2 - 1 - np.log(z2)) > penalty
    return Prior(kept * (z2 - 1) / precision, np.sum(kept * penalty))


def envelope_prior(
    z2: Array, precision: Array, groups: Array, j: Array, polynomials: int, ceiling: float
) -> Prior:
    """Estimate the variances of a (carriers, modulators) array of coefficients.

    Parameters
    ----------
    z2, precision : (carriers, modulators) array
        What the data say of each coefficient, as from `Posterior.without_own_prior`.
    groups : (carriers,) int array
        The group of each carrier, numbered from 0.
    j : (modulators,) int array
        The number of each modulator, rising from 1.
    polynomials : int
        So many modulators come first, and may be far larger than the rest.
    ceiling : float
        The greatest height of an envelope.
    """
    member = np.equal.outer(np.unique(groups), groups)
    sums = member @ np.array([precision * z2, precision, precision**2]) + 1e-300
    first = sums[..., :polynomials]
    own = own_variance(*_pooled(first), np.array(POLYNOMIAL_PENALTIES[:polynomials]))
    first *= np.where(own.variances, 1e-12, 1)  # they then say nothing of the envelope

    # The arrays are by group, by envelope where that matters, and by cell.
    cell, starts, shapes = _table(tuple(j))
    energy, precision, count = _pooled(np.add.reduceat(sums, starts, 2)[:, :, None])
    lowest = 0.1 / precision.max(axis=2)
    largest = np.max((energy - 1) / precision, axis=2, where=count > 0.01, initial=0)
    highest = np.minimum(10 * (largest + lowest), ceiling + lowest)
    heights = lowest * (highest / lowest) ** HEIGHT_STEPS
    snr = np.multiply.outer(heights, shapes).reshape(len(member), -1, starts.size) * precision
    removed = 1 / (1 + snr)
    log_likelihood = np.vecdot(np.log(removed) + energy * snr * removed, count) / 2
    best = log_likelihood.max(axis=1, keepdims=True)
    weight = np.exp(log_likelihood - best)
    cost = MIN_LOG_EVIDENCE - np.log(weight.mean(axis=1, keepdims=True))  # with Occam's factor
    kept = best > cost

    means = np.average(snr / precision, axis=1, weights=weight[..., None] * removed)
    variances = kept * means[:, cell]
    variances[:, :polynomials] += own.variances
    return Prior(variances[groups], own.penalty + 2 * np.sum(kept * cost))


def _pooled(sums: Array) -> tuple[Array, Array, Array]:
    """The mean z2, the typical precision and the effective number of some coefficients.

    `sums` holds their sums of precision * z2, precision and precision^2. Weighing by precision
    keeps a coefficient that the samples cannot see from counting as evidence against the others.
    """
    of_z2, total, of_squares = sums
    precision = of_squares / total
    return of_z2 / total, precision, total / precision


@lru_cache(maxsize=64)
def _table(j: tuple[int, ...]) -> tuple[Array, Array, Array]:
    """Each modulator's cell, each cell's first modulator, and the envelopes of height 1 by cell."""
    _, starts, cell = np.unique(
        (2.9 * np.log(j)).astype(int), return_index=True, return_inverse=True
    )
    middle = np.bincount(cell, j) / np.bincount(cell)
    cutoffs = 1.5 * 1.8 ** np.arange(math.log(max(j), 1.8) + 1)[:, None]
    falls = np.vstack([(middle / cutoffs) ** (2 * s) for s in ENVELOPE_ORDERS])
    return cell, starts, 1 / (1 + falls)
