"""Sums and differences of the frequencies of periods that are alike in length.

Shallow water makes them of two tides, and a star of two modes. They are the same torus as in
`modulation`, but far apart, so each is a line with a variance of its own.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from trigreg.model import ownership
from trigreg.model.part import Given, Part
from trigreg.model.sampling import Sampling
from trigreg.model.trend import slow_modes
from trigreg.numerics import nufft
from trigreg_core import Array

ORDERS = ((1, 1), (1, -1), (2, 1), (2, -1), (1, 2), (1, -2), (2, 2), (2, -2), (3, 1), (1, 3))
EVIDENCE = 4.0  # a tone's energy over the noise's must pass this, plus the log of their number
MOST_TONES, SAMPLES_A_TONE = 32, 8
BLOCK = 2**15  # samples at a time

Tone = tuple[int, int, int, int]  # j times one period's frequency, and k times another's


@dataclass(frozen=True, eq=False)
class Tones(Part):
    """Each series is Re sum amplitudes * waves. Times are a list, with each period's turns."""

    amplitudes: Array
    doubts: Array  # the variance that each tone adds
    kept: Array
    tones: tuple[Tone, ...]
    frequencies: tuple[float, ...]

    repeats = True

    @classmethod
    def none(cls, rows: int, sampling: Sampling, pairs: list[tuple[int, int]]) -> Tones:
        """With those tones that no cycle, no trend and no simpler tone has already."""
        rates, schedule = [one.rate for one in sampling.periods], sampling.in_time
        slowest = (slow_modes(schedule, sampling).size / 2 + 1) / schedule.span
        fastest = 0.5 / schedule.step if schedule.steady else np.inf
        found: dict[Tone, float] = {}
        for j, k in ORDERS:
            for a, b in pairs:
                u = abs(j * rates[a] + k * rates[b])
                apart = min((abs(u - other) for other in found.values()), default=np.inf)
                owned = ownership.is_harmonic(sampling, np.array(u), range(len(rates)))
                if slowest < u < fastest and apart * schedule.span > ownership.SAME and not owned:
                    found[j, a, k, b] = u
        zeros, each = np.broadcast_to(0.0, (rows, sampling.n)), np.zeros((rows, len(found)))
        return cls(
            zeros, np.zeros(rows), each + 0j, each, each, tuple(found), tuple(found.values())
        )

    @property
    def idle(self) -> bool:
        return not self.dof.any()

    def update(self, partial: Array, given: Given) -> Tones:
        """A tone with energy u times the noise's keeps the share 1 - 1 / u."""
        assert given.noise is not None
        n, times, weights = given.sampling.n, given.sampling.all_turns, given.sampling.all_weights
        left, every = (partial - self.values) * weights, np.arange(len(self.tones))
        sums = sum(left[:, part] @ waves.conj() for part, waves in self._waves(times, every))
        power = given.noise.broad(np.array(self.frequencies))
        energy = np.abs(sums + n / 2 * self.amplitudes) ** 2 / (n * power)
        amplitudes, (doubts, kept) = 0 * self.amplitudes, np.zeros((2, *energy.shape))
        for row, u in enumerate(energy):
            best = np.argsort(-u)[: min(MOST_TONES, n // SAMPLES_A_TONE)]
            best = best[u[best] > EVIDENCE + np.log(u.size)]
            if not best.size:
                continue
            gram, right = np.diag(np.repeat(n / 2 / (u[best] - 1), 2)), np.zeros(2 * best.size)
            for part, waves in self._waves(times, best):
                weighted = waves.view(float).T * weights[part]
                gram += weighted @ waves.view(float)
                right += weighted @ partial[row, part]
            inverse = np.linalg.inv(gram)
            amplitudes[row, best] = (inverse @ right).view(complex).conj()
            doubts[row, best] = power[row, best] * inverse.diagonal().reshape(-1, 2).mean(axis=1)
            kept[row, best] = 1 - 1 / u[best]
        fitted = replace(self, dof=2 * kept.sum(axis=1), amplitudes=amplitudes, kept=kept)
        return replace(fitted, values=fitted.at(times), doubts=doubts)

    def at(self, times: list[Array]) -> Array:
        return self.derivative(times, 0, [np.ones(1)] * len(times))

    def derivative(self, times: list[Array], order: int, speeds: list[Array]) -> Array:
        """`speeds` are the turns of each period in a unit of x."""
        values = np.zeros((len(self.dof), 1)) * times[0]
        for tone in np.flatnonzero(self.kept.any(axis=0)).tolist():
            j, a, k, b = self.tones[tone]
            wave = nufft.waves(j * times[a] + k * times[b])
            wave *= (2j * np.pi * (j * speeds[a] + k * speeds[b])) ** order
            values += np.outer(self.amplitudes[:, tone], wave).real
        return values

    def variance(self, times: list[Array]) -> Array:
        return self.doubts.sum(axis=1, keepdims=True) + 0 * times[0]

    def lines(self, row: int, rates: list[float]) -> tuple[Array, Array]:
        return np.array(self.frequencies), 2 * self.kept[row]

    def _waves(self, times: list[Array], chosen: Array) -> Iterator[tuple[slice, Array]]:
        """Block by block, exp(i (j theta_a + k theta_b)) with a column for each chosen tone."""
        j, a, k, b = np.array(self.tones)[chosen].T
        for part in (slice(start, start + BLOCK) for start in range(0, times[0].size, BLOCK)):
            z = np.column_stack([nufft.waves(turns[part]) for turns in times])
            square = z * z  # the powers 0, 1, 2, 3, -2, -1, so that a power is its own index
            powers = np.stack([z**0, z, square, square * z, square.conj(), z.conj()], axis=2)
            yield part, np.ascontiguousarray(powers[:, a, j] * powers[:, b, k])
