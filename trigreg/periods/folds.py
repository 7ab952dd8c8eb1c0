"""The numbers behind the pictures of a search."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter1d

from trigreg.numerics.nufft import synthesize
from trigreg.periods import scan
from trigreg.periods.cycles import Cycle
from trigreg.periods.evidence import LOG_ENERGY_RANGE, MAX_HARMONICS, Scorer
from trigreg.periods.prior import FrequencyPrior, same_peak
from trigreg.periods.search import Decomposition
from trigreg.periods.spectrum import Periodogram
from trigreg.periods.verdict import Peak
from trigreg_core import Array

POINTS = 1500  # of a line
SLOW_CYCLES, SLOW_SAMPLES = 3, 15  # the least that a running mean spans

Arrays = tuple[Array, Array, Array, Array]


@dataclass(frozen=True)
class Views:
    """What `Search.evidence` and the folds need."""

    model: Decomposition
    cycles: list[Cycle]  # those that are listed, or else the best that is in doubt
    candidates: list[Peak]

    def evidence(self, periods: Array) -> Arrays:
        """As `Search.evidence`, under the noise model that was fitted beside the first cycle."""
        main, series = self.cycles[0].main, self.model.series
        scorer, limits = main.scorer, main.scorer.prior.limits
        if len(self.model.found) > 1 or main.line_width:
            scorer = Scorer(series.y, self.model.runner_up.scorer.noise, scorer.prior)
        edges, heights = np.geomspace(limits.low, limits.high, POINTS + 1), np.zeros(POINTS + 2)
        for u, power in scan.periodogram(scorer, limits.low, limits.high):
            np.maximum.at(heights, np.searchsorted(edges, u, "right"), power)
        filled = np.flatnonzero(heights[1:-1])
        # A height h is the gain in log likelihood if the noise's level is known, which it is not.
        half = scorer.noise.freedom / 2
        gain = -half * np.log1p(-np.minimum(heights[1 + filled] / half, 1 - 1 / half))
        sinusoid = gain - np.log1p(gain) - np.log(LOG_ENERGY_RANGE) / 2  # with the Occam factor
        # The best null model may have other noise, which lowers all the odds alike.
        offset = max(main.trials["log_odds"][0] - main.log_odds, 0) * (scorer is main.scorer)
        curves = np.array([one.log_factor for one in self.candidates])
        middles = np.sqrt(edges[1:] * edges[:-1])[filled]
        return series.span / middles, sinusoid - offset, periods, curves - offset

    def folded(self, number: int, period: float) -> Arrays:
        """The phases and values of the samples, and a grid of phases with the curve on it."""
        cycle, series = self.cycles[number], self.model.series
        u, grid, main = series.span / period, np.linspace(0, 1, POINTS), cycle.main
        others = [one for one in self.model.found if not any(one is own for own in cycle.parts)]
        y = series.y - sum(one.values for one in others)
        y = y - _slow_part(y - sum(one.values for one in cycle.parts), cycle)
        if cycle.rough:
            spectrum = Periodogram(series, main.scorer.data)
            phase = (spectrum.phase(u, main.power) + 0.5) % 1
            # A running mean in order of phase, over half as many samples as there are cycles.
            order, window = np.argsort(phase), int(max(u / 2, np.sqrt(series.n)))
            means = uniform_filter1d(y[order], window, mode="wrap")
            curve = np.interp(grid, phase[order], means, period=1)
            return phase, series.in_units(y), grid, series.in_units(curve)
        prior = main.scorer.prior
        scorer = Scorer(y, main.scorer.noise, FrequencyPrior(series, prior.limits, prior.wide))
        times = 1 if same_peak(u, main.u) else max(round(main.u / u), 1)
        trial = scorer.start([u], min(times * main.power.size, MAX_HARMONICS))
        fit = scorer.curve(scorer.refine(scorer.refine(trial, False, move=False), move=False))
        level = np.average(y - fit.values, weights=1 / scorer.noise.white)
        curve = synthesize(np.append(level, fit.spectrum)[None], 2 * np.pi * grid)[0]
        return u * series.t % 1, series.in_units(y), grid, series.in_units(curve)


def _slow_part(residual: Array, cycle: Cycle) -> Array:
    """The groups' levels, the trend and, in red noise, a running mean; with a mean of 0."""
    noise = cycle.main.scorer.noise
    rows = noise.series.trend_rows(noise.degree)
    slow = np.linalg.lstsq(rows.T, residual)[0] @ rows
    if not noise.is_white:
        window = max(int(SLOW_CYCLES * residual.size / cycle.u), SLOW_SAMPLES)
        slow += uniform_filter1d(residual - slow, window)
    return slow - slow.mean()
