"""The numbers behind the pictures of a search."""

from dataclasses import replace

import numpy as np

from trigreg.periods.contest import Outcome
from trigreg.periods.evidence import ENERGY_RANGE, Trials
from trigreg.periods.scan import Scan, waves
from trigreg_core import Array

CURVE_POINTS = 400
SLOW_CYCLES, SLOW_SHARE, SLOW_SAMPLES = 3, 0.05, 8  # the least that a running mean spans


def evidence(outcome: Outcome, periods: Array) -> tuple[Array, Array, Array, Array]:
    background = outcome.evidence.background
    span, freedom = background.series.span, background.freedom
    scan = Scan(background, outcome.evidence.limits, 1, lambda done: None)
    filled = scan.outline > 0
    u = np.sqrt(scan.edges[1:] * scan.edges[:-1])[filled]
    # The scan's heights are approximate, and cannot explain more than the best curve does.
    least = outcome.curve.variance * (freedom - outcome.curve.dof) / background.total
    gain = -freedom / 2 * np.log(np.maximum(1 - 2 * scan.outline[filled] / freedom, abs(least)))
    sinusoid = gain - np.log1p(gain) - np.log(ENERGY_RANGE) / 2  # less the price of two unknowns
    curves = np.array([_trial(outcome, span / period)[0].log_odds[0] for period in periods])
    none = outcome.log_odds_of_none
    return span / u, sinusoid - none, periods, curves - none


def folded(outcome: Outcome, period: float) -> tuple[Array, Array, Array, Array]:
    background = outcome.evidence.background
    series, u = background.series, background.series.span / period
    curve = outcome.evidence.curve(*_trial(outcome, u))
    slow = _slow_part(outcome)
    grid = np.linspace(0, 1, CURVE_POINTS)
    shape = np.polynomial.polynomial.polyval(waves(grid), np.append(0, curve.spectrum)).real
    y = series.y - (slow - slow.mean())
    level = np.average(y - curve.values, weights=1 / background.white)
    return u * series.t % 1, series.in_units(y), grid, series.in_units(shape + level)


def _slow_part(outcome: Outcome) -> Array:
    """The drift about the best curve: a cubic, and a running mean that leaves the noise in view."""
    background = outcome.evidence.background
    t, rest = background.series.t, background.series.y - outcome.curve.values
    if background.plain:
        return np.zeros(t.size)
    cubic = np.polynomial.Polynomial.fit(t, rest, 3)(t)
    reach = max(SLOW_CYCLES / outcome.trials.u[0], SLOW_SHARE) / 2
    first, last = np.searchsorted(t, [t - reach, t + reach])
    sums = np.append(0, np.cumsum(rest - cubic))
    return cubic + (sums[last] - sums[first]) / np.maximum(last - first, SLOW_SAMPLES)


def _trial(outcome: Outcome, u: float) -> tuple[Trials, int]:
    """The trial at u, with as many harmonics as resolve what the best curve does."""
    trials = outcome.trials
    harmonics = outcome.harmonics * (2 if u < 0.75 * trials.u[0] else 1)
    nearest = np.abs(trials.u - u).argmin()
    trial = trials[nearest if abs(trials.u[nearest] - u) < 1 else 0]
    return outcome.evidence.weigh(replace(trial, u=np.array([u])), harmonics), harmonics
