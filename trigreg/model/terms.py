"""The terms of the linear model. Each has candidate columns, and a prior for their coefficients.

A column whose prior variance is 0 is inactive: it stays out of the normal equations until the
residual shows a need for it. A term's functions take `times`, which holds the time in each period
and then the slow time, as `Sampling.times` does. Arrays of columns have a row for each.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from trigreg.model import modulation, shrinkage
from trigreg.model.modulation import Prior
from trigreg.model.periodic import Periodic
from trigreg.model.sampling import MAX_IRREGULAR_DEGREE, Phases, coefficient_counts
from trigreg.numerics import circle, lattice, nufft
from trigreg_core import Array

Times = list[Array]
SLOW = -1  # the place of the slow time among them

SQRT2 = np.sqrt(2)  # gives a cosine the mean square 1
MIN_ACTIVE_SNR = 0.03  # a coefficient with a smaller prior signal-to-noise ratio is inactive
ALWAYS_ACTIVE_DEGREE = 10  # gaps confound these harmonics, so they need the exact equations
MAX_FOLD, EXCESS_Z = 6, 1.5  # frequencies per harmonic that are looked at, and standard errors
LINE_EXCESS = 5.0  # times the noise of the harmonics around it
LINE_PENALTY = 7.0  # for each spectral line, in -2 log likelihood
MAX_MODULATION_VARIANCE = 4.0  # of a product's coefficient, where y has variance 1
MESH_CELLS = 1024  # along each factor of a product, on a long record


class Term(ABC):
    """One term of y = sum of terms + noise.

    Attributes
    ----------
    kind : str
        "level", "cycle", "features", "interaction", "change", "trend" or "shifts".
    period : int
        The number of the period that it belongs to, from the shortest.
    frequency : (m,) array
        The typical frequency of each candidate column, which tells how much noise it meets.
    prior, coefficients : (m,) array
        The coefficients' prior variances and posterior means.
    z2, precision : (m,) array
        What the data say of each coefficient; see `Posterior.without_own_prior`.
    penalty : float
        What choosing the prior from the data has cost, in -2 log likelihood.
    solved, root, dof
        Once the model is finished: the indices of the columns in the last equations, their columns
        of `Posterior.root`, and their effective degrees of freedom.
    """

    solved: Array
    root: Array
    dof: float

    def __init__(self, kind: str, period: int, frequency: Array) -> None:
        self.kind = kind
        self.period = period
        self.frequency = frequency
        self.penalty = 0.0
        self.prior, self.coefficients, self.z2, self.precision = np.zeros((4, frequency.size))

    @property
    def active(self) -> Array:
        """The indices of the columns that go into the normal equations."""
        return np.flatnonzero(self.prior)

    @abstractmethod
    def columns(self, index: Array, times: Times) -> Array:
        """The columns with these indices, at any times."""

    @abstractmethod
    def at_samples(self, index: Array, samples: Array | slice) -> Array:
        """The same at some of the samples."""

    @abstractmethod
    def values(self, coefficients: Array) -> Array:
        """X a at the samples, for the coefficients a of all the candidates."""

    @abstractmethod
    def correlate(self, values: Array) -> Array:
        """X' v for all the candidates."""

    @abstractmethod
    def estimate_prior(self, expected_precision: Array) -> Prior:
        """The prior that `z2` and `precision` favour.

        `expected_precision` is what each coefficient would have if it were confounded with none.
        """

    @property
    def strength(self) -> Array:
        """How much it matters that each column's overlap with the others is known."""
        return self.prior

    def activate(self, weighted_residual: Array, expected_precision: Array) -> None:
        """Give a prior to the inactive columns with which C^-1 r / sigma^2 correlates."""
        inactive = np.ones(self.prior.size, dtype=bool)
        inactive[self.active] = False
        self.precision = np.where(inactive, expected_precision, self.precision)
        self.z2 = np.where(
            inactive, self.correlate(weighted_residual) ** 2 / expected_precision, self.z2
        )
        prior = self.estimate_prior(expected_precision).variances
        if self.kind == "cycle":  # of two harmonics that are aliases, the slower gets a head start
            prior = prior / np.sqrt(1 + self.frequency)
        self.prior = np.where(inactive, prior, self.prior)

    def update_prior(self, index: Array, evidence: Array, expected_precision: Array) -> None:
        """From the z2 and the precision of these columns, as the rows of `evidence`."""
        self.z2 = self.z2.copy()
        self.precision = np.maximum(self.precision, 1e-9 * expected_precision)
        self.z2[index], self.precision[index] = evidence
        prior, self.penalty = self.estimate_prior(expected_precision)
        self.prior = np.zeros(prior.size)
        self.prior[index] = prior[index]

    @property
    def fitted(self) -> Array:
        """The fitted term at the samples."""
        return self.values(self.coefficients)

    @property
    def removed(self) -> Array:
        """1 - filter factor of each candidate, given all the others."""
        return 1 / (1 + self.prior * self.precision)

    def noise_power(self, spectrum: Callable[[Array], Array]) -> Array:
        """How much noise of that spectrum each candidate column meets."""
        return spectrum(self.frequency)

    def total_weight(self, weights: Array) -> Array:
        """About sum_j weights[j] x[j]^2 for each candidate column x."""
        return np.full(self.frequency.size, weights.sum())

    def __call__(self, times: Times) -> Array:
        """The fitted term at any times."""
        return self.coefficients[self.solved] @ self.columns(self.solved, times)


class Harmonics(Term):
    """A cycle: the columns are sqrt(2) cos(l theta) and sqrt(2) sin(l theta), for l = 1, 2, ...

    Only the harmonics that are `allowed` are used, and at most `max_active` of them at a time.
    """

    def __init__(self, period: int, phases: Phases, allowed: Array) -> None:
        self.phases = phases
        self.harmonic = np.arange(1, allowed.size + 1)
        super().__init__("cycle", period, phases.rate * self.harmonic.repeat(2))
        self.count = coefficient_counts(allowed.size, phases.points) * allowed
        self.exists = np.greater.outer(self.count, [0, 1]).ravel()
        self.max_active = allowed.size
        self.always_active = ALWAYS_ACTIVE_DEGREE
        self.capped = False  # whether `max_active` held the last prior back, and may still rise
        # The noise beside each harmonic, over that of the model.
        self.excess = np.ones(allowed.size)
        self.faint = np.zeros(allowed.size)  # the posterior variance that the normal equations lack

    @property
    def active(self) -> Array:
        return np.flatnonzero(np.logical_and(self.strength, self.exists))

    @property
    def strength(self) -> Array:
        return np.where(np.arange(self.prior.size) < 2 * self.always_active, np.inf, self.prior)

    def columns(self, index: Array, times: Times) -> Array:
        return _waves(circle.angle(times[self.period]), index)

    def at_samples(self, index: Array, samples: Array | slice) -> Array:
        points, grid_index = self.phases.grid
        if grid_index is None or points > self.phases.n / 2:
            return _waves(self.phases.theta[samples], index)
        return _waves(circle.grid(points), index).take(grid_index[samples], axis=1)

    def function(self, coefficients: Array | None = None) -> Periodic:
        """The sum of the columns times each row of coefficients; by default, the fitted ones."""
        rows = np.atleast_2d(self.coefficients if coefficients is None else coefficients)
        pairs = SQRT2 * np.ascontiguousarray(rows).view(complex).conj()
        return Periodic(np.insert(pairs, 0, 0, axis=1))

    def values(self, coefficients: Array) -> Array:
        return self.phases.synthesize(self.function(coefficients).spectrum)[0]

    def correlate(self, values: Array) -> Array:
        return SQRT2 * self.phases.analyse(values, self.count.size)[1:].conj().view(float)

    def measure_excess(self, weighted_residual: Array, information: Array, time: Array) -> None:
        """Compare the residual between the harmonics with the noise that the model expects there.

        Whatever recurs only roughly, such as weather or another cycle, has power on both sides of a
        harmonic as well as at it. The cycle has none there. `information` is the variance that
        the model expects of X' C^-1 r, and `time` counts the periods along the record.
        """
        fold = int(np.clip(lattice.span(time) + 0.1, 2, MAX_FOLD))
        top = np.clip(self.active.max() + 32, MAX_IRREGULAR_DEGREE, self.count.size)
        sums = nufft.analyse(
            circle.angle(time / fold), weighted_residual, fold * (top + 1) - 1, 1e-3
        )
        after = np.mean(np.abs(sums.reshape(-1, fold)[:, 1:]) ** 2, axis=1)  # each harmonic, from 0
        beside = np.convolve(after, [0.5, 0.5], "valid") / information[: 2 * top : 2]
        harmonic = self.harmonic[:top]
        first, last = np.clip([harmonic * 0.8 - 2, harmonic * 1.2 + 1], 0, top).astype(int)
        totals, width = np.append(0, beside.cumsum()), last - first
        mean = (totals[last] - totals[first]) / width
        broad = np.where(mean > np.exp(EXCESS_Z / np.sqrt((width + 1) * (fold - 1))), mean, 1)
        self.excess = np.ones(self.count.size)
        # Another cycle's line raises the noise beside a single harmonic.
        self.excess[:top] = np.where(beside > LINE_EXCESS * broad, beside, broad)

    def take_continuum_for_noise(self) -> None:
        """With one period there is nothing between the harmonics, so they must show the noise.

        It is the mean z2 of harmonics 4 to 24, which a few real lines must not raise far.
        """
        if self.count.size >= 24:
            z2 = self.z2[6:48]
            level = min(z2.mean(), 8 * np.median(z2))
            self.excess = np.full(self.count.size, level if level > 1.4 else 1.0)

    def estimate_prior(self, expected_precision: Array) -> Prior:
        """The envelope and lines of `shrinkage`.

        The cosine and the sine are pooled through the traces of their posterior, so that turning
        the circle changes nothing. Where the noise is `excess` times that of the model, the prior
        is divided by as much, which gives the same filter factor.
        """
        expected, present = expected_precision[::2], self.count > 0
        informed = self.removed * self.precision
        parts = self.removed, informed, self.removed * informed * self.z2
        unexplained, informed, energy = self.pooled(parts) + 1e-100
        precision = expected * np.clip(informed / unexplained / expected, 1e-14, 100)
        energy *= present / (informed * unexplained * self.excess)
        data = shrinkage.standardized(energy[None], self.count, self.excess * expected / precision)
        (removed,), (trimmed,), _, (lines,) = shrinkage.shrink(data)

        variances = present * np.maximum(1 / (removed + 1e-30) - 1, 0) / precision
        snr = variances * expected
        # A confounded harmonic is faint in the data, but may still matter where they have a gap.
        kept = (trimmed < 1) | ((precision < expected / 3) & (snr > MIN_ACTIVE_SNR))
        wanted = kept.sum()
        self.capped = self.max_active < min(wanted, MAX_IRREGULAR_DEGREE)
        if wanted > self.max_active:
            kept &= snr >= np.sort(snr[kept])[-self.max_active]
        self.faint = (self.excess - kept) * variances * removed
        return Prior((kept * variances).repeat(2) * self.exists, LINE_PENALTY * lines)

    def pooled(self, rows: tuple[Array, ...]) -> Array:
        """For each row of values at the columns, their mean at each harmonic."""
        existing = rows * self.exists
        return (existing[..., ::2] + existing[..., 1::2]) / np.maximum(self.count, 1)


def _waves(theta: Array, index: Array) -> Array:
    """Column 2l - 2 is sqrt(2) cos(l theta), and column 2l - 1 the sine."""
    harmonic = index // 2 + 1
    degree = harmonic.max(initial=1)
    if degree > 4 * index.size:  # products are cheaper than cosines, unless most are thrown away
        return SQRT2 * np.cos(np.outer(theta, harmonic) - index % 2 * np.pi / 2).T
    return SQRT2 * nufft.powers(theta, degree).view(float).T[index + 2]


class Explicit(Term):
    """A few functions. Each group of them has a variance of its own, if that gains `penalties`.

    The first prior is flat.
    """

    def __init__(
        self,
        kind: str,
        period: int,
        function: Callable[[Times], Array],
        times: Times,
        frequency: Array | float,
        groups: Array,
        penalties: Array | float,
    ) -> None:
        super().__init__(kind, period, np.full(groups.size, frequency))
        self.prior += np.inf
        self.function, self.matrix = function, function(times)
        self.groups, self.penalties = groups, penalties
        self.excess: Array | float = 1.0  # the variance of each estimate, over what the model says

    @property
    def strength(self) -> Array:
        return np.full(self.prior.size, np.inf)

    def columns(self, index: Array, times: Times) -> Array:
        return self.function(times)[index]

    def at_samples(self, index: Array, samples: Array | slice) -> Array:
        return self.matrix[:, samples][index]

    def values(self, coefficients: Array) -> Array:
        return coefficients @ self.matrix

    def correlate(self, values: Array) -> Array:
        return self.matrix @ values

    def estimate_prior(self, expected_precision: Array) -> Prior:
        count = np.bincount(self.groups)
        z2, precision = (
            np.bincount(self.groups, one / self.excess) / count for one in (self.z2, self.precision)
        )
        variances, penalty = modulation.own_variance(z2, precision, count, self.penalties)
        return Prior(variances[self.groups], penalty)


@dataclass(frozen=True, eq=False)
class Factor:
    """Functions of one of the times, each with a mean square of at most about 1."""

    function: Callable[..., Array]  # from n times to a (functions, n) array
    axis: int  # which of the times: that of a period, or SLOW
    frequency: Array
    number: Array  # the group of each carrier, or the index j of each modulator
    samples: Array  # the samples' times
    cells: int = 0  # if not 0, the functions are tabulated on a mesh with so many cells

    spectra: tuple[Array, Array] | None = None  # of carriers: frequencies, and shares of each

    @cached_property
    def table(self) -> tuple[Array, Array]:
        """The functions at the samples, or at each cell's mean time; and each sample's cell."""
        if not self.cells:
            return self.function(self.samples), np.arange(self.samples.size)
        time = self.samples
        if self.axis == SLOW:
            cell = ((time - time.min()) * (self.cells / np.ptp(time))).astype(int)
        else:
            time = time - np.floor(time + 0.5 / self.cells)
            cell = (time * self.cells + 0.5).astype(int)
        counts = np.bincount(cell)  # an empty cell has no effect, wherever it is put
        return self.function(np.bincount(cell, time) / np.maximum(counts, 1)), cell

    def __call__(self, times: Times) -> Array:
        """The functions at any times."""
        return self.function(times[self.axis])

    def at_samples(self, samples: Array | slice) -> Array:
        """The same at some of the samples, from the table."""
        values, cell = self.table
        return values.take(cell[samples], axis=1)


class Product(Term):
    """Every carrier times every modulator, with the prior of `modulation`.

    Only the products that are `allowed`, a (carriers, modulators) array, are used. The data could
    show about `resolvable` modulators. If a carrier has fewer, the energy that is left at its
    fastest ones surely goes on beyond them. It is then noise, and is discounted at all of them.
    """

    def __init__(
        self,
        kind: str,
        period: int,
        carrier: Factor,
        modulator: Factor,
        allowed: Array,
        resolvable: float,
    ) -> None:
        super().__init__(
            kind, period, np.hypot.outer(carrier.frequency, modulator.frequency).ravel()
        )
        self.carrier = carrier
        self.modulator = modulator
        self.allowed = allowed
        self.excess = 1.0  # the least ratio of the noise that it meets to that of the model
        self.most_excess: Array | float = np.inf  # and the most, for each carrier
        last = (allowed * modulator.number).max(axis=1, keepdims=True)
        self._fastest = allowed & (modulator.number > 0.7 * last) & (last < resolvable)

    def columns(self, index: Array, times: Times) -> Array:
        return self._products(index, self.carrier(times), self.modulator(times))

    def at_samples(self, index: Array, samples: Array | slice) -> Array:
        return self._products(
            index, self.carrier.at_samples(samples), self.modulator.at_samples(samples)
        )

    def _products(self, index: Array, carriers: Array, modulators: Array) -> Array:
        fast, slow = np.unravel_index(index, self.allowed.shape)
        return carriers[fast] * modulators[slow]

    def __call__(self, times: Times) -> Array:
        modulation = self.coefficients.reshape(self.allowed.shape) @ self.modulator(times)
        return np.einsum("ij,ij->j", self.carrier(times), modulation)

    def noise_power(self, spectrum: Callable[[Array], Array]) -> Array:
        frequency, shares = self.carrier.spectra or (np.zeros(1), np.ones((1, 1)))
        powers = spectrum(np.hypot.outer(frequency, self.modulator.frequency))
        return 1 / np.ravel(shares @ (1 / powers))

    def total_weight(self, weights: Array) -> Array:
        carrier, cells = self.carrier.table
        totals = carrier**2 @ np.bincount(cells, weights) + 1e-3 * weights.sum()
        return totals.repeat(self.allowed.shape[1])

    def table(self, phases: Array, along: Array) -> Array:
        """The fitted term, with a row for each phase and a column for each time `along`."""
        modulation = self.coefficients.reshape(self.allowed.shape) @ self.modulator.function(along)
        return self.carrier.function(phases).T @ modulation

    def values(self, coefficients: Array) -> Array:
        (carrier, _), (modulator, _) = self.carrier.table, self.modulator.table
        modulation = coefficients.reshape(self.allowed.shape) @ modulator
        if self.carrier.cells:
            return (carrier.T @ modulation).take(self._mesh_cells)
        return np.einsum("ij,ij->j", carrier, modulation)

    def correlate(self, values: Array) -> Array:
        (carrier, _), (modulator, _) = self.carrier.table, self.modulator.table
        if self.carrier.cells:
            height, width = len(carrier.T), len(modulator.T)
            sums = carrier @ np.bincount(self._mesh_cells, values, height * width).reshape(
                height, width
            )
        else:
            sums = carrier * values
        return np.inner(sums, modulator).ravel()

    @cached_property
    def _mesh_cells(self) -> Array:
        """Each sample's cell in the mesh of carrier times by modulator times, row by row."""
        modulator, columns = self.modulator.table
        return self.carrier.table[1] * modulator.shape[1] + columns

    @property
    def white_level(self) -> Array:
        """For each carrier, its group's mean z2 at the fastest modulators."""
        groups, z2 = self.carrier.number, self.z2.reshape(self.allowed.shape)
        sums, counts = (np.bincount(groups, np.sum(one * self._fastest, axis=1)) for one in (z2, 1))
        return (sums / np.maximum(counts, 1))[groups]

    def estimate_prior(self, expected_precision: Array) -> Prior:
        z2, precision = (one.reshape(self.allowed.shape) for one in (self.z2, self.precision))
        excess = np.maximum(np.minimum(self.white_level, self.most_excess), self.excess)[:, None]
        unit = expected_precision.mean()  # keeps the squares of precisions within range
        polynomials = modulation.POLYNOMIALS * (self.modulator.axis == SLOW)
        variances, penalty = modulation.envelope_prior(
            z2 * self.allowed / excess,
            precision / unit * (self.allowed + 1e-9),
            self.carrier.number,
            self.modulator.number,
            polynomials,
            MAX_MODULATION_VARIANCE * unit,
        )
        variances = (variances * self.allowed).ravel() / unit
        return Prior(variances * (variances * expected_precision > MIN_ACTIVE_SNR), penalty)
