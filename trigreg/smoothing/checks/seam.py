"""With no `period` the samples were taken as exactly one, but their two ends do not meet."""

from collections.abc import Iterator

import numpy as np
from scipy.special import stdtrit

from trigreg.inputs.record import Record
from trigreg.numerics.rows import alike
from trigreg.smoothing.checks import chance
from trigreg.smoothing.state import Model
from trigreg_core import Array

BLOCKS = 12  # on each side of the seam: single samples, and then blocks that span the period
LEAST_STEP = 0.2  # standard deviations of y
LEAST_IF_DOUBTFUL = 1.5  # the same, for a step that is under twice what chance allows


def check(model: Model, record: Record) -> Iterator[tuple[int, str]]:
    if record.period_given or model.settings.turn:
        return
    y = model.data - model.trend.drift if model.trend else model.data
    if model.sampling.given is not None:
        y = y[:, np.argsort(model.sampling.given, kind="stable")]
    allowed = chance.allowed(record) / 10  # two scales are tried, and real noise has long tails
    apart = np.zeros(len(y), dtype=bool)
    for rows in alike(model.cycle.used):
        own = y[rows][~np.isnan(y[rows])].reshape(rows.size, -1) if model.sampling.holed else y
        apart[rows] = _ends_apart(own, allowed)
    for row in np.flatnonzero(apart).tolist():
        message = (
            "The two ends of the data are far from meeting, yet the samples were taken as exactly "
            "one period. Give `period`; if the jump is real, that silences this too."
        )
        yield row, message


def _ends_apart(y: Array, allowed: float) -> Array:
    """Compare the step across the seam with the steps near it, at two scales."""
    n = y.shape[1]
    apart = np.zeros(len(y), dtype=bool)
    for width in {1, max(n // (2 * BLOCKS), 1)}:
        blocks = min(n // (2 * width), BLOCKS)
        if blocks < 3:
            continue
        ends = y[:, -blocks * width :], y[:, : blocks * width]
        sums = np.concatenate([np.einsum("ijk->ij", e.reshape(-1, blocks, width)) for e in ends], 1)
        steps = np.abs(sums[:, 1:] - sums[:, :-1]) / width
        seam = steps[:, blocks - 1].copy()
        steps[:, blocks - 1] = 0
        typical = np.sqrt(np.vecdot(steps, steps) / (2 * blocks - 2))
        far = -stdtrit(2 * blocks - 2, allowed / 2)
        rows = np.flatnonzero(seam > far * typical)
        if rows.size:
            large = np.where(seam[rows] > 2 * far * typical[rows], LEAST_STEP, LEAST_IF_DOUBTFUL)
            apart[rows] |= seam[rows] > large * y[rows].std(axis=1)
    return apart
