"""What `smooth` and `find_period` both believe before they see the data."""

import numpy as np

from trigreg_core import Array

# The chance of each kind of noise. Red noise forgets, and a random walk does not.
NOISE_KINDS = {"white": 0.5, "red": 0.3, "smooth red": 0.1, "walk": 0.08, "smooth walk": 0.02}
SLOWEST_NOISE = 2.5  # cycles a record: what is slower has no time to average out, and is drift
TREND_CHANCE = 0.15
MODE_COST = 0.7  # in log evidence, for each mode of a trend: the price of not knowing its size
MODE_FLOOR = 4.0  # the least energy of such a mode, over that of the noise


def envelope(
    frequency: Array, cutoff: Array | float, s: Array | float, plateau: float = 1.0
) -> Array:
    """The prior variance of a harmonic: level at `plateau`, then falling as the paper's l^(-2s).

    With no plateau (infinity) and in units of the noise, it is 1 / (lambda beta^2).
    """
    return 1 / (1 / plateau + (frequency / cutoff) ** (2 * s))


def fast_power(slow: Array, whole: Array) -> Array:
    """Of rows of the noise's power at the slow modes, the part that those cannot follow.

    It is at least the white floor of the `whole` spectrum.
    """
    least = slow.min(axis=1, keepdims=True, initial=np.inf)
    return np.maximum(least / 2, whole.min(axis=1, keepdims=True))
