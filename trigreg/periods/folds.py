"""The numbers behind the pictures of a search."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import uniform_filter1d

from trigreg.numerics.circle import angle
from trigreg.periods import scan
from trigreg.periods.cycles import Cycle
from trigreg.periods.evidence import LOG_ENERGY_RANGE, MAX_HARMONICS, Scorer
from trigreg.periods.null_model import Noise
from trigreg.periods.prior import FrequencyPrior
from trigreg.periods.search import Decomposition
from trigreg.periods.spectrum import Periodogram
from trigreg.periods.verdict import Peak
from trigreg_core import Array, fourier_sum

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
        # Of all the frequencies that are nearest to one point of the line, the highest is shown.
        points, heights = np.geomspace(limits.low, limits.high, POINTS), np.zeros(POINTS)
        borders = np.sqrt(points[1:] * points[:-1])
        for u, power in scan.periodogram(scorer, limits.low, limits.high):
            np.maximum.at(heights, np.searchsorted(borders, u), power)
        filled = heights > 0
        # A height h is the gain in log likelihood if the noise's level is known, which it is not.
        half = scorer.noise.freedom / 2
        gain = -half * np.log1p(-np.minimum(heights[filled] / half, 1 - 1 / half))
        sinusoid = gain - np.log1p(gain) - np.log(LOG_ENERGY_RANGE) / 2  # with the Occam factor
        # The best null model may have other noise, which lowers all the odds alike.
        offset = max(main.trials["log_odds"][0] - main.log_odds, 0) * (scorer is main.scorer)
        curves = np.array([one.log_factor for one in self.candidates])
        return series.span / points[filled], sinusoid - offset, periods, curves - offset

    def folded(self, number: int, period: float) -> Arrays:
        """The phases and values of the samples, and a grid of phases with the curve on it."""
        cycle, series = self.cycles[number], self.model.series
        u, grid, main = series.span / period, np.linspace(0, 1, POINTS), cycle.main
        own = sum(one.values for one in cycle.parts)
        y = series.y - sum(one.values for one in self.model.found if one not in cycle.parts)
        y = y - _slow_part(y - own, cycle)
        turns = u * series.t
        if cycle.rough:  # its own clock runs early and late, and by that clock it is strict
            turns = Periodogram(series, main.scorer.data).phase(u, main.power) + 0.5
        series, prior = replace(series, t=turns / u), main.scorer.prior
        white = Noise(series, main.scorer.noise.jitter)
        scorer = Scorer(y, white, FrequencyPrior(series, prior.limits, prior.wide))
        times = max(round(main.u / u), 1)
        trial = scorer.start([u], min(times * main.power.size, MAX_HARMONICS))
        fit = scorer.curve(scorer.polish(trial, move=False))
        level = np.average(y - fit.values, weights=1 / scorer.noise.white)
        curve = fourier_sum(np.append(level, fit.spectrum), angle(grid))
        return turns % 1, series.in_units(y), grid, series.in_units(curve)


def _slow_part(residual: Array, cycle: Cycle) -> Array:
    """The groups' levels, the trend and, in red noise, a running mean; with a mean of 0."""
    noise = cycle.main.scorer.noise
    slow = residual - Noise(noise.series, degree=noise.degree).whiten(residual)
    if not noise.is_white:
        window = max(int(SLOW_CYCLES * residual.size / cycle.u), SLOW_SAMPLES)
        slow += uniform_filter1d(residual - slow, window)
    return slow - slow.mean()
