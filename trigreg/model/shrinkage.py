"""The prior of a cycle's harmonics, estimated from the data (empirical Bayes).

A Fourier coefficient is signal of variance tau_l plus noise of variance sigma^2. Its posterior
mean keeps the filter factor tau_l / (tau_l + sigma^2). The signal-to-noise ratio follows an
*envelope*,

    tau_l / sigma^2 = 1 / (1 / plateau + (l / cutoff)^(2s)),

which with no plateau is the paper's 1 / (lambda l^(2s)). Any harmonic may instead be a *spectral
line*, with a larger variance of its own. The EM algorithm alternates between averaging a table of
envelopes by their marginal likelihood, and finding each harmonic's probability of being a line.

The code works with 1 - filter factor, called `removed`, which keeps its digits at low noise.
"""

from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.special import chdtr, ndtri

import trigreg_core as core
from trigreg.numerics.nufft import degree_of
from trigreg.solvers.diagonal import Periodogram
from trigreg_core import Array

# The hyperprior of the envelope, as log probabilities. It decides only where the samples are few.
ORDER_LOG_PRIORS = {1: 0.0, 1.5: 0.0, 2: 2.5, 3: 2.5, 5: 1.25, 8: 0.0}  # most cycles are smooth
LOW_CUTOFF_SLOPE = 3.0  # for each factor e below l = 1: whoever fits a cycle expects one
HIGH_CUTOFF_SHARE, HIGH_CUTOFF_SLOPE = 0.6, 4.0  # and above that share of L: some of y is noise
PLATEAUS = (3, 15, 100, 1000, 30_000)
PLATEAU_LOG_PRIOR = -2.0
MIN_PLATEAU_CUTOFF = 3
CUTOFF_STEP = 0.45  # in log(l), over sqrt(s): a gentle fall hardly shows where its cutoff is
CELL_WIDTH = 0.06  # in log(l). An envelope is constant on a cell, so the table is small at any N
NEGLIGIBLE_LOG_WEIGHT = -30.0  # of an envelope, beside the best

LINE_LOG_RANGE = 8.0  # a line's variance is log-uniform over this range
EXPECTED_LINES, MIN_LINE_CANDIDATES = 0.5, 100  # among at least so many harmonics
LINE_CLUSTERING = 0.7  # the share of its neighbours' probability that a harmonic inherits
LINE_WINDOW, FIRST_LINE_WINDOW = 13, 9  # harmonics: one, and its neighbours on both sides
FIRST_LINE_LOG_ODDS = 4.5  # noise gives an initial line once in exp(this) spectra
MAX_EM_ROUNDS = 4
LINE_TOLERANCE = 0.15  # EM stops when no line's probability moves by more
# Faint tails and doubtful lines hardly change the curve, but would swamp its derivatives.
MAX_REMOVED, MIN_LINE_PROBABILITY = 0.98, 0.3

HARMONICS_PAST_A_LINE = 8192  # that are still tried as lines
MEDIAN_SAMPLE_SIZE = 2048  # values that a median is taken from, on a long series
MIN_REPLICATE_DOF = 10  # for replicates to give the initial noise level
MAX_SQUARE = 9.0  # over its variance: a larger second difference belongs to a sharp feature
TRIMMED_MEAN = chdtr(3, MAX_SQUARE) / chdtr(1, MAX_SQUARE)  # for variance 1


class Shrinkage(NamedTuple):
    """The fitted prior, with a row for each series."""

    removed: Array  # 1 - filter factor, at l = 1..L
    trimmed: Array  # the same, but 1 where a harmonic is faint or doubtful
    variance: Array  # sigma^2
    lines: Array  # the expected number of lines


def shrink(data: Periodogram, in_order: Array | None = None) -> Shrinkage:
    """Estimate the prior and the noise variance.

    Jumps and spikes spread into a flat spectrum that passes for noise. But they lie in a few
    places, and noise is everywhere. So if the values are given `in_order` of phase, their second
    differences give a second estimate of the noise. It takes over if it is clearly lower and the
    signal reaches high harmonics, as it does not for a lone outlier.
    """
    envelopes = _Envelopes(data)
    result = _expect_and_maximize(data, envelopes)
    if in_order is None:
        return result
    two_standard_errors = np.exp(6 / np.sqrt(data.dof))
    local = _variance_of_differences(in_order)
    at_top = result.removed[:, -3:].max(axis=1)
    rows = np.flatnonzero(local * two_standard_errors * at_top < result.variance)
    if rows.size:
        suspect = data.take(rows)
        removed, _ = envelopes.average(suspect, np.zeros_like(suspect.energy), hyperprior=False)
        rows = rows[removed[:, int(0.3 * (data.count.size - 1))] < 0.5]
    if rows.size:
        known = with_known_noise(data, local + 1e-24 * result.variance).take(rows)
        _overwrite(result, rows, _expect_and_maximize(known, envelopes))
    return result


def envelope_alone(data: Periodogram) -> Array:
    """1 - filter factor under a prior that has no lines."""
    return _Envelopes(data).average(data, np.zeros_like(data.energy))[0]


def with_known_noise(data: Periodogram, variance: Array | float) -> Periodogram:
    """The same data, with so many imaginary residuals that they fix the noise variance."""
    dof = 1e4 * data.dof
    return replace(data, outside=np.full_like(data.outside, dof * variance), outside_dof=dof)


def standardized(z2: Array, count: Array, inflation: Array | None = None) -> Periodogram:
    """The data for energies that are in units of a known noise variance."""
    return with_known_noise(Periodogram(z2, count, np.zeros(len(z2)), 0, inflation), 1)


def nearest_paper_filter(energy: Array, removed: Array) -> tuple[Array, Array]:
    """For each row, the lambda and s whose curve is nearest to that of the filter `removed`.

    Filters that remove the shares r and p of the energies E give curves whose squared distance is
    sum E (p - r)^2.
    """
    degree = energy.shape[1]
    starts, _, middles = _cells(degree)
    pairs = [(c, s) for s in ORDER_LOG_PRIORS for c in _cutoffs(s, degree, 2 * CELL_WIDTH)]
    cutoff, s = np.array(pairs).T
    lam = cutoff ** (-2 * s)
    table = core.filter_factors(1 / lam, -s * np.log(middles)[:, None])
    squares, products = (np.add.reduceat(one, starts, 1) for one in (energy, energy * removed))
    best = (squares @ table**2 - 2 * products @ table).argmin(axis=1)
    return lam[best], s[best]


def _variance_of_differences(y: Array) -> Array:
    """Each row's noise variance, from its second differences less the largest."""
    stride = y.shape[1] // MEDIAN_SAMPLE_SIZE or 1
    squares = (y[:, :-2:stride] + y[:, 2::stride] - 2 * y[:, 1:-1:stride]) ** 2
    variance = _median(squares) / ndtri(0.75) ** 2
    for _ in range(3):
        small = (squares <= MAX_SQUARE * variance[:, None]).astype(float)
        variance = np.vecdot(squares, small) / small.sum(axis=1) / TRIMMED_MEAN
    return variance / 6  # the weights 1, -2, 1 multiply it by 1 + 4 + 1


def _expect_and_maximize(
    data: Periodogram,
    envelopes: "_Envelopes",
    line: Array | None = None,
    rounds: int = 1,
    last_variance: Array | float = np.inf,
) -> Shrinkage:
    """One round of EM, and more for the series that need them.

    `line` has each harmonic's probability of being one, and `rounds` counts this round too. A
    series gets a second round if its lines have moved. It gets more only if it has next to no
    noise, which shows as a variance that is still halving.
    """
    line = _initial_lines(data) if line is None else line
    removed, variance = envelopes.average(data, line)
    u = data.energy * removed / variance[:, None]
    # On a long record, the harmonics beyond the last sign of a line are passed over.
    signs = (u > np.log(data.count.size) + FIRST_LINE_LOG_ODDS) | (line > 0.01)
    low = np.s_[:, : degree_of(signs) + HARMONICS_PAST_A_LINE]
    probability, kept_as_line = _line_probabilities(u[low], line[low], data.count.size)
    again = np.abs(probability - line[low]).max(axis=1) > LINE_TOLERANCE
    line[low] = probability
    trimmed = removed / MAX_REMOVED
    removed[low] *= 1 - probability * kept_as_line
    np.divide(removed, MAX_REMOVED, out=trimmed, where=line > MIN_LINE_PROBABILITY)
    result = Shrinkage(removed, np.minimum(trimmed, 1, out=trimmed), variance, probability.sum(1))
    if rounds == 2:
        again &= variance < last_variance / 2
    if rounds < MAX_EM_ROUNDS and again.any():
        data, line = data.take(again), line[again]
        better = _expect_and_maximize(data, envelopes, line, rounds + 1, variance[again])
        _overwrite(result, again, better)
    return result


def _overwrite(result: Shrinkage, rows: Array, better: Shrinkage) -> None:
    for whole, part in zip(result, better, strict=True):
        whole[rows] = part


def _line_probabilities(u: Array, line: Array, degree: int) -> tuple[Array, Array]:
    """Each harmonic's probability of being a line, and the share that it then keeps.

    u is the energy over what the envelope and the noise predict. The Bayes factor for a line is
    (exp(u) - 1) / (u LINE_LOG_RANGE), and a line keeps the share 1 + 1 / (exp(u) - 1) - 1 / u of
    what the envelope removes. The prior rises with the neighbours' last probabilities, `line`.
    """
    u = np.maximum(u, 1e-4)
    nearby = (LINE_WINDOW * _running_mean(line, LINE_WINDOW) - line) / (LINE_WINDOW - 1)
    prior = LINE_CLUSTERING * nearby + EXPECTED_LINES / max(degree, MIN_LINE_CANDIDATES)
    growth = np.exp(np.minimum(u, 200)) - 1  # expm1 takes twice as long
    odds = growth * prior
    return odds / (odds + (1 - prior) * u * LINE_LOG_RANGE), 1 + 1 / growth - 1 / u


def _initial_lines(data: Periodogram) -> Array:
    """1 for the harmonics that stand clear of their neighbours, or of any dip before them."""
    degree = data.count.size
    if data.outside_dof >= MIN_REPLICATE_DOF:
        floor = data.outside / data.outside_dof
    else:
        floor = _median(data.energy[:, :: degree // MEDIAN_SAMPLE_SIZE | 1]) / np.log(2)
    log_energy = np.log(data.energy + 1e-300)
    level = np.maximum(log_energy, np.log(floor[:, None] + 1e-280))
    # Symmetric waves lack every other harmonic; those holes are not dips.
    level[:, :-1] = np.maximum(level[:, :-1], level[:, 1:])
    nearby = _running_mean(level, FIRST_LINE_WINDOW)
    np.minimum(nearby, np.minimum.accumulate(level, axis=1, out=level), out=nearby)
    nearby += np.log(np.log(max(degree, 250)) + FIRST_LINE_LOG_ODDS)
    return np.greater(log_energy, nearby, out=level)


class _Envelopes:
    """The table of envelopes, with a row for each cell of harmonics and a column for each."""

    def __init__(self, data: Periodogram) -> None:
        self.starts, self.widths, _ = _cells(data.count.size)
        snr, self.log_prior, self.removed, self.log_total = _table(data.count.size)
        if data.inflation is not None:
            log_sums = np.add.reduceat(np.log(data.inflation), self.starts)
            self.inflation = np.exp(log_sums / self.widths)
            self.removed = 1 / (1 + snr / self.inflation[:, None])
            self.log_total = -np.log(self.removed)

    def average(
        self, data: Periodogram, line: Array, hyperprior: bool = True
    ) -> tuple[Array, Array]:
        """Posterior means of `removed` and of sigma^2, from the harmonics that are not lines.

        With sigma^2 profiled out, -2 log likelihood is n log(sum of squares) - sum log(removed).
        """
        weight = (1 - line) * data.count
        counts = np.add.reduceat(weight, self.starts, axis=1)
        weight *= data.energy
        squares = np.add.reduceat(weight, self.starts, axis=1) @ self.removed
        # The last two terms keep sigma above 0 even if every harmonic is a line.
        squares += (data.outside + 1e-40 * data.energy[:, 0] + 1e-280)[:, None]
        n = np.maximum(counts.sum(axis=1, keepdims=True) + data.outside_dof, 1)
        score = np.log(squares)
        score *= -n / 2
        score -= (counts / 2) @ self.log_total
        if hyperprior:
            score += self.log_prior
        score -= score.max(axis=1, keepdims=True)
        alive = np.flatnonzero(score.max(axis=0) > NEGLIGIBLE_LOG_WEIGHT)
        # Seven digits are plenty for a weight, and exp() is three times as fast with them.
        score = np.maximum(score.take(alive, axis=1), 2 * NEGLIGIBLE_LOG_WEIGHT, dtype=np.float32)
        weight = np.exp(score, out=score).astype(float)
        weight /= weight.sum(axis=1, keepdims=True)
        removed = (weight @ self.removed.T.take(alive, axis=0)).repeat(self.widths, axis=1)
        if data.inflation is not None:  # from the cell's noise to each harmonic's own
            signal = np.repeat(self.inflation, self.widths) * np.maximum(1 - removed, 0)
            removed = removed / (removed + signal / data.inflation)
        return removed, np.vecdot(weight, squares.take(alive, axis=1)) / n.ravel()


@lru_cache(maxsize=32)
def _cells(degree: int) -> tuple[Array, Array, Array]:
    edges = np.exp(np.arange(0, np.log(degree + 0.5), CELL_WIDTH))
    return cells_between(np.append(edges, degree + 1))


def cells_between(edges: Array) -> tuple[Array, Array, Array]:
    """The first index, the width and the middle harmonic of each cell of harmonics."""
    edges = np.unique(edges.astype(int))
    starts, widths = edges[:-1] - 1, np.diff(edges)
    return starts, widths, starts + (widths + 1) / 2


def _cutoffs(s: float, top: float, step: float) -> Array:
    margin = 3 / s
    return np.exp(np.arange(-margin, np.log(top) + margin, step))


@lru_cache(maxsize=32)
def _table(degree: int) -> tuple[Array, Array, Array, Array]:
    """The signal-to-noise ratios, the envelopes' log priors, `removed`, and -log(removed)."""
    harmonic = _cells(degree)[2][:, None]
    top, columns, log_priors = harmonic.max(), [], []
    for s, of_order in ORDER_LOG_PRIORS.items():
        step = CUTOFF_STEP / np.sqrt(s)
        cutoff = _cutoffs(s, top, step)
        too_high = np.maximum(cutoff / (HIGH_CUTOFF_SHARE * top), 1) ** HIGH_CUTOFF_SLOPE
        too_low = np.minimum(cutoff, 1) ** LOW_CUTOFF_SLOPE
        log_prior = of_order + np.log(step * too_low / too_high)
        decay = (harmonic / cutoff) ** (2 * s)
        inner = (cutoff > MIN_PLATEAU_CUTOFF) & (cutoff < top)
        columns += [1 / decay, *(1 / (1 / plateau + decay[:, inner]) for plateau in PLATEAUS)]
        log_priors += [log_prior, np.tile(log_prior[inner] + PLATEAU_LOG_PRIOR, len(PLATEAUS))]
    snr = np.asfortranarray(np.hstack(columns))  # so that a few envelopes are quickly picked
    return snr, np.concatenate(log_priors), 1 / (1 + snr), np.log1p(snr)


def _running_mean(rows: Array, width: int) -> Array:
    return uniform_filter1d(rows, width, output=np.empty(rows.shape), mode="mirror")


def _median(rows: Array) -> Array:
    middle = rows.shape[1] // 2
    return np.partition(rows, middle, axis=1)[:, middle]
