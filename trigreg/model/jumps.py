"""Which features are jumps, and between which samples each may lie."""

from typing import NamedTuple

import numpy as np

from trigreg.model.choice import Choice
from trigreg.model.sampling import Sampling
from trigreg.model.shapes import KINDS, Echoes, Feature
from trigreg.numerics import circle, nufft
from trigreg_core import Array

LEVEL = 0.95  # of the limits for a jump's place
REACH = 24  # gaps on either side, in which it may really lie
RISE = 1.5  # widths on either side of its middle, within which an edge rises
STRUCK = 0.7  # of its height: a ring that starts from less is taken to start from rest
BLURRED = 10.0  # the deviance by which an edge must beat a jump, on the samples themselves
BLURRED_KINDS = ("edge", "step")
HAIR = 1e-9  # of the period: phases that are nearer than this are the same


class Break(NamedTuple):
    """A jump in the curve. It lies between place + before and place + after."""

    place: float
    size: float
    before: float
    after: float


def located(choice: Choice, k: int) -> Break | None:
    """The jump of that feature, if it has one."""
    folded, feature, size = choice.folded, choice.features[k], float(choice.sizes[k])
    if feature.kind in BLURRED_KINDS:
        ends = feature.place + RISE * feature.width * np.array([-1, 1])
        first, last = map(folded.gap_of, ends)
        on_it = (last - first) % folded.y.size
        if feature.kind == "edge" and on_it > (3 if folded.bins else 1):
            return None  # it is seen to be a slope; bins blur even a jump
    elif KINDS[feature.kind].breaks:
        reach = min(REACH, folded.y.size // 4)
        z = choice.beside(k).by_gap(feature, reach)[1]
        gains = np.maximum(z * np.sign(size), 0) ** 2  # a fall nearby is no place for a rise
        gaps = folded.gap_of(feature.place) + np.arange(-reach, reach + 1)
        first, last = gaps[_likely(gains, folded.steps.take(gaps, mode="wrap"), reach)]
    else:
        return None
    ends = folded.phases.take([first, last + 1], mode="wrap")
    before, after = -((feature.place - ends[0]) % 1), (ends[1] - feature.place) % 1
    if feature.rate:
        turned = feature.rate * np.linspace(before, after, 5) / feature.width
        if np.abs(np.cos(feature.phase + turned).mean()) < STRUCK:
            return None
    return Break(feature.place % 1, size * np.cos(feature.phase), before, after)


def sharpened(
    choice: Choice, k: int, rough: Break, y: Array, sampling: Sampling, smooth: Array
) -> tuple[Feature, Break | None]:
    """A jump that was found among bins, placed among the samples y; `smooth` is a spectrum."""
    feature, echoes = choice.features[k], choice.folded.echoes
    reach = max(-rough.before, rough.after) + choice.folded.step
    near, ahead = _near(sampling, feature.place, reach, y)
    times, step = feature.place + ahead, rough.size * echoes.weights[0]
    weights = np.ones(near.size) if sampling.weights is None else sampling.weights[near]
    left = y[near] - nufft.synthesize(smooth, circle.angle(times))[0]
    left -= choice.sizes @ [echoes.of(one, times) for one in choice.features]
    # Start with the jump before all these samples, and move it past one at a time.
    risen = feature.at(times) + ahead + 0.5 if feature.kind in BLURRED_KINDS else ahead >= 0
    high = left + step * (risen - 1.0)
    misfit = weights @ high**2 + np.cumsum(weights * step * (2 * high + step))[:-1]
    gaps = np.diff(ahead)
    if not np.any(gaps > HAIR):
        return feature, rough
    best = int(np.where(gaps > HAIR, misfit, np.inf).argmin())
    noise = max(misfit[best] / near.size, (HAIR * step) ** 2)
    if feature.kind == "edge" and weights @ left**2 < misfit[best] - BLURRED * noise:
        return feature, None
    first, last = _likely(np.where(gaps > HAIR, -misfit / noise, -np.inf), gaps, best)
    middle = ahead[best] + gaps[best] / 2
    place = (feature.place + middle) % 1
    moved = Feature("jump", place) if feature.kind in BLURRED_KINDS else feature.starting_at(place)
    return moved, Break(place, rough.size, ahead[first] - middle, ahead[last + 1] - middle)


def echoed(breaks: list[Break], echoes: Echoes) -> list[Break]:
    """The jumps of all the copies, in order, with those that meet added up."""
    copies = sorted(
        one._replace(place=(one.place + shift) % 1, size=one.size * weight)
        for one in breaks
        for shift, weight in zip(*echoes, strict=True)
    )
    joined: list[Break] = []
    for one in copies:
        if joined and one.place - joined[-1].place < HAIR:
            one = one._replace(size=one.size + joined.pop().size)
        joined.append(one)
    return joined


def _likely(gains: Array, widths: Array, own: int) -> list[int]:
    """The first and last of the gaps that hold the jump, with chance LEVEL."""
    chance = np.exp((gains - gains.max()) / 2) * widths
    ends = np.cumsum(chance / chance.sum()).searchsorted([(1 - LEVEL) / 2, (1 + LEVEL) / 2])
    return [min(ends[0], own), max(ends[1], own)]


def _near(sampling: Sampling, place: float, reach: float, y: Array) -> tuple[Array, Array]:
    """The samples within reach of a place, in order, and how far ahead of it they are."""
    if sampling.given is None:
        near = np.arange(int((place - reach) * y.size), int((place + reach) * y.size) + 1) % y.size
    else:
        near = np.flatnonzero(np.abs(circle.nearest(sampling.given - place, 1)) <= reach)
    near = near[~np.isnan(y[near])]
    ahead = circle.nearest(sampling.turns[near] - place, 1)
    order = np.argsort(ahead, kind="stable")
    return near[order], ahead[order]
