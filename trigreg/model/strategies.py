"""Choosing lambda for beta = l^s, on any diagonal form of the problem."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d

import trigreg_core as core
from trigreg.model.rule import Filter, Rule
from trigreg.model.stated import understated
from trigreg.solvers.system import Modes, System
from trigreg_core import Array

FINE_BIN, COARSE_BIN = 0.005, 0.2  # widths in log(beta): one to finish on, one to scan
# V at the L-curve's corner over the least V. Noise alone does not double the RMS error of
# prediction, so past this the corner has removed signal.
SUSPECT_CORNER = 4.0
LIKELIHOOD_STEP = 0.1  # in log(lambda), which puts the most likely one within 5 %
ROOT_STEPS = core.ROOT_STEPS[1:]  # six digits of lambda are plenty, and save a quarter of the work

_SCORES: dict[str, tuple[str, core.Formula]] = {
    "gcv": ("GCV", lambda at: at.V().log),
    "lcurve": ("The L-curve", lambda at: -at.kappa()),
}


def fit(system: System, near: Array | None, rule: Rule, colour: Array | None) -> Filter:
    """The paper's filter by that rule. `colour` is the noise at l = 1..L, if it is known."""
    modes = system.modes(rule.order, near, colour)
    if colour is not None:  # in units of its own power, the noise is white and of size 1
        modes = replace(modes, outside=np.full(len(colour), modes.spare))
        rule = replace(rule, sigma=1.0)
    lam, variance, remark = choose(modes, rule, system.share)
    removed = _at_harmonics(lam[:, None], rule.order, system.count.size)
    lam = lam / system.share if rule.lam is None else np.full(lam.size, rule.lam)
    s, none = np.full(lam.size, rule.order), np.zeros((lam.size, 0, 2))
    return Filter(removed, removed, variance, lam, s, none, remark)


def choose(modes: Modes, rule: Rule, share: Array) -> tuple[Array, Array, Array]:
    """Each series' lambda, its noise variance from the residual, and any remark."""
    modes = binned(modes, FINE_BIN)
    coarse, remark = binned(modes, COARSE_BIN), np.full(len(modes.energy), "", dtype=object)
    if rule.lam is not None:
        lam = rule.lam * share
    elif rule.method == "auto":
        lam = _most_likely(coarse, rule.sigma)
    else:
        lam, remark = _search(modes, coarse, rule)

    removed = removed_share(lam[:, None], modes.log_beta)
    squares = (modes.energy * removed**2).sum(axis=1) + modes.outside
    freedom = removed @ modes.count + modes.spare
    freedom = np.where(freedom > 0, freedom, np.nan)  # an interpolant says nothing of the noise
    if rule.method == "lcurve" and rule.lam is None:
        problem = _problem(coarse)
        least_v = problem.gcv(core.scan(problem)[::4]).min(axis=1)
        remark[2 * np.pi / modes.n * squares / freedom**2 > SUSPECT_CORNER * least_v] = (
            "The L-curve's corner leaves far more than noise in the residual, so it has "
            "probably removed signal. Try method='auto'."
        )
    return lam, squares / freedom, remark


def removed_share(lam: Array, log_beta: Array) -> Array:
    """1 - filter factor, which is the filter factor for 1 / lambda and 1 / beta."""
    with np.errstate(divide="ignore", over="ignore"):
        return core.filter_factors(1 / lam, -log_beta)


def _at_harmonics(lam: Array, s: float, degree: int) -> Array:
    """The same at l = 1..degree, as lambda / (lambda + l^-2s), which for s = 2 needs no exp()."""
    inverse = np.arange(1.0, degree + 1)
    np.divide(1, np.square(inverse, out=inverse), out=inverse)
    inverse **= s
    total = lam + np.maximum(inverse, np.finfo(float).smallest_subnormal, out=inverse)
    return np.divide(lam, total, out=total)


def binned(modes: Modes, width: float) -> Modes:
    """Pool modes whose rising log(beta) agree to `width`; the error goes as its square.

    A bin's energy and its count each sit at their own centre of mass, which cancels the
    first-order error even for a lone line. Several series keep their modes as they are.
    """
    log_beta = modes.log_beta
    if len(modes.energy) > 1 or modes.count.size < 2 * (log_beta[-1] - log_beta[0]) / width + 2:
        return modes
    edges = np.arange(log_beta[0], log_beta[-1] + width / 2, width)
    starts = np.searchsorted(log_beta[:-1], edges)
    starts, scratch = starts[np.diff(starts, prepend=-1) > 0], np.empty_like(log_beta)

    def pool(mass: Array) -> tuple[Array, Array]:
        total = np.add.reduceat(mass, starts)
        moment = np.add.reduceat(np.multiply(mass, log_beta, out=scratch), starts)
        return total, np.divide(moment, total, out=log_beta[starts], where=total > 0)

    (energy, at_energy), (count, at_count) = pool(modes.energy[0]), pool(modes.count)
    places, none = np.concatenate([at_energy, at_count]), np.zeros(starts.size)
    order = np.argsort(places, kind="stable")
    energy, count = np.concatenate([energy, none]), np.concatenate([none, count])
    return Modes(energy[None, order], places[order], count[order], modes.outside, modes.n)


def _problem(modes: Modes) -> core.DiagonalProblem:
    weight = 2 * np.pi / modes.n
    z, outside = np.sqrt(weight * modes.energy), np.sqrt(weight * modes.outside)
    return core.DiagonalProblem(z, modes.log_beta, outside, modes.n - 1, modes.count)


def _search(modes: Modes, coarse: Modes, rule: Rule) -> tuple[Array, Array]:
    """The core's search without a grid, made for long records and for threads.

    The scan runs on the coarse bins, and only the polish on the fine ones. Remarks are returned,
    because warnings could be caught only by changing the state of the whole process.
    """
    score: core.Formula
    if rule.method == "morozov":
        assert rule.sigma is not None
        modes, coarse = (_within_reach(one, rule.sigma) for one in (modes, coarse))
        problem = _problem(modes)
        excess, lams = core.discrepancy(problem, rule.sigma)
        name, score = "Morozov's principle", lambda at: excess(at) ** 2
    else:
        problem = _problem(modes)
        (name, score), lams = _SCORES[rule.method], core.scan(problem)
    k = _least(problem if coarse is modes else _problem(coarse), score, lams)
    steps = ROOT_STEPS if rule.method == "morozov" else core.STEPS
    remark = np.full(k.size, "", dtype=object)
    for end in (0, lams.size - 1):
        (remark[k == end],) = core.remarks_on_ends(name, lams, np.array(end))
    return core.polish(problem, score, lams, k, steps), remark


def _least(problem: core.DiagonalProblem, score: core.Formula, lams: Array) -> Array:
    """Where each series' score is least. Every third lambda shows the dips, which are wider."""
    scores = np.full((len(problem.z2), lams.size), np.inf)
    scores[:, ::3] = problem.evaluate(score, lams[::3])
    dips = (scores == minimum_filter1d(scores, 7, mode="nearest")).any(axis=0)
    dips[-1] = True
    near = maximum_filter1d(dips, 5, mode="nearest")
    scores[:, near] = problem.evaluate(score, lams[near])
    return scores.argmin(axis=1)


def _within_reach(modes: Modes, sigma: float) -> Modes:
    """With many samples at each place, chance alone can put their scatter too far from sigma.

    No lambda then meets Morozov's principle, and it is applied to the harmonics alone.
    """
    spare = max(modes.spare, 1)
    wanted = modes.n * sigma**2
    unmet = (modes.outside >= wanted) | (modes.outside + modes.energy.sum(axis=1) <= wanted)
    unmet &= modes.spare > 0
    by_chance = ~understated(np.sqrt(modes.outside / spare) / sigma, spare)
    return replace(modes, outside=np.where(unmet & by_chance, spare * sigma**2, modes.outside))


def _most_likely(modes: Modes, sigma: float | None) -> Array:
    """The lambda of largest marginal likelihood."""
    top, bottom = np.log(core.scan(_problem(modes))[[0, -1]])
    lams = np.exp(np.arange(top, bottom, -LIKELIHOOD_STEP))
    removed = removed_share(lams, modes.log_beta[:, None])
    squares = modes.energy @ removed + modes.outside[:, None]
    misfit = squares / sigma**2 if sigma else (modes.n - 1) * np.log(squares + 1e-280)
    return lams[(misfit - modes.count @ np.log(removed + 1e-300)).argmin(axis=1)]
