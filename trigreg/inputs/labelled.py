"""The dates, and the axis that they run along, which a pandas or xarray object lends."""

from typing import Any

import numpy as np

from trigreg.exceptions import MIN_PHASES, warn
from trigreg.inputs import arrays, durations, placing, units

_GAP = 1.5  # times the shortest step: months differ by less


def lend(y: Any, x: Any, period: Any, axis: int | None) -> tuple[Any, int]:
    """x and axis, with what was left out taken from y's labels. `period` may be a list."""
    arrays.refuse_dataset("y", y)
    arrays.refuse_dataset("x", x)
    dated = _dated_axes(y)
    if not dated:
        return x, -1 if axis is None else axis
    timed = any(
        durations.is_duration(each) or (x is None and units.unit_of(each) is not None)
        for each in (period if isinstance(period, list) else [period])
    )
    if axis is None:
        axis = _choose_axis(y.shape, list(dated), x, timed)
    own = dated.get(axis % y.ndim) if isinstance(axis, int | np.integer) else None
    if x is None and own is not None:
        if timed:
            return own, axis
        _warn_of_gaps(own)
    return x, axis


def own_x(y: Any) -> Any:
    """The dates of a single series, or None if it has none."""
    return _dated_axes(y).get(0)


def _dated_axes(y: Any) -> dict[int, Any]:
    """The labels of each axis that has dates or durations. Dates come first."""
    if units.comes_from(y, "xarray"):
        along_one = [c for c in y.coords.values() if c.ndim == 1]
        along_one.sort(key=lambda c: c.name not in y.dims)
        labels = [(y.get_axis_num(c.dims[0]), c.to_index()) for c in along_one]
    elif units.comes_from(y, "pandas"):
        labels = list(enumerate(getattr(y, "axes", [])))
    else:
        return {}
    dated: dict[int, Any] = {}
    for axis, index in sorted(labels, key=lambda pair: pair[1].dtype.kind == "m"):
        if len(index) and not isinstance(index[0], str) and placing.is_dated(index[:1]):
            dated.setdefault(axis, index)
    return dated


def _choose_axis(shape: tuple[int, ...], dated: list[int], x: Any, timed: bool) -> int:
    last = len(shape) - 1
    if x is not None:
        fitting = [axis for axis in dated if np.shape(x) == (shape[axis],)]
        last_fits = np.shape(x) == (shape[last],) and (last in fitting or not placing.is_dated(x))
        return last if last_fits or not fitting else fitting[0]
    if timed or shape[last] < MIN_PHASES:
        return dated[0]
    if last not in dated:
        # A row a day and a column an hour is a sound use, so the last axis keeps its turn.
        warn(
            f"y has dates along axis {dated[0]}, but was smoothed along its last axis, across "
            f"the columns. To follow the dates give axis={dated[0]}, or a period such as "
            "period='year'. If across is right, axis=-1 silences this."
        )
    return last


def _warn_of_gaps(index: Any) -> None:
    """Without a period of time the dates are not used as x, which matters if they have gaps."""
    from trigreg.inputs import timelines

    steps = np.diff(timelines.starting_with(index)[1])
    if steps.size and steps.max() > _GAP * steps.min() > 0:
        warn(
            "y has an unevenly spaced date index, but its values were taken as evenly spaced. "
            "Give x=y.index, and a period such as period='year'."
        )
