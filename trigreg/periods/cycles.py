"""From components to distinct cycles: harmonics, sidebands and combination tones are joined."""

from dataclasses import dataclass, replace
from itertools import combinations, product

import numpy as np

from trigreg.inputs.durations import YEAR
from trigreg.periods.component import (
    COMPARABLE,
    MINOR,
    NOTICEABLE,
    STRONG,
    Component,
    total_variance,
)
from trigreg.periods.evidence import MAX_HARMONICS
from trigreg.periods.prior import MAX_MISFIT, MAX_MULTIPLE, MAX_SLIP, PEAK_WIDTH, SPACING
from trigreg.periods.series import WEEK

LOW_ORDERS = np.arange(1, 4)  # of the harmonics that make combination tones


@dataclass(frozen=True, eq=False)
class Cycle:
    """A component, with those that belong to it."""

    main: Component  # which fixes the frequency
    order: int  # the harmonic of the cycle that `main` is
    parts: tuple[Component, ...]

    @property
    def u(self) -> float:
        return self.main.u / self.order

    @property
    def width(self) -> float:
        lines = [one.width for one in self._broad_parts[:1]] if self.rough else []
        return max([self.main.width / self.order, *lines])

    @property
    def variance(self) -> float:
        return total_variance(self.parts)

    @property
    def support(self) -> float:
        return max(one.support for one in self.parts)

    @property
    def rough(self) -> bool:
        """Whether much of it is in broad lines. A season that only varies still keeps time."""
        drifts = total_variance(self._broad_parts) > COMPARABLE * self.variance
        return bool(self.main.line_width or (drifts and not self.is_customary))

    @property
    def is_customary(self) -> bool:
        return self.main.scorer.prior.is_customary(self.u, self.main.width / self.order)

    @property
    def _broad_parts(self) -> list[Component]:
        return [one for one in self.parts if one.line_width and round(one.u / self.u) == 1]


def distinct_cycles(found: list[Component]) -> list[Cycle]:
    """The cycles that these components make, the largest first."""
    cycles = [Cycle(one, 1, (one,)) for one in found]
    while True:
        cycles.sort(key=lambda one: one.variance, reverse=True)
        rules = _as_harmonic, _as_multiple, _as_overtones, _as_by_product  # the surest first
        for rule, (larger, smaller) in product(rules, combinations(cycles, 2)):
            others = [one for one in cycles if one not in (larger, smaller)]
            if joined := rule(larger, smaller, others):
                cycles = [*others, replace(joined, parts=larger.parts + smaller.parts)]
                break
        else:
            return cycles


def _as_harmonic(larger: Cycle, smaller: Cycle, others: list[Cycle]) -> Cycle | None:
    """The one cycle, if the smaller lies at or beside a harmonic of the larger."""
    return larger if _harmonic(larger, smaller, smaller.variance / larger.variance) else None


def _as_multiple(larger: Cycle, smaller: Cycle, others: list[Cycle]) -> Cycle | None:
    """The one cycle, if the smaller is the weak fundamental of the larger."""
    ratio, order = smaller.variance / larger.variance, _harmonic(smaller, larger, 1)
    is_expected = smaller.is_customary > larger.is_customary  # as a year is, beside its quarter
    is_sure = is_expected or smaller.support > STRONG / (2 if ratio > COMPARABLE else 1)
    # Among scattered nights no departures of single periods can pass for unlike halves.
    is_double = order == 2 and not larger.main.scorer.series.resolves(larger.u)
    if is_double or (order and is_sure and ratio > _least_ratio(smaller, larger, order)):
        return replace(larger, order=order * larger.order)
    return None


def _as_overtones(larger: Cycle, smaller: Cycle, others: list[Cycle]) -> Cycle | None:
    """The one cycle, if both are harmonics of a customary period whose fundamental is not seen."""
    if larger.rough or smaller.rough or larger.is_customary or smaller.is_customary:
        return None
    u, width = np.array([[larger.u, smaller.u], [larger.width, smaller.width]])
    for fundamental in larger.main.scorer.prior.customary:
        orders = np.rint(u / fundamental).astype(int)
        agree = np.abs(u - orders * fundamental) < MAX_MISFIT * width + MAX_SLIP
        if agree.all() and orders.max() <= MAX_MULTIPLE and np.gcd(*orders) == 1:
            return replace(larger, order=orders[0] * larger.order)
    return None


def _harmonic(low: Cycle, high: Cycle, ratio: float) -> int:
    """The harmonic of `low` that `high` is, or 0. `ratio` is its variance over that of `low`."""
    order = max(round(high.u / low.u), 1)
    tolerance = MAX_MISFIT * np.hypot(order * low.width, high.width) + 2 * MAX_SLIP
    # Whether the curve of `low` has so much power, not far below that harmonic or above it.
    power = low.main.power
    has_line = power[(order - 1) // (2 * low.order) :].max(initial=0) > MINOR * high.variance
    if order > MAX_MULTIPLE and (low.rough > high.rough or not has_line):
        return 0
    if low.rough or high.rough:
        tolerance += order * low.u * low.main.line_width + high.u * high.main.line_width
        tolerance = min(tolerance, low.u / (2 if low.rough and has_line else 4))
    elif has_line:
        # The seasons put sidebands beside the harmonics of a day, at one cycle a year.
        tolerance += PEAK_WIDTH + max(PEAK_WIDTH, low.u / YEAR) if ratio < MINOR else order == 1
    return order if abs(high.u - order * low.u) < tolerance else 0


def _least_ratio(long: Cycle, short: Cycle, order: int) -> float:
    """The variance, over the short cycle's, from which the long one is the period of both.

    A week and its day are two cycles, and a year stays a year when every third one is wet.
    """
    if order == WEEK or short.is_customary > long.is_customary:
        return np.inf
    if long.rough or short.rough:
        return COMPARABLE
    if long.is_customary:
        return NOTICEABLE * short.is_customary
    return NOTICEABLE if order == 2 else COMPARABLE


def _as_by_product(parent: Cycle, faint: Cycle, others: list[Cycle]) -> Cycle | None:
    """The parent, if the other is a simple fraction of it or a combination tone.

    A hump among the harmonics of a cycle that jitters is what is left of those.
    """
    if faint.variance > COMPARABLE * parent.variance:
        return None
    if faint.rough and faint.u > parent.u and (parent.rough or parent.main.excess > 1):
        return parent if faint.u < parent.u * parent.main.power.size else None
    harmonics = parent.u * np.arange(1, MAX_HARMONICS // 2)
    places = [
        np.abs(LOW_ORDERS[:, None] * parent.u + sign * LOW_ORDERS * other.u)
        for other in others
        for sign, ratio in [(1, COMPARABLE), (-1, MINOR)]  # a sum is stronger than a difference
        if faint.variance < ratio * other.variance
    ]
    if faint.variance < MINOR * parent.variance:
        places.append(harmonics / (LOW_ORDERS[:, None] + 1))
    tolerance = min(MAX_MISFIT * faint.width + SPACING, MAX_SLIP * faint.u)
    return parent if any(np.abs(own - faint.u).min() < tolerance for own in places) else None
