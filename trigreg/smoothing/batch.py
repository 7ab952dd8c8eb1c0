"""A batch: sort its series into those that can start together, and gather what comes of them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from trigreg.exceptions import TooFewSamples
from trigreg.model import outliers
from trigreg.model.sampling import Sampling
from trigreg.model.weights import Weights
from trigreg.numerics.rows import stack
from trigreg.smoothing import loop
from trigreg.smoothing.state import Model, Settings
from trigreg.solvers import gappy
from trigreg_core import Array

BLOCK = 2**17  # samples fitted at a time, to stay in the cache
LEAST_BLOCK = 32  # series: over several periods they share work that is worth more than the cache


@dataclass(frozen=True)
class Batch:
    """The settled models of `total` series, and why any have none."""

    models: list[Model]
    failures: dict[int, Exception]
    total: int
    sampling: Sampling

    def gather(self, get: Callable[[Model], Array], *inner: int, fill: Any = np.nan) -> Array:
        """What each model gives for its rows, in the order of the series."""
        pieces = [(model.rows, get(model)) for model in self.models]
        return stack(pieces or [(np.arange(0), np.full((0, *inner), fill))], self.total, fill)

    def of_period(self, period: int) -> "Batch":
        """Each model for one cycle alone; periods are numbered from the shortest."""
        models = [model.of_period(period) for model in self.models]
        return replace(self, models=models, sampling=self.sampling.periods[period])

    def of_series(self, row: int) -> Model | None:
        if row not in self._places:
            return None
        model, place = self._places[row]
        return model.take(np.array([place])) if model.rows.size > 1 else model

    @cached_property
    def _places(self) -> dict[int, tuple[Model, int]]:
        return {row: (one, i) for one in self.models for i, row in enumerate(one.rows.tolist())}


def fit(
    observed: Array,
    y: Array,
    complete: Array,
    sigma: Array | None,
    sampling: Sampling,
    settings: Settings,
) -> Batch:
    """Rows that are not `complete` have NaN. `sigma` has one row, or one for each series."""
    failures: dict[int, Exception] = {}
    models: list[Model] = []
    for rows, weights in _starts(y, complete, sigma, sampling, settings, failures):
        own = slice(None) if rows.size == len(y) else rows
        models += loop.run(Model(rows, observed[own], y[own], weights, settings, {}), failures)
    return Batch(models, failures, len(y), sampling)


def _starts(
    y: Array,
    complete: Array,
    sigma: Array | None,
    sampling: Sampling,
    settings: Settings,
    failures: dict[int, Exception],
) -> Iterator[tuple[Array, Weights]]:
    waiting, given = np.ones(len(y), dtype=bool), settings.rule.method == "morozov"
    if not (settings.robust or settings.turn) and (sigma is None or len(sigma) == 1):
        waiting = ~complete
        if complete.any():
            shared = Weights.first(sampling, None, None if sigma is None else sigma[0], given)
            yield from ((rows, shared) for rows in _blocks(np.flatnonzero(complete), sampling.n))
        # Single even periods with a few holes of their own each can still go together.
        if waiting.any() and sigma is None and sampling.given is None and settings.noise != "ar1":
            rows = np.flatnonzero(waiting)
            varied = np.fmax.reduce(y[rows], axis=1) > np.fmin.reduce(y[rows], axis=1)
            rows = rows[gappy.can_fill(np.isnan(y[rows])) & varied]
            waiting[rows], holed = False, Weights(replace(sampling, holed=True))
            yield from ((block, holed) for block in _blocks(rows, sampling.n))
    for row in np.flatnonzero(waiting).tolist():
        present = None if complete[row] else ~np.isnan(y[row])
        if present is not None and not present.any():
            failures[row] = TooFewSamples("too few points: it has no values")
            continue
        weights = Weights.first(
            sampling, present, None if sigma is None else sigma[row % len(sigma)], given
        )
        yield np.array([row]), _with_first_wild(y[row], weights) if settings.robust else weights


def _with_first_wild(y: Array, weights: Weights) -> Weights:
    """With several periods, neighbours are those in time. By the hour, Sundays would be wild."""
    wild, own = np.zeros(y.size, dtype=bool), weights.sampling
    if own.n > outliers.FEW:
        place = own.turns if own.shorter else own.theta
        wild[weights.used] = outliers.far_from_neighbours(y[weights.used], place, own.all_weights)
    return replace(weights, wild=wild)


def _blocks(rows: Array, n: int) -> list[Array]:
    size = max(BLOCK // max(n, 64), LEAST_BLOCK if n <= BLOCK // 4 else 1)
    return [rows[start : start + size] for start in range(0, rows.size, size)]
