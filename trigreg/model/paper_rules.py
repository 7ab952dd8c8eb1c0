"""The paper's choices of lambda for beta = l^s, on any diagonal form of the problem."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import block_diag

import trigreg_core as core
from trigreg.model.noise import sigma_too_small
from trigreg.numerics.circle import TURN
from trigreg.solvers.diagonal import Modes
from trigreg_core import Array

FINE_BIN, COARSE_BIN = 0.005, 0.2  # widths in log(beta): one to finish on, one to scan
# GCV's score at the L-curve's corner, over its least value. Noise alone does not double the RMS
# error of prediction, so beyond this the corner has removed signal.
MAX_CORNER_GCV_RATIO = 4.0
LIKELIHOOD_STEP = 0.1  # in log(lambda), which puts the most likely one within 5 %

_SCORES: dict[str, tuple[str, core.Formula]] = {
    "gcv": ("GCV", lambda at: at.V().log),
    "lcurve": ("The L-curve", lambda at: -at.kappa()),
}


@dataclass(frozen=True)
class Rule:
    """How to choose a cycle's filter: the arguments of the same names of `smooth`."""

    method: str = "auto"
    s: float | None = None
    lam: float | None = None

    @property
    def adaptive(self) -> bool:
        """Whether beta comes from the data, and is not l^s."""
        return self.method == "auto" and self.s is None and self.lam is None

    @property
    def order(self) -> float:
        return 2.0 if self.s is None else self.s


def choose(modes: Modes, rule: Rule, sigma: float | None) -> tuple[Array, Array, Array]:
    """Apply the rule to each series. Only Morozov's principle uses the noise level `sigma`.

    Returns
    -------
    lam, variance, remark : (series,) array
        Lambda; the noise variance that the residual then implies; and the strategy's doubt about
        its own choice, or "".
    """
    modes = binned(modes, FINE_BIN)
    coarse = binned(modes, COARSE_BIN)
    remark = np.full(modes.outside.size, "", dtype=object)
    if rule.lam is not None:
        lam = np.full(remark.size, rule.lam)
    elif rule.method == "auto":
        lam = _most_likely(coarse)
    else:
        lam, remark = _search(modes, coarse, rule.method, sigma)

    removed = _removed(lam[:, None], modes.log_beta)
    squares = np.vecdot(modes.energy, removed**2) + modes.outside
    residual_dof = removed @ modes.count + modes.outside_dof
    residual_dof[residual_dof <= 0] = np.nan  # an interpolant says nothing of the noise
    if rule.method == "lcurve" and rule.lam is None:
        problem = _problem(coarse)
        least = problem.gcv(core.scan(problem)[::4]).min(axis=1)
        remark[TURN / modes.n * squares / residual_dof**2 > MAX_CORNER_GCV_RATIO * least] = (
            "The L-curve's corner leaves far more than noise in the residual, so it has "
            "probably removed signal. Try method='auto'."
        )
    return lam, squares / residual_dof, remark


def removed_at_harmonics(lam: Array, s: float, degree: int) -> Array:
    """1 - filter factor = lambda / (lambda + l^-2s) at l = 1..degree; a row for each lambda."""
    inverse = (1 / np.arange(1.0, degree + 1) ** 2) ** s  # for s = 2 this needs no exp()
    lam = lam[:, None]
    return lam / (lam + np.maximum(inverse, 5e-324))


def binned(modes: Modes, width: float) -> Modes:
    """Pool the modes whose log(beta) agree to `width`; the error goes as its square.

    A bin's energy and its count each sit at their own centre of mass, which cancels the
    first-order error even for a lone line. Several series keep their modes as they are.
    """
    log_beta = modes.log_beta
    edges = np.arange(log_beta[0], log_beta[-1] + width / 2, width)
    if len(modes.energy) > 1 or modes.count.size < 2 * edges.size + 2:
        return modes
    starts = np.unique(np.searchsorted(log_beta[:-1], edges))
    masses = *modes.energy, modes.count
    totals = np.array([np.add.reduceat(mass, starts) for mass in masses])
    moments = [np.add.reduceat(mass * log_beta, starts) for mass in masses]
    centres = np.divide(moments, totals, out=log_beta[[starts, starts]], where=totals > 0).ravel()
    order = np.argsort(centres, kind="stable")
    energy, count = block_diag(*totals)[:, order]
    return Modes(energy[None], centres[order], count, modes.outside, modes.n)


def _removed(lam: Array, log_beta: Array) -> Array:
    """1 - filter factor, which is the filter factor for 1 / lambda and 1 / beta."""
    with np.errstate(divide="ignore", over="ignore"):
        return core.filter_factors(1 / lam, -log_beta)


def _problem(modes: Modes) -> core.DiagonalProblem:
    weight = TURN / modes.n
    z, outside = np.sqrt(weight * modes.energy), np.sqrt(weight * modes.outside)
    return core.DiagonalProblem(z, modes.log_beta, outside, modes.n - 1, modes.count)


def _search(modes: Modes, coarse: Modes, method: str, sigma: float | None) -> tuple[Array, Array]:
    """The core's search without a grid, made for long records and for threads.

    The scan runs on the coarse bins, and only the final polish on the fine ones. Remarks are
    returned, because catching warnings would change the state of the whole process.
    """
    score: core.Formula
    if method == "morozov":
        assert sigma is not None
        modes = _with_reachable_discrepancy(modes, sigma)
        coarse = replace(coarse, outside=modes.outside)
        problem, steps = _problem(modes), core.ROOT_STEPS[1:]  # six digits of lambda are plenty
        excess, lams = core.discrepancy(problem, sigma)
        name, score = "Morozov's principle", lambda at: excess(at) ** 2
    else:
        problem, steps = _problem(modes), core.STEPS
        (name, score), lams = _SCORES[method], core.scan(problem)
    k = _problem(coarse).evaluate(score, lams).argmin(axis=1)
    remarks = np.full(lams.size, "", dtype=object)
    ends = np.array([0, lams.size - 1])
    remarks[ends] = core.remarks_on_ends(name, lams, ends)
    return core.polish(problem, score, lams, k, steps), remarks[k]


def _with_reachable_discrepancy(modes: Modes, sigma: float) -> Modes:
    """Set the scatter among replicates to its expected value, if chance has put it too far off.

    No lambda would otherwise meet Morozov's principle. It is then applied to the harmonics alone.
    """
    dof = max(modes.outside_dof, 1)
    wanted = modes.n * sigma**2
    unmet = (modes.outside >= wanted) | (modes.outside + modes.energy.sum(axis=1) <= wanted)
    by_chance = ~sigma_too_small(np.sqrt(modes.outside / dof) / sigma, dof)
    reset = unmet & by_chance & (modes.outside_dof > 0)
    return replace(modes, outside=np.where(reset, dof * sigma**2, modes.outside))


def _most_likely(modes: Modes) -> Array:
    """The lambda of largest marginal likelihood."""
    top, bottom = np.log(core.scan(_problem(modes))[[0, -1]])
    lams = np.exp(np.arange(top, bottom, -LIKELIHOOD_STEP))
    removed = _removed(lams, modes.log_beta[:, None])
    squares = modes.energy @ removed + modes.outside[:, None]
    misfit = (modes.n - 1) * np.log(squares + 1e-280)
    return lams[(misfit - modes.count @ np.log(removed + 1e-300)).argmin(axis=1)]
