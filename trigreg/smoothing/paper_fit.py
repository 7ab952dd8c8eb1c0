"""The paper's strategies at any times: its fit to what the automatic fit's other terms leave."""

from dataclasses import replace

import numpy as np

from trigreg.model import paper_rules
from trigreg.model.curve import Curve
from trigreg.model.paper_rules import Rule
from trigreg.model.periodic import Periodic
from trigreg.model.sampling import MAX_IRREGULAR_DEGREE
from trigreg.model.terms import Harmonics
from trigreg.smoothing.joint import JointEstimate
from trigreg.solvers.toeplitz import ToeplitzSystem
from trigreg_core import Array

MIN_PAPER_DEGREE = 64  # and twice the degree that the automatic curve needs
# A normal error with standard deviation d and a bias b has about the 95 % limits of one with the
# variance d^2 + (BIAS_WEIGHT b)^2.
BIAS_WEIGHT = 0.8


def refitted(estimate: JointEstimate, rule: Rule) -> JointEstimate:
    """The estimate with the paper's curve in the place of each automatic one, and any remark.

    The band is that of the automatic curve, widened by the distance between the two. With lambda
    fixed and no other terms, it is that of the prior which the penalty implies.
    """
    model, sampling, sigma, remark = (
        estimate.model,
        estimate.sampling,
        estimate.sigma,
        estimate.remark,
    )
    weights = 1 / model.variances
    other_terms = sampling.several or model.rho or estimate.noise_varies or estimate.terms("trend")
    cycles = []
    for term, automatic in zip(model.cycles, estimate.cycles, strict=True):
        degree = _degree(term, automatic) if rule.lam is None else MAX_IRREGULAR_DEGREE
        count = term.count[:degree]
        y = estimate.residual + automatic.mean(term.phases.time).ravel()
        system = ToeplitzSystem(term.phases.theta, weights, y, count)
        if rule.lam is None:
            lam, doubt = _chosen(system, rule, estimate, term)
            remark = np.where(remark, remark, doubt)
        else:
            lam = np.array([rule.lam])
        with np.errstate(divide="ignore"):
            log_penalty = np.log(lam) + 2 * rule.order * np.log(term.harmonic[:degree])
        penalty = np.exp(np.minimum(log_penalty, 600))
        spectrum, root, dof = system.solve(penalty)
        spectrum[0] *= term.phases is sampling.longest
        mean = Periodic(spectrum[None])

        residual_dof = automatic.residual_dof
        if rule.lam is None or other_terms:
            bias = automatic.mean.plus(-spectrum).spectrum
            errors = (*automatic.errors, Periodic(BIAS_WEIGHT * bias))
        else:
            left = y.size - dof
            residual_dof = np.where([left > 1e-6], left, np.nan)
            if not model.settings.sigma:
                sigma = np.sqrt((y - mean(term.phases.time)) ** 2 @ weights / residual_dof)
            errors = (Periodic(root * sigma / np.sqrt(y.size)),)
        removed = np.where([count], penalty / (1 + penalty), 1)
        curve = replace(
            automatic,
            mean=mean,
            removed=removed,
            energy=automatic.energy[:, :degree],
            noise=automatic.noise[:, :degree],
            unexplained=np.ones_like(removed),
            errors=errors,
            dof=np.array([dof]),
            residual_dof=residual_dof,
            lam=lam,
            s=np.array([rule.order]),
        )
        cycles.append(curve)
    return replace(estimate, cycles=tuple(cycles), sigma=sigma, remark=remark)


def _degree(term: Harmonics, automatic: Curve) -> int:
    """With nearly as many coefficients as samples, GCV would now and then choose to interpolate."""
    phases, degree = term.phases.distinct.size, term.count.size
    if degree < MAX_IRREGULAR_DEGREE and (term.phases.points or 2 * degree <= phases):
        return degree
    needed = term.harmonic.max(where=automatic.removed[0] < 0.5, initial=1)
    return min(max(min(MIN_PAPER_DEGREE, phases // 4), 2 * needed), MAX_IRREGULAR_DEGREE)


def _chosen(
    system: ToeplitzSystem, rule: Rule, estimate: JointEstimate, term: Harmonics
) -> tuple[Array, Array]:
    """Lambda, and the strategy's remark. The diagonal form is made again if it was far off."""
    model, n, (sigma,) = estimate.model, system.n, estimate.sigma
    frequency = term.phases.rate * term.harmonic[: system.count.size]
    power = np.where(model.at_random(frequency), 1, model.power(frequency))
    excess = 1.0 if estimate.sampling.repeats else term.excess[0]
    log_lam = -2 * rule.order * np.log(estimate.cycles[term.period].dof / 2 + 1)
    for _ in range(3):
        with np.errstate(divide="ignore"):
            modes = system.modes(rule.order, log_lam, power, excess)
            if model.rho and n > 2 * modes.count.size:  # Morozov goes by the whitened data
                (sigma,) = np.sqrt(modes.outside / (n - modes.count.size))
            lam, _, remark = paper_rules.choose(modes, rule, sigma)
        log_lam, before = np.log(lam + 1e-300), log_lam
        if abs(log_lam - before) < 10:
            break
    return lam, remark
