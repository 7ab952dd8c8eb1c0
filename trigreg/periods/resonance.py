"""The evidence for a resonance: noise that rings, as a population or a pendulum in the wind does.

Its spectrum has the shape s = 1 / ((1 - x^2)^2 + (x / Q)^2) over a floor, where x is the frequency
over its own. Without it the spectrum may be any slope, the edge of any filter, or a broad hump.
With its level left free, a shape has Whittle's log likelihood for N cosines of energy I:

    -(N / 2) (log mean(I / s) + mean(log s)).

The same bands of x serve every frequency, so all of them together cost one product of matrices.
"""

from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp, ndtri, softmax

from trigreg.periods.comb import AN_OCTAVE, Trace, frequencies, trace
from trigreg.periods.limits import Limits
from trigreg.periods.series import Series
from trigreg_core import Array

BANDS = np.linspace(0.125, 1.75, 53)  # their edges, in x
RINGING, DAMPED = (5, 10, 20), (1, 1.4)  # values of Q
PRICE = 3.0  # log odds, of its frequency
MUCH = 0.3  # of the variance; side lobes have less, and so has the scatter about a trend


class Resonance(NamedTuple):
    u: float
    log_odds: float  # for a prior of unit density in log(u)


def find(series: Series, limits: Limits) -> Resonance | None:
    """The likeliest one that holds much of the variance.

    It is sought in the values' normal scores, where booms are no larger than crashes.
    """
    _, place, counts = np.unique(series.y, return_inverse=True, return_counts=True)
    record = trace(series.with_y(ndtri((counts.cumsum() - counts / 2) / series.n)[place]))
    assert record is not None
    u = frequencies(record, limits.low, limits.high)
    if (u := u[_share(record, u) > MUCH]).size == 0:
        return None
    log_odds = np.subtract(*log_evidence(record, u))
    mass, top = logsumexp(log_odds) + np.log(np.log(2) / AN_OCTAVE), log_odds.argmax()
    near = np.abs(u - u[top]) < u[top] / 2
    centre = float(softmax(log_odds[near]) @ u[near])
    return Resonance(centre, mass)


def log_evidence(record: Trace, u: Array | float) -> Array:
    """With a resonance at each frequency; and then with none."""
    own = np.asarray(u)[..., None]
    energy = np.diff(_below(record, own * BANDS)) + 1e-300
    half_count = own * np.ptp(BANDS) * record.seen.mean()
    fits = [-half_count * np.log(energy @ (1 / shapes.T)) for shapes in _shapes()]
    return np.array([logsumexp(fit, axis=-1) - np.log(fit.shape[-1]) for fit in fits])


def _share(record: Trace, u: Array) -> Array:
    """Of the variance, within a quarter of each frequency."""
    low, high, whole = _below(record, np.outer([0.75, 1.25, np.inf], u))
    return (high - low) / (whole + 1e-300)


def _below(record: Trace, u: Array) -> Array:
    summed = np.cumsum(np.append(0, record.cosines[1:] ** 2))
    return np.interp(2 * u - 0.5, np.arange(summed.size), summed)


@cache
def _shapes() -> tuple[Array, Array]:
    """Rows of resonances, and of all else. Each has a mean logarithm of 0."""
    x = (BANDS[1:] + BANDS[:-1]) / 2

    def ringing(x: Array, q: float) -> Array:
        return 1 / (q**2 * (1 - x**2) ** 2 + x**2)

    corners = np.geomspace(0.4, 1.6, 13)
    plain = [1 / (1 + (x / at) ** steep) for at in corners for steep in (-12, -4, 2, 4, 8, 16)]
    plain += [ringing(x / at, q) for at in corners for q in DAMPED]
    floors = [height * x**-slope for height in (1e-4, 1e-3, 1e-2, 0.1) for slope in (0, 2)]
    families = [ringing(x, q) for q in RINGING], plain
    tables = [np.log([top + floor for top, floor in product(own, floors)]) for own in families]
    peaked, other = (np.exp(own - own.mean(axis=1, keepdims=True)) for own in tables)
    return peaked, other
