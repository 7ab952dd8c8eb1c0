"""The paper's experiment: add noise to a known signal, choose lambda, measure the error."""

import warnings
from collections.abc import Callable, Mapping
from functools import cached_property
from itertools import groupby

import numpy as np
from numpy.typing import ArrayLike

import trigreg_core as core
from trigreg import grids, signals
from trigreg.signals import Signal
from trigreg_core import Array

STRATEGIES = ("opt", "corner", "mor", "gcv")  # the columns of Tables 1 and 2
Seed = int | np.random.Generator


class Draw:
    """One set of noisy samples of `signal`, and the paper's problem for them."""

    def __init__(
        self, signal: Signal, n: int = 501, snr_db: float = 20, seed: Seed = 0, s: float = 2.0
    ) -> None:
        self.signal, self.x, self.s = signal, core.nodes(n), s
        self.clean = signal(self.x)
        self.noise = signals.noise(self.clean, snr_db, seed)
        self.y = self.clean + self.noise
        self.sigma = signals.rms(self.noise)  # of this very draw, as in the paper's tables

    @cached_property
    def problem(self) -> core.Problem:
        return core.Problem(self.y, self.s)

    @cached_property
    def wide_grid(self) -> Array:
        return grids.wide_grid(self.y.size, self.s)

    @cached_property
    def test_x(self) -> Array:
        return core.nodes(8 * self.x.size + 1)

    @cached_property
    def truth(self) -> Array:
        """The signal at the test points."""
        return self.signal(self.test_x)

    @cached_property
    def true_coefficients(self) -> Array:
        return core.discrete_coefficients(self.truth)

    @cached_property
    def size(self) -> float:
        """The signal's L2 norm."""
        return float(np.linalg.norm(self.true_coefficients))

    @cached_property
    def unresolved(self) -> float:
        """The relative L2 error of interpolating the samples with no noise: what aliasing costs."""
        interpolant = core.Problem(self.clean).solve(0).sample(self.test_x.size)
        return signals.rms(interpolant - self.truth) / signals.rms(self.truth)

    def curve(self, lam: float) -> Array:
        """The fit at the test points."""
        return self.problem.solve(lam).sample(self.test_x.size)

    def l2_error(self, lam: ArrayLike) -> Array:
        """sqrt(2 pi / K sum (p - f)^2) over the K test points."""
        return _l2_errors([self], np.ravel(lam))[0].reshape(np.shape(lam))[()]

    def uniform_error(self, lam: ArrayLike) -> Array:
        """max |p - f| over the test points; NaN where lambda is."""
        misses = [
            np.nan if np.isnan(one) else np.abs(self.curve(one) - self.truth).max()
            for one in np.ravel(lam)
        ]
        return np.reshape(misses, np.shape(lam))[()]

    def choices(self, grid: Array | None = None) -> dict[str, float]:
        """The best lambda and the three strategies', on `grids.wide_grid` or another."""
        return {name: float(lams[0]) for name, lams in choose([self], grid).items()}


def draws(signal: Signal, count: int, n: int, snr_db: float, seed: Seed, s: float) -> list[Draw]:
    """That many independent draws."""
    rng = np.random.default_rng(seed)
    return [Draw(signal, n, snr_db, rng, s) for _ in range(count)]


def choose(batch: list[Draw], grid: Array | None = None) -> dict[str, Array]:
    """Each strategy's lambda for draws of one size and order; NaN where Morozov has none.

    A choice at the end of the grid is a result of the experiment here, so it gives no warning;
    `grids.end_note` puts it into words.
    """
    first = batch[0].problem
    grid = batch[0].wide_grid if grid is None else grid
    z = _coefficients(batch) / [[draw.sigma] for draw in batch]  # so that all have sigma = 1
    count = np.diff(first.runs, append=first.n)
    z = np.sqrt(np.add.reduceat(z**2, first.runs, axis=1))

    def problem(rows: Array) -> core.DiagonalProblem:
        return core.DiagonalProblem(rows, first.log_beta[first.runs], 0.0, first.n, count)

    solvable = (z[:, 1:] ** 2).sum(axis=1) > 2 * np.pi * (1 + 1e-9)  # Theorem 5.1, upper side
    mor = np.full(len(batch), np.nan)
    with warnings.catch_warnings(action="ignore", category=core.RangeWarning):
        if solvable.any():
            mor[solvable] = core.morozov(problem(z[solvable]), 1.0, grid)
        corner, gcv = core.lcurve(problem(z), grid), core.gcv(problem(z), grid)
    alike = (list(run) for _, run in groupby(batch, lambda draw: draw.signal))
    opt = grid[np.concatenate([_l2_errors(run, grid).argmin(axis=1) for run in alike])]
    return dict(zip(STRATEGIES, (opt, corner, mor, gcv), strict=True))


def l2_errors(batch: list[Draw], chosen: Mapping[str, Array]) -> dict[str, Array]:
    """Each draw's L2 error at its own lambda, for each name in `chosen`; NaN where lambda is."""
    lams, places = np.unique(list(chosen.values()), return_inverse=True)
    errors = _l2_errors(batch, lams)[np.arange(len(batch)), places.reshape(len(chosen), -1)]
    return dict(zip(chosen, errors, strict=True))


def attempt(strategy: Callable[..., float], *arguments: object) -> tuple[float, str]:
    """A strategy's lambda, or NaN, together with its warning or its reason for having none."""
    with warnings.catch_warnings(
        record=True, action="always", category=core.RangeWarning
    ) as caught:
        try:
            lam = strategy(*arguments)
        except core.DiscrepancyError as error:
            return np.nan, str(error)
    return float(lam), " ".join(str(warning.message) for warning in caught)


def _coefficients(batch: list[Draw]) -> Array:
    return core.discrete_coefficients(np.array([draw.y for draw in batch]))


def _l2_errors(batch: list[Draw], lams: Array) -> Array:
    # Parseval's identity, arranged so that the signal's own size never has to cancel.
    problem = batch[0].problem
    alpha = _coefficients(batch)[:, : problem.z.size]
    if problem.z.size % 2 == 0:
        alpha[:, -1] /= np.sqrt(2)
    true, beyond = np.split(batch[0].true_coefficients, [problem.z.size])
    removed = 1 - core.filter_factors(lams, problem.log_beta[problem.runs, None])
    error = alpha - true
    energy, cross = np.add.reduceat([alpha**2, error * alpha], problem.runs, axis=-1)
    at_zero = np.sum(error**2, axis=1, keepdims=True) + beyond @ beyond
    return np.sqrt(np.maximum(energy @ removed**2 - 2 * cross @ removed + at_zero, 0))
