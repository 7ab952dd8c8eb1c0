"""The range of the search: what the sampling allows, and what the caller asks for."""

from typing import Any, NamedTuple

import numpy as np

from trigreg.inputs import arrays, durations
from trigreg.numerics import lattice
from trigreg.periods.series import TINY, Series

LEAST_CYCLES = 2.0  # in the record, by default: what is seen once has not repeated
CYCLES_A_SAMPLE, USUAL_CYCLES = 1000, 100_000  # the default for irregular samples, and its ceiling,
CYCLES_A_STEP = 2.0  # which gives way to this, for a long record
MAX_CYCLES = 20_000_000  # between the ends of the range; some tens of seconds
ON_GRID = 2e-3  # of a step
PHASE_ROUNDING = 0.25  # cycles, by which the rounding of x may move a sample


class Limits(NamedTuple):
    """Frequencies, in cycles per record."""

    low: float
    high: float
    step: float | None  # of the grid that the samples keep to, gaps or not
    reason: str  # for the shortest period

    @property
    def extent(self) -> float:
        """The length of the range in log(u), over which the prior is flat."""
        return np.log(self.high / self.low)

    def holds(self, u: Any) -> Any:
        """Whether the peak at u reaches into the range."""
        return (self.low - 0.5 < u) & (u < self.high + 0.5)


def widened(series: Series, limits: Limits) -> Limits:
    """With the other periods that the samples plainly show, which may reach into the range."""
    if limits.step is None and _grid(series):  # the caller has chosen among exact aliases
        return limits
    plain = 0.5 / limits.step if limits.step else min(0.5 / series.step, 2 * series.n)
    return limits._replace(low=min(limits.low, LEAST_CYCLES), high=max(limits.high, plain))


def choose_limits(series: Series, bounds: Any) -> Limits:
    grid = _grid(series)
    step = grid.step if grid else None
    finest = PHASE_ROUNDING / max(series.rounding, TINY)
    if bounds is None:
        if step is not None:
            low, high, reason = LEAST_CYCLES, 0.5 / step, "the Nyquist limit of equispaced samples"
        else:
            wanted = max(USUAL_CYCLES, CYCLES_A_STEP / series.step)
            low, high = LEAST_CYCLES, min(CYCLES_A_SAMPLE * series.n, wanted)
            reason = "the default for these irregular samples"
        high, reason = min(
            (high, reason),
            (finest, "as short as the rounding of x allows"),
            (MAX_CYCLES, "as wide a range as can be searched"),
        )
        return Limits(low, max(high, 2 * low), step, reason)

    shortest, longest = _read_bounds(series, bounds)
    low, high, reason = max(series.span / longest, 1.0), series.span / shortest, "as asked"
    if high <= 1:
        raise ValueError(
            f"the record spans {series.in_words(series.span)}, less than any period within "
            "`bounds`. Check their units, or give a longer record."
        )
    if grid and high > (1 + 1e-9) * (nyquist := 0.5 / grid.step):
        if grid.misfit < ON_GRID and low < nyquist:  # each shorter period has a twin
            high, reason = nyquist, "cut at the Nyquist limit of equispaced samples"
        else:
            step = None
    if high - low > MAX_CYCLES:
        least = series.in_words(1.01 * series.span / (low + MAX_CYCLES), 3)
        raise ValueError(
            f"the range is too wide to search: it holds {high - low:.2g} distinct periods, and "
            f"the limit is {MAX_CYCLES:.0e}. Give `bounds` that start at {least} or more."
        )
    if high > finest:
        raise ValueError(
            f"a period of {series.in_words(shortest)} is lost in the rounding of x. Raise the "
            "first of `bounds`, or give x in double precision."
        )
    return Limits(low, high, step, reason)


def _read_bounds(series: Series, bounds: Any) -> tuple[float, float]:
    try:
        first, second = [bounds] if isinstance(bounds, str) else bounds
    except (TypeError, ValueError):
        raise ValueError(f"`bounds` must be two periods, low and high, got {bounds!r}") from None
    shortest, longest = _length(series, first), _length(series, second)
    if shortest >= longest:
        raise ValueError(f"`bounds` must rise from low to high, got {first} and {second}")
    return shortest, longest


def _length(series: Series, bound: Any) -> float:
    is_duration = durations.is_duration(bound)
    if series.scale.dated and not is_duration and arrays.unit_of(bound) is None:
        raise ValueError(
            f"x holds dates or times, so each of `bounds` needs a unit, as '6h' has; got {bound!r}"
        )
    if is_duration and not series.scale.dated and series.scale.unit is None:
        raise ValueError(f"x is not dates, so `bounds` must be numbers in its units, got {bound!r}")
    try:
        if series.scale.dated:
            return durations.parse(bound, "a period needs a unit").days()
        return durations.in_unit_of_x(bound, series.scale.unit)
    except ValueError as error:
        raise ValueError(f"in `bounds`, {error}") from None


def _grid(series: Series) -> lattice.Lattice | None:
    """A grid that hides what is faster than it: one that is nearly full, or is kept to closely.

    Scattered nights keep loosely to a grid of days, but their hours tell a period from its aliases.
    """
    loose = lattice.find(series.t, series.rounding)
    if loose and np.mean(np.rint(series.steps / loose.step) == 1) >= lattice.MOSTLY:
        return loose
    close = lattice.find(series.t, series.rounding, ON_GRID)
    return close if close and 0.5 / close.step < USUAL_CYCLES else None
