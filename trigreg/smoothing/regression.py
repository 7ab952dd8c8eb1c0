"""Linear regression whose standard errors allow for autocorrelated noise, or for subjects.

These are unpenalized fits of a few columns. Tests and intervals use them in place of the smoothed
curve, whose shrinkage would differ between two groups of different sizes.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import softmax, stdtrit

from trigreg.solvers.covariance import WHITE, Autocorrelation, Covariance
from trigreg_core import Array

# The prior probabilities of the noise models that are averaged: white noise, and AR(1) noise by its
# share of the variance. Each of the latter is spread over so many time scales.
WHITE_PRIOR, CORRELATED_PRIORS, NOISE_SCALES = 0.5, {0.999: 0.45, 0.6: 0.05}, 10
ONLY_WHITE = {WHITE: 1.0}
MIN_MIXTURE_DOF = 3  # two moments overstate the tails of a mixture of very unlike models
VARIANCE_UPDATES = 15
MAX_VARIANCE_RATIO = 1e8  # of a departure to the noise; beyond it, the equations lose their digits
TINY = 1e-100


class Regression(NamedTuple):
    """Estimates of p coefficients, with any leading axes.

    Attributes
    ----------
    mean : (..., p) array
    covariance : (..., p, p) array
    dof : (..., p) array
        The degrees of freedom of Student's t for each coefficient.
    """

    mean: Array
    covariance: Array
    dof: Array


def diagonal(matrices: Array) -> Array:
    return np.diagonal(matrices, axis1=-2, axis2=-1)


def matvec(matrices: Array, vectors: Array) -> Array:
    """Each matrix times its vector."""
    return np.vecdot(matrices, vectors[..., None, :])


def t_quantile(dof: Any, level: float = 0.95) -> Array:
    """Student's t lies between minus and plus this with the probability `level`."""
    return stdtrit(dof, (1 + level) / 2)


def welch(variances: Array, dof: Array) -> tuple[Array, Array]:
    """The standard error of a sum of independent terms, and its degrees of freedom.

    The terms run along the first axis. This is Welch's form, with dof + 2. Satterthwaite's is too
    cautious for four subjects.
    """
    total = variances.sum(axis=0)
    return np.sqrt(total), 1 / np.sum((variances / total) ** 2 / (dof + 2), axis=0) - 2


def products(left: Array, right: Array, groups: Array) -> Array:
    """left @ right.T for each group of samples. `groups` labels them, in rising order."""
    cuts = np.flatnonzero(np.diff(groups)) + 1
    return np.array([*map(np.inner, np.split(left, cuts, axis=-1), np.split(right, cuts, axis=-1))])


def noise_models(clock: Array, longest: float) -> dict[Autocorrelation, float]:
    """Noise models with time scales from a step to `longest`, and their prior probabilities."""
    step = np.median(np.diff(np.unique(clock)))
    return {WHITE: WHITE_PRIOR} | {
        Autocorrelation(share, scale): prior / NOISE_SCALES
        for share, prior in CORRELATED_PRIORS.items()
        for scale in np.geomspace(step, longest, NOISE_SCALES)
    }


def generalized(
    columns: Array,
    y: Array,
    clock: Array,
    variances: Array,
    models: dict[Autocorrelation, float],
    groups: Array,
) -> Regression:
    """Generalized least squares, averaged over noise models by their restricted likelihood.

    Each group of samples has its own coefficients, and all share the noise covariance sigma^2 C.
    With G = X' C^-1 X and the whitened residual sum of squares S, a model has the weight

        prior * (S^(n - p) det C det G)^(-1/2)        (Harville, Biometrika 61, 1974).

    Choosing one model would miss much autocorrelation in a short record, and overstate the
    evidence. The average is a mixture of Student's t distributions, which is summarized by one: its
    precision P has the mixture's mean, and its degrees of freedom are 2 E[P]^2 / Var[P].

    Parameters
    ----------
    columns : (p, n) array
    y : (series, n) array
    clock, variances : (n,) array
        The samples' times, in rising order, and their relative variances.
    models : dict
        The prior probability of each.
    groups : (n,) int array
        In rising order.

    Returns
    -------
    Regression
        Its leading axes are (groups, series).
    """
    residual_dof = np.maximum(clock.size - len(columns) * np.unique(groups).size, 0.1)
    fits = []
    for model, prior in models.items():
        noise = Covariance(clock, variances, model)
        x, z = noise.whiten(columns), noise.whiten(y)
        gram = products(x, x, groups)
        gram += 1e-12 * diagonal(gram).max() * np.eye(len(x))  # a column may vanish in a group
        sums = products(z, x, groups)
        total = np.vecdot(z, z)
        squares = total - np.vecdot(sums @ np.linalg.inv(gram), sums).sum(axis=0)
        squares = np.maximum(squares, 1e-12 * total + TINY)
        log_det = noise.log_det + np.linalg.slogdet(gram).logabsdet.sum()
        log_weight = np.log(prior) - (residual_dof * np.log(squares) + log_det) / 2
        fits.append((gram, sums, residual_dof / squares, log_weight))
    gram, sums, precision, log_weight = map(np.array, zip(*fits, strict=True))

    weight = softmax(log_weight, axis=0)
    mean_precision = np.einsum("ms,mgpq->gspq", weight * precision, gram)
    covariance = np.linalg.inv(mean_precision)
    mean = matvec(covariance, np.einsum("ms,mgsp->gsp", weight * precision, sums))
    ratio = np.einsum("ms,mgp->mgsp", precision, diagonal(gram)) / diagonal(mean_precision)
    second_moment = np.einsum("ms,mgsp->gsp", weight, ratio**2) * (1 + 2 / residual_dof)
    dof = np.maximum(2 / (second_moment - 1), min(residual_dof, MIN_MIXTURE_DOF))
    return Regression(mean, covariance, dof)


class Mixed(NamedTuple):
    """A fitted mixed model, with m subjects.

    Attributes
    ----------
    population : Regression
        Of the coefficients that the subjects share.
    departures : (m, p) array
        The posterior mean of each subject's own.
    errors : (m, p) array
        errors' @ errors is the part of the shared coefficients' covariance that a fit to y less
        the departures would not see.
    """

    population: Regression
    departures: Array
    errors: Array


def mixed(columns: Array, y: Array, subjects: Array, kinds: Array) -> Mixed:
    """The linear mixed model y_i = X_i (a + b_i) + white noise, for subjects i = 1..m.

    The departures b_i are N(0, sigma^2 D). D is diagonal, with one value for each of the `kinds` of
    column. With G_i = X_i' X_i and s_i = X_i' y_i, a subject holds the information
    H_i = (I + G_i D)^-1 G_i about a, which never exceeds D^-1 however many samples it has. Then

        a = (sum H_i)^-1 sum (I + G_i D)^-1 s_i,   u_i = (I + G_i D)^-1 s_i - H_i a,   b_i = D u_i.

    D maximizes the restricted likelihood, by the update of Fellner and Schall (Wood and Fasiolo,
    Biometrics 73, 2017). Real subjects differ in ways that D cannot describe, such as in timing but
    not in size. So the covariance of a is the sandwich estimate, with m - 1 degrees of freedom:

        sum e_i e_i',   e_i = (sum H_j - H_i / 2)^-1 u_i.

    The term H_i / 2 corrects, to first order, for a subject's pull on a (Kauermann and Carroll,
    JASA 96, 2001). With all of H_i this would be the jackknife, and too large.

    Parameters
    ----------
    columns : (p, n) array
    y : (n,) array
        The samples have equal variances.
    subjects : (n,) int array
        In rising order.
    kinds : (p,) int array
    """
    gram, sums = products(columns, columns, subjects), products(y, columns, subjects)
    (m, p), n, total = sums.shape, y.size, y @ y
    ratios = np.full(p, (n - m) * m / n**2)  # with one sample each, subjects are the noise
    for _ in range(VARIANCE_UPDATES):
        discount = np.linalg.inv(np.eye(p) + gram * ratios)
        information, discounted = discount @ gram, matvec(discount, sums)
        pooled = information.sum(axis=0)
        inverse = np.linalg.inv(pooled)
        mean = inverse @ discounted.sum(axis=0)
        scores = discounted - information @ mean
        departures = ratios * scores
        squares = max(total - np.vdot(mean + departures, sums), 1e-12 * total + TINY)
        variance = squares / max(n - p, 0.1)
        found = np.vecdot(scores.T, scores.T) / variance
        expected = diagonal(information - information @ inverse @ information).sum(axis=0)
        change = np.bincount(kinds, found) / np.bincount(kinds, np.maximum(expected, TINY))
        ratios = np.minimum(ratios * change[kinds], MAX_VARIANCE_RATIO)

    influence = matvec(np.linalg.inv(pooled - information / 2), scores)
    covariance = influence.T @ influence + 1e-9 * variance * inverse
    # A fit to y less the departures takes what is left for white noise, and so sees this variance.
    seen = (1 - np.vdot(departures, scores) / squares) * np.linalg.inv(gram.sum(axis=0))
    share = np.clip(1 - diagonal(seen) / diagonal(inverse), 0, 1)
    population = Regression(mean, covariance, np.full(p, m - 1))
    return Mixed(population, departures, influence * np.sqrt(share))
