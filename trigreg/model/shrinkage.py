"""The automatic method: an empirical-Bayes model of the signal's variance at each frequency.

The variance follows a decaying envelope, except at spectral lines. EM alternates between
weighing a table of envelopes by their likelihood and finding each frequency's chance of being a
line. Energies are mean squares of real coefficients, in units where noise alone gives sigma^2.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.special import chdtr, ndtri

from trigreg.model.priors import envelope
from trigreg.solvers.system import Spectrum
from trigreg_core import Array

# The priors on an envelope, as logarithms. They decide only where the samples are few.
ORDERS = {1: 0.0, 1.5: 0.0, 2: 2.5, 3: 2.5, 5: 1.25, 8: 0.0}  # most cycles are fairly smooth
LOW_CUTOFF_COST = 3.0  # for each factor e below frequency 1: whoever fits a cycle expects one
HIGH_CUTOFF, HIGH_CUTOFF_COST = 0.6, 4.0  # and above that share of the top: some of y is noise
PLATEAUS = (3, 15, 100, 1000, 30_000)  # signal-to-noise ratios at which an envelope may level off
PLATEAU_LOG_PRIOR = -2.0
LEAST_PLATEAU = 3  # frequencies that a plateau spans
CUTOFF_STEP = 0.45  # in log(l), over sqrt(s): a gentle fall hardly shows where its cutoff is
CELL_WIDTH = 0.06  # in log(l); an envelope is constant on a cell
LINE_RANGE = 8.0  # log of the span of a line's variance, which is log-uniform
LONE_LINES, LEAST_SPECTRUM = 0.5, 100  # expected in a spectrum of so many frequencies or more
CONTAGION = 0.7  # how much of its neighbours' chance of being a line a frequency inherits
NEIGHBOURS = 6  # on each side
STANDS_CLEAR = 4.5  # a line at the start is one that noise gives once in exp(this) spectra
ENOUGH_SPARE = 10  # degrees of freedom outside the basis, for them to give a first noise level
MOST_ROUNDS, FALLING = 4, 0.5  # and the factor by which the noise must fall in the second, to go on
AT_REST = 0.15  # if no frequency's chance of being a line moves by more, the envelope would not
BLOCK = 2**13  # frequencies treated at a time, to stay in the cache
# Faint tails and doubtful lines hardly change the curve, but would swamp its derivatives.
FAINT, DOUBTFUL = 0.02, 0.3
ROUND_OFF = 1e-40  # of the first energy: keeps sigma above 0 if every frequency is a line
HOPELESS = -30.0  # log chance of an envelope, beside the best, below which it is left out
MAX_EXPONENT = 200  # keeps exp() finite, where more would change nothing
PINNED = 1e4  # imaginary residuals for each real one, when the noise is known
QUIET = 0.01  # chance of a line, below which a block of frequencies is passed over
SAMPLED = 2048  # values that a median or a noise level is taken from, on a long series
TRIMMED = 3.0  # noise levels, beyond which a second difference belongs to a sharp feature
MEAN_OF_TRIMMED = chdtr(3, TRIMMED**2) / chdtr(1, TRIMMED**2)  # for normal noise of variance 1
CLEARLY_BELOW = 6.0  # over sqrt(n): two standard errors of the log of a variance
FAR_REACHING = 0.3  # of the top frequency: a signal that gets so far may hide the noise's floor


class Shrinkage(NamedTuple):
    removed: Array  # the share of each coefficient that the posterior mean removes
    trimmed: Array  # the same, with what is faint or doubtful removed altogether
    variance: Array  # of each series' noise


def shrink(data: Spectrum, in_order: Array | None = None) -> Shrinkage:
    """Fit the model.

    Jumps and spikes spread into a flat spectrum that passes for noise. But they are in a few
    places, and noise is everywhere. So if the values are given `in_order` of phase, the noise of
    their second differences takes over when it is clearly below the top of the spectrum and the
    envelope alone reaches far, as it does not for a lone wild value.
    """
    envelopes = _Envelopes(data)
    removed, trimmed, variance = result = _expect_and_maximize(data, envelopes, _first_lines(data))
    if in_order is None:
        return result
    margin = np.exp(CLEARLY_BELOW / np.sqrt(data.spare + data.count.sum()))
    rough = _rough_variance(in_order)
    rows = np.flatnonzero(rough * margin * removed[:, -3:].max(axis=1) < variance)
    if rows.size:
        suspect = _some(data, rows)
        plain, _ = envelopes.fit(suspect, np.zeros_like(suspect.energy), impartial=True)
        rows = rows[plain[:, int(FAR_REACHING * (plain.shape[1] - 1))] < 0.5]
    if rows.size:
        level = np.maximum(rough[rows], 1e-24 * variance[rows])
        known = knowing(_some(data, rows), level)
        removed[rows], trimmed[rows], variance[rows] = _expect_and_maximize(
            known, envelopes, _first_lines(known)
        )
    return result


def knowing(data: Spectrum, variance: Array | float) -> Spectrum:
    """The same, with the noise variance pinned by a great many imaginary residuals."""
    spare = PINNED * (data.spare + data.count.sum())
    return replace(data, outside=np.full(len(data.energy), spare) * variance, spare=spare)


def _rough_variance(y: Array) -> Array:
    """Of the noise, from second differences of rows in phase order, less the large ones."""
    step = max(y.shape[1] // SAMPLED, 1)
    squares = y[:, :-2:step] + y[:, 2::step]
    squares -= 2 * y[:, 1:-1:step]
    squares *= squares
    variance = _median(squares)[:, 0] / ndtri(0.75) ** 2
    for _ in range(3):
        small = (squares <= TRIMMED**2 * variance[:, None]).astype(float)
        variance = np.vecdot(squares, small) / small.sum(axis=1) / MEAN_OF_TRIMMED
    return variance / 6  # 1 + 4 + 1


def _expect_and_maximize(
    data: Spectrum, envelopes: "_Envelopes", line: Array, earlier: tuple[Array, ...] = ()
) -> Shrinkage:
    """One round, and more for the series that need them. `earlier` has each round's variances.

    A series goes round again if its lines have moved. After the second round it must also have
    next to no noise, which shows as a variance that is still falling.
    """
    removed, variance = envelopes.fit(data, line)
    updates = list(_line_updates(data, line, removed, variance))
    again = np.zeros(len(line), dtype=bool)
    for part, chance, *_ in updates:
        again |= np.abs(chance - line[part]).max(axis=1) > AT_REST
    if len(earlier) == 1:
        again &= variance < FALLING * earlier[0]
    rows = np.flatnonzero(again & (len(earlier) + 1 < MOST_ROUNDS))
    if rows.size:
        line = np.zeros((rows.size, line.shape[1]))
        for (_, some), chance, *_ in updates:
            line[:, some] = chance[rows]
        history = tuple(one[rows] for one in (*earlier, variance))
        further = _expect_and_maximize(_some(data, rows), envelopes, line, history)
        if again.all():
            return further
    trimmed = removed / (1 - FAINT)
    for part, chance, u, growth in updates:
        spared = (1 + 1 / growth - 1 / u) * chance * removed[part]
        removed[part] -= spared
        np.divide(removed[part], 1 - FAINT, out=trimmed[part], where=chance > DOUBTFUL)
    np.minimum(trimmed, 1, out=trimmed)
    if rows.size:
        removed[rows], trimmed[rows], variance[rows] = further
    return Shrinkage(removed, trimmed, variance)


def _some(data: Spectrum, rows: Array) -> Spectrum:
    return replace(data, energy=data.energy[rows], outside=data.outside[rows])


def _line_updates(
    data: Spectrum, line: Array, removed: Array, variance: Array
) -> Iterator[tuple[tuple[slice, slice], Array, Array, Array]]:
    """Block by block: each frequency's chance of being a line, its u, and exp(u) - 1.

    u is the energy over what envelope and noise lead us to expect. A line makes it
    (exp(u) - 1) / (u LINE_RANGE) times as likely. Blocks with no sign of one are passed over.
    """
    width = 2 * NEIGHBOURS + 1
    for start in range(0, data.count.size, BLOCK):
        part, before = np.s_[:, start : start + BLOCK], min(start, NEIGHBOURS)
        around = line[:, start - before : start + BLOCK + NEIGHBOURS]
        u = data.energy[part] * removed[part]
        u *= 1 / variance[:, None]
        if start and u.max() < np.log(data.limit) and around.max() < QUIET:
            continue
        np.maximum(u, 1e-4, out=u)
        nearby = _running_mean(around, width)[:, before : before + u.shape[1]]
        prior = (width * nearby - line[part]) * (CONTAGION / (width - 1))
        prior += LONE_LINES / max(data.limit, LEAST_SPECTRUM)
        growth = np.exp(np.minimum(u, MAX_EXPONENT))  # expm1 takes twice as long
        growth -= 1
        odds = growth * prior
        yield part, odds / (odds + (1 - prior) * u * LINE_RANGE), u, growth


def _first_lines(data: Spectrum) -> Array:
    """Frequencies that stand clear of their neighbours, or of any dip before them."""
    if data.spare >= ENOUGH_SPARE:
        floor = data.outside[:, None] / data.spare
    else:
        floor = _median(data.energy[:, :: max(data.count.size // SAMPLED, 1) | 1]) / np.log(2)
    log_energy = np.log(data.energy + 1e-300)
    level = np.maximum(log_energy, np.log(np.maximum(floor, 1e-280)))
    # Symmetric waves lack every other harmonic; those holes are not dips.
    level[:, :-1] = np.maximum(level[:, :-1], level[:, 1:])
    nearby = _running_mean(level, NEIGHBOURS + 3)
    np.minimum(nearby, np.minimum.accumulate(level, axis=1, out=level), out=nearby)
    nearby += np.log(np.log(max(data.limit, 250)) + STANDS_CLEAR)
    return np.greater(log_energy, nearby, out=level)


class _Envelopes:
    """The table of envelopes for one spectrum's frequencies."""

    def __init__(self, data: Spectrum) -> None:
        self.starts, self.widths, _ = cells(data.count.size)
        snr, self.log_prior, self.removed, self.log_total = _table(data.count.size)
        if data.noise is not None:
            self.noise = np.exp(np.add.reduceat(np.log(data.noise), self.starts) / self.widths)
            self.removed = 1 / (1 + snr / self.noise[:, None])
            self.log_total = -np.log(self.removed)

    def fit(self, data: Spectrum, line: Array, impartial: bool = False) -> tuple[Array, Array]:
        """Posterior means of the removed share and of sigma^2, given what is not a line.

        With `impartial`, no envelope is preferred beforehand.
        """
        weight = 1 - line
        weight *= data.count
        counts = np.add.reduceat(weight, self.starts, axis=1)
        weight *= data.energy
        squares = np.add.reduceat(weight, self.starts, axis=1) @ self.removed
        squares += (data.outside + ROUND_OFF * data.energy[:, 0] + 1e-280)[:, None]
        n = np.maximum(counts.sum(axis=1, keepdims=True) + data.spare, 1)
        score = np.log(squares)
        score *= -n / 2
        score -= (counts / 2) @ self.log_total
        if not impartial:
            score += self.log_prior
        score -= score.max(axis=1, keepdims=True)
        alive = np.flatnonzero(score.max(axis=0) > HOPELESS)
        # Seven digits are plenty for a weight, and exp() is three times as fast with them.
        chance = np.maximum(score.take(alive, axis=1), 2 * HOPELESS).astype(np.float32)
        chance, squares = np.exp(chance, out=chance).astype(float), squares.take(alive, axis=1)
        total = chance.sum(axis=1, keepdims=True)
        removed = np.repeat(chance @ self.removed.T[alive] / total, self.widths, axis=1)
        if data.noise is not None:  # from the cell's noise to each frequency's own
            signal = np.repeat(self.noise, self.widths) * np.maximum(1 - removed, 0)
            removed = removed / (removed + signal / data.noise)
        return removed, np.vecdot(chance, squares) / (n * total)[:, 0]


@lru_cache(maxsize=32)
def cells(degree: int) -> tuple[Array, Array, Array]:
    """Start index, width and middle frequency of each cell."""
    edges = np.exp(np.arange(0, np.log(degree + 0.5), CELL_WIDTH)).astype(int)
    edges = np.unique(np.append(edges, degree + 1))
    return edges[:-1] - 1, np.diff(edges), (edges[:-1] + edges[1:] - 1) / 2


def cutoffs_up_to(s: float, top: float, step: float) -> Array:
    return np.exp(np.arange(-3 / s, np.log(top) + 3 / s, step))


def _cutoff_cost(cutoffs: Array, top: float) -> Array:
    high = HIGH_CUTOFF_COST * np.maximum(np.log(cutoffs / (HIGH_CUTOFF * top)), 0)
    return high + LOW_CUTOFF_COST * np.maximum(-np.log(cutoffs), 0)


@lru_cache(maxsize=32)
def _table(degree: int) -> tuple[Array, Array, Array, Array]:
    """Signal-to-noise ratio by cell and envelope, its log prior, and two functions of it."""
    frequency = cells(degree)[2][:, None]
    columns, log_prior = [], []
    for s, of_order in ORDERS.items():
        step = CUTOFF_STEP / np.sqrt(s)
        cutoffs = cutoffs_up_to(s, frequency.max(), step)
        inner = cutoffs[(cutoffs > LEAST_PLATEAU) & (cutoffs < frequency.max())]
        columns.append(envelope(frequency, cutoffs, s, np.inf))
        columns += [envelope(frequency, inner, s, top) for top in PLATEAUS]
        share = of_order + np.log(step)
        level = share + PLATEAU_LOG_PRIOR - _cutoff_cost(inner, frequency.max())
        log_prior += [share - _cutoff_cost(cutoffs, frequency.max()), *[level] * len(PLATEAUS)]
    snr = np.asfortranarray(np.hstack(columns))  # so that some envelopes are quickly picked
    return snr, np.concatenate(log_prior), 1 / (1 + snr), np.log1p(snr)


def _running_mean(rows: Array, width: int) -> Array:
    return uniform_filter1d(rows, width, output=np.empty(rows.shape), mode="mirror")


def _median(rows: Array) -> Array:
    middle = rows.shape[1] // 2
    return np.partition(rows, middle, axis=1)[:, middle : middle + 1]
