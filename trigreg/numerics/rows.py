"""Results that hold a row for each series of a batch, and can be cut up and put together."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, fields, replace
from functools import lru_cache
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from trigreg_core import Array

ENTRIES_PER_BLOCK = 2**21  # of a temporary array


@dataclass(frozen=True, eq=False)
class Rows:
    """Each array field has a row for each series. Whatever else it holds, the series share."""

    def take(self, rows: ArrayLike) -> Self:
        """Only these rows."""
        return replace(self, **{f.name: _taken(getattr(self, f.name), rows) for f in fields(self)})

    def groups(self, keys: Iterable[Hashable]) -> list[tuple[Array, Self]]:
        """The rows that share each key, and those rows of this."""
        return [(rows, self.take(rows)) for rows in alike(keys)]


def _taken(value: Any, rows: Any) -> Any:
    if isinstance(value, Rows):
        return value.take(rows)
    return value[rows] if isinstance(value, np.ndarray) else value


def alike(keys: Iterable[Hashable]) -> list[Array]:
    """The rows that share each key."""
    groups: dict[Hashable, list[int]] = {}
    for row, key in enumerate(keys):
        groups.setdefault(key, []).append(row)
    return [np.array(rows) for rows in groups.values()]


def sums_by_group(rows: Array, group: Array, size: int) -> Array:
    """Each row's sum over the columns of each group, which are numbered from 0 to size - 1."""
    cells = np.add.outer(size * np.arange(len(rows)), group)
    return np.bincount(cells.ravel(), rows.ravel(), size * len(rows)).reshape(-1, size)


def stack(pieces: Sequence[tuple[Array, Array]], total: int, fill: Any = 0) -> Array:
    """One array from (rows, values) pairs, with `fill` where a row is short or absent."""
    if len(pieces) == 1 and len(pieces[0][0]) == total:
        return pieces[0][1]
    shape = max((values.shape[1:] for _, values in pieces), default=())
    kind = np.result_type(*(values for _, values in pieces), np.asarray(fill))
    stacked = np.full((total, *shape), fill, kind)
    for rows, values in pieces:
        place: tuple[Any, ...] = (rows, *map(slice, values.shape[1:]))
        stacked[place] = values
    return stacked


def blocks(n: int, rows: int, entries: int = ENTRIES_PER_BLOCK) -> list[slice]:
    """Slices of n places, so that an array with so many rows has at most about `entries`."""
    step = entries // max(rows, 1) or 1
    return [slice(start, start + step) for start in range(0, n, step)]


@lru_cache(maxsize=16)
def sample(n: int, most: int) -> Array | slice:
    """At most so many of n places, spread by the golden ratio: a stride could keep one phase."""
    if n <= most:
        return slice(None)
    return np.unique((np.arange(most) * (np.sqrt(5) - 1) / 2 % 1 * n).astype(int))
