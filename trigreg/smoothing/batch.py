"""Fitting all the series of a call: together by FFT where that is adequate, and otherwise alone."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from trigreg.exceptions import TooFewSamples
from trigreg.model import continuum
from trigreg.model.sampling import Sampling
from trigreg.numerics.rows import blocks, stack
from trigreg.smoothing import equispaced, single
from trigreg.smoothing.estimate import Estimate
from trigreg.smoothing.settings import Settings
from trigreg_core import Array, DiscrepancyError

BLOCK = 2**17  # samples that are fitted at a time, to stay in the cache; a series costs 64 more


@dataclass(eq=False)
class Batch:
    """The estimates of `total` series, the errors of those that have none, and their outliers."""

    total: int
    sampling: Sampling
    estimates: list[Estimate] = field(default_factory=list)
    failures: dict[int, Exception] = field(default_factory=dict)
    outliers: dict[int, Array] = field(default_factory=dict)

    def gather(self, get: Callable[[Estimate], Array], *inner: int, fill: Any = np.nan) -> Array:
        """What each estimate gives for its rows, in the order of the series."""
        pieces = [(estimate.rows, get(estimate)) for estimate in self.estimates]
        return stack(pieces or [(np.arange(0), np.full((0, *inner), fill))], self.total, fill)

    def of_series(self, row: int) -> Estimate | None:
        """None if the series could not be fitted."""
        if estimate := self._holding.get(row):
            (estimate,) = estimate.where(estimate.rows == row)
        return estimate

    @cached_property
    def _holding(self) -> dict[int, Estimate]:
        return {row: one for one in self.estimates for row in one.rows.tolist()}


def fit(y: Array, sigma: Array | None, sampling: Sampling, settings: Settings) -> Batch:
    """Fit each row of y, which may have NaN. `sigma` has one row, or one for each series."""
    batch = Batch(len(y), sampling)
    _fit_alone(batch, _fit_together(batch, y, sigma, settings), y, sigma, settings)
    if settings.dated and settings.noise == "auto" and settings.rule.lam is None:
        # With dates, wiggles in a single period are more likely to be weather than signal.
        weather: list[int] = []
        in_white_noise, batch.estimates = batch.estimates, []
        for one in in_white_noise:
            slow = continuum.found(one.cycles[0], continuum.WITH_DATES) & (not one.sampling.repeats)
            batch.estimates += one.where(~slow)
            weather.extend(one.rows[slow])
        _fit_alone(batch, weather, y, sigma, replace(settings, noise="ar1"))
    return batch


def _fit_alone(
    batch: Batch, rows: Iterable[int], y: Array, sigma: Array | None, settings: Settings
) -> None:
    """A series that has an estimate already keeps it, and is only searched for outliers."""
    done = batch.gather(lambda one: one.rows, fill=-1)
    for row in map(int, rows):
        try:
            own = None if sigma is None else sigma[row % len(sigma)]
            estimate, batch.outliers[row] = single.fit(row, y[row], own, batch.sampling, settings)
            if done[row] != row:
                batch.estimates.append(estimate)
        except (TooFewSamples, DiscrepancyError) as error:
            batch.failures[row] = error


def _fit_together(batch: Batch, y: Array, sigma: Array | None, settings: Settings) -> Array:
    """Use the equispaced pass where it applies, and return the rows that are left."""
    sampling, y = _in_order(batch.sampling, y)
    if not equispaced.applies(sampling, settings):
        return np.arange(batch.total)
    together = equispaced.Equispaced(sampling, settings)
    levels = np.zeros(batch.total)  # each series' sigma: 0 if none is given, and NaN if it varies
    if sigma is not None:
        levels += np.where(np.ptp(sigma, axis=1), np.nan, sigma[:, 0])
    complete = np.isfinite(y.sum(axis=1))
    varied = np.fmax.reduce(y, axis=1) > np.fmin.reduce(y, axis=1)
    fittable = varied & np.isfinite(levels)
    holed = np.flatnonzero(fittable & ~complete)
    if holed.size:
        holed = holed[together.can_impute(np.isnan(y[holed]))]
    groups = [
        rows[levels[rows] == level]
        for rows in (np.flatnonzero(fittable & complete), holed)
        for level in set(levels[rows].tolist())
    ]
    work = [rows[part] for rows in groups for part in blocks(rows.size, sampling.n + 64, BLOCK)]

    waiting = varied | ~complete
    flat = np.flatnonzero(~waiting)
    found = [Estimate.flat(flat, y[flat, 0], sampling, sampling.n)] if flat.size else []
    for rows in work:
        first, *others = rows.tolist()
        together.settings = replace(settings, sigma=levels[first] or None)
        try:
            estimates, waiting[rows] = together.fit(rows, y[rows], complete[first])
            found += estimates
        except DiscrepancyError:  # find the series at fault, and leave those to go alone
            if others:
                work.extend(rows[:, None])
    if sampling is not batch.sampling:
        time = batch.sampling.shortest.time
        found = [replace(one, values=one.cycles[0].mean(time)) for one in found]
    batch.estimates += found
    return np.flatnonzero(waiting)


def _in_order(sampling: Sampling, y: Array) -> tuple[Sampling, Array]:
    """In order of the clock, and less the samples that lack their x, or that close the period."""
    time = sampling.shortest.given
    if time is None:
        return sampling, y
    unused = np.isnan(time)
    closing = time > 1 - 1e-9
    if abs(np.nanmax(time) - 1) < 1e-9:
        unused[closing] = np.isnan(y[:, closing]).all(axis=0)
    order = np.argsort(sampling.clock, kind="stable")
    order = order[~unused[order]]
    if np.array_equal(order, np.arange(sampling.n)):
        return sampling, y
    return sampling.take(order), y.take(order, axis=1)
