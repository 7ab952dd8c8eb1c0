"""The caller's y, x, period and sigma, as rows of plain numbers on the circle."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from trigreg.exceptions import MIN_PHASES
from trigreg.inputs import arrays, labelled, repeats, units
from trigreg.inputs.axis import Axis
from trigreg.inputs.placing import locate
from trigreg_core import Array

FOLDED = 1.5  # periods: x that spans fewer may be a phase, where repeats without noise agree


@dataclass(frozen=True)
class Record:
    """Series of n samples that share their x, in the order in which they were given."""

    y: Array  # a row for each series, with NaN where a value is missing
    usable: Array  # y, with NaN also where a sample has no x, is a copy, or closes the loop
    complete: Array  # whether each usable row is free of NaN
    low: Array  # this and `high`: the extremes of each usable row
    high: Array
    sigma: Array | None  # one row or one for each series; one column or n
    turns: Array | None  # periods since the first sample; None stands for j / n
    rounding: float  # how far floating point may have moved a turn
    scale: Axis  # between turns and the caller's x
    shape: tuple[int, ...]  # of the caller's y
    axis: int  # of the caller's y, along which x runs; not negative
    period_given: bool


def read_record(y: Any, x: Any, period: Any, sigma: Any, axis: int | None) -> Record:
    """Check and convert the arguments of the same names of smooth()."""
    return read_each(y, x, [period], sigma, axis)[0]


def read_each(y: Any, x: Any, periods: list[Any], sigma: Any, axis: int | None) -> list[Record]:
    """A Record for each period. They share their arrays, but for `turns`."""
    x, axis = labelled.lend(y, x, periods, axis)
    data = arrays.numbers("y", y, finite=False)
    if data.ndim and not (isinstance(axis, int | np.integer) and -data.ndim <= axis < data.ndim):
        raise ValueError(f"axis must be from {-data.ndim} to {data.ndim - 1}, got {axis!r}")
    if data.ndim == 0 or data.shape[axis] < MIN_PHASES:
        raise ValueError(
            f"too few points: y needs at least {MIN_PHASES} samples along `axis`, got shape "
            f"{data.shape}. Add samples, or set `axis`."
        )
    n = data.shape[axis]
    rows = np.ascontiguousarray(np.moveaxis(data, axis, -1)).reshape(-1, n)
    low, high = rows.min(axis=1), rows.max(axis=1)
    if np.isfinite(low).all() and np.isfinite(high).all():
        arrays.refuse_extreme(low, high)
    else:
        arrays.refuse_infinity("y", data)
        arrays.refuse_extreme(np.fmin.reduce(rows, axis=1), np.fmax.reduce(rows, axis=1))
    placed = _place(x, periods, rows)
    errors = None
    if sigma is not None:
        errors = arrays.in_unit("sigma", sigma, "y", units.unit_of(y))
        errors = arrays.standard_errors(errors, data.shape, axis, rows)

    usable = rows
    _, turns, rounding = placed[0]
    if turns is not None:
        usable = _without_unusable(rows, turns, rounding, may_close=len(periods) == 1)
        low, high = usable.min(axis=1), usable.max(axis=1)
    complete = ~np.isnan(low)
    if not complete.all():
        low, high = np.fmin.reduce(usable, axis=1), np.fmax.reduce(usable, axis=1)
    return [
        Record(
            y=rows,
            usable=usable,
            complete=complete,
            low=low,
            high=high,
            sigma=errors,
            turns=turns,
            rounding=rounding,
            scale=scale,
            shape=data.shape,
            axis=axis % data.ndim,
            period_given=periods[0] is not None,
        )
        for scale, turns, rounding in placed
    ]


def _place(x: Any, periods: list[Any], y: Array) -> Sequence[tuple[Axis, Array | None, float]]:
    """`scale`, `turns` and `rounding` for each period."""
    n = y.shape[1]
    if x is None and periods[0] is None:
        return [(Axis(0.0, float(n)), None, 0.0)]
    placed = locate(x, periods, y)
    if len(placed) > 1:
        return placed
    scale, turns, rounding = placed[0]
    in_order = abs(turns[-1] * n - (n - 1)) < 1e-6 and np.ptp(turns * n - np.arange(n)) < 1e-6
    return [(scale, None if in_order else turns, rounding)]


def _without_unusable(y: Array, turns: Array, rounding: float, may_close: bool) -> Array:
    """NaN for samples with no x, for copies, and for a last one that only closes the loop."""
    unusable = np.isnan(turns)[None]
    first, last = np.nanargmin(turns), np.nanargmax(turns)
    if turns[last] - turns[first] > FOLDED:
        unusable = unusable | repeats.copies(y, turns)
    if may_close and abs(turns[last] - turns[first] - 1) <= 1e-9 + rounding:
        size = np.fmax.reduce(np.abs(y), axis=1)
        copied = np.abs(y[:, last] - y[:, first]) <= 1e-14 * size
        unusable = unusable | (copied[:, None] & (np.arange(turns.size) == last))
    return np.where(unusable, np.nan, y) if unusable.any() else y
