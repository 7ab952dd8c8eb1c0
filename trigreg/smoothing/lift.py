"""A first lift of angles from the circle to the line, from which the loop starts."""

from dataclasses import replace

import numpy as np

from trigreg.model.angles import Angles, working_response
from trigreg.model.rule import Rule
from trigreg.model.sampling import Sampling
from trigreg.model.schedule import spans_periods
from trigreg.numerics import circle
from trigreg.smoothing import batch
from trigreg.smoothing.state import Model, Settings
from trigreg_core import Array

SURE_STEP = 0.3  # of a turn: if no step in time is larger, there is no doubt how to lift
PATTERN_EVIDENCE = 10.0  # before a path round the period is believed over a fixed direction


def lifted(y: Array, sampling: Sampling, settings: Settings) -> tuple[Angles, Array, Array]:
    """The windings; the angles less those; and their first working response."""
    assert settings.turn is not None
    turn, guess, winding = settings.turn, np.zeros_like(y), np.zeros(len(y))
    for row in np.flatnonzero((~np.isnan(y)).any(axis=1)).tolist():
        guess[row], winding[row] = _first_guess(2 * np.pi / turn * y[row], sampling, settings)
    angles = Angles(turn, -turn / 2 if np.any(y < 0) else 0.0, winding)
    ramp = angles.ramp(sampling.turns)
    fitted = turn / (2 * np.pi) * guess - ramp
    return angles, y - ramp, working_response(y - ramp, fitted, turn, settings.robust)


def unit_vectors(radians: Array, sampling: Sampling, settings: Settings) -> batch.Batch:
    """The cosine and the sine of one series, as two plain ones."""
    y = np.array([np.cos(radians), np.sin(radians)])
    plain = replace(settings, rule=Rule(), change=False, robust=False, turn=None)
    return batch.fit(y, y, ~np.isnan(y).any(axis=1), None, sampling, plain)


def _first_guess(y: Array, sampling: Sampling, settings: Settings) -> tuple[Array, float]:
    """A lift of one series, in radians, and its winding."""
    known = np.flatnonzero(~np.isnan(y))
    for times in (sampling.given, sampling.in_a_row):
        if times is not None and spans_periods(times[known]):
            order = known[np.argsort(times[known], kind="stable")]
            path, guess = np.unwrap(y[order]), np.zeros(y.size)
            if np.abs(np.diff(path)).max() < 2 * np.pi * SURE_STEP:  # then it may drift too
                slope = np.polyfit(times[order] - times[order[0]], path, 1)[0]
                winding = np.rint(slope / (2 * np.pi))
                guess[order] = path - 2 * np.pi * winding * (times - sampling.turns)[order]
                return guess, winding
    return _follow_unit_vectors(y, sampling, settings)


def _follow_unit_vectors(y: Array, sampling: Sampling, settings: Settings) -> tuple[Array, float]:
    """Smooth cos y and sin y, and follow the direction of the result round the period."""
    vectors, mean = unit_vectors(y, sampling, settings), np.nanmean(np.exp(1j * y))
    flat = np.full(y.size, np.angle(mean)), 0.0
    if vectors.failures:
        return flat
    spectrum = vectors.gather(lambda model: model.cycle.spectrum, fill=0)
    size = 16 * spectrum.shape[1]
    cosine, sine = circle.on_grid(spectrum, size)
    path = np.unwrap(np.arctan2(sine, cosine)[np.arange(size + 1) % size])
    winding = np.rint((path[-1] - path[0]) / (2 * np.pi))
    periodic = path[:-1] - winding * circle.grid(size)
    guess = circle.around(periodic, sampling.theta) + 2 * np.pi * winding * sampling.turns
    # Like Rayleigh's n R^2: what the vectors' curves explain, less what fitting noise would.
    fitted = [1, 1j] @ vectors.gather(Model.curve_everywhere, y.size)
    explained = np.nansum(((fitted - mean) * np.exp(-1j * y)).real)
    by_chance = vectors.gather(lambda model: model.cycle.dof * model.sigma**2).sum()
    return (guess, winding) if explained - by_chance > PATTERN_EVIDENCE else flat
