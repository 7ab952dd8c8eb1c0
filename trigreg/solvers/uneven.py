"""The path for any angles and weights: the normal equations, for one series at a time."""

from functools import cached_property

import numpy as np

from trigreg.exceptions import TooFewSamples
from trigreg.numerics import nufft
from trigreg.solvers import normal_equations
from trigreg.solvers.normal_equations import Basis, Posterior, mirrored, paired
from trigreg.solvers.system import Modes, Solved, Spectrum
from trigreg_core import Array

MAX_DEGREE = 512  # the work grows as its cube
OVERSAMPLING = 4  # off a grid, degree N / 2 interpolates wildly; with more, l^s acts like a spline
RESOLVED = 10.0  # how far in log(lambda) from its centre one eigenproblem can be trusted
IMAGINARY = 0.3  # of the variance. Residuals of 0 would make an interpolant infinitely likely
ROUND_OFF = 1e-14  # of a sum of squares


class Uneven:
    """Samples at angles `theta`, with weights of mean 1, on a grid of `sites` if that is not 0."""

    def __init__(self, theta: Array, weights: Array, distinct: int, sites: int) -> None:
        self.theta, self.weights, self.n = theta, weights, theta.size
        self.sites, self.limit = sites, (min(sites, self.n) or distinct) // 2
        self.max_degree = min(sites // 2 or self.limit * OVERSAMPLING, MAX_DEGREE)
        self.window = nufft.analyse(theta, weights / self.n, 2 * self.max_degree)
        self._bases: dict[tuple[int, float, float], Basis] = {}

    def count(self, degree: int) -> Array:
        return np.where(2 * np.arange(1, degree + 1) == self.sites, 1.0, 2.0)

    def basis(self, degree: int, s: float, centre: float) -> Basis:
        """It depends on the samples' places alone, so series share it."""
        if (degree, s, centre) not in self._bases:
            log_beta = s * np.log(np.arange(1.0, degree + 1)) + np.log(2 / self.count(degree)) / 2
            matrix = normal_equations.gram(self.window, degree, degree)
            self._bases[degree, s, centre] = Basis.find(matrix, log_beta, centre)
        return self._bases[degree, s, centre]

    def variance(self, removed: Array, with_level: bool) -> Array:
        """The curve's variance on a fine even grid, in units of sigma^2 / n."""
        matrix = normal_equations.gram(self.window, removed.size, removed.size)
        penalty = _penalty(removed) * 2 / self.count(removed.size)
        return Posterior.solve(matrix, np.zeros(len(matrix)), penalty).profile(with_level)


class Sums:
    """One series against every harmonic up to `top`. Systems of any lower degree share it."""

    def __init__(self, solver: Uneven, y: Array, top: int) -> None:
        self.solver, self.top, self.mean = solver, top, solver.weights @ y / solver.n
        self.y = y - self.mean
        weighted = solver.weights * self.y / solver.n
        self.b = normal_equations.hartley(nufft.analyse(solver.theta, weighted, top))
        self.total = float(weighted @ self.y)


class UnevenSystem:
    """(G + diag(penalty)) a = b, at one degree."""

    diagonal, share = False, np.ones(1)

    def __init__(self, sums: Sums, degree: int) -> None:
        self.sums, self.solver, self.degree = sums, sums.solver, degree
        self.matrix = normal_equations.gram(self.solver.window, degree, degree)
        self.b = sums.b[sums.top - degree : sums.top + degree + 1]
        self.n, self.count = self.solver.n, self.solver.count(degree)

    def isolated(self, removed: Array | None) -> Spectrum:
        """Each harmonic's energy and noise, with its own prior divided out of the posterior."""
        assert removed is not None
        solver, count, penalty = self.solver, self.count, _penalty(removed[0])
        n, posterior, total = solver.n, self._posterior(removed), self.sums.total
        doubt = paired(posterior.covariance.diagonal())
        # The floor is for harmonics that the samples cannot see, whose influence is round-off.
        kept = np.maximum(paired(posterior.influence) * 2 / count, ROUND_OFF * doubt)
        noise = doubt / kept
        if count[-1] == 1:  # that covariance includes the Nyquist sine, which no sample sees
            noise[-1] = (1 - kept[-1]) / (kept[-1] * penalty[-1]) if penalty[-1] > 1e-6 else 1
        noise = np.clip(noise, 1e-2, 1 / ROUND_OFF)
        energy = n * paired(posterior.coefficients**2) * (2 / count / kept) ** 2 / noise
        # The remainder is set so that sigma^2 has the stationary point of the exact likelihood.
        exact = n * max(total - self.b @ posterior.coefficients, ROUND_OFF * total)
        inside = count @ (energy * penalty * noise / (1 + penalty * noise))
        variance, freedom = exact / (n - 1), max(n - 1, count.sum())
        # If the harmonics hold too much for that, imaginary residuals are added that hold less.
        freedom += max(inside / variance - freedom, 0) / (1 - IMAGINARY)
        spare = freedom - count.sum()
        outside = np.array([max(variance * freedom - inside, ROUND_OFF * n * total)])
        return Spectrum(energy[None], count, outside, spare, solver.limit, noise)

    def modes(self, s: float, removed: Array | None, colour: Array | None) -> Modes:
        n, log_beta = self.solver.n, s * np.log(np.arange(1.0, self.degree + 1))
        centre = -log_beta[-1]
        if removed is not None and log_beta[-1] > 2 * RESOLVED:  # more than one basis resolves
            nearest = np.abs(removed[0] - 0.5).argmin()
            log_lam = np.log(_penalty(removed[0])[nearest]) - 2 * log_beta[nearest]
            centre = np.clip(RESOLVED * np.rint(log_lam / RESOLVED), 2 * centre, 0)
        basis = self.solver.basis(self.degree, s, centre)
        z2 = (self.b @ basis.vectors) ** 2
        if z2.size == 0:
            raise TooFewSamples("the samples cover almost none of the period; check `period`")
        outside = n * max(self.sums.total - z2.sum(), 0) if z2.size < n - 1 else 0.0
        if colour is not None:
            z2 = z2 / (mirrored(colour[0], 0) @ basis.shares)
        return Modes(n * z2[None], basis.log_beta, np.ones(z2.size), np.array([outside]), n)

    def in_order(self) -> Array:
        return self._in_order

    @cached_property
    def _in_order(self) -> Array:
        return self.sums.y[None, np.argsort(self.solver.theta, kind="stable")]

    def left_over(self, removed: Array) -> Array:
        """The residual's energy at harmonics 1..top."""
        coupling = normal_equations.gram(self.solver.window, self.sums.top, self.degree)
        left = self.sums.b - coupling @ self._posterior(removed).coefficients
        return self.solver.n * paired(left**2)

    def solve(self, removed: Array) -> Solved:
        posterior = self._posterior(removed)
        spectrum, influence = posterior.spectrum()[None], posterior.influence
        spectrum[0, 0] += self.sums.mean
        values = nufft.synthesize(spectrum, self.solver.theta)
        return Solved(spectrum, values, influence.sum(keepdims=True), paired(influence)[None])

    def _posterior(self, removed: Array) -> Posterior:
        # On a grid, two basis functions share the Nyquist mode, and each pays double.
        return Posterior.solve(self.matrix, self.b, _penalty(removed[0]) * 2 / self.count)


def _penalty(removed: Array) -> Array:
    return np.maximum(removed, 1e-300) / np.maximum(1 - removed, 1e-30)
