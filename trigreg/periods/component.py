"""One periodic term of the model, and the null model that it is scored against."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from trigreg.periods.evidence import Scorer
from trigreg.periods.null_model import NoiseModels, sum_of_squares
from trigreg.periods.prior import FrequencyPrior
from trigreg.periods.spectrum import Periodogram
from trigreg_core import Array

# Log odds: that make a component likelier than not; that leave little doubt; and that leave none.
LIKELY, STRONG, DECISIVE = 1.0, 7.0, 20.0
# Shares of a variance: of the record's, or of a larger component's.
FAINT_SHARE, NOTICEABLE, MINOR, COMPARABLE = 0.01, 0.03, 0.1, 1 / 3
MIN_ORDER = 1.9  # a period so many times longer than another may be its multiple


@dataclass(frozen=True, eq=False)
class Component:
    """A strict or quasi-periodic term. Its frequency u counts cycles per record."""

    u: float
    width: float  # the standard error of u
    log_odds: float  # against the null model, by which components compete
    support: float  # the same at the effective sample size, which gives the probability of none
    values: Array  # what prewhitening subtracts from the samples
    variance: float
    power: Array  # the variance of each harmonic
    scorer: Scorer
    trials: Array  # its rival frequencies, best first
    line_width: float = 0.0  # the half width of its first line over u; 0 for a strict cycle
    excess: float = 1.0  # the residuals' spectrum near its harmonics, over the noise model's
    is_coherent: bool = False  # whether it beats a quasi-periodic cycle of the same frequency

    @property
    def rank(self) -> tuple[bool, float]:
        """Those that are likelier than no cycle come first, in order of their odds."""
        return (True, self.log_odds) if self.support > LIKELY else (False, self.support)


class Null:
    """The null model of the values y: a trend and noise."""

    def __init__(self, y: Array, prior: FrequencyPrior) -> None:
        self.y, self.prior, self.series = y, prior, prior.series
        self.models = NoiseModels(self.series, y)
        self.scorer = Scorer(y, self.models.best(), prior)

    @cached_property
    def periodogram(self) -> Periodogram:
        """Of the whitened residuals."""
        return Periodogram(self.series, self.scorer.data)


def total_variance(parts: Iterable[Any]) -> float:
    """Of some components, or of some cycles."""
    return sum(one.variance for one in parts)


def effective_count(terms: Array, labels: Array) -> float:
    """Kish's (1965) effective sample size (sum s)^2 / sum s^2, of the terms' sums s by label."""
    sums = np.bincount(labels - labels.min(), terms)
    return sums.sum() ** 2 / sum_of_squares(sums)
