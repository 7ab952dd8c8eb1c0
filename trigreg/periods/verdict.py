"""From a cycle's rival frequencies to probabilities, standard errors and round periods."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from trigreg.numerics.nufft import waves
from trigreg.periods.component import Component
from trigreg.periods.cycles import Cycle
from trigreg.periods.evidence import MAX_HARMONICS, MIN_ENERGY, Scorer, best_first
from trigreg.periods.prior import same_peak
from trigreg.periods.scan import SHORTLIST
from trigreg_core import Array

# A body with two like sides, such as a pair of stars, shows two like halves in each turn, and each
# half is its own mirror image. No data can rule that out, so the double keeps these prior odds.
TWIN_IF_MIRRORED, TWIN_OTHERWISE = 0.35, 0.01
MAX_ASYMMETRY = 0.03  # of a mirror image: the share of its variance, beyond what noise gives
NUISANCE_PARAMETERS = 6  # the frequency, the noise and the first harmonics


class Peak(NamedTuple):
    """One frequency that a cycle may have."""

    u: float
    width: float
    weight: float  # its log odds against the leader; in the result, its probability
    log_factor: float  # of its curve against none
    is_round: bool = False


def peaks(cycle: Cycle, is_dominant: bool) -> list[Peak]:
    """The frequencies that the cycle may have, best first, given that it exists.

    Only a cycle that `is_dominant`, with no comparable one beside it, may be half of a pair's turn.
    """
    main = cycle.main
    options = (
        [Peak(main.u, cycle.order * cycle.width, 0, main.log_odds)]
        if cycle.rough
        else _rivals(main)
    )
    first, prior = options[0], main.scorer.prior
    if cycle.order > 1:
        lead = min(one.support for one in cycle.parts[:2])
        options = [first._replace(u=cycle.u, width=cycle.width), first._replace(weight=-lead)]
    if not cycle.rough and options[0].u / 2 >= prior.limits.low:
        u, width = options[0][:2]
        may_be_a_pair = is_dominant and prior.rounded(u, width) is None
        twin = (
            _log_odds_of_twin(main, may_be_a_pair) if cycle.order == 1 else np.log(TWIN_OTHERWISE)
        )
        options.append(Peak(u / 2, width / 2, twin, first.log_factor))
    options.sort(key=lambda one: -one.weight)
    kept = [
        one
        for k, one in enumerate(options)
        if not any(same_peak(one.u, better.u) for better in options[:k])
    ]
    found = []
    for one, probability in zip(kept, softmax([one.weight for one in kept]), strict=True):
        place = prior.rounded(one.u, one.width, by_steps=not cycle.rough)
        u = place or float(one.u)
        error = float(np.hypot(one.width, u - one.u))
        found.append(Peak(u, error, float(probability), one.log_factor, bool(place)))
    return found


def _rivals(main: Component) -> list[Peak]:
    """A strict component's leading trials, all scored under its own noise model."""
    series, rivals = main.scorer.series, best_first(main.rivals)[:SHORTLIST]
    rivals = rivals[~same_peak(rivals["u"], main.u) & main.scorer.prior.limits.holds(rivals["u"])]
    # Multiples of the period have had their chance in the next round of the search.
    order = np.rint(main.u / rivals["u"])
    is_multiple = same_peak(order * rivals["u"], main.u) & ((order > 2) | series.resolves(main.u))
    trials = main.scorer.refine(np.concatenate([main.trials[:1], rivals[~is_multiple]]))
    lead = (trials["log_odds"] - trials["log_odds"][0]) / main.excess
    if series.resolves(main.u):  # the leader has beaten them under the spectrum's shapes
        lead = -np.abs(lead)
    # Few samples tell the noise only roughly, which widens the error as in a t test.
    inflation = main.excess * series.n / max(series.n - NUISANCE_PARAMETERS, series.n / 2)
    width = trials["width"] * np.sqrt(inflation)
    options = list(map(Peak, trials["u"], width, lead, trials["log_factor"]))
    return sorted(options, key=lambda one: -one.weight)


def _log_odds_of_twin(main: Component, may_be_a_pair: bool) -> float:
    """Of twice the period, whose two halves are as likely to be alike as not."""
    scorer, leader = main.scorer, main.trials[0]
    curve = scorer.curve(main.trials)
    odd_part = (curve.spectrum * waves(_axes(curve.power.size))).imag
    asymmetry = np.sum(odd_part**2, axis=1).min() / 2
    is_mirrored = (
        asymmetry < (MAX_ASYMMETRY + 2 * MIN_ENERGY / leader["energy"]) * curve.power.sum()
    )
    is_half = may_be_a_pair and curve.power.argmax() == 0  # or else it has its two halves already
    log_prior = float(np.log(TWIN_IF_MIRRORED if is_mirrored and is_half else TWIN_OTHERWISE))
    if scorer.series.resolves(main.u):  # the search has looked for unlike halves
        return log_prior
    halves = Scorer(scorer.y - curve.values, scorer.noise, replace(scorer.prior, found=(main.u,)))
    double = halves.start([main.u / 2], min(2 * leader["harmonics"], MAX_HARMONICS // 2))
    double = halves.refine(halves.refine(double, average=False, move=False), move=False)
    return log_prior + np.logaddexp(0, double["log_factor"][0]) - np.log(2)


def _axes(harmonics: int) -> Array:
    """The phase of each harmonic at trial axes of symmetry, of shape (axes, harmonics)."""
    return np.outer(np.linspace(0, 0.5, MAX_HARMONICS), np.arange(1, harmonics + 1))
