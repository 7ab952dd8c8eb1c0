"""Results that hold a row for each series of a batch, and can be cut up and put together."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, fields, replace
from functools import lru_cache
from typing import Any, Self

import numpy as np

from trigreg_core import Array


@dataclass(frozen=True, eq=False)
class Rows:
    """Each array field has a row for each series. Whatever else it holds, the series share."""

    def take(self, rows: Array) -> Self:
        """Only these rows."""
        return replace(self, **{f.name: _taken(getattr(self, f.name), rows) for f in fields(self)})

    def groups(self, keys: Iterable[Hashable]) -> list[tuple[Array, Self]]:
        """The rows that share each key, and those rows of this."""
        found = alike(keys)
        return [(rows, self.take(rows) if len(found) > 1 else self) for rows in found]


def _taken(value: Any, rows: Array) -> Any:
    if isinstance(value, dict):
        return {name: _taken(item, rows) for name, item in value.items()}
    if isinstance(value, Rows):
        return value.take(rows)
    return value[rows] if isinstance(value, np.ndarray) else value


def alike(keys: Iterable[Hashable]) -> list[Array]:
    """The rows that share each key."""
    keys = keys.tolist() if isinstance(keys, np.ndarray) else list(keys)
    if len(set(keys)) == 1:
        return [np.arange(len(keys))]
    groups: dict[Hashable, list[int]] = {}
    for row, key in enumerate(keys):
        groups.setdefault(key, []).append(row)
    return [np.array(rows) for rows in groups.values()]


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


@lru_cache(maxsize=16)
def sample(n: int, most: int) -> Array | slice:
    """At most so many of n places, spread by the golden ratio: a stride could keep one phase."""
    if n <= most:
        return slice(None)
    return np.unique((np.arange(most) * (np.sqrt(5) - 1) / 2 % 1 * n).astype(int))
