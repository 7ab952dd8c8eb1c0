"""Choosing lambda for beta = l^s, on any diagonal form of the problem."""

from dataclasses import dataclass

import numpy as np

import trigreg_core as core
from trigreg.smoothing.model.rule import Rule
from trigreg_core import Array

FINE_BIN, COARSE_BIN = 0.005, 0.2  # widths in log(beta): one to finish on, one to scan


class _Quiet(core.DiagonalProblem):
    """Keeps the core's warnings, for the caller to pass on or drop."""

    remarks: tuple[str, ...] = ()

    def warn(self, message: str) -> None:
        self.remarks += (message,)


@dataclass(frozen=True)
class Modes:
    """Penalized modes by rising beta; energies are sums of squares over the samples."""

    energy: Array
    log_beta: Array
    count: Array
    outside: Array
    n: int

    def problem(self) -> _Quiet:
        weight = 2 * np.pi / self.n
        z, outside = np.sqrt(weight * self.energy), np.sqrt(weight * self.outside)
        return _Quiet(z, self.log_beta, outside, self.n - 1, self.count)

    def binned(self, width: float) -> "Modes":
        """Pool modes whose rising log(beta) agree to `width`; the error goes as its square.

        A bin's energy and its count each sit at their own centre of mass, which cancels the
        first-order error even for a lone line. Several series keep their modes as they are.
        """
        bins = (self.log_beta[-1] - self.log_beta[0]) / width
        if len(self.energy) > 1 or self.count.size < 2 * bins + 2:
            return self
        edges = np.arange(self.log_beta[0], self.log_beta[-1] + width / 2, width)
        starts = np.searchsorted(self.log_beta[:-1], edges)
        starts = starts[np.diff(starts, prepend=-1) > 0]

        scratch = np.empty_like(self.log_beta)

        def pool(mass: Array) -> tuple[Array, Array]:
            total = np.add.reduceat(mass, starts)
            moment = np.add.reduceat(np.multiply(mass, self.log_beta, out=scratch), starts)
            return total, np.divide(moment, total, out=self.log_beta[starts], where=total > 0)

        (energy, at_energy), (count, at_count) = pool(self.energy[0]), pool(self.count)
        log_beta, none = np.concatenate([at_energy, at_count]), np.zeros(starts.size)
        order = np.argsort(log_beta, kind="stable")
        energy, count = np.concatenate([energy, none]), np.concatenate([none, count])
        return Modes(energy[None, order], log_beta[order], count[order], self.outside, self.n)


def choose(modes: Modes, rule: Rule) -> tuple[Array, Array, list[str]]:
    """Each series' lambda, its noise variance from the residual, and any warnings."""
    modes = modes.binned(FINE_BIN)
    problem, sketch = modes.problem(), modes.binned(COARSE_BIN)
    if sketch is not modes:
        problem.sketch = sketch.problem()
    if rule.lam is not None:
        lam = np.full(len(modes.energy), rule.lam)
    elif rule.method == "morozov":
        assert rule.sigma is not None
        lam = core.morozov(problem, rule.sigma)
    elif rule.method == "auto":
        lam = _most_likely(sketch, rule.sigma)
    else:
        lam = {"gcv": core.gcv, "lcurve": core.lcurve}[rule.method](problem)

    removed = removed_share(lam[:, None], modes.log_beta)
    squares = (modes.energy * removed**2).sum(axis=1) + modes.outside
    freedom = removed @ modes.count + max(modes.n - 1 - modes.count.sum(), 0)
    freedom = np.where(freedom > 0, freedom, np.nan)  # an interpolant says nothing of the noise
    if rule.method == "lcurve" and rule.lam is None:
        lowest = problem.sketch.gcv(np.exp(_log_lams(modes, 2.0))).min(axis=1)
        if np.any(2 * np.pi / modes.n * squares / freedom**2 > 4 * lowest):
            problem.warn(
                "The L-curve's corner leaves far more than noise in the residual, so it has "
                "probably removed signal. Try method='auto'."
            )
    return lam, squares / freedom, list(problem.remarks)


def removed_share(lam: Array, log_beta: Array) -> Array:
    """1 - filter factor, which is the filter factor for 1 / lambda and 1 / beta."""
    with np.errstate(divide="ignore", over="ignore"):
        return core.filter_factors(1 / lam, -log_beta)


def _log_lams(modes: Modes, step: float) -> Array:
    low, high = -10 - 2 * modes.log_beta.max(), 10 - 2 * modes.log_beta.min()
    return np.arange(max(low, -700), high, step)


def _most_likely(modes: Modes, sigma: float | None) -> Array:
    """The lambda of largest marginal likelihood, to 5 %."""
    lams = np.exp(_log_lams(modes, 0.1))
    removed = removed_share(lams, modes.log_beta[:, None])
    squares = modes.energy @ removed + modes.outside[:, None]
    misfit = squares / sigma**2 if sigma else (modes.n - 1) * np.log(squares + 1e-280)
    return lams[(misfit - modes.count @ np.log(removed + 1e-300)).argmin(axis=1)]
