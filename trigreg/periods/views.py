"""The numbers behind the pictures of a search."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import uniform_filter1d

from trigreg.periods import scan
from trigreg.periods.backdrop import Backdrop
from trigreg.periods.evidence import ENERGY_RANGE
from trigreg.periods.finding import Finding
from trigreg.periods.rough import Rough
from trigreg.periods.series import Series
from trigreg.periods.several import Mixture
from trigreg.periods.trials import Trials, same_peak
from trigreg_core import Array

POINTS = 1500  # of a line
SLOW_CYCLES, SLOW_SAMPLES = 3, 15  # the least that a running mean spans


Arrays = tuple[Array, Array, Array, Array]


@dataclass(frozen=True)
class Views:
    mixture: Mixture
    models: list[Finding | Rough]  # of the listed cycles, or of the best candidate

    def evidence(self, periods: Array) -> Arrays:
        first, span = self.models[0], self.mixture.series.span
        if isinstance(first, Rough):
            u, gain = self._among_others()
            curves, none = first.log_odds[: periods.size], 0.0
        else:
            alone = len(self.mixture.lines) <= 1 and len(self.models) == 1
            u, gain = self._alone(first) if alone else self._among_others()
            curves = np.array([_trial(first, span / period).log_odds[0] for period in periods])
            none = first.log_odds_of_none
            curves, none = curves - none, none * alone
        sinusoid = gain - np.log1p(gain) - np.log(ENERGY_RANGE) / 2  # less two unknowns' price
        return span / u, sinusoid - none, periods, curves

    def folded(self, cycle: int, period: float) -> Arrays:
        model, grid = self.models[cycle], np.linspace(0, 1, POINTS)
        series, u = model.series, model.series.span / period
        if isinstance(model, Rough):
            y = series.y - _slow_part(series, model.beats.values(series.t), model.beats.u)
            if same_peak(u, model.frequency):
                phase, curve = model.beats.turns(series.t) + 0.5, model.beats.at(grid - 0.5)
            else:
                phase = u * series.t
                place = (phase % 1 * model.beats.points).astype(int)
                means = np.bincount(place, y - y.mean()) / np.maximum(np.bincount(place), 1)
                curve = np.interp(grid, (np.arange(means.size) + 0.5) / means.size, means, period=1)
            return phase % 1, series.in_units(y), grid, series.in_units(curve + y.mean())
        waveform, backdrop = model.evidence.waveform(_trial(model, u)), model.evidence.backdrop
        y, size = series.y, 1.0 if series.gain is None else series.gain.mean()
        if not backdrop.plain or len(series.given) > 1:
            y = y - _slow_part(series, model.waveform.values, model.u, not backdrop.plain)
        curve = size * waveform.at(grid) + np.average(y - waveform.values, None, 1 / backdrop.white)
        return u * series.t % 1, series.in_units(y), grid, series.in_units(curve)

    def _alone(self, finding: Finding) -> tuple[Array, Array]:
        """The gain in log likelihood from a sinusoid at each frequency."""
        backdrop, waveform = finding.evidence.backdrop, finding.waveform
        u, heights = self._heights(backdrop)
        # The scan's heights are approximate, and cannot explain more than the best curve does.
        least = abs(waveform.variance * (backdrop.freedom - waveform.dof) / backdrop.total)
        left = np.maximum(1 - 2 * heights / backdrop.freedom, least)
        return u, -backdrop.freedom / 2 * np.log(left)

    def _among_others(self) -> tuple[Array, Array]:
        """The same against the noise that all the cycles leave."""
        rest = self.mixture.rest
        whole = rest.of(self.mixture.series.y)
        u, heights = self._heights(whole)
        return u, rest.freedom / 2 * np.log1p(2 * heights * whole.total / rest.total / rest.freedom)

    def _heights(self, backdrop: Backdrop) -> tuple[Array, Array]:
        limits = self.mixture.limits
        edges, heights = np.geomspace(limits.low, limits.high, POINTS + 1), np.zeros(POINTS + 2)
        for u, power in scan.periodogram(backdrop, limits.low, limits.high):
            np.maximum.at(heights, np.searchsorted(edges, u, "right"), power)
        filled = np.flatnonzero(heights[1:-1])
        return np.sqrt(edges[1:] * edges[:-1])[filled], heights[1 + filled]


def _slow_part(series: Series, curve: Array, u: float, drifts: bool = True) -> Array:
    """About the curve: levels and upsets, a cubic, and a running mean that leaves the noise."""
    rows = np.vstack([series.given, *(series.t**power for power in range(1, 1 + 3 * drifts))])
    slow = np.linalg.lstsq(rows.T, series.y - curve, rcond=None)[0] @ rows
    if drifts:
        window = max(int(SLOW_CYCLES * series.n / u), SLOW_SAMPLES)
        slow += uniform_filter1d(series.y - curve - slow, window)
    return slow - slow.mean()


def _trial(finding: Finding, u: float) -> Trials:
    """The trial at u. The best one's twin has none, and needs twice its harmonics."""
    trials = finding.trials[same_peak(finding.trials.u, u)]
    if not len(trials):
        trials = finding.trials.with_harmonics(2 * finding.trials.harmonics[0])
    return finding.evidence.weigh(replace(trials[0], u=np.array([u])))
