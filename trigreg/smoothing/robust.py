"""Finding wild values: those far from both the curve and the median of their neighbours."""

from collections.abc import Callable

import numpy as np
from scipy.ndimage import median_filter

from trigreg.smoothing.solvers.solution import Solution
from trigreg_core import Array

WINDOW = 7  # so up to three wild values in a row are found, while both sides of a jump are kept
MAX_SHARE = 0.1


def fit(
    y: Array, theta: Array, weights: Array, fit_without: Callable[[Array], Solution]
) -> tuple[Solution, Array]:
    """The fit without the wild values, and a mask of them."""
    order, root_weights = np.argsort(theta, kind="stable"), np.sqrt(weights)
    stray = np.empty(y.size)
    window = min(WINDOW, (y.size // 2) | 1)
    stray[order] = np.abs(y[order] - median_filter(y[order], window, mode="wrap"))
    stray *= root_weights
    steps = np.diff(y[order]) / np.sqrt(1 / weights[order][1:] + 1 / weights[order][:-1])
    threshold = max(4.0, np.sqrt(2 * np.log(y.size)) + 0.7)
    floor = 1e-9 * _scale(y - np.median(y))
    wild = stray > threshold * max(_scale(steps), floor)
    solution = fit_without(wild)
    for _ in range(8):
        residual = (y - solution.values[0]) * root_weights
        freedom = max(1 - solution.dof[0] / solution.used[0], 0.01)
        scale = max(_scale(residual - np.median(residual)) / np.sqrt(freedom), floor)
        doubt = np.where(wild, solution.variance_at(theta)[0] * weights, 0)
        far = np.abs(residual) > threshold * np.sqrt(scale**2 + np.nan_to_num(doubt))
        found = far & (stray > threshold * scale)
        if np.array_equal(found, wild):
            break
        wild, solution = found, fit_without(found)
    if wild.sum() > max(MAX_SHARE * y.size, 3):
        solution.remarks.append(
            f"robust=True set aside {wild.sum()} of {y.size} samples. That is more than a few "
            "wild values: the noise may be skewed, and the curve is then not the mean."
        )
    return solution, wild


def _scale(values: Array) -> float:
    # The upper quartile, not the median, which is 0 for coarsely rounded data.
    return float(np.quantile(np.abs(values), 0.75, method="lower")) / 1.1503
