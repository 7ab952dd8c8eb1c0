"""Features that are accidents of the noise: a wild value, a storm, one night's offset.

The search takes the noise for Gaussian, and alike in every period. These tests do not.
"""

import numpy as np

from trigreg.model.background import Background
from trigreg.model.choice import Choice
from trigreg.model.shapes import KINDS
from trigreg.numerics import circle
from trigreg.solvers.precision import Beside, inverse_root
from trigreg_core import Array

LOUDER = 2.0  # times the variance that the model gives a size: from there on, the residuals' counts
MOST_LEVERAGE = 0.9
SHOULDERS = 10.0  # z^2 that a feature must keep without the sample on which it leans most
FEW_SAMPLES = 10  # a feature that rests on fewer is a spike
SPIKY, RANK = 12.0, 3  # noise has spikes of its own if the third largest residual has that z^2,
ABOVE_SPIKES = 5.0  # and a feature that is a spike must then have so many times as much
LOWEST, LOCAL = 4, 0.8  # without so many harmonics, a weak feature must keep that share of its z^2
SEAM = 3  # places on either side of where a record of one period ends and begins


def found(choice: Choice, background: Background) -> Array:
    """For each feature, whether it is one."""
    folded, shapes = choice.folded, choice.columns[choice.firsts]
    root = inverse_root(shapes @ choice.weighed[choice.firsts].T)
    influence = root.T @ root @ choice.weighed[choice.firsts]  # of each place on each size
    noise = background.variance / folded.weights
    residual = choice.left * noise
    shares = influence**2 * noise
    shares /= shares.sum(axis=1, keepdims=True) + 1e-300

    if folded.repeats is None:
        squares = residual**2 / noise
        squares /= max(squares.mean(), 1e-12)
        louder = shares @ squares
    else:
        louder = _over_periods(choice, influence, residual, shares)
    prices = np.array([*map(choice.price_of, choice.features, choice.z2)])
    unsteady = (louder > LOUDER) & (choice.z2 < louder * prices)
    unsteady |= _above_lowest(choice, background) < np.minimum(prices, LOCAL * choice.z2)
    if folded.repeats is not None:
        return unsteady

    spike = (shares**2).sum(axis=1) > 1 / FEW_SAMPLES
    tops = shares.argmax(axis=1)
    lone = np.array([spike[k] and _leans_on(choice, k, top) for k, top in enumerate(tops)])
    bumps = np.array([one.kind in ("bump", "cusp") for one in choice.features])
    if np.sum(bumps & spike & ~lone) >= max(lone.sum(), RANK):
        lone[:] = False  # among spikes that clearly have shoulders, the rest are spikes too
    if (usual := np.sort(squares)[-RANK]) > SPIKY:
        lone |= spike & (choice.z2 < ABOVE_SPIKES * usual)
    return unsteady | lone | _loose_ends(choice, background)


def _above_lowest(choice: Choice, background: Background) -> Array:
    """Each z^2 if the lowest harmonics are free, as far as the curve has them anyway.

    Where one of them outgrows their prior, a jump or a kink may be taken just to supply it.
    """
    kept = 1 + np.flatnonzero(background.removed[: min(LOWEST, choice.folded.y.size // 16)] < 0.5)
    angles = 2 * np.pi * np.outer(kept, choice.folded.phases)
    waves = np.vstack([np.cos(angles), np.sin(angles)])
    free = Beside(choice.precision, waves, choice.precision(waves))
    return Choice.of(choice.folded, free, *choice.features).z2


def _loose_ends(choice: Choice, background: Background) -> Array:
    """Slow noise does not come back to where it began, so one period of it jumps at the seam.

    A random walk with steps of variance d has the power d / (2 sin(pi l / n))^2, and ends
    sqrt(n d) from its start. Twice that is allowed to the walk that the background resembles.
    """
    n, response = choice.folded.y.size, background.response[1 : choice.folded.y.size // 2 + 1]
    slow = 1 / np.maximum(response, 1e-30 / background.variance) - background.variance
    step = np.median(slow * (2 * np.sin(np.pi * np.arange(1, slow.size + 1) / n)) ** 2)
    at_seam = [
        (KINDS[one.kind].breaks or one.kind in ("edge", "step"))
        and abs(circle.nearest(np.array(one.place), 1)) < SEAM * choice.folded.step
        for one in choice.features
    ]
    return (choice.sizes**2 < 4 * n * step) & at_seam


def _over_periods(choice: Choice, influence: Array, residual: Array, shares: Array) -> Array:
    """The variance of each size as the periods are left out in turn, over that for alike noise."""
    repeats = choice.folded.repeats
    assert repeats is not None
    errors = repeats.share * (repeats.apart + residual[repeats.place])
    noise = np.mean(errors**2 / repeats.share * choice.folded.weights[repeats.place])
    noise = noise / choice.folded.weights  # of a place
    louder = []
    phases, coloured = choice.folded.phases[repeats.place], choice.folded.power is not None
    for k, (pull, share) in enumerate(zip(influence, shares, strict=True)):
        # Periods are cut far from the feature, so that the slow noise around it stays in one piece.
        period = repeats.period + coloured * (phases > (choice.features[k].place + 0.5) % 1)
        moves = np.bincount(period, pull[repeats.place] * errors)
        leverage = np.bincount(period, share[repeats.place] * repeats.share)
        jackknife = np.sum((moves / (1 - np.minimum(leverage, MOST_LEVERAGE))) ** 2)
        expected = pull**2 @ noise
        if coloured:
            # Only the model knows what slow noise does to a size. In a bin, a jump scatters too.
            own = choice.sizes[k] ** 2 / max(choice.z2[k], 1e-300)
            expected = max(own, expected) if choice.folded.bins else own
        louder.append(jackknife / (expected + 1e-300))
    return np.array(louder)


def _leans_on(choice: Choice, k: int, place: int) -> bool:
    """Whether feature k would not be seen without the sample at that place."""
    shapes = choice.columns[choice.firsts]
    free = np.vstack([np.delete(shapes, k, axis=0), np.arange(shapes.shape[1]) == place])
    weighed = Beside(choice.precision, free, choice.precision(free))(shapes[k, None])[0]
    information = weighed @ shapes[k]
    seen = min(choice.sizes[k] ** 2 * information**2, (weighed @ choice.folded.y) ** 2)
    return bool(seen <= SHOULDERS * abs(information))
