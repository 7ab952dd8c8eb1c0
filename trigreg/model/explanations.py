"""A table of explanations for what the curve leaves over, each weighed by its evidence.

An explanation is a shape for the noise's spectrum,

    S(u) = sigma^2 ((b^2 + u^2) / (c^2 + u^2))^p        at u cycles a record,

together with a number of slow modes that belong to a smooth trend. b = c is white noise. For
p = 1, b > c is AR(1) noise plus white noise; p = 2 is smoother. c = 0 is a random walk, which
counts as drift.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from trigreg.model.periodogram import Periodogram
from trigreg.model.priors import (
    MODE_COST,
    MODE_FLOOR,
    NOISE_KINDS,
    SLOWEST_NOISE,
    TREND_CHANCE,
    fast_power,
)
from trigreg.model.schedule import Schedule
from trigreg_core import Array

CORNER_STEP = 1.4  # between the table's values of b and of c
TREND_DEGREES = (0, 1, 2, 3, 4, 5, 6, 8, 11, 15, 20, 27, 36, 48)
# In periods. Noise that takes so long to forget is reported as a trend, or joins one that is there.
IS_A_TREND, JOINS_A_TREND = 1.0, 1 / 3
REPEATS_A_MODE = 4
HOPELESS = -50.0  # log chance of a shape, beside the best, below which it is left out
CELL_TRUST = 50.0  # most degrees of freedom in a cell: no shape is right to better than 20 %


class Shapes(NamedTuple):
    b: Array
    c: Array
    p: Array
    log_prior: Array

    def log_power(self, u: Array) -> Array:
        """log(S / sigma^2), a row for each shape."""
        b, c, p = self.b[:, None], self.c[:, None], self.p[:, None]
        # A walk moves the record's level, but that level is what the curve is defined to sit at.
        return p * np.log((b**2 + u**2) / np.where(c + u > 0, c**2 + u**2, b**2))


class Explanations:
    """The chance and log sigma^2 of each explanation: by series, trend's degree and shape.

    `assume` is smooth()'s argument `noise`. Repeats differ from one another by chance, so along
    them there is no walk, and only a plain trend.
    """

    def __init__(self, data: Periodogram, schedule: Schedule, assume: str) -> None:
        cells = data.pooled()
        self.cells = cells = cells._replace(freedom=np.minimum(cells.freedom, CELL_TRUST))
        # There are enough corners for b to pass the top frequency by far, leaving no white part.
        corners = int(np.log(4 * cells.frequency[-1] / SLOWEST_NOISE) / np.log(CORNER_STEP)) + 2
        kind = max(corners, 3), assume, not schedule.along_repeats and data.modes > 0
        self.shapes = _shapes(*kind)
        self.periods = 0.0 if schedule.along_repeats else schedule.span
        degrees = np.array([d for d in TREND_DEGREES if d < data.modes] + [data.modes])
        most = max(schedule.span / REPEATS_A_MODE, 1) if schedule.along_repeats else data.modes
        self.degrees = degrees[degrees <= most]
        if (key := (*kind, cells.frequency.tobytes())) not in schedule.shared:
            logs = self.shapes.log_power(np.append(0, cells.frequency))
            power = np.exp(logs[:, 1:])
            fast = fast_power(power[:, : cells.modes], power) / power[:, : cells.modes]
            schedule.shared[key] = logs, 1 / power.T, fast
        logs, inverse, fast = schedule.shared[key]
        score, log_variance, self.freedom = self._evidence(logs[:, 1:], inverse)

        # Most shapes are out of the question for every series.
        alive = np.flatnonzero(score.max(axis=(0, 1)) > HOPELESS)
        self.shapes = Shapes(*(column[alive] for column in self.shapes))
        self._from_zero, self._fast = logs[alive], fast[alive]
        self.log_variance = log_variance.take(alive, axis=2)
        self.chance = np.exp(np.maximum(score.take(alive, axis=2), 2 * HOPELESS))

        # First settle whether there is a trend, since that says what the curve's level means.
        is_drift = (self.degrees > 0)[:, None] | (self.shapes.c == 0)
        self.drifts = np.tensordot(self.chance, is_drift - 0.5) > 0
        self.chance *= is_drift == self.drifts[:, None, None]
        self.chance /= self.chance.sum(axis=(1, 2), keepdims=True)

    @property
    def chance_of_white(self) -> Array:
        return self.chance.sum(axis=1) @ (self.shapes.b == self.shapes.c)

    @property
    def chance_of_lingering(self) -> Array:
        """That the noise is slow enough to join the trend; 0 where there is no trend to report."""
        by_shape = self.chance.sum(axis=1)
        reported = self.drifts | (by_shape @ self._lingers(IS_A_TREND) > 0.5)
        return reported * (by_shape @ self._lingers(JOINS_A_TREND))

    def best(self) -> tuple[Array, Array]:
        """For each series' likeliest explanation: the trend's degree, and the modes' noise."""
        rows = np.arange(len(self.chance))
        degree, shape = np.divmod(self.chance.reshape(rows.size, -1).argmax(1), self.shapes.b.size)
        log_power = self.log_variance[rows, degree, shape, None] + self._from_zero[shape, 1:]
        return self.degrees[degree], np.exp(log_power[:, : self.cells.modes])

    def mode_shares(self, room: Array) -> tuple[Array, Array]:
        """Of each slow mode, over all explanations: the share that is fast noise, and the trend's.

        The rest is slow noise. A mode of a smooth trend has `room` times the noise's variance.
        """
        modes, fast = self.cells.modes, self._fast
        in_trend = np.arange(modes) < self.degrees[:, None]
        spectrum = np.where(in_trend, 1 / (1 + room[:, None]), 1)  # its share beside the trend
        lingering = (1 - fast) * self._lingers(JOINS_A_TREND)[:, None]
        noise, walk, smooth = (
            np.sum(share * weight, axis=1)
            for share, weight in [
                (_times(self.chance, fast), spectrum),
                (_times(self.chance, lingering), spectrum),
                (self.chance.sum(axis=2, keepdims=True), 1 - spectrum),
            ]
        )
        return noise, smooth + walk * (self.chance_of_lingering > 0)[:, None]

    def moments(self) -> tuple[Array, Array]:
        """The posterior mean and variance of log S, at frequency 0 and then at the cells."""
        chance, log_shape = self.chance, self._from_zero
        middle = np.einsum("ijk,ijk->i", chance, self.log_variance)
        offset = self.log_variance - middle[:, None, None]
        by_shape, moment = chance.sum(axis=1), np.einsum("ijk,ijk->ik", chance, offset)
        mean = by_shape @ log_shape
        spread = by_shape @ log_shape**2 - mean**2 + 2 * moment @ log_shape
        spread += np.einsum("ijk,ijk,ijk->i", chance, offset, offset)[:, None]
        return middle[:, None] + mean, np.maximum(spread, 0) + 2 / self.freedom[:, :1]

    def _lingers(self, periods: float) -> Array:
        """Whether each shape's noise takes that long to forget: p / (2 pi c) of the record."""
        b, c, p, _ = self.shapes
        return (c < b) & (2 * np.pi * c * periods <= p * self.periods)

    def _evidence(self, log_shape: Array, inverse: Array) -> tuple[Array, Array, Array]:
        """With sigma^2 integrated out, n energies E have Whittle's likelihood

        Gamma(n / 2) (pi sum E / S)^(-n / 2) / sqrt(prod S).

        Returns each log chance beside the series' best, log sigma^2, and n.
        """
        cells, degrees = self.cells, self.degrees
        modes, in_trend = cells.modes, np.arange(cells.modes) < degrees[:, None]
        weighed, rest = cells.energy * cells.freedom, ~in_trend * 1.0
        n = np.maximum(cells.freedom.sum(axis=1, keepdims=True) - degrees, 1)
        squares = _times(weighed[:, None, :modes] * rest, inverse[:modes])
        squares += (weighed[:, modes:] @ inverse[modes:] + 1e-280)[:, None]
        log_variance = np.log(squares, out=squares)  # in place: this is most of a fit's time
        log_variance -= np.log(n)[..., None]
        score = log_variance * (-n[..., None] / 2)
        score += (self.shapes.log_prior - cells.freedom @ log_shape.T / 2)[:, None]

        # A mode of the trend may have any value up to the largest of it and those after it. It
        # gains nothing by being smaller than the noise, or a trend would patch any bad shape.
        by_mode, halves = np.ascontiguousarray(log_shape[:, :modes].T), in_trend / 2
        log_floor = log_variance[:, -1] + np.log(MODE_FLOOR)
        for row, largest in enumerate(np.log(largest_onward(cells))):  # one series fits the cache
            score[row] -= halves @ np.maximum(largest[:, None] - by_mode, log_floor[row])
        degree_prior = np.where(degrees > 0, np.log(TREND_CHANCE / 2 / np.maximum(degrees, 1)), 0)
        degree_prior -= degrees * (np.log(2) + MODE_COST)
        score += (gammaln(n / 2) - n / 2 * np.log(np.pi * n) + degree_prior)[..., None]
        score -= score.max(axis=(1, 2), keepdims=True)
        return score, log_variance, n


def _times(stack: Array, matrix: Array) -> Array:
    """stack @ matrix, as one large product instead of many small ones."""
    return np.tensordot(stack, matrix, 1)


def largest_onward(data: Periodogram) -> Array:
    """For each mode, the largest energy among it, the later modes and the next two frequencies."""
    energy = data.energy[:, : data.modes + 2]
    return np.maximum.accumulate(energy[:, ::-1], axis=1)[:, ::-1][:, : data.modes]


@lru_cache(maxsize=32)
def _shapes(size: int, assume: str, walks: bool) -> Shapes:
    """Where no walk is allowed that could take the slowest noise, the corners start lower."""
    corners = SLOWEST_NOISE * CORNER_STEP ** np.arange(0 if walks else -1, size)
    pairs = [(b, c) for c in corners[: max(corners.size - 3, 1)] for b in corners if b > c]
    kinds = {"white": [(1.0, 1.0, 1)]} if assume != "ar1" else {}
    if assume != "white":
        kinds["red"] = [(b, c, 1) for b, c in pairs]
        kinds["smooth red"] = [(b, c, 2) for b, c in pairs]
    if assume != "white" and walks:
        kinds["walk"] = [(b, 0.0, 1) for b in corners]
        kinds["smooth walk"] = [(b, 0.0, 2) for b in corners]
    rows = [
        (*one, np.log(NOISE_KINDS[kind] / len(own))) for kind, own in kinds.items() for one in own
    ]
    return Shapes(*np.array(rows).T)
