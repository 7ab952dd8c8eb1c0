"""The data hold detail above the highest degree that uneven samples get."""

from collections.abc import Iterator

import numpy as np

from trigreg.inputs.record import Record
from trigreg.model import sweeps
from trigreg.numerics import nufft
from trigreg.smoothing.state import Model
from trigreg.solvers.uneven import MAX_DEGREE, Uneven

ROUND_OFF = 1e-10  # of the curve's variance
SURELY_MORE = 12.0  # log evidence for signal in the residual


def check(model: Model, record: Record) -> Iterator[tuple[int, str]]:
    solver, cycle = model.sampling.solver, model.cycle
    limit = min(solver.limit, model.rule.max_degree)
    # A lambda set by hand leaves signal in the residual because it was told to.
    if not isinstance(solver, Uneven) or limit <= MAX_DEGREE or model.rule.lam is not None:
        return
    for row, residual in enumerate(model.residual()):
        if solver.weights @ residual**2 <= solver.n * ROUND_OFF * cycle.values[row].var():
            continue
        # Coloured noise may have peaks of its own up there, so then the curve must reach the cap.
        free = model.plain or cycle.degree[row] == MAX_DEGREE
        if free and _more(solver, residual, limit, model.rule.sigma or 0.0):
            message = (
                f"The data hold detail above {MAX_DEGREE} cycles a period, the cap on the degree "
                "for uneven samples, and the curve leaves it out. Check `period`, or bin the "
                "samples onto an even grid."
            )
            yield row, message


def _more(solver: Uneven, residual: np.ndarray, limit: int, stated: float) -> bool:
    """Detail that is fainter than the stated noise is noise."""
    weighted = solver.weights * residual
    energy = np.abs(nufft.analyse(solver.theta, weighted, limit, eps=1e-2)[1:]) ** 2
    energy /= max(weighted @ weighted, solver.n * stated**2)
    return sweeps.last_signal(energy, MAX_DEGREE, SURELY_MORE) > 0
