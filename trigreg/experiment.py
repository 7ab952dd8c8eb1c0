"""The paper's experiment: add noise to a known signal, choose lambda, measure the error."""

import warnings
from collections.abc import Callable, Mapping
from functools import cached_property
from itertools import groupby

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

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
    def test_x(self) -> Array:
        return core.nodes(8 * self.x.size + 1)

    @cached_property
    def truth(self) -> Array:
        """The signal at the test points."""
        return self.signal(self.test_x)

    @cached_property
    def true_coefficients(self) -> Array:
        return core.Problem(self.truth).z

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
    n, log_beta = batch[0].y.size, batch[0].problem.log_beta
    grid = grids.wide_grid(n, batch[0].problem.s) if grid is None else grid
    # As in core.Problem, one entry stands for a frequency's cosine and sine, which share a beta.
    z, count = np.abs(_interpolants(batch)), np.append(1, np.full(n // 2, 2))
    if n % 2 == 0:  # on the nodes, cos(N x / 2) has twice the squared norm, and no sine
        z[:, -1], count[-1] = np.sqrt(2) * z[:, -1], 1
    z /= [[draw.sigma] for draw in batch]  # so that all have sigma = 1

    def problem(rows: Array) -> core.DiagonalProblem:
        return core.DiagonalProblem(rows, log_beta[::2], 0.0, n, count)

    solvable = (z[:, 1:] ** 2).sum(axis=1) > 2 * np.pi * (1 + 1e-9)  # Theorem 5.1, upper side
    mor = np.full(len(batch), np.nan)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", core.RangeWarning)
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
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", core.RangeWarning)
        try:
            lam = strategy(*arguments)
        except core.DiscrepancyError as error:
            return np.nan, str(error)
    return float(lam), " ".join(str(warning.message) for warning in caught)


def _interpolants(batch: list[Draw]) -> Array:
    """A row for each draw: its `problem.solve(0).coefficients`, `_paired`, all by one FFT."""
    y = np.array([draw.y for draw in batch])
    c = fft.rfft(y - y[:, :1], norm="forward")  # an offset would only add round-off
    c[:, 0] = (c[:, 0] + y[:, 0]) / np.sqrt(2)
    c[:, 1::2] *= -1  # the nodes start at -pi
    if y.shape[1] % 2 == 0:
        c[:, -1] /= 2
    return 2 * np.sqrt(np.pi) * c


def _paired(alpha: Array) -> Array:
    """One complex number for each frequency: the cosine's coefficient, less i times the sine's."""
    return np.append(alpha[0], alpha[1::2] - 1j * alpha[2::2])


def _l2_errors(batch: list[Draw], lams: Array) -> Array:
    # Parseval's identity, arranged so that the signal's own size never has to cancel.
    alpha = _interpolants(batch)
    true, beyond = np.split(batch[0].true_coefficients, [2 * alpha.shape[1] - 1])
    removed = 1 - core.filter_factors(lams, batch[0].problem.log_beta[::2, None])
    miss = alpha - _paired(true)
    squares = np.abs(alpha) ** 2 @ removed**2 - 2 * (miss * alpha.conj()).real @ removed
    at_zero = np.sum(np.abs(miss) ** 2, axis=1, keepdims=True) + beyond @ beyond
    return np.sqrt(np.maximum(squares + at_zero, 0))
