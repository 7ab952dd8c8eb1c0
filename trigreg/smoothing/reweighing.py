"""The loop's step for the weights: wild values, stated errors, and noise that varies with phase."""

from dataclasses import replace

import numpy as np

from trigreg.model import outliers, stated
from trigreg.model.weights import Standing, Weights
from trigreg.numerics.rows import sample
from trigreg.smoothing.state import MOST_WEIGHED, Model
from trigreg.solvers.uneven import MAX_DEGREE
from trigreg_core import Array

MAX_OWN_SHARE = 0.9  # of a sample in its own fitted value, when that is divided out
WORTH_WEIGHING = 1.25  # the factor by which weights for the phase must cut the variance of a mean


def revise(model: Model) -> list[Weights]:
    """For each series. Those that need no change keep the very same object."""
    if (
        model.settings.robust
        and (retested := _retest(model.of_period(0), model.weights)) is not model.weights
    ):
        return [retested]
    if model.weights.sigma is not None and model.settings.rule.method != "morozov":
        return _try_stated(model)
    # Other parts would be read from the quiet hours alone, so beside them only the band follows.
    alone = model.plain and not model.others
    if model.weights.sigma is None and model.settings.rule.adaptive and alone:
        return _follow_phase(model)
    return [model.weights] * len(model.y)


def _retest(model: Model, weights: Weights) -> Weights:
    """A robust fit has one series. Its neighbours are those in the shortest period."""
    everywhere, trend = model.weights.everywhere, model.trend
    assert weights.wild is not None
    present = slice(None) if weights.present is None else weights.present
    doubt = np.nan_to_num(model.cycle.variance(everywhere.turns))
    if trend:
        doubt += trend.variance(everywhere.times(trend.schedule.along_repeats))
    level, own = (model.y - model.drift_everywhere())[0, present], weights.of(present)
    wild = np.zeros(everywhere.n, dtype=bool)
    wild[present] = outliers.far_from_both(
        level,
        everywhere.theta[present],
        np.ones(level.size) if own is None else own,
        model.curve_everywhere()[0, present],
        (weights.wild * doubt)[0, present],
        (model.spare / model.cycle.used).item(),
    )
    return weights if np.array_equal(wild, weights.wild) else replace(weights, wild=wild)


def _try_stated(model: Model) -> list[Weights]:
    """Errors are trusted unless the data scatter clearly more, or far less."""
    weights = model.weights
    ratio = model.measured_sigma / weights.stated_level
    more, less = stated.understated(ratio, model.spare), stated.overstated(ratio, model.spare)
    if weights.standing is Standing.TOO_SMALL:
        more[:], ratio = True, np.maximum(ratio, stated.TOO_SMALL)
    # Fine detail can hide from a trial that there is noise at all, so that cannot show less.
    less &= weights.standing is Standing.TRUSTED
    undoubted = weights.trusting if weights.standing is Standing.ON_TRIAL else weights
    revised = [undoubted] * len(model.y)
    for row in np.flatnonzero((more | less) & (weights.standing is not Standing.TOO_LARGE)):
        eased = _eased(model.take(np.array([row]))) if more[row] and weights.errors_differ else None
        revised[row] = weights.doubting(ratio[row], eased)
    return revised


def _eased(model: Model) -> Array:
    """The stated variances, eased by how the curve would miss each sample had it not seen it."""
    weights, sampling, some = model.weights, model.sampling, sample(model.sampling.n, MOST_WEIGHED)
    assert weights.sigma is not None
    doubt = sum(cycle.variance(cycle.sampling.turns[some])[0] for cycle in model.cycles)
    noise = model.measured_sigma**2 / sampling.all_weights[some]
    others = 1 - np.minimum(doubt / np.maximum(noise, 1e-300), MAX_OWN_SHARE)
    errors = weights.sigma[weights.used][some] ** 2
    a, b = stated.eased(model.residual(some)[0] / others, doubt / others, errors)
    return a * weights.sigma**2 + b


def _follow_phase(model: Model) -> list[Weights]:
    """Once only: weights that followed the fit that they had shaped would feed on themselves."""
    weights, revised = model.weights, [model.weights] * len(model.y)
    for row, variance in model.scatter_by_phase().items() if weights.variance is None else []:
        weighed = weights.by_phase(variance)
        own = weighed.of(weighed.used)
        # Weights leave the FFT path, which a curve with very fine detail cannot do.
        too_fine = model.cycle.spectrum[row, MAX_DEGREE // 2 :].any()
        if own is not None and np.mean(1 / own) > WORTH_WEIGHING and not too_fine:
            holed = model.sampling.holed
            revised[row] = weights.without(np.isnan(model.y[row])) if holed else weighed
    return revised
