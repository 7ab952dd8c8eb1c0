"""Choosing the curve's filter, and for uneven samples its degree.

The filter is chosen from each harmonic as it looks once the others are fitted. On an even grid
that view is the FFT, whatever the others do, and one sweep is enough.
"""

from dataclasses import replace

import numpy as np
from scipy.special import expit

from trigreg.model import nearest, shrinkage, strategies
from trigreg.model.rule import Filter, Rule
from trigreg.solvers.system import System
from trigreg.solvers.uneven import Sums, UnevenSystem
from trigreg_core import Array, DiscrepancyError

MAX_SWEEPS = 16
FULL_SWEEPS = 6  # after so many, the steps shrink, so that the sweeps cannot circle for ever
SETTLED = 0.005  # they stop when the curve moves by this share of its variance
# The first degree, and the filter factor that counts as died out. The paper's filter has long
# tails, and costs one factorization instead of several.
AUTOMATIC_START, PAPER_START = (32, 0.03), (128, 1e-3)
MORE_SIGNAL = 4.0  # log evidence in the residual that raises the degree


def settle(system: System, rule: Rule, power: Array | None, start: Array | None = None) -> Filter:
    """`power` is each row's noise at l = 0, 1, ..., if it is known. `start` is a first filter."""
    colour = None if power is None else power[:, 1 : system.count.size + 1]
    removed = start
    for sweep in range(MAX_SWEEPS):
        if rule.adaptive:
            found, noise = _automatic(system, removed, rule, colour)
        else:
            found, noise = strategies.fit(system, removed, rule, colour), np.ones(1)
        if system.diagonal:
            break
        if removed is None:
            removed = found.untrimmed
            continue
        now, wanted = _log_penalty(removed), _log_penalty(found.untrimmed)
        before, after = (expit(one + np.log(noise)) for one in (now, wanted))
        # The curve's squared change over its variance. Small penalties count in gaps all the same.
        change = ((after - before) ** 2 / np.maximum(after, before)).sum(axis=1)
        moving = change > SETTLED * (1 + (1 - after).sum(axis=1))
        moving |= ((np.abs(wanted - now) > 1) & (wanted < 0)).any(axis=1)
        if not moving.any():
            break
        # Harmonics that can stand in for one another would all jump at once: damp them.
        pace = np.clip(1 / noise, 0.5, 1) * min(1, FULL_SWEEPS / (sweep + 1))
        stepped = expit(now + pace * (wanted - now))
        removed = np.where(moving[:, None], stepped, removed)
    return found


def raise_degree(
    sums: Sums, rule: Rule, power: Array | None, start: Array | None
) -> tuple[UnevenSystem, Filter]:
    """Double the degree until the filter has died out and the residual holds no signal."""
    degree, negligible = AUTOMATIC_START if rule.adaptive else PAPER_START
    degree = degree if start is None else max(degree, start.shape[1])
    while True:
        degree = sums.top if 2 * degree >= sums.top else degree
        system = UnevenSystem(sums, degree)
        if rule.adaptive and (start is None or start.shape[1] != degree):
            start = 1 - 1 / (1 + np.linspace(0, 0.5, degree + 1)[None, 1:] ** 2)
        try:
            found = settle(system, rule, power, start)
        except DiscrepancyError:
            if degree == sums.top:
                raise
            degree *= 2
            continue
        if degree == sums.top:
            return system, found
        noise = found.variance[0] if power is None else power[0, 1 : sums.top + 1]
        needed = last_signal(system.left_over(found.removed) / noise, degree, MORE_SIGNAL)
        if not needed and kept_at_top(found.removed[0]) < negligible:
            return system, found
        degree = max(2 * degree, needed * 5 // 4)


def kept_at_top(removed: Array) -> float:
    """The mean filter factor over the top quarter of the harmonics."""
    return float(1 - removed[3 * removed.size // 4 :].mean())


def last_signal(energy: Array, degree: int, evidence: float) -> int:
    """The highest harmonic above `degree` where energy of mean 1 is too high for noise, or 0."""
    last = 0
    for width in 4 ** np.arange(6):
        blocks = (energy.size - degree) // width
        if blocks:
            means = energy[degree : degree + blocks * width].reshape(blocks, width).mean(axis=1)
            means = np.maximum(means, 1)
            high = np.flatnonzero(width * (means - 1 - np.log(means)) > np.log(blocks) + evidence)
            last = max(last, degree + (high[-1] + 1) * width if high.size else 0)
    return int(last)


def _automatic(
    system: System, removed: Array | None, rule: Rule, colour: Array | None
) -> tuple[Filter, Array]:
    """Also each harmonic's noise, over what it would have on even samples."""
    data, known = system.isolated(removed), rule.sigma
    if colour is not None:  # in units of its own power, the noise is white and of size 1
        data, known = replace(data, energy=data.energy / colour), 1.0
    if rule.skipped:
        empty = np.isin(np.arange(1, data.count.size + 1), rule.skipped)
        data = replace(data, count=data.count * ~empty)
    in_order = None
    if known is not None:
        data = shrinkage.knowing(data, known**2)
    elif system.n <= 3 * system.count.size:
        in_order = system.in_order()
    untrimmed, trimmed, variance = shrinkage.shrink(data, in_order)
    if rule.skipped:
        untrimmed[:, empty] = trimmed[:, empty] = 1
    noise = np.ones(1)
    if data.noise is not None:  # the same penalties remove these shares of even samples
        noise = data.noise
        untrimmed, trimmed = (r / (r + (1 - r) * noise) for r in (untrimmed, trimmed))
    none, sums = np.full(len(variance), np.nan), nearest.pooled(data.energy, trimmed)
    return Filter(trimmed, untrimmed, variance, none, none, sums, np.full(none.size, "")), noise


def _log_penalty(removed: Array) -> Array:
    return np.log(np.maximum(removed, 1e-13) / np.maximum(1 - removed, 1e-14))
