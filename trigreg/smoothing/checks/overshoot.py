"""The curve strays where no bridge calms it: in narrow gaps, or with lambda set by hand."""

from collections.abc import Iterator

import numpy as np

from trigreg.inputs.record import Record
from trigreg.smoothing.state import Model
from trigreg.solvers.uneven import Uneven


def check(model: Model, record: Record) -> Iterator[tuple[int, str]]:
    if not isinstance(model.sampling.solver, Uneven):
        return
    curve, y = model.cycle.on_grid(0), model.cycle.values + model.residual()
    beyond = np.maximum(curve.max(axis=1) - y.max(axis=1), y.min(axis=1) - curve.min(axis=1))
    for row in np.flatnonzero((beyond > np.ptp(y, axis=1)) & (np.ptp(y, axis=1) > 0)):
        message = (
            "In a gap between samples the curve strays far outside the range of the data, by "
            f"{beyond[row] / np.ptp(y[row]):.2g} times that range. Look at the band before you "
            "rely on it there."
        )
        yield int(row), message
