"""A noise level that the user states is trusted, unless the data scatter clearly more."""

from dataclasses import replace

import numpy as np

from trigreg.smoothing import correlated
from trigreg.smoothing.model.rule import Rule
from trigreg.smoothing.solvers.sampling import Sampling
from trigreg.smoothing.solvers.solution import Solution
from trigreg_core import Array

TOLERATED = 1.2  # ratio of the scatter to the stated level


def fit(y: Array, sampling: Sampling, rule: Rule, noise: str, sigma: float | None) -> Solution:
    """Fit rows whose samples of unit weight are said to have noise `sigma`."""
    trusting = replace(rule, sigma=sigma)
    if sigma is None or rule.method == "morozov":
        return correlated.fit(y, sampling, trusting, noise)
    check = correlated.fit(y, sampling, Rule(), noise)
    ratio, freedom = check.sigma / sigma, np.maximum(check.used - check.dof, 1)
    doubted = ratio > np.maximum(TOLERATED, np.exp(3 / np.sqrt(freedom)))
    parts = []
    if not doubted.all():
        parts.append(
            (np.flatnonzero(~doubted), correlated.fit(y[~doubted], sampling, trusting, noise))
        )
    if doubted.any() and sampling.weights is None:
        parts.append((np.flatnonzero(doubted), correlated.fit(y[doubted], sampling, rule, noise)))
    elif doubted.any():
        for rows in np.flatnonzero(doubted)[:, None]:
            own = _with_common_scatter(y[rows], sampling, noise)
            parts.append((rows, correlated.fit(y[rows], own, rule, noise)))
    solution = Solution.merge(parts, len(y))
    if doubted.any():
        solution.remarks.append(
            f"The data scatter at least {ratio[doubted].max():.2g} times as much as sigma says. "
            "The curve and its band allow for the scatter that is there."
        )
    return solution


def _with_common_scatter(y: Array, sampling: Sampling, noise: str) -> Sampling:
    """Reweigh for variances a / w + b, where b is scatter that the error bars leave out.

    Without b, the curve would chase the samples with the smallest error bars. The pair is the
    most likely one for the leave-one-out residuals.
    """
    stated, some = sampling.weights, slice(None, None, sampling.n // 4096 + 1)
    assert stated is not None
    weights = stated
    for _ in range(2):
        pilot = correlated.fit(y, replace(sampling, weights=weights), Rule(), noise)
        unit, doubt = pilot.sigma[0] ** 2, pilot.variance_at(sampling.theta[some])[0]
        own_share = np.minimum(doubt * weights[some] / unit, 0.9)
        left_out = (y - pilot.values)[0, some] / (1 - own_share)
        a = unit * np.geomspace(0.02, 2, 21)[:, None, None]
        b = unit * np.append(0, np.geomspace(0.01, 10, 20))[None, :, None]
        variance = a / stated[some] + b + doubt / (1 - own_share)
        score = -(np.log(variance) + left_out**2 / variance).sum(axis=2) / 2
        if score.max() < score[:, 0].max() + 2:
            break
        i, j = np.unravel_index(score.argmax(), score.shape)
        weights = 1 / (a.flat[i] / stated + b.flat[j])
        weights /= weights.mean()
    return replace(sampling, weights=weights)
