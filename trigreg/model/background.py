"""All that is not a feature: the harmonics' prior and the noise, fitted to what features leave."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from trigreg.model import sweeps
from trigreg.model.folding import OnePeriod, capped
from trigreg.solvers.precision import NEGLIGIBLE, Anywhere, OnGrid, Precision
from trigreg.solvers.uneven import Sums, Uneven, UnevenSystem
from trigreg_core import Array

QUIETEST = 1e-5  # of the curve: the search assumes that much noise, to stay clear of round-off
CLEAREST = 30.0  # signal plus noise, over the noise that the search assumes, at the top harmonics


class Background(NamedTuple):
    precision: Precision
    removed: Array  # at l = 1, 2, ...
    response: Array  # 1 / (signal + noise), at l = 0, 1, ... up to half the scan's points
    variance: float  # of the noise, at a place of weight 1

    @classmethod
    def fit(
        cls, folded: OnePeriod, y: Array, guess: tuple[Array, float] | None = None
    ) -> Background:
        """A `guess` is a filter and a noise variance that are known to fit y."""
        power = folded.power
        if power is None and folded.rule.sigma is not None:
            power = np.array([folded.rule.sigma**2])
        removed, variance = guess or _filter(folded, y, power)
        power = np.array([max(variance, 1e-280)]) if power is None else power
        if (more := QUIETEST**2 * folded.y.var() / power.min()) > 1:
            power = power * more
            removed = _filter(folded, y, power)[0]
        # Signal far above the noise at every harmonic is beyond the table of envelopes, which
        # then follows each harmonic's own energy and hides any feature. More noise mends that.
        top = removed[3 * removed.size // 4 :] if removed.size >= folded.solver.limit else 1.0
        if (more := np.mean(1 / (top + QUIETEST**2)) / CLEAREST) > 1:
            power = power * more
            removed = _filter(folded, y, power)[0]
        found = cls.of(folded, removed[: folded.degree], power)
        if folded.power is not None and capped(folded.solver, folded.degree):
            # The noise's spectrum ends at the degree. Above it lie aliases of all that is slower.
            left = found.precision(y[None])[0] * found.variance
            if (level := np.mean(left**2 / folded.weights)) > found.variance:
                power = np.maximum(power, level)
                return cls.of(folded, _filter(folded, y, power)[0], power)
        return found

    @classmethod
    def of(cls, folded: OnePeriod, removed: Array, power: Array) -> Background:
        """Noise beyond the least at any harmonic acts as more signal would."""
        solver, top = folded.solver, folded.points // 2
        # Where a grid resolves more than the noise's spectrum holds, it may show any slower noise.
        beyond = power[-1] if isinstance(solver, Uneven) else power.max()
        power = np.append(power, np.full(top, beyond))[: top + 1]
        variance = float(power[1:].min())
        share = variance / power
        share[0] = 0
        share[1 : removed.size + 1] *= np.maximum(removed[:top], 1e-30)
        precision: Precision
        if isinstance(solver, Uneven):
            precision = Anywhere(solver, share[1 : solver.max_degree + 1], variance)
        else:
            filled = np.arange(solver.sites) if solver.site is None else solver.site
            precision = OnGrid(share / variance, solver.sites, filled)
        return cls(precision, removed, share / variance, variance)

    def harmonics(self, folded: OnePeriod, rows: Array) -> Array:
        """The spectrum of the curve that the harmonics alone would draw through each row."""
        degree = int(np.flatnonzero(self.removed < 1 - NEGLIGIBLE).max(initial=0)) + 1
        solver, removed = folded.solver, self.removed[None, :degree]
        if isinstance(solver, Uneven):
            systems = (UnevenSystem(Sums(solver, row, degree), degree) for row in rows)
            return np.vstack([system.solve(removed).spectrum for system in systems])
        spectrum = solver.system(rows, degree).solve(removed.repeat(len(rows), axis=0)).spectrum
        return spectrum * np.exp(-2j * np.pi * folded.origin * np.arange(degree + 1))


def _filter(folded: OnePeriod, y: Array, power: Array | None) -> tuple[Array, float]:
    """And the noise's variance. `power` is the noise, if known: one value if it is white."""
    solver, rule, colour = folded.solver, folded.rule, None
    if power is not None and power.size == 1:
        rule = replace(rule, sigma=np.sqrt(power[0]))
    elif power is not None:
        colour = power[None]
    if isinstance(solver, Uneven):
        found = sweeps.raise_degree(Sums(solver, y, folded.degree), rule, colour, None)[1]
    else:
        found = sweeps.settle(solver.system(y[None], folded.degree), rule, colour)
    return found.untrimmed[0], found.variance[0]
