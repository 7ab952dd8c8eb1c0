"""Fitting products of a carrier, which has the cycle's period, and a slow function.

The first two carriers are the cycle itself and its slope, so that a change of size or of timing
costs one function each. The rest are the harmonics, for any other change of shape. On a mesh,

    sum_rk a[r, k] carrier_r slow_k   is   carriers @ a @ slow.T,

so a pass over the samples costs the same however many products there are.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import linalg
from scipy.sparse.linalg import LinearOperator, cg

from trigreg.model import courses, octaves, ownership
from trigreg.model.courses import Course
from trigreg.model.cycle import Cycle
from trigreg.model.sampling import Sampling
from trigreg.numerics import mesh
from trigreg_core import Array

MOST_HARMONICS = 15
STEPS = 512  # of the mesh over one period, unless the samples keep to a grid of their own
SPARSE = 10  # nodes of the mesh for each sample, from which it pays to go by the samples
UNSEEN = 0.02  # ridge that keeps slow functions tame in gaps, when they are made orthonormal
BETTER = 6.0  # times the noise: what the level must gain on a line, to come before it
IN_STEP = 0.95  # correlation of the size with the level, for that to be worth telling
CLOSE = 0.03  # standard errors, within which the conjugate gradients stop


class Terms(NamedTuple):
    """What was fitted to one series, at the nodes of the course."""

    slow: Array  # a row for each of the raw carriers: the function that multiplies it
    mix: Array  # from the raw carriers to the orthogonal ones
    doubt: Array  # a row for each of those: the variance of its function
    kept: Array  # degrees of freedom, by harmonic and slow function
    follows_level: bool


class Products:
    """Those of one period and one course. All series on these samples share it."""

    def __init__(self, sampling: Sampling, period: int, course: Course) -> None:
        own = sampling.periods[period]
        phase, sites = own.turns - np.floor(own.turns), own.solver.sites
        on_grid = 0 < sites <= 4 * STEPS and mesh.on_nodes(phase, sites)
        self.steps = sites if on_grid else STEPS
        along = np.clip(course.place(sampling.all_turns), 0, 1)
        self.mesh = mesh.Mesh(phase, along, (self.steps, course.steps))
        self.weights, self.mass = sampling.weights, self.mesh.gather(sampling.all_weights)
        self.course = course
        self.slow = self._orthonormal(course.functions)
        self.slow_mass = self.mass @ self.slow**2
        few = self.mass.size > SPARSE * sampling.n
        self._gatherer = mesh.gatherer(phase, along, self.steps, self.slow) if few else None
        self.shows_noise = self.slow.shape[1] - course.octaves[-1] >= octaves.FOR_A_FLOOR

        top = min(own.solver.limit, own.in_time.nyquist or MOST_HARMONICS, MOST_HARMONICS)
        self.degree, owned = max(top, 1), ownership.shared(sampling, period)
        self.own = ~np.isin(np.arange(2 * self.degree) // 2 + 1, [] if owned is None else owned)
        self.waves = courses.waves(mesh.nodes(self.steps), self.degree) * self.own
        self.octaves = np.append([0, 1], 2 + 2 * octaves.starts(self.degree))

    def shapes(self, cycle: Cycle) -> Array:
        """By series and node: the cycle less its mean, and its slope."""
        return shapes(cycle, mesh.nodes(self.steps))

    def noise(self, shapes: Array, power: Array) -> Array:
        """By series, carrier and slow function, from the power at each harmonic."""
        return np.repeat(self._shares(shapes) @ power[..., None], self.slow.shape[1], axis=2)

    def promising(self, y: Array, shapes: Array, power: Array, freedom: Array) -> Array:
        """For each series, whether any block of products stands out from the noise's `power`."""
        tables = np.array([self._against_slow(row) for row in y])
        mass, waves = self.slow_mass, self.waves.T
        sums = np.concatenate([shapes.mT @ tables, waves @ tables], axis=1)
        squares = np.broadcast_to(waves**2 @ mass, (len(y), len(waves), mass.shape[1]))
        squares = np.concatenate([shapes.mT**2 @ mass, squares], axis=1)
        prior = self._prior(sums, squares, power, freedom, self.course.octaves)
        return prior.max(axis=(1, 2)) > 0

    def fit(
        self,
        y: Array,
        left: Array,
        shapes: Array,
        power: Array,
        freedom: Array,
        level: Array | None,
    ) -> tuple[Array, Terms] | None:
        """One series. `left` is what the last fit left of y, and `level` the trend at the nodes."""
        raw, table = np.hstack([shapes, self.waves]), self._gather(y)
        mix = self._mix(raw)
        carriers, slow, columns = raw @ mix, self.slow, self.course.octaves
        follows = (
            level is not None and self._gain(carriers[:, 0], table, level) > BETTER * power[0, 0]
        )
        if follows and level is not None:
            slow = self._orthonormal(np.column_stack([level, self.course.functions]))
            columns, power = np.append(0, columns + 1), np.column_stack([power[:, 0], power])
        sums, squares = carriers.T @ table @ slow, carriers.T**2 @ self.mass @ slow**2

        # Where the noise is louder than on average, a product that lives there has more of it.
        loud = left**2 if self.weights is None else left**2 * self.weights
        louder = carriers.T**2 @ self._gather(loud / (loud.mean() + 1e-300)) @ slow**2
        broad = power * np.maximum(louder / (squares + 1e-300), 1)

        def normal(a: Array) -> Array:
            return carriers.T @ self._gather(self.mesh.read(carriers @ a @ slow.T)) @ slow

        a, alone = np.zeros_like(sums), sums
        for first in (True, False):
            if not first:  # each product as it looks once the others are fitted
                alone = sums - normal(a) + squares * a
            energy = alone**2 / (squares * broad + 1e-300)
            noise = broad * octaves.floor(energy, self.octaves, columns)[:, None]
            prior = self._prior(alone[None], squares[None], noise[None], freedom, columns)[0]
            if not prior.any():
                return None
            a, variance = _solve(normal, sums, squares, noise, prior, a)
        kept = self._shares(shapes[None])[0].T @ (variance * squares / noise)
        if follows:  # the level is much like the first mode
            kept = np.column_stack([kept[:, 0] + kept[:, 1], kept[:, 2:]])
        in_step = (
            level is not None and a[0].any() and np.corrcoef(slow @ a[0], level)[0, 1] > IN_STEP
        )
        terms = Terms(mix @ a @ slow.T, mix, variance @ slow.T**2, kept, bool(in_step))
        return self.mesh.read(raw @ terms.slow), terms

    def _gather(self, values: Array) -> Array:
        return self.mesh.gather(values if self.weights is None else values * self.weights)

    def _against_slow(self, values: Array) -> Array:
        if self._gatherer is None:
            return self._gather(values) @ self.slow
        return self._gatherer(values if self.weights is None else values * self.weights)

    def _prior(
        self, sums: Array, squares: Array, noise: Array, freedom: Array, columns: Array
    ) -> Array:
        energy = sums**2 / (squares * noise + 1e-300)
        return octaves.variances(energy, squares / noise, self.octaves, columns, freedom)

    def _orthonormal(self, functions: Array) -> Array:
        """On the samples, and in their order. Those of time get mean 0, as change must have."""
        mass = self.mass.sum(axis=0) / self.mass.sum()
        if self.course.partner is None:
            functions = functions - mass @ functions
            functions = functions / np.sqrt(np.mean(functions**2, axis=0))
        gram = functions.T * mass @ functions + UNSEEN * np.eye(functions.shape[1])
        return linalg.solve_triangular(linalg.cholesky(gram), functions.T, trans="T").T

    def _mix(self, raw: Array) -> Array:
        """The cycle, then its slope, are scaled to 1 and taken out of the carriers after them."""
        mass = self.mass.sum(axis=1) / self.mass.sum()
        gram, mix = raw.T * mass @ raw, np.eye(raw.shape[1])
        for first in (0, 1):
            size = mix[:, first] @ gram @ mix[:, first]
            mix[:, first] *= size**-0.5 if size > UNSEEN * gram[first, first] else 0
            overlaps = mix[:, first] @ gram @ mix[:, first + 1 :]
            mix[:, first + 1 :] -= np.outer(mix[:, first], overlaps)
        return mix * (np.einsum("ij,ij->j", mix, gram @ mix) > 1e-9)

    def _shares(self, shapes: Array) -> Array:
        """By series and carrier, how its energy is shared among the harmonics."""
        energy = (shapes.mT[..., 1:] @ self.waves[1:]) ** 2 + 1e-300
        energy = energy[..., ::2] + energy[..., 1::2]
        own = np.tile(np.repeat(np.eye(self.degree), 2, axis=0), (len(shapes), 1, 1))
        return np.concatenate([energy / energy.sum(axis=2, keepdims=True), own], axis=1)

    def _gain(self, cycle: Array, table: Array, level: Array) -> float:
        """How much more of y the cycle explains with the level as its size than with a line."""
        rivals = np.column_stack([level, self.course.functions[:, 0]])
        mass = cycle**2 @ self.mass + 1e-300
        rivals = rivals - mass @ rivals / mass.sum()
        by_level, by_line = (cycle @ table @ rivals) ** 2 / (mass @ rivals**2 + 1e-300)
        return float(by_level - by_line)


def shapes(cycle: Cycle, turns: Array, order: int = 0) -> Array:
    """By series and turn: the cycle less its mean, and its slope; or their derivatives."""
    curve = cycle.at(turns, order)
    if order == 0:
        curve = curve - curve[:, 1:].mean(axis=1, keepdims=True)
    return np.stack([curve, cycle.at(turns, order + 1) / (2 * np.pi)], axis=2)


def _solve(
    normal: Callable[[Array], Array],
    sums: Array,
    squares: Array,
    noise: Array,
    prior: Array,
    start: Array,
) -> tuple[Array, Array]:
    """(normal + noise / prior) a = sums; and each a's variance, were the products orthogonal."""
    variance = prior * noise / (prior * squares + noise)
    unit = np.sqrt(variance / noise)  # in these units the matrix has 1 on its diagonal
    penalty = noise / (prior * squares + noise)

    def apply(x: Array) -> Array:
        x = x.reshape(sums.shape)
        return (unit * normal(unit * x) + penalty * x).ravel()

    operator = LinearOperator((sums.size, sums.size), matvec=apply, dtype=float)
    guess = np.divide(start, unit, out=np.zeros_like(start), where=unit > 0).ravel()
    close = CLOSE * np.sqrt(noise[prior > 0].sum())
    x = cg(operator, (unit * sums).ravel(), guess, rtol=1e-8, atol=close, maxiter=50)[0]
    return unit * x.reshape(sums.shape), variance
