"""y, x and sigma, checked against each other, for both `smooth` and `find_period`."""

import datetime
from types import NoneType
from typing import Any, NamedTuple

import numpy as np

from trigreg.exceptions import MIN_PHASES, warn
from trigreg.inputs import arrays, durations
from trigreg_core import Array

_MIN_GAP_RATIO = 1.5  # of a step to the shortest step; the lengths of months differ by less
_MIN_REPEAT_LENGTH = 4  # samples, on average; shuffled x steps back twice as often
_MIN_RESTART = 0.3  # of the range of x; a shorter step back is only disorder
_MIN_REPEAT_COVER = 1.5  # times that repeats must together cover the range of x
_DATE_TYPES = (datetime.date, datetime.time, datetime.timedelta, np.datetime64, np.timedelta64, str)


class Samples(NamedTuple):
    """Series of n samples that share their x, in the order in which they were given."""

    y: Array  # (series, n), with NaN where a value is missing; a copy
    x: Any  # n values as the caller gave them, or None
    sigma: Array | None  # (1 or series, 1 or n), in the unit of y
    shape: tuple[int, ...]  # of the caller's y
    axis: int  # of the caller's y, along which x runs; not negative


def read_samples(
    y: Any, x: Any, sigma: Any, axis: int | None, periods: list[Any], finite_sigma: bool = True
) -> Samples:
    """Check y, x and sigma against each other, and put each series in a row.

    Parameters
    ----------
    y, x, sigma, axis
        As in `trigreg.smooth`.
    periods : list
        They decide whether the dates of a pandas or xarray y stand in for x: see `x_and_axis`.
    finite_sigma : bool
        Whether an infinite standard error is refused.

    Returns
    -------
    Samples

    Examples
    --------
    >>> found = read_samples(np.ones((5, 2)), None, 0.5, 0, [None])
    >>> found.y.shape, found.sigma.tolist()
    ((2, 5), [[0.5]])
    """
    x, axis = x_and_axis(y, x, axis, periods)
    data = np.atleast_1d(arrays.as_floats("y", y, finite=False))
    shape, ndim = data.shape, data.ndim
    if not -ndim <= axis < ndim:
        raise ValueError(f"axis must be from {-ndim} to {ndim - 1}, got {axis!r}")
    n = shape[axis]
    if n < MIN_PHASES:
        raise ValueError(
            f"too few points: y needs at least {MIN_PHASES} samples along `axis`, got shape "
            f"{shape}. Add samples, or set `axis`."
        )
    rows = _as_rows(data, axis)
    sizes = np.fmax.reduce(np.abs(rows), axis=1)
    extreme = sizes[(sizes > 1e100) | ((sizes < 1e-100) & (sizes > 0))]
    if extreme.size:
        arrays.refuse_infinity("y", data)
        raise ValueError(
            f"y reaches {extreme[0]:.3g}, and sums of its squares would leave double precision. "
            "Rescale it to between 1e-100 and 1e100, and mark fill values with NaN."
        )
    if x is not None and np.shape(x) != (n,):
        along, remedy = (" along `axis`", ", or set `axis`") if ndim > 1 else ("", "")
        raise ValueError(
            f"x must be one-dimensional with one value for each of y's {n} samples{along}, "
            f"got shape {np.shape(x)}. Make the lengths equal{remedy}."
        )
    if sigma is not None:
        sigma = arrays.in_unit("sigma", sigma, "y", arrays.unit_of(y), finite_sigma)
        sigma = _standard_errors(sigma, shape, axis, rows)
    return Samples(rows, x, sigma, shape, axis % ndim)


def _as_rows(array: Array, axis: int) -> Array:
    """A copy, since some results are worked out after the caller may have changed the array."""
    return np.moveaxis(array, axis, -1).copy().reshape(-1, array.shape[axis])


def _standard_errors(sigma: Array, shape: tuple[int, ...], axis: int, rows: Array) -> Array:
    """sigma as in `Samples`, for a y of that shape whose series are `rows`."""
    if sigma.ndim == 0:
        return np.full((1, 1), arrays.positive("sigma", sigma.item()))
    n = shape[axis]
    sizes = zip(sigma.shape, shape, strict=False)
    if sigma.shape == (n,):
        sigma = sigma[None]
    elif sigma.ndim == len(shape) and all(given in (1, wanted) for given, wanted in sizes):
        sigma = _as_rows(np.broadcast_to(sigma, shape), axis)
    else:
        raise ValueError(
            f"sigma must be a number, one standard error for each of the {n} samples, "
            f"or shaped like y, {shape}; got shape {sigma.shape}"
        )
    least = np.where(np.isnan(rows), np.inf, sigma).min(axis=0, initial=np.inf)
    if not least.min() > 0:
        raise ValueError(
            f"sigma must be positive wherever y has a value, got {least.min()} at sample "
            f"{least.argmin()}. Correct it, or set y to NaN there."
        )
    return sigma


def is_dated(x: Any) -> bool:
    """Whether x holds dates or durations, of any library. Text is taken for dates.

    Examples
    --------
    >>> is_dated(["2022-06-01"]), is_dated([20220601])
    (True, False)
    """
    if hasattr(x, "jd1"):  # astropy's Time or TimeDelta
        return True
    if arrays.unit_of(x) is not None:
        return False
    kind = getattr(getattr(x, "dtype", None), "kind", None) or np.asarray(x).dtype.kind
    if kind != "O":
        return kind in "MmU"
    return any(  # the attributes are those of pandas' Period and of cftime's dates
        isinstance(item, _DATE_TYPES) or hasattr(item, "to_timestamp") or hasattr(item, "calendar")
        for item in np.asarray(x).flat
    )


def x_and_axis(y: Any, x: Any, axis: int | None, periods: list[Any]) -> tuple[Any, int]:
    """Fill in x and axis, if they were left out, from the dates of a pandas or xarray y.

    Parameters
    ----------
    y, x, axis
        As in `trigreg.smooth`.
    periods : list
        The dates serve as x only if a period has a unit. A bare number, or None, counts samples.

    Returns
    -------
    x : array_like or None
    axis : int

    Examples
    --------
    >>> import pandas as pd
    >>> y = pd.DataFrame({"v": [1, 2]}, pd.date_range("2022-06-01", periods=2))
    >>> x, axis = x_and_axis(y, None, None, ["day"])
    >>> x.day.tolist(), axis
    ([1, 2], 0)
    """
    arrays.refuse_dataset("y", y)
    arrays.refuse_dataset("x", x)
    if not isinstance(axis, (int, np.integer, NoneType)):
        raise ValueError(f"axis must be a whole number, got {axis!r}")
    dated = _dated_axes(y)
    if not dated:
        return x, -1 if axis is None else axis
    has_unit = any(durations.is_duration(one) or arrays.unit_of(one) is not None for one in periods)
    if axis is None:
        axis = _choose_axis(y.shape, list(dated), x, has_unit)
    if x is None and (index := dated.get(axis % y.ndim)) is not None:
        if has_unit:
            return index, axis
        from trigreg.inputs import timelines

        steps = np.diff(timelines.starting_with(index)[1])
        if steps.size and steps.max() > _MIN_GAP_RATIO * steps.min() > 0:
            warn(
                "y has an unevenly spaced date index, but its values were taken as evenly spaced. "
                "Give x=y.index, and a period such as period='year'."
            )
    return x, axis


def _dated_axes(y: Any) -> dict[int, Any]:
    """The index of each axis of y that has dates or durations, with the dates first."""
    labels = []
    if arrays.comes_from(y, "xarray"):
        for name in [*y.dims, *y.coords]:  # a dimension's own coordinate goes before others
            if (values := y[name]).ndim == 1:
                labels.append((*y.get_axis_num(values.dims), values.to_index()))
    elif arrays.comes_from(y, "pandas"):
        labels = list(enumerate(getattr(y, "axes", [])))
    dated: dict[int, Any] = {}
    for axis, index in sorted(labels, key=lambda label: label[1].dtype.kind == "m"):
        if index.size and not isinstance(index[0], str) and is_dated(index[:1]):
            dated.setdefault(axis, index)
    return dated


def _choose_axis(shape: tuple[int, ...], dated: list[int], x: Any, has_unit: bool) -> int:
    """The axis along which x runs, where the axes `dated` of y have dates."""
    first_dated, last = dated[0], len(shape) - 1
    if x is not None:
        # The first axis whose length fits. The last axis is preferred, unless only x has dates.
        preferred = [last] if last in dated or not is_dated(x) else []
        fitting = (axis for axis in [*preferred, *dated] if np.shape(x) == (shape[axis],))
        return next(fitting, last)
    if has_unit or shape[last] < MIN_PHASES:
        return first_dated
    if last not in dated:
        # A row for each day and a column for each hour is a sound use, so this is no error.
        warn(
            f"y has dates along axis {first_dated}, but was smoothed along its last axis, across "
            f"the columns. To follow the dates give axis={first_dated}, or a period such as "
            "period='year'. If across is right, axis=-1 silences this."
        )
    return last


def duplicates(y: Array, x: Array) -> Array:
    """Mark the samples that copy an earlier one, as when an export is joined to itself.

    Readings at one x agree now and then by chance, so they count as copies only in a series where
    they always do.

    Parameters
    ----------
    y : ndarray, shape (series, n)
    x : ndarray, shape (n,)

    Returns
    -------
    ndarray of bool, shape (series, n)

    Examples
    --------
    >>> duplicates(np.array([[5, 6, 5], [5, 6, 7]]), np.array([0, 1, 0])).tolist()
    [[False, False, True], [False, False, False]]
    """
    order = np.argsort(x, kind="stable")
    tied = np.flatnonzero(np.diff(x[order]) == 0)
    earlier, later = order[tied], order[tied + 1]
    difference = np.abs(y[:, earlier] - y[:, later])
    found = np.zeros(y.shape, dtype=bool)
    found[:, later] = (difference == 0) & ~(difference > 0).any(axis=1, keepdims=True)
    return found


def end_to_end(time: Array | None) -> Array | None:
    """Lay the repeats end to end where x starts over, as it does for strides or runs.

    Parameters
    ----------
    time : ndarray or None
        In periods, and in the order in which the samples were given.

    Returns
    -------
    ndarray or None
        The times, with each repeat moved by whole periods. None if x does not start over.

    Examples
    --------
    >>> end_to_end(np.tile(np.arange(5) / 5, 2)).round(1).tolist()
    [0.0, 0.2, 0.4, 0.6, 0.8, 1.0, 1.2, 1.4, 1.6, 1.8]
    """
    if time is None:
        return None
    known = np.isfinite(time)
    steps, span = np.diff(time[known]), np.ptp(time[known])
    direction = np.sign(np.sign(steps).sum()) or 1
    steps *= direction
    restarts = steps < -_MIN_RESTART * span
    is_shuffled = np.sum(steps < 0) >= known.sum() / _MIN_REPEAT_LENGTH
    if is_shuffled or not restarts.any() or steps.sum(where=~restarts) < _MIN_REPEAT_COVER * span:
        return None
    unrolled = time.copy()
    unrolled[known] += direction * np.ceil(span - 1e-9) * np.append(0, restarts.cumsum())
    return unrolled
