"""The normal equations of all the terms together."""

import numpy as np

from trigreg.model.terms import Explicit, Term
from trigreg.numerics.rows import sample
from trigreg.solvers.covariance import Covariance
from trigreg.solvers.posterior import Gram, Posterior
from trigreg_core import Array

MAX_EXACT_ENTRIES, MAX_EXACT_WORK = 1e6, 4e8  # n p and n p^2, for a design that is formed whole
ALL = slice(None)
SKETCH_SAMPLES, MAX_COUPLED = 3000, 240
MAX_CG_STEPS, CG_TOLERANCE = 60, 0.05  # the tolerance is in posterior variances per coefficient


class NormalEquations:
    """G = X' C^-1 X and b = X' C^-1 y, for the active columns X of the terms.

    C is the noise covariance over sigma^2. Forming G takes O(n p^2) time, which is too much for a
    long record. The strongest columns' part of G is then estimated from a few thousand samples,
    and the rest is taken as diagonal. That preconditions conjugate gradients on the exact
    equations (Pilanci and Wainwright, JMLR 17, 2016). So the mean is still exact, but the
    posterior variances are approximate.

    Parameters
    ----------
    terms : list of Term
    y : (n,) array
    covariance : Covariance
    weights : (n,) array
        1 / the diagonal of C.
    information : list of arrays
        For each term, the expected diagonal of G at all its candidates.
    variance : float
        The present estimate of sigma^2.
    """

    def __init__(
        self,
        terms: list[Term],
        y: Array,
        covariance: Covariance,
        weights: Array,
        information: list[Array],
        variance: float,
    ) -> None:
        self.terms, self.y, self.covariance = terms, y, covariance
        self.index = [term.active for term in terms]
        self._used = [(t, index) for t, index in zip(terms, self.index, strict=True) if index.size]
        self._ends = np.cumsum([index.size for index in self.index])[:-1]
        self.information = self.gather(information)
        self.expected = information
        self._design: Array | None = None
        entries = y.size * self.information.size
        if entries <= MAX_EXACT_ENTRIES and entries * self.information.size <= MAX_EXACT_WORK:
            self._design = np.vstack([term.at_samples(index, ALL) for term, index in self._used])
            whitened = covariance.whiten(self._design)
            self.gram = Gram(whitened @ whitened.T, ALL, self.information)
        else:
            self.gram = self._sketch(weights)
        self._expand_about(self.gather([term.coefficients for term in terms]))
        if self._design is None or self._squares > 100 * variance * y.size:  # then it is far off
            self.refine(self.posterior(variance), variance)

    def gather(self, arrays: list[Array]) -> Array:
        """From an array over each term's candidates to one over the active columns."""
        return np.concatenate([one[index] for one, index in zip(arrays, self.index, strict=True)])

    def split(self, values: Array) -> list[Array]:
        """An array over the active columns, along its last axis, cut into each term's part."""
        return np.split(values, self._ends, axis=-1)

    def scatter(self, values: Array) -> list[Array]:
        """The inverse of `gather`, with zeros for the inactive columns."""
        arrays = [np.zeros(term.prior.size) for term in self.terms]
        for array, index, part in zip(arrays, self.index, self.split(values), strict=True):
            array[index] = part
        return arrays

    def posterior(self, variance: float) -> Posterior:
        """Under the terms' present priors. Its covariance is in units of that sigma^2."""
        prior = self.gather([term.prior for term in self.terms])
        return Posterior(self.gram, self.sums, prior / variance)

    def squares(self, coefficients: Array) -> float:
        """r' C^-1 r for the residual r of these coefficients."""
        step = coefficients - self.coefficients
        return max(
            self._squares - step @ (2 * self._gradient - self.gram.times(step)),
            self._squares * (0.5 if self._design is None else 1e-14),  # a sketch can be far off
        )

    def refine(self, posterior: Posterior, variance: float) -> None:
        """Set `coefficients` to the posterior mean, and `residual` to what they leave of y."""
        if self._design is not None:
            return self._expand_about(posterior.mean)
        a, residual = self.coefficients, self.residual
        gradient = self._gradient - a / posterior.prior
        direction = step = posterior.solve(gradient)
        for _ in range(MAX_CG_STEPS):
            distance = gradient @ step  # about the squared error of a, in posterior deviations
            if distance < CG_TOLERANCE * variance * a.size:
                break
            values = self._values(direction)
            image = self._correlate(self.covariance.precision(values)) + direction / posterior.prior
            length = distance / (direction @ image)
            a = a + length * direction
            residual = residual - length * values
            gradient = gradient - length * image
            step = posterior.solve(gradient)
            direction = step + (gradient @ step) / distance * direction
        return self._expand_about(a, residual, gradient + a / posterior.prior)

    def information_of(self, column: Array, posterior: Posterior) -> float:
        """g' P g for a new column g, where P is the precision of the terms plus the noise."""
        weighted = self.covariance.precision(column)
        explained = posterior.solve(self._correlate(weighted))
        # As a sum of squares, this cannot fall below its true value even if G is an estimate.
        left = self.covariance.whiten(column - self._values(explained))
        return float(left @ left + explained**2 @ (1 / posterior.prior))

    def _expand_about(
        self, coefficients: Array, residual: Array | None = None, gradient: Array | None = None
    ) -> None:
        """Take b and the sum of squares from the residual r, so that no digits cancel.

        r and the gradient X' C^-1 r may be given, if they are known.
        """
        self.coefficients = coefficients
        self.residual = self.y - self._values(coefficients) if residual is None else residual
        self.weighted_residual = self.covariance.precision(self.residual)
        self._squares = float(self.residual @ self.weighted_residual)
        self._gradient = self._correlate(self.weighted_residual) if gradient is None else gradient
        self.sums = self.gram.times(coefficients) + self._gradient

    def _values(self, coefficients: Array) -> Array:
        if self._design is not None:
            return coefficients @ self._design
        each = self.scatter(coefficients)
        parts = (term.values(a) for term, a in zip(self.terms, each, strict=True) if a.any())
        return sum(parts, np.zeros(self.y.size))

    def _correlate(self, values: Array) -> Array:
        if self._design is not None:
            return self._design @ values
        return np.concatenate([term.correlate(values)[index] for term, index in self._used])

    def _sketch(self, weights: Array) -> Gram:
        """G from evenly spread samples, with each column scaled for the noise at its frequency."""
        strength = self.gather([term.strength for term in self.terms])
        coupled = np.argsort(-strength, kind="stable").argsort() < MAX_COUPLED
        samples = sample(self.y.size, SKETCH_SAMPLES)
        roots = np.sqrt(weights[samples])
        sampled_share = roots @ roots / weights.sum()
        rows = []
        for term, index, chosen, expected in zip(
            self.terms, self.index, self.split(coupled), self.expected, strict=True
        ):
            if (index := index[chosen]).size:
                columns = term.at_samples(index, samples) * roots
                if isinstance(term, Explicit):  # a step has no single frequency
                    whitened = self.covariance.whiten(term.matrix[index])
                    factor = np.vecdot(whitened, whitened) / (np.vecdot(columns, columns) + 1e-9)
                else:
                    factor = (expected / term.total_weight(weights))[index] / sampled_share
                rows.append((columns, factor))
        columns, factor = map(np.concatenate, zip(*rows, strict=True))
        scale = np.sqrt(factor)
        block = (columns @ columns.T + 1e-9 * np.eye(scale.size)) * np.outer(scale, scale)
        return Gram(block, np.flatnonzero(coupled), self.information)
