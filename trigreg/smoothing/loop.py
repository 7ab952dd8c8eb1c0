"""The general estimator's loop, which fits one series at any times.

Each pass raises the marginal likelihood in the noise and then in the terms' priors. Where two
models are rivals, both are fitted, and the same likelihood decides between them.
"""

from dataclasses import replace

import numpy as np

from trigreg.model import folding, noise, pursuit
from trigreg.model.sampling import Sampling
from trigreg.smoothing import rivals
from trigreg.smoothing.linear_model import EXCESS_PASSES, Model
from trigreg.smoothing.settings import Settings
from trigreg_core import Array

MAX_PASSES, EARLY_PASSES = 10, 3  # rivals are compared after the early ones
# A pass that moves the criterion by less than this ends the loop. It doubles at so many samples.
CRITERION_TOLERANCE, TOLERANCE_SAMPLES = 2.0, 2000
WHOLE_TREND_BONUS = 12.0  # for a trend that leaves white noise: `predict` then misses nothing slow
# For having such a term at all. A change has many groups, each with a chance to fit the noise. A
# trend has one, and wins a near tie, since `predict` can follow it and cannot follow noise.
SLOW_PENALTIES = {"trend": -2.0, "change": 5.0}


def fit(y: Array, variances: Array, sampling: Sampling, settings: Settings) -> Model:
    """Fit one series, which has variance 1 and is in the order of `sampling.clock`.

    `variances` are those of the samples, up to a factor.
    """
    model = run(Model(y, variances, sampling, settings), EARLY_PASSES)
    if model.may_be_aliased:
        # A fast harmonic can pass for slow noise, so a second start gives the cycle the first turn.
        rival = run(Model(y, variances, sampling, settings, EARLY_PASSES), EARLY_PASSES)
        model = rival if rival.criterion < model.criterion else model
    for kind in SLOW_PENALTIES:
        model = _without_doubtful(model, kind)
    for cycle in model.cycles if settings.jumps else []:
        if rival_with_features := rivals.with_features(model, cycle.period):
            rival = run(rival_with_features, 2)
            model = run(model, 2)
            margin = pursuit.LONG_TAIL_PENALTY * sampling.repeats
            if rival.criterion + margin < model.criterion:
                model = rival
    run(model, MAX_PASSES - model.passes)
    return _with_variance_function(model) if settings.weigh else model


def run(model: Model, passes: int) -> Model:
    """Go on until the criterion is steady, or for so many passes."""
    best = np.inf
    tolerance = CRITERION_TOLERANCE * (1 + model.y.size / TOLERANCE_SAMPLES)
    for _ in range(passes):
        if model.converged:
            break
        best = min(best, model.criterion)
        all_terms = model.passes >= model.cycles_first
        if all_terms and not model.weighted:
            model.update_noise()
        if model.passes:
            model.activate_columns()
        model.update_priors()
        shifted = all_terms and model.add_level_shift()
        waiting = model.passes == model.cycles_first and model.uses("interaction")  # for change
        growing = shifted or waiting or any(cycle.capped for cycle in model.cycles)
        gain = best - model.criterion
        # Late in the loop, a loss means that it goes round between two states.
        steady = gain < tolerance and (gain > -tolerance or model.passes > max(EXCESS_PASSES) + 1)
        model.converged = all_terms and not growing and steady
        model.passes += 1
    return model


def with_sigma(model: Model, sigma: float) -> Model:
    """Go on from a free fit, with the noise level fixed."""
    model.settings = replace(model.settings, sigma=sigma)
    model.variance = sigma**2
    model.converged = False
    return run(model, EARLY_PASSES)


def _with_variance_function(model: Model) -> Model:
    """Find whether the noise depends on the phase, and if it is white, go on with weights.

    This comes last, since misfit makes some phases noisier too, and weights would hide it.
    """
    phases = model.sampling.shortest
    sectors = noise.Sectors(phases)
    varies = sectors.differ(model.residual[None], model.rho)
    if not (varies and folding.may_be_weighted(model.y[phases.order], model.dof)):
        return model
    if not model.rho:
        weighted = model.rival()
        weighted.weighted = True
        for _ in range(2):
            weighted.variance_function = sectors.variance_function(weighted.residual, weighted.dof)
            weighted.converged = False
            weighted.factor_covariance()
            run(weighted, 1)
        # Noise that is loud at the peak imitates a change of size, until it is weighted.
        weighted = _without_doubtful(weighted, "change")
        if not weighted.uses("change"):
            # The quiet phases have set the prior, but a cycle is seldom as smooth where it is loud.
            contrast = weighted.weights.mean() * np.mean(1 / weighted.weights)
            weighted.cycles[0].prior = weighted.cycles[0].prior * contrast
            weighted.update_priors(fixed=("level", "cycle"))
            return weighted
    model.variance_function = sectors.variance_function(model.residual, model.dof)
    return model


def _without_doubtful(model: Model, kind: str) -> Model:
    """The rival from `rivals.without`, unless what it lacks gains its penalty."""
    simpler = rivals.without(model, kind)
    if simpler is None:
        return model
    to_beat = model.criterion + SLOW_PENALTIES[kind]
    if kind == "trend" and not model.rho:
        to_beat -= WHOLE_TREND_BONUS
    if simpler.criterion > to_beat:
        run(simpler, 2)
    # Noise that is as slow as it may be is itself a trend.
    stationary = (
        kind != "trend"
        or not simpler.rho
        or simpler.autocorrelation.reach < 0.99 * simpler.longest_scale
    )
    return simpler if stationary and simpler.criterion < to_beat else model
