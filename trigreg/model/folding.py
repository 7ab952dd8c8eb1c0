"""A series folded into one period: for the search for features, and for the places of its jumps."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import ndtri, softmax

from trigreg.model import pursuit
from trigreg.model.periodic import FeatureBasis, Periodic
from trigreg.model.pursuit import FoldedSeries
from trigreg.model.sampling import Phases
from trigreg.model.shapes import Feature
from trigreg.numerics import circle
from trigreg.numerics.circle import TURN
from trigreg.numerics.rows import sample
from trigreg_core import Array

SECTORS, MIN_PER_SECTOR, MAX_VARIANCE_RATIO = 12, 16, 6.0
FOURTH_DIFFERENCE = np.array([1, -4, 6, -4, 1]) / 70**0.5  # keeps the variance of white noise
MAX_WEIGHTED_DOF_SHARE = 0.2  # of the samples
MIN_PEAKS = 4  # among so many, a spike is more likely one more peak than an outlier
SPIKE_WIDTH = 0.3  # in samples, of the bump that stands for a spike
MIN_GAP_WIDTH = 1 / 24  # of the period
JUMP_CONTRAST = 5.0  # of the step across a bin, over the steps beyond it
JUMP_REACH = 12  # phases on either side of a jump to which it might be moved


class Break(NamedTuple):
    """A jump's phase and size, and how far before and after it the 95 % limits of its place lie."""

    place: float
    size: float
    before: float
    after: float


def fold(phases: Phases, y: Array, weights: Array) -> tuple[FoldedSeries, Array]:
    """The weighted mean at each distinct phase, and the total weight of each."""
    distinct = phases.distinct
    index = np.searchsorted(distinct, phases.theta / TURN - phases.tolerance) % distinct.size
    totals = np.bincount(index, weights, distinct.size) + 1e-300
    means = np.bincount(index, weights * y, distinct.size) / totals
    outside = weights @ (y - means[index]) ** 2 * np.mean(1 / totals)
    replicated = y.size >= 2 * distinct.size
    return FoldedSeries(distinct, means, outside, y.size - distinct.size, replicated), totals


def propose(series: FoldedSeries) -> FeatureBasis:
    """The features of a folded series. A long one is searched in bins."""
    points = series.y.size
    if points < pursuit.MIN_POINTS or not np.ptp(series.y):
        return FeatureBasis()
    if loud := loudest_noise(series.y):  # it would be cut into features
        dof = 100 * points
        series = replace(series, outside=loud * dof, outside_dof=dof)
    if series.y.size <= pursuit.MAX_POINTS:
        found = pursuit.find(series)
    else:
        starts = np.arange(pursuit.MAX_POINTS) * series.y.size // pursuit.MAX_POINTS
        widths = np.diff(starts, append=series.y.size)
        phase, y = (np.add.reduceat(one, starts) / widths for one in (series.phase, series.y))
        found = pursuit.find(
            FoldedSeries(
                phase, _sharpened(y), 0.0, 0, series.replicated, binned=True, repeats=series.repeats
            )
        )
        found = tuple(
            _unbinned(one, series, 2 * widths.max()) if one.breaks else one for one in found
        )
    spikes = [one for one in found if one.kind == "spike"]
    kept = [_eased(one, series.phase) for one in dict.fromkeys(found) if one not in spikes]
    if sum(one.localized for one in kept) >= max(MIN_PEAKS, len(spikes)) and not series.repeats:
        narrow = SPIKE_WIDTH / min(points, pursuit.MAX_POINTS)
        kept, spikes = kept + [Feature("bump", one.place, narrow) for one in spikes], []
    return FeatureBasis(tuple(kept), series.nested, beside_outliers=bool(spikes))


def _sharpened(bins: Array) -> Array:
    """The bins' means, with each jump moved to an edge of its bin.

    The mean of a bin that holds a jump lies between the two levels, and would be fitted as several
    jumps. It is replaced by the nearer of the straight lines through the two bins on each side.
    """
    earlier, before, after, later = (np.roll(bins, k) for k in (2, 1, -1, -2))
    left, right = 2 * before - earlier, 2 * after - later
    beyond = np.maximum(abs(left - before), abs(right - after)) + np.median(abs(after - bins))
    nearer = np.where(abs(bins - left) < abs(bins - right), left, right)
    return np.where(abs(after - before) > JUMP_CONTRAST * beyond, nearer, bins)


def _eased(feature: Feature, phase: Array) -> Feature:
    """Nothing shows that a step across a gap is sudden, so there a jump becomes an edge."""
    before, after = phase[_around(phase, feature.place, 1)]
    interval = (after - before) % 1
    in_a_gap = feature.kind == "jump" and interval > max(MIN_GAP_WIDTH, 2 / phase.size)
    return feature._replace(kind="edge", width=interval / 4) if in_a_gap else feature


def loudest_noise(y: Array) -> float:
    """The noise variance in the noisy part of the period, if that is far noisier than the rest.

    Otherwise 0. The median of fourth differences hardly sees a signal, even a sharp or fast one.
    """
    if y.size < SECTORS * MIN_PER_SECTOR:
        return 0.0
    windows = sliding_window_view(y, 5)[sample(y.size - 4, 512 * SECTORS)]
    sectors = np.array_split(np.abs(windows @ FOURTH_DIFFERENCE), SECTORS)
    medians = np.sort([np.median(sector) for sector in sectors])
    quiet, loud = (medians[[3, -3]] / ndtri(0.75)) ** 2
    return loud * (loud > MAX_VARIANCE_RATIO * quiet)


def may_be_weighted(y: Array, dof: float) -> bool:
    """Whether the fit may be weighted, given that its residuals are larger at some phases.

    A curve with many degrees of freedom, `dof`, leaves large residuals near its sharp parts even if
    the noise variance is constant. Then y itself, which is in order of phase, must be far noisier
    in a part of the period.
    """
    return dof <= MAX_WEIGHTED_DOF_SHARE * y.size or loudest_noise(y) > 0


def _unbinned(feature: Feature, series: FoldedSeries, reach: int) -> Feature:
    """Move a break to where two levels fit the phases near it best."""
    index = _around(series.phase, feature.place, reach)
    y, left = series.y[index], np.arange(1, index.size)
    gain = np.cumsum(y - y.mean())[:-1] ** 2 / (left * np.flip(left))
    return series.placed(feature, index[1 + gain.argmax()])


def breaks(curve: Periodic, phase: Array, residual: Array, precision: Array) -> tuple[Break, ...]:
    """The jumps among these features, in order of place.

    Moving a jump of size h past a phase with the residual r and that `precision` raises the misfit
    by precision ((r + h)^2 - r^2), or the same with -h in the other direction. That gives each
    interval between phases a posterior probability, and the limits hold 95 % of it.
    """
    found, reach = {}, min(JUMP_REACH, phase.size // 4) + 1
    for place in (one.place % 1 for one in curve.basis.features if one.breaks):
        index = _around(phase, place, reach)
        offset = circle.nearest(phase[index] - place, 1)
        size = np.diff(curve.of_features(place + 1e-10 * np.array([-1, 1]))).item()
        change = precision[index] * size * (2 * residual[index] + np.sign(offset) * size)
        misfit = np.cumsum(change)[:-1]
        probability = np.cumsum(softmax(-misfit / 2, axis=0) * np.diff(offset))
        first, last = np.searchsorted(probability / probability.max(), [0.025, 0.975])
        limits = offset[min(first, reach - 1)], offset[max(last + 1, reach)]
        found[index[reach]] = Break(place, size, *limits)
    return tuple(sorted(found.values()))


def _around(phase: Array, place: float, reach: int) -> Array:
    """The indices of so many phases before a place, and of as many after it."""
    return (np.searchsorted(phase, place % 1) + np.arange(-reach, reach)) % phase.size
