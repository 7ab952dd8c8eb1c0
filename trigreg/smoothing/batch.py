"""Fitting all the series of a call: together by FFT where that is adequate, and otherwise alone."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from trigreg.exceptions import TooFewSamples
from trigreg.model import continuum
from trigreg.model.sampling import MAX_IRREGULAR_DEGREE, Sampling
from trigreg.numerics.rows import alike, stack
from trigreg.smoothing import equispaced, single
from trigreg.smoothing.estimate import Estimate
from trigreg.smoothing.settings import Settings
from trigreg_core import Array, DiscrepancyError

SAMPLES_PER_BLOCK = 2**17  # that are fitted at a time, to stay in the cache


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
        if row not in self._places:
            return None
        estimate, place = self._places[row]
        return estimate.take(np.array([place])) if estimate.rows.size > 1 else estimate

    @cached_property
    def _places(self) -> dict[int, tuple[Estimate, int]]:
        return {row: (one, i) for one in self.estimates for i, row in enumerate(one.rows.tolist())}


def fit(y: Array, sigma: Array | None, sampling: Sampling, settings: Settings) -> Batch:
    """Fit each row of y, which may have NaN. `sigma` has one row, or one for each series."""
    batch = Batch(len(y), sampling)
    alone = _fit_together(batch, y, sigma, settings)
    _fit_alone(batch, alone, y, sigma, settings)
    if settings.dated and settings.noise == "auto" and settings.rule.lam is None:
        # With dates, wiggles in a single period are more likely to be weather than signal.
        weather = [
            continuum.found(one.cycles[0], continuum.WITH_DATES) & (not one.sampling.repeats)
            for one in batch.estimates
        ]
        pairs = list(zip(batch.estimates, weather, strict=True))
        batch.estimates = [
            one.take(np.flatnonzero(~slow)) if slow.any() else one
            for one, slow in pairs
            if not slow.all()
        ]
        _fit_alone(
            batch,
            [row for one, slow in pairs for row in one.rows[slow].tolist()],
            y,
            sigma,
            replace(settings, noise="ar1"),
        )
    return batch


def _fit_alone(
    batch: Batch, rows: list[int], y: Array, sigma: Array | None, settings: Settings
) -> None:
    done = {row for one in batch.estimates for row in one.rows.tolist()} if rows else set()
    for row in rows:
        try:
            if np.isnan(y[row]).all():
                raise TooFewSamples("too few points: it has no values")
            own = None if sigma is None else sigma[row % len(sigma)]
            estimate, batch.outliers[row] = single.fit(row, y[row], own, batch.sampling, settings)
            batch.estimates += [estimate] * (row not in done)
        except (TooFewSamples, DiscrepancyError) as error:
            batch.failures[row] = error


def _fit_together(batch: Batch, y: Array, sigma: Array | None, settings: Settings) -> list[int]:
    """Use the equispaced pass where it applies, and return the rows that are left."""
    sampling = batch.sampling
    waiting = np.ones(len(y), dtype=bool)
    complete = np.isfinite(y.sum(axis=1))
    order = None
    if sampling.shortest.given is not None:
        # A sample that lacks its x, or that closes the period, is missing from every series.
        time = sampling.shortest.time
        closes = (np.abs(time - 1) < 1e-9) & (np.nanmax(time) < 1 + 1e-9)
        closes[closes] = np.isnan(y[:, closes]).all(axis=0)
        used = np.flatnonzero(np.isfinite(time) & ~closes)
        order = used[np.argsort(sampling.clock[used], kind="stable")]
        if not np.array_equal(order, np.arange(sampling.n)):
            sampling = sampling.take(order)
            y = y.take(order, axis=1)
            complete = np.isfinite(y.sum(axis=1))
        else:
            order = None
    if not (len(y) and equispaced.applies(sampling, settings)):
        return list(range(len(y)))

    together = equispaced.Equispaced(sampling, settings)
    levels = np.zeros(len(y))  # each series' sigma: 0 if none is given, and NaN if it varies
    if sigma is not None:
        levels += np.where(np.ptp(sigma, axis=1) == 0, sigma[:, 0], np.nan)
    varied = np.abs(y[:, 0] - y[:, 1]) > 0
    varied[~varied] = np.fmax.reduce(y[~varied], axis=1) > np.fmin.reduce(y[~varied], axis=1)
    holed = np.flatnonzero(~complete & varied)
    exact = settings.rule.lam is not None and together.points <= 2 * MAX_IRREGULAR_DEGREE
    holed = (
        holed[together.can_impute(np.isnan(y[holed]))] if holed.size and not exact else holed[:0]
    )
    size = max(SAMPLES_PER_BLOCK // max(sampling.n, 64), 1)
    flat = np.flatnonzero(complete & ~varied)
    blocks = [
        rows[same[i : i + size]]
        for rows in (np.flatnonzero(complete & varied), holed)
        for same in alike(levels[rows])
        for i in range(0, same.size, size)
        if levels[rows[same[0]]] >= 0
    ]
    found = [Estimate.flat(flat, y[flat, 0], sampling, sampling.n)] if flat.size else []
    waiting[flat] = False
    for rows in blocks:
        own = y if rows.size == len(y) else y[rows]
        together.settings = replace(settings, sigma=levels[rows[0]] or None)
        try:
            estimates, left = together.fit(rows, own, None if complete[rows[0]] else np.isnan(own))
        except DiscrepancyError:  # find the series at fault, and leave those to go alone
            blocks += list(rows[:, None]) * (rows.size > 1)
            estimates, left = [], rows
        found += estimates
        waiting[rows], waiting[left] = False, True
    if order is not None:
        found = [
            replace(one, values=one.cycles[0].mean(batch.sampling.shortest.time)) for one in found
        ]
    batch.estimates += found
    return np.flatnonzero(waiting).tolist()
