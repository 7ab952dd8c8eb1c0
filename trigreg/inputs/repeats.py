"""x that comes again: a new repeat, as for strides or runs, or a mere copy of a row."""

import numpy as np

from trigreg_core import Array

REPEAT_LENGTH = 4  # samples, on average; shuffled x falls back twice as often
RESTART = 0.3  # of the range of x: a shorter step back is only disorder
OVERLAP = 1.5  # repeats must together cover the range of x so many times


def copies(y: Array, x: Array) -> Array:
    """For each row of y, the samples that copy an earlier one, as when a file is joined twice.

    Readings at one x agree now and then by chance. They are copies only if they always do.
    """
    if (x[1:] > x[:-1]).all() or np.diff(np.sort(x)).all():
        return np.zeros((1, x.size), dtype=bool)
    order = np.argsort(x, kind="stable")
    again = np.flatnonzero(np.diff(x[order]) == 0)
    earlier, later = order[again], order[again + 1]
    apart = np.abs(y[:, earlier] - y[:, later])
    found = np.zeros(y.shape, dtype=bool)
    found[:, later] = (apart == 0) & ~(apart > 0).any(axis=1, keepdims=True)
    return found


def in_a_row(turns: Array | None) -> Array | None:
    """Times that lay the repeats end to end; None if x does not start over."""
    if turns is None:
        return None
    known = ~np.isnan(turns)
    steps = np.diff(turns[known])
    direction = 1 if np.count_nonzero(steps > 0) >= np.count_nonzero(steps < 0) else -1
    steps *= direction
    if not 0 < np.count_nonzero(steps < 0) < known.sum() / REPEAT_LENGTH:
        return None
    span = np.ptp(turns[known])
    restarts = steps < -RESTART * span
    if not restarts.any() or steps[~restarts].sum() < OVERLAP * span:
        return None
    times = turns.copy()
    times[known] += direction * np.ceil(span - 1e-9) * np.append(0, np.cumsum(restarts))
    return times
