"""Where a curve is highest, and how sure that place is."""

import numpy as np
from scipy.special import ndtri, stdtrit

from trigreg.model.curve import Curve, blocks
from trigreg.model.periodic import Periodic
from trigreg.numerics import circle, parabola
from trigreg.numerics.rows import alike
from trigreg_core import Array

POINTS_PER_WAVE, MIN_HARMONICS = 8, 8  # of the grid that is searched
DRAWS = 256  # curves from the posterior, for a level of 0.95 or less
# The posterior's faint high harmonics are a tail of its prior more than a fact of the data, so
# their variance is multiplied by this power of the filter factor.
TEMPERING = 0.35
MIN_STUDENT_DOF = 4  # below that, its tails are absurd
HAIR = 1e-9  # of the period: just before or after a jump


def student(dof: Array, level: float) -> Array:
    """The two-sided quantile of Student's t. It is slow and varies little, so dof is rounded."""
    distinct, place = np.unique(
        np.round(np.log(np.fmax(dof, MIN_STUDENT_DOF)), 3), return_inverse=True
    )
    return stdtrit(np.exp(distinct), (1 + level) / 2)[place]


def highest(curve: Curve, sign: int) -> Array:
    """For each sign * curve, the phase of its maximum, from 0 to 1, and its value there."""
    mean = curve.mean
    if mean.sizes is not None:  # a top may be a corner, so this closes in without using slopes
        corners = np.add.outer([one.place for one in mean.basis.features], mean.basis.shifts)
        places = np.append(np.arange(mean.points) / mean.points, [corners - HAIR, corners + HAIR])
        for reach in 16.0 ** -np.arange(5) / mean.points:
            values = sign * mean(places)[0]
            place = places[values.argmax()]
            places = places[values.argmax()] + reach * np.linspace(-1, 1, 33)
        return np.array([[place % 1, values.max()]])
    found = np.empty((len(mean.spectrum), 2))
    for rows, points in _by_grid(curve):
        spectrum = sign * mean.spectrum[rows, : points // POINTS_PER_WAVE]
        start = place = _argmax(circle.on_grid(spectrum, points)) / points
        rate = 2j * np.pi * np.arange(spectrum.shape[1])
        for _ in range(3):  # Newton's method
            terms = spectrum * np.exp(place[:, None] * rate)
            slope = (terms @ rate).real
            bend = (terms @ rate**2).real
            place = np.clip(
                place - slope / np.where(bend < 0, bend, np.inf),
                start - 1 / points,
                start + 1 / points,
            )
        found[rows] = np.column_stack(
            [place % 1, (spectrum * np.exp(place[:, None] * rate)).real.sum(axis=1)]
        )
    return found


def interval(curve: Curve, sign: int, level: float) -> Array:
    """How far before and after its place the maximum of sign * curve may lie, in periods.

    These are quantiles over curves drawn from the posterior, with a fixed seed. Unlike the ratio of
    slope to curvature, they also see a flat top, a rival peak and a gap.
    """
    reach = np.empty((curve.n.size, 2))
    tails = [(1 - level) / 2, (1 + level) / 2]
    widening = student(curve.residual_dof, level)[:, None] / ndtri(tails[1])
    tempered = (1 - curve.removed) ** (TEMPERING / 2)
    deviation = widening * np.sqrt(curve.harmonic_variance) * tempered
    for rows, fine in _by_grid(curve):
        # Half the points will do, since the grid misplaces the draws' peaks and the curve's alike.
        points = fine // 2
        rng = np.random.default_rng(0)
        count = min(
            int(np.clip(DRAWS * 0.05 / (1 - level), DRAWS, 16 * DRAWS)), max(2**23 // points, 16)
        )
        top = min(fine // POINTS_PER_WAVE, deviation.shape[1])
        waves = _normal(rng, count, 2 * top + 2).view(complex)
        time = np.arange(points) / points
        shared = np.zeros((count, points))
        for errors in curve.errors:
            if errors is curve.errors[0] and errors.sizes is None and curve.lam is None:
                factors = np.pad(tempered[0], (1, errors.spectrum.shape[1]))
                errors = Periodic(errors.spectrum * factors[: errors.spectrum.shape[1]])
            shared += (
                errors.without_level()
                .mixed(widening * _normal(rng, count, len(errors.spectrum)))
                .on_grid(points)
            )
        # What the samples leave unseen is taken to rise and fall as one, in each gap or interval.
        unseen = np.sqrt(
            np.maximum(
                curve.variance_beside_errors(time)
                - curve.harmonic_variance.sum(axis=1, keepdims=True),
                0,
            )
        )
        cells = (
            _normal(rng, count, max(curve.points, 1))[:, (time * curve.points).astype(int)]
            if unseen.any()
            else 0.0
        )
        for block in blocks(rows.size, count * points):
            own = rows[block]
            fitted = sign * curve.mean.take(own).on_grid(points)
            drawn = circle.on_grid(
                np.pad(deviation[own, :top], ((0, 0), (1, 0)))[:, None] * waves, points
            )
            drawn += fitted[:, None] + shared + unseen[own, None] * cells
            offsets = circle.nearest((_argmax(drawn) - _argmax(fitted)[:, None]) / points, 1)
            reach[own] = np.where(
                np.ptp(fitted, axis=1)[:, None] > 0,
                np.quantile(offsets, tails, axis=1).T,
                [-0.5, 0.5],
            )
    reach = np.clip(reach, [-0.5, 0], [0, 0.5])
    for place, _, *limits in curve.breaks:  # the brink of a jump is no surer than the jump
        before, after = circle.nearest(place - highest(curve, sign)[0, 0], 1) + np.array(limits)
        if before < reach[0, 1] + HAIR and reach[0, 0] - HAIR < after:
            reach[0] = min(reach[0, 0], before), max(reach[0, 1], after)
    return reach


def _normal(rng: np.random.Generator, draws: int, size: int) -> Array:
    """A Latin hypercube, so that few draws serve: each column is a shuffle of normal quantiles."""
    quantiles = np.tile(ndtri((np.arange(draws) + 0.5) / draws), (size, 1))
    return np.ascontiguousarray(rng.permuted(quantiles, axis=1).T)


def _by_grid(curve: Curve) -> list[tuple[Array, int]]:
    """The rows that need each size of grid, so that a series gets the same one in any batch."""
    mean = curve.mean
    if mean.sizes is not None:
        return [(np.arange(1), 2 * mean.points)]
    sizes = ((mean.spectrum != 0) * np.arange(1, mean.spectrum.shape[1] + 1)).max(axis=1)
    points = POINTS_PER_WAVE * 2 ** np.ceil(np.log2(np.maximum(sizes, MIN_HARMONICS))).astype(int)
    return [(rows, int(points[rows[0]])) for rows in alike(points)]


def _argmax(curves: Array) -> Array:
    """Between the grid's points."""
    best = curves.argmax(axis=-1)
    around = (best[..., None] + [-1, 0, 1]) % curves.shape[-1]
    return best + parabola.vertex(*np.moveaxis(np.take_along_axis(curves, around, -1), -1, 0))[0]
