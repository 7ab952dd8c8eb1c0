"""y leaps as an angle does when it passes a full turn."""

from collections.abc import Iterator

import numpy as np

from trigreg.inputs.record import Record
from trigreg.numerics import circle
from trigreg.smoothing.checks import chance
from trigreg.smoothing.state import Model

FULL_TURNS = {"360": 360.0, "2*pi": 2 * np.pi}
LEAP = 0.75  # of a full turn; angles are suspected if such steps hold half the energy of all


def check(model: Model, record: Record) -> Iterator[tuple[int, str]]:
    if model.settings.turn:
        return
    low, high = record.low[model.rows], record.high[model.rows]
    widest = (high - low).max()
    for name, turn in FULL_TURNS.items():
        if not LEAP * turn < widest:
            continue
        slack = turn / 1000  # for angles that were rounded
        start = np.where(low < -slack, -turn / 2, 0)
        fits_in = (low >= start - slack) & (high <= start + turn + slack)
        for row in np.flatnonzero(fits_in & (high - low > LEAP * turn)).tolist():
            y = model.observed[row, np.argsort(model.weights.everywhere.theta, kind="stable")]
            y = y[~np.isnan(y)]
            steps = np.diff(y, append=y[0])
            squares, shorter = steps @ steps, np.sum(circle.nearest(steps, turn) ** 2)
            # The steps must be far likelier the short way round, as normal values.
            clear = (shorter / squares) ** ((y.size - 1) / 2) < chance.allowed(record) / y.size
            if clear and np.sum(steps[np.abs(steps) > LEAP * turn] ** 2) > squares / 2:
                message = (
                    f"y leaps between {low[row]:.3g} and {high[row]:.3g}, as an angle does when it "
                    f"passes a full turn, and the curve goes the long way round. If y is an "
                    f"angle, give wrap={name}."
                )
                yield row, message
