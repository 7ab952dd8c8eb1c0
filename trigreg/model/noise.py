"""Estimating the noise: its autocorrelation, and how its variance depends on phase or on sigma."""

from collections.abc import Callable
from itertools import product

import numpy as np
from scipy.linalg import circulant
from scipy.ndimage import gaussian_filter1d
from scipy.special import expit, fdtrc, logit

from trigreg.model.design import MAX_MODES
from trigreg.model.sampling import Phases, Sampling
from trigreg.numerics.rows import sample, sums_by_group
from trigreg.solvers.covariance import WHITE, Autocorrelation
from trigreg_core import Array

# Complexity penalties, in -2 log likelihood, for autocorrelation and for its smoother kernel.
CORRELATION_PENALTY, SMOOTH_KERNEL_PENALTY = 5.0, 2.0
SHARE_LOGITS = (-2.0, 0.0, 2.0, 6.0)  # of the first search
SHARE_LOGIT_RANGE = (-4.0, 7.0)  # a white part keeps the equations well conditioned
# The pattern search's moves: steps in the share and in the scale, and whether the kernel changes.
MOVES = [(0, 0, 0), (1, 0, 0), (-1, 0, 0), (0, 1, 0), (0, -1, 0), (0, 0, 1)]
MOVES += [(1, -1, 0), (-1, 1, 0), (3, 0, 0), (-2, 0, 1), (2, 0, 1)]
LONGEST_SCALE = 0.4  # in periods
SHORTEST_SCALE = 0.4  # in steps between samples: anything shorter is white

# Each takes so many samples, and correlation lengths. These were found by simulation.
SAMPLES_PER_COLOURED_DOF, LENGTHS_PER_COLOURED_DOF = 7, 4

MIN_VARIANCE_SAMPLES, MAX_VARIANCE_SAMPLES = 24, 2**14
MAX_SECTORS, MIN_PER_SECTOR = 24, 6  # of the period, for the variance function
VARIANCE_TEST_LEVEL = 1e-4  # of the test for a variance that depends on the phase
MIN_RELATIVE_VARIANCE = 0.02
# The band of an unweighted curve holds its bias, which is no less where the noise is quiet.
MIN_BAND_SHAPE = 0.25
KERNEL_SAMPLES = 11.3  # a Gaussian kernel with this standard deviation averages over 40 samples

# A given sigma is rejected if the data scatter over 1.2 times as much, or under a third as much,
# and chance does not explain that.
MAX_SCATTER_RATIO, MIN_SCATTER_RATIO = 1.2, 1 / 3


def longest_scale(sampling: Sampling) -> float:
    """Noise that the slow modes can follow is left to the trend."""
    return max(
        LONGEST_SCALE / sampling.shortest.rate,
        np.minimum(sampling.intervals, sampling.span / MAX_MODES).sum() / MAX_MODES,
        2 * sampling.step,
    )


def coloured_dof(n: Array | float, rho: Array | float) -> Array:
    """The degrees of freedom to which n samples tell the noise's spectrum at a low frequency."""
    return n / np.maximum(SAMPLES_PER_COLOURED_DOF, LENGTHS_PER_COLOURED_DOF / (1 - rho + 1e-9)) + 2


def scatter_ratio(ratio: Array, dof: Array | float, n: Array | int, method: str) -> Array:
    """The ratios of the scatter to a given sigma that reject it, and 1 for the others.

    The scatter has `dof` degrees of freedom. A curve that took most of the n samples' may have
    followed the noise, so a small scatter about it shows nothing. Morozov's principle takes sigma
    on trust.
    """
    dof = np.fmax(dof, 0.1)
    too_large = (ratio < np.minimum(MIN_SCATTER_RATIO, np.exp(-6 / np.sqrt(dof)))) & (dof > n / 2)
    rejected = sigma_too_small(ratio, dof) | too_large
    return np.where(rejected & (method != "morozov"), ratio, 1.0)


def candidates(step: float, longest: float) -> Autocorrelation:
    """A coarse table of models with scales up to `longest`, as columns of parameters."""
    shortest = SHORTEST_SCALE * step
    scales = np.geomspace(2 * shortest, longest, int(np.log(longest / shortest) / 1.3) + 1)
    return Autocorrelation.table(list(product(expit(SHARE_LOGITS), scales, (0, 1))))


def penalty(model: Autocorrelation) -> Array:
    """The complexity penalty of each model."""
    return np.ravel(
        (CORRELATION_PENALTY + SMOOTH_KERNEL_PENALTY * model.smooth) * (model.share > 0)
    )


def most_likely(
    deviance: Callable[[Autocorrelation], Array],
    start: Autocorrelation,
    step: float,
    longest: float,
) -> Autocorrelation:
    """Minimize `deviance` plus the penalty, by a pattern search from the best of a coarse table.

    `deviance` takes columns of parameters, and gives a value for each model. The table is skipped
    if there is a correlated model to `start` from.
    """

    def best_of(models: Autocorrelation) -> tuple[Autocorrelation, Array]:
        scores = deviance(models) + penalty(models)
        return Autocorrelation(*np.hstack(models)[scores.argmin()].tolist()), scores

    best = start if start.share else best_of(candidates(step, longest))[0]
    in_share, in_scale, in_kernel = Autocorrelation.table(MOVES)
    for _ in range(4):
        share = expit(np.clip(logit(best.share) + 0.6 * in_share, *SHARE_LOGIT_RANGE))
        smooth = np.abs(best.smooth - in_kernel)
        # Changing the kernel changes the scale too, which keeps the correlation much the same.
        scale = best.scale * np.exp(0.3 * in_scale + 0.9 * (best.smooth - smooth))
        scale = np.clip(scale, *np.divide.outer([SHORTEST_SCALE * step, longest], 1 + smooth))
        best, scores = best_of(Autocorrelation(share, scale, smooth))
        if scores[0] < scores.min() + 1e-6:  # no move is better than staying
            break
    return best if scores.min() < deviance(Autocorrelation.table([WHITE])) else WHITE


class Sectors:
    """Equal parts of the period, among which the variance of some residuals is compared."""

    def __init__(self, phases: Phases) -> None:
        self.some = sample(phases.n, MAX_VARIANCE_SAMPLES)
        time = phases.time[self.some]
        self.size = min(max(time.size // MIN_PER_SECTOR, 1), MAX_SECTORS)
        # The small shift keeps a phase on a border from changing sides with round-off.
        self.index = np.floor(time * self.size + 0.4999).astype(int) % self.size
        self.counts = np.bincount(self.index, minlength=self.size)

    def differ(self, residuals: Array, rho: Array | float) -> Array:
        """For each row, whether Levene's test finds that the variance depends on the phase.

        The sizes of residuals with the correlation rho have about the correlation rho^2.
        """
        size = np.abs(residuals[:, self.some])
        size -= size.mean(axis=1, keepdims=True)
        between = sums_by_group(size, self.index, self.size) ** 2 @ (1 / np.maximum(self.counts, 1))
        within = np.maximum(np.vecdot(size, size) - between, 1e-300)
        groups = int(np.count_nonzero(self.counts))
        dof, residual_dof = groups - 1 or 1, self.index.size - groups
        independent = (1 - rho**2) / (1 + rho**2)
        ratio = between / within * (independent * residual_dof / dof)
        return fdtrc(dof, residual_dof, ratio) < VARIANCE_TEST_LEVEL

    def variance_function(self, residual: Array, dof: float) -> Array:
        """A running mean of the squared residuals round the period, scaled to a mean of 1.

        The fit has taken `dof` degrees of freedom. It takes most where the weights
        are greatest, so a floor keeps those from growing without end.
        """
        n, squares = self.index.size, residual[self.some] ** 2
        width = max(KERNEL_SAMPLES * self.size / n, 0.3)
        sums = np.bincount(self.index, squares / squares.mean(), self.size)
        sums, counts = gaussian_filter1d([sums, self.counts], width, mode="wrap") + 0.01
        return sums / counts + 0.1 * dof / residual.size + MIN_RELATIVE_VARIANCE


def through_filter(variance_function: Array, factors: Array) -> Array:
    """How the variance of an unweighted curve, with these filter factors, depends on the phase.

    The curve is a running mean of the samples, so its variance is a running mean of theirs.
    """
    kernel = np.fft.irfft(np.append(1, factors), variance_function.size) ** 2
    spread = circulant(kernel) @ variance_function
    return np.maximum(spread / spread.mean(), MIN_BAND_SHAPE)


def sigma_too_small(ratio: Array, dof: Array | float) -> Array:
    """Whether a scatter of `ratio` times the given sigma, measured with `dof`, is clearly more."""
    return ratio > np.maximum(MAX_SCATTER_RATIO, np.exp(3 / np.sqrt(dof)))


def with_excess_variance(residual: Array, reported: Array) -> Array:
    """The most likely variances of the form reported + b, up to a factor.

    Without b, a curve would chase the samples with the smallest error bars.
    """
    variances = reported + np.median(reported) * np.append(0, np.geomspace(0.1, 1e3, 17))[:, None]
    deviance = residual.size * np.log(1 / variances @ residual**2) + np.log(variances).sum(axis=1)
    return variances[deviance.argmin()]
