"""Where a curve is highest, and how sure that place is."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy.special import ndtri

from trigreg.model.features import Features
from trigreg.model.jumps import HAIR
from trigreg.numerics import circle, nufft, parabola
from trigreg.numerics.rows import alike
from trigreg.smoothing import limits
from trigreg.smoothing.state import Model
from trigreg_core import Array

POINTS_A_WAVE = 8  # of the grid that is searched
DRAWS = 256  # curves from the posterior, for a level of 0.95 or less
BLOCK = 2**18  # values among the curves that are held at a time
TEMPER = 0.35  # power of the filter factor: 0 would be the posterior, 1 the noise alone
COARSE = 16  # up to this degree, the samples may be too far apart to resolve a peak


def highest(model: Model, sign: int) -> Array:
    """For each sign * curve, the phase of its maximum, from 0 to 1, and its value there."""
    spectrum = sign * model.cycle.spectrum
    phase, value = np.empty(len(spectrum)), np.empty(len(spectrum))
    for rows, points in _by_points(_sizes(spectrum)):
        own = spectrum[rows, : points // POINTS_A_WAVE]
        start = place = _argmax(circle.on_grid(own, points)) / points
        rate = 2j * np.pi * np.arange(own.shape[1])
        for _ in range(3):  # Newton's method
            terms = own * np.exp(place[:, None] * rate)
            slope, bend = (terms @ rate).real, (terms @ rate**2).real
            place = place - slope / np.where(bend < 0, bend, np.inf)
            place = np.clip(place, start - 1 / points, start + 1 / points)
        phase[rows], value[rows] = place % 1, (own * np.exp(place[:, None] * rate)).real.sum(axis=1)
    for row, local in model.cycle.featured.items():
        phase[row], value[row] = _highest_with(local, spectrum[row], sign)
    return np.column_stack([phase, value])


def _highest_with(local: Features, spectrum: Array, sign: int) -> tuple[float, float]:
    """A top may be a corner or the brink of a jump, so this closes in with no use of slopes."""
    spectrum = np.trim_zeros(spectrum, "b") if spectrum.any() else spectrum[:1]
    points = POINTS_A_WAVE * max(spectrum.size, _harmonics_for(local))
    corners = np.add.outer([one.place for one in local.shapes], local.echoes.shifts).ravel()
    places = np.concatenate([np.arange(points) / points, corners - HAIR, corners + HAIR])
    for reach in 16.0 ** -np.arange(5) / points:
        values = nufft.synthesize(spectrum[None], circle.angle(places))[0] + sign * local.at(places)
        place, value = places[values.argmax()], values.max()
        places = place + reach * np.linspace(-1, 1, 33)
    return place % 1, value


def _harmonics_for(local: Features) -> int:
    """The degree whose grid resolves them."""
    return 2 ** int(np.clip(np.log2(1 / local.finest), 7, 11))


def interval(model: Model, sign: int, level: float) -> Array:
    """How far before and after its place the maximum of sign * curve may lie, in periods.

    These are quantiles over curves drawn from the posterior, with a fixed seed. Unlike slope
    over curvature, that also sees a flat top, a rival peak and a gap.
    """
    cycle, reach = model.cycle, np.tile([-0.5, 0.5], (len(model.y), 1))
    share = cycle.shares_of_doubt()
    # The posterior's faint high harmonics are a tail of its prior more than a fact of the data.
    share[:, 1:] *= (1 - cycle.removed) ** TEMPER
    share[:, 0] = 0  # the level moves no peak
    unresolved = _unresolved(cycle.spectrum, cycle.degree)
    sizes = np.max([_sizes(one) for one in (cycle.spectrum, share, unresolved)], axis=0)
    for row, local in cycle.featured.items():
        sizes[row] = max(sizes[row], _harmonics_for(local))
    draws = int(np.clip(DRAWS * 0.05 / (1 - level), DRAWS, 16 * DRAWS))
    for group, fine in _by_points(sizes):
        # Half the points will do, as the grid misplaces the draws' peaks and the curve's alike.
        top, points = fine // POINTS_A_WAVE, fine // 2
        turns = np.arange(points) / points
        normal = _normal(top, draws)
        # Student's t has this much more spread than the normal, at that level.
        size = limits.half_width(model.take(group), turns, level) / ndtri((1 + level) / 2)
        curves = circle.on_grid(sign * cycle.spectrum[group, :top], points)
        featured = {i: cycle.featured[row] for i, row in enumerate(group) if row in cycle.featured}
        for i, local in featured.items():  # their doubt is drawn apart from the harmonics'
            whole = cycle.take(group[i, None]).variance(turns)[0]
            size[i] *= np.sqrt(np.maximum(1 - local.variance(turns) / (whole + 1e-300), 0))
            curves[i] += sign * local.at(turns)
        fitted, beyond = (_widened(one[group], top) for one in (np.sqrt(share), unresolved))
        parts = np.array_split(
            np.arange(len(normal)), min(-(-draws * points // BLOCK), len(normal))
        )
        alike_all_round = not np.ptp(size, axis=1).any()
        draw, step = _drawer(normal, points, group.size), max(BLOCK // (draws * points), 1)
        for own in (slice(start, start + step) for start in range(0, group.size, step)):
            rows, places = group[own], []
            for part in parts:
                if alike_all_round:
                    drawn = draw(size[own, :1] * fitted[own] + beyond[own], part)
                else:
                    drawn = size[own, None] * draw(fitted[own], part) + draw(beyond[own], part)
                drawn += curves[own, None]
                for i in featured.keys() & range(own.start, own.stop):
                    stride = max(points // (POINTS_A_WAVE * _harmonics_for(featured[i])), 1)
                    errors = featured[i].drawn(turns[::stride], part)
                    drawn[i - own.start] += sign * errors.repeat(stride, axis=1)
                places.append(_argmax(drawn))
            offsets = circle.nearest(
                (np.hstack(places) - _argmax(curves[own])[:, None]) / points, 1
            )
            reach[rows] = np.quantile(offsets, [(1 - level) / 2, (1 + level) / 2], axis=1).T
    tops = highest(model, sign)[:, 0] if cycle.featured else np.zeros(0)
    for row, local in cycle.featured.items():  # the brink of a jump is no surer than the jump
        for place, _, *limits_of_jump in local.breaks:
            before, after = circle.nearest(place - tops[row], 1) + np.array(limits_of_jump)
            if before < max(reach[row, 1], 0) + HAIR and min(reach[row, 0], 0) - HAIR < after:
                reach[row] = min(reach[row, 0], before), max(reach[row, 1], after)
    reach[~(cycle.spectrum[:, 1:].any(axis=1) | cycle.features.astype(bool))] = -0.5, 0.5
    return np.column_stack([np.minimum(reach[:, 0], 0), np.maximum(reach[:, 1], 0)])


def _drawer(normal: Array, points: int, series: int) -> Callable[[Array, Array], Array]:
    """From the harmonics' sizes, by series, and the numbers of some draws, to random curves."""
    harmonics = normal.shape[1]
    if series < harmonics or harmonics > 2 * COARSE:
        return lambda sizes, draws: circle.on_grid(sizes[:, None] * normal[draws], points)
    waves = np.exp(1j * np.outer(np.arange(harmonics), circle.grid(points)))
    each = np.ascontiguousarray((normal.T[..., None] * waves[:, None]).real)  # the series share it
    return lambda sizes, draws: np.tensordot(sizes, each[:, draws[0] : draws[-1] + 1], 1)


def _widened(rows: Array, size: int) -> Array:
    return np.pad(rows, ((0, 0), (0, size)))[:, :size]


@lru_cache(maxsize=8)
def _normal(harmonics: int, draws: int) -> Array:
    """Complex normal values, each part a shuffle of even quantiles, so that few draws serve."""
    draws = min(draws, max(16 * BLOCK // harmonics, 64))
    quantiles = np.tile(ndtri((np.arange(draws) + 0.5) / draws), (2 * harmonics, 1))
    shuffled = np.random.default_rng(0).permuted(quantiles, axis=1)
    return (shuffled[::2] + 1j * shuffled[1::2]).T


def _unresolved(spectrum: Array, degree: Array) -> Array:
    """The size of the harmonics above each curve's degree, if they go on as its last two do."""
    harmonics, top = np.arange(1, 2 * COARSE + 1), degree[:, None]
    last_two = np.take_along_axis(spectrum, np.maximum(top - [0, 1], np.minimum(top, 1)), axis=1)
    size = np.sqrt(np.mean(np.abs(last_two) ** 2, axis=1, keepdims=True) / 2)
    above = (top < harmonics) & (harmonics <= 2 * top) & (top <= COARSE)
    return np.pad(above * size * (top / harmonics) ** 3, ((0, 0), (1, 0)))


def _sizes(spectrum: Array) -> Array:
    """Of each row, up to its last entry that is not 0."""
    return ((spectrum != 0) * np.arange(1, spectrum.shape[1] + 1)).max(axis=1)


def _by_points(sizes: Array) -> list[tuple[Array, int]]:
    """Rows that need the same grid, so that a series gets the same one in any batch."""
    points = POINTS_A_WAVE * 2 ** np.ceil(np.log2(np.maximum(sizes, 8))).astype(int)
    return [(rows, int(points[rows[0]])) for rows in alike(points.tolist())]


def _argmax(curves: Array) -> Array:
    """Between the grid's points."""
    best = curves.argmax(axis=-1)
    around = (best[..., None] + [-1, 0, 1]) % curves.shape[-1]
    return best + parabola.vertex(*np.moveaxis(np.take_along_axis(curves, around, -1), -1, 0))[0]
