"""Where a curve is highest or lowest, and how sure that place is.

`sign` is 1 for the peak and -1 for the trough. Places are in periods.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import ndtri

from trigreg.model.curve import Curve
from trigreg.numerics import circle, nufft, parabola
from trigreg.numerics.rows import blocks, stack
from trigreg.smoothing.regression import t_quantile
from trigreg_core import Array

# A grid's best point is refined on ever finer grids around it, down to steps of 1.5e-8. Each row
# holds the offsets of one. The offset 0 comes first, so that it wins a tie.
REFINEMENTS = np.outer(np.logspace(-5, -21, 5, base=2), np.fft.fftfreq(32))
MIN_DRAWS, MAX_DRAWS, MAX_DRAWN_VALUES = 256, 4096, 8_000_000  # curves from the posterior
DRAWS_OUTSIDE = 12.8  # that should fall outside the interval, so that its ends are sure enough
# The posterior's faint high harmonics are a tail of its prior more than a fact of the data, so
# their standard deviation is multiplied by this power of the filter factor.
TEMPERING = 0.175
MIN_STUDENT_DOF = 4  # below that, its tails are absurd
EITHER_WAY = np.array([-0.5, 0.5])  # half of the period, or of a probability
HAIR = 1e-9  # of the period: just before or after a jump


def student(dof: Array, level: float) -> Array:
    """The two-sided quantile of Student's t, for the band of a curve."""
    return t_quantile(np.fmax(dof, MIN_STUDENT_DOF), level)


def of_each(find: Callable[..., Array], curve: Curve, *arguments: Any) -> Array:
    """`highest` or `interval` of each series, on the grid that it would have outside its batch."""
    count, size = curve.mean.spectrum.shape
    _, octave = np.frexp(np.max((curve.mean.spectrum != 0) * np.arange(size), axis=1, initial=7))
    return stack([(rows, find(own, *arguments)) for rows, own in curve.groups(octave)], count)


def highest(curve: Curve, sign: int) -> Array:
    """The phase of the maximum of sign * curve, and the curve's value there: (series, 2).

    A top may be a corner or the brink of a jump, so the search does not use slopes.
    """
    mean, points = curve.mean, curve.mean.points
    corners = np.add.outer([one.place for one in mean.basis.features], mean.basis.shifts)
    corners = np.add.outer(corners, [-HAIR, HAIR]).ravel()
    values = np.hstack([mean.on_grid(points), mean(corners)])
    place = np.append(circle.phases(points), corners)[np.argmax(sign * values, axis=1)]
    spectrum = mean.without_level().spectrum[:, : mean.degree + 1]  # a level would cost digits
    for offsets in REFINEMENTS:
        at_place, turned = (
            nufft.powers(circle.angle(one), mean.degree) for one in (place, offsets)
        )
        harmonics = np.inner(spectrum * at_place, turned).real
        values = sign * (harmonics + mean.of_features(place[0] + offsets))
        place += offsets[values.argmax(axis=1)]
    return np.column_stack([place % 1, curve.level + sign * values.max(axis=1)])


def interval(curve: Curve, sign: int, level: float) -> Array:
    """How far before and after its place the maximum of sign * curve may lie: (series, 2).

    These are quantiles over curves drawn from the posterior, with a fixed seed. Unlike the ratio of
    slope to curvature, they also see a flat top, a rival peak and a gap.
    """
    # Half the points will do, since the grid misplaces the draws' peaks and the curve's alike.
    points, tails = curve.mean.points // 2, 0.5 + level * EITHER_WAY
    wanted = np.clip(DRAWS_OUTSIDE / (1 - level), MIN_DRAWS, MAX_DRAWS)
    count = int(min(wanted, MAX_DRAWN_VALUES / points + 16))
    # The errors are normal, so they are widened, against the curve, to the limits of Student's t.
    widening = student(curve.residual_dof, level) / ndtri(tails.max())
    fitted = sign * curve.mean.on_grid(points) / widening[:, None]
    in_memory: Any = blocks(len(fitted), count * points)
    drawn = [_place(fitted[rows] + _errors(curve.take(rows), count, points)) for rows in in_memory]
    offsets = circle.nearest(np.hstack(drawn) - _place(fitted), 1)
    reach = np.hstack([*np.quantile(offsets, tails, axis=0)]).clip([-0.5, 0], [0, 0.5])
    reach[np.ptp(fitted, axis=1) == 0] = EITHER_WAY
    for place, _, *limits in curve.breaks:  # the brink of a jump is no surer than the jump
        ((top, _),), ((before, after),) = highest(curve, sign), reach
        first, last = circle.nearest(place - top, 1) + limits
        if max(first, before) < min(last, after) + HAIR:
            reach[0] = min(first, before), max(last, after)
    return reach


def _errors(curve: Curve, count: int, points: int) -> Array:
    """Draws of the error that `Curve` describes, on a grid: (count, series, points)."""
    rng, quantiles = np.random.default_rng(0), ndtri((np.arange(count) + 0.5) / count)

    def normal(size: int) -> Array:
        """A Latin hypercube, so that few draws serve: each column is a shuffle of the quantiles."""
        return rng.permuted(np.tile(quantiles[:, None, None], size), axis=0)

    tempering = (1 - curve.removed) ** TEMPERING
    deviation = (np.sqrt(curve.harmonic_variance) * tempering)[:, : points // 4]
    deviation = np.insert(deviation, 0, 0, axis=1)  # the level moves no peak
    errors = circle.on_grid(deviation * normal(2 * deviation.shape[1]).view(complex), points)
    for functions in curve.errors:
        number, size = functions.spectrum.shape
        if curve.lam is None and functions.sizes is None:
            factors = np.pad(tempering.ravel(), (1, size))[:size]
            functions = replace(functions, spectrum=functions.spectrum * factors)
        errors[:, 0] += functions.mixed(normal(number)[:, 0]).on_grid(points)
    # What the samples leave unseen is taken to rise and fall as one, in each gap or interval.
    time = circle.phases(points)
    unseen = curve.variance_beside_errors(time) - curve.harmonic_variance.sum(1, keepdims=True)
    cells = (time * min(curve.points, points)).astype(int)
    errors += np.sqrt(np.abs(unseen)) * normal(points).take(cells, axis=-1)
    return errors


def _place(curves: Array) -> Array:
    """The phase of each maximum, between the grid's points. The last axis is kept, as one entry."""
    best, points = curves.argmax(axis=-1, keepdims=True), curves.shape[-1]
    shift, _ = parabola.vertex(
        *(np.take_along_axis(curves, (best + step) % points, -1) for step in (-1, 0, 1))
    )
    return (best + shift) / points
