"""A function of two places, each from 0 to 1, that is known on a mesh and linear in between."""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from trigreg_core import Array

ON_A_NODE = 1e-6  # of a step


def nodes(steps: int) -> Array:
    return np.linspace(0, 1, steps + 1)


def on_nodes(place: Array, steps: int) -> bool:
    return bool(np.abs(place * steps - np.rint(place * steps)).max() < ON_A_NODE)


class Mesh:
    """Points at (`across`, `along`), on a mesh with that many `steps` in the two directions."""

    def __init__(self, across: Array, along: Array, steps: tuple[int, int]) -> None:
        self.shape = (steps[0] + 1, steps[1] + 1)
        rows, columns = _neighbours(across, steps[0]), _neighbours(along, steps[1])
        corners = [(i * self.shape[1] + j, a * b) for i, a in rows for j, b in columns]
        places, shares = (np.column_stack(side).ravel() for side in zip(*corners, strict=True))
        starts = np.arange(0, places.size + 1, len(corners), dtype=np.int32)
        self._shares = sparse.csr_array(
            (shares, places, starts), (across.size, self.shape[0] * self.shape[1])
        )
        self._transposed = self._shares.T  # shares the arrays, but takes long to set up

    def read(self, table: Array) -> Array:
        """The values at the points, from those at the nodes."""
        return self._shares @ table.ravel()

    def gather(self, values: Array) -> Array:
        """The transpose of `read`: each point's value is shared out among its nodes."""
        return (self._transposed @ values).reshape(self.shape)


def gatherer(across: Array, along: Array, steps: int, functions: Array) -> Callable[[Array], Array]:
    """What gives `Mesh.gather(values) @ functions`, and is quicker if most nodes have no point."""
    at_points = sum(functions[j] * b[:, None] for j, b in _neighbours(along, len(functions) - 1))
    places, shares = (np.column_stack(s) for s in zip(*_neighbours(across, steps), strict=True))
    starts = np.arange(0, places.size + 1, places.shape[1], dtype=np.int32)

    def gather(values: Array) -> Array:
        entries = (shares * values[:, None]).ravel(), places.ravel(), starts
        return sparse.csc_array(entries, (steps + 1, values.size)) @ at_points

    return gather


def read(table: Array, across: Array, along: Array) -> Array:
    """The same as `Mesh.read`, for points that are visited once; NaN gives NaN."""
    rows, columns = (
        _neighbours(np.nan_to_num(place), size - 1)
        for place, size in zip((across, along), table.shape, strict=True)
    )
    return sum(table[i, j] * a * b for i, a in rows for j, b in columns) + 0 * (across + along)


def _neighbours(place: Array, steps: int) -> list[tuple[Array, Array]]:
    """The nodes on either side, each with its share; one node will do for points that are on it."""
    if place.size and on_nodes(place, steps):
        return [(np.rint(place * steps).astype(np.int32), np.ones(place.size))]
    below = np.minimum((place * steps).astype(np.int32), steps - 1)
    beyond = place * steps - below
    return [(below, 1 - beyond), (below + 1, beyond)]
