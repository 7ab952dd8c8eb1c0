"""How much each sample counts: by its stated error, the noise at its phase, and if it is wild."""

from __future__ import annotations

from dataclasses import dataclass, replace
from enum import Enum
from functools import cached_property

import numpy as np

from trigreg.model.sampling import Sampling
from trigreg.numerics import circle
from trigreg_core import Array

QUIET = 0.05  # of the mean variance: were silent hours to count for more, they alone would decide
MOVED = 0.4  # the least change in the logarithm of some weight that is worth a new fit


class Standing(Enum):
    """Of the errors that the caller stated."""

    ON_TRIAL = "the fit is told no noise level, so that it can show the scatter that is there"
    TRUSTED = "the fit takes them as they are"
    TOO_SMALL = "the data scatter clearly more"
    TOO_LARGE = "the data scatter far less"


@dataclass(frozen=True, eq=False)
class Weights:
    """Series that are fitted together share these. Arrays have an entry for every sample."""

    everywhere: Sampling
    present: Array | None = None  # None if no value is missing
    wild: Array | None = None
    variance: Array | None = None  # of each sample but for a factor; None if they are alike
    sigma: Array | None = None  # as stated: one, or one for each sample
    standing: Standing | None = None
    ratio: float = 1.0  # the scatter over the stated one, where that is doubted

    @classmethod
    def first(
        cls, sampling: Sampling, present: Array | None, sigma: Array | None, given: bool
    ) -> Weights:
        """Errors that are not `given` are first tried with equal weights. If they were too small,
        a curve that went by them would chase the noise, and leave nothing to show it."""
        if sigma is None:
            return cls(sampling, present)
        weights = cls(sampling, present, sigma=sigma, standing=Standing.ON_TRIAL)
        return replace(weights, variance=sigma**2) if given and weights.errors_differ else weights

    @cached_property
    def used(self) -> Array | slice:
        masks = [] if self.present is None else [self.present]
        masks += [~self.wild] if self.wild is not None and self.wild.any() else []
        return np.logical_and.reduce(masks) if masks else slice(None)

    @cached_property
    def sampling(self) -> Sampling:
        """The samples that are used, with weights of mean 1."""
        return self.everywhere.subset(self.used, self.of(self.used))

    def of(self, some: Array | slice) -> Array | None:
        if self.variance is None:
            return None
        variance = self.variance / self.variance[self.used].min()
        return 1 / variance[some] / np.mean(1 / variance[self.used])

    @property
    def follow_phase(self) -> bool:
        return self.sigma is None and self.variance is not None

    @cached_property
    def errors_differ(self) -> bool:
        return self.sigma is not None and self.sigma.size > 1 and np.ptp(self.sigma[self.used]) > 0

    @cached_property
    def stated_level(self) -> float | None:
        """The noise of a sample of weight 1, if the stated errors are right."""
        if self.sigma is None:
            return None
        sigma = self.sigma[self.used] if self.sigma.size > 1 else self.sigma
        if not self.errors_differ:
            return float(sigma[0])
        return float(
            sigma.min() * np.sqrt(np.mean(self.sampling.all_weights * (sigma / sigma.min()) ** 2))
        )

    @cached_property
    def trusting(self) -> Weights:
        assert self.sigma is not None
        if self.errors_differ:
            return replace(self, standing=Standing.TRUSTED, variance=self.sigma**2)
        return self._with_same_samples(standing=Standing.TRUSTED)

    def doubting(self, ratio: float, variance: Array | None) -> Weights:
        """For data that scatter `ratio` times as much as stated, perhaps with other variances."""
        standing = Standing.TOO_SMALL if ratio > 1 else Standing.TOO_LARGE
        weights = self if variance is None else self.with_variance(variance)
        if weights is self and standing is self.standing:
            return self
        return weights._with_same_samples(standing, ratio)

    def of_period(self, period: int) -> Weights:
        """The same, with the samples placed on that period's circle."""
        weights = replace(self, everywhere=self.everywhere.periods[period])
        vars(weights)["sampling"] = self.sampling.periods[period]
        return weights

    def without(self, missing: Array) -> Weights:
        """For a series that leaves a batch in which each had holes of its own."""
        return Weights(replace(self.everywhere, holed=False), ~missing)

    def by_phase(self, variance: Array) -> Weights:
        """For noise with this variance on an even grid over the period."""
        variance = np.maximum(variance, QUIET * variance.mean())
        return self.with_variance(circle.around(variance, self.everywhere.theta))

    def with_variance(self, variance: Array) -> Weights:
        """These very weights, if the change would be slight."""
        change = np.log(variance if self.variance is None else variance / self.variance)[self.used]
        slight = np.abs(change - change.mean()).max() < MOVED
        return self if slight else replace(self, variance=variance)

    def _with_same_samples(self, standing: Standing, ratio: float = 1.0) -> Weights:
        """Keeps the factorizations that `sampling` has made."""
        weights = replace(self, standing=standing, ratio=ratio)
        vars(weights)["sampling"] = self.sampling
        return weights
