"""From a cycle's rival frequencies to probabilities, standard errors and round periods."""

from dataclasses import replace
from itertools import compress
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from trigreg.numerics.circle import grid
from trigreg.numerics.nufft import powers
from trigreg.periods.component import Component
from trigreg.periods.cycles import Cycle
from trigreg.periods.evidence import MAX_HARMONICS, MIN_ENERGY, Scorer, best_first
from trigreg.periods.prior import is_new_peak, same_peak
from trigreg.periods.scan import SHORTLIST
from trigreg.periods.spectrum import or_none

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
    (first, *_), prior = options, main.scorer.prior
    if cycle.order > 1:
        lead = min(one.support for one in cycle.parts[:2])
        options = [first._replace(u=cycle.u, width=cycle.width), first._replace(weight=-lead)]
    u, width, *_ = options[0]
    if not cycle.rough and u / 2 >= prior.limits.low:
        may_be_a_pair = is_dominant and cycle.order == 1 and prior.rounded(u, width) is None
        twin = np.log(TWIN_IF_MIRRORED if may_be_a_pair and _is_mirrored(main) else TWIN_OTHERWISE)
        if cycle.order == 1 and not prior.series.resolves(u):  # or the search has looked for them
            twin += or_none(_log_factor_of_unlike_halves(main))
        options.append(Peak(u / 2, width / 2, twin, first.log_factor))
    options.sort(key=lambda one: one.weight, reverse=True)
    kept = [*compress(options, is_new_peak(np.array([one.u for one in options])))]
    found = []
    for one, probability in zip(kept, softmax([one.weight for one in kept]), strict=True):
        place = prior.rounded(one.u, one.width, by_steps=not cycle.rough)
        u = place or one.u
        error = np.hypot(one.width, u - one.u)
        found.append(Peak(u, error, float(probability), one.log_factor, bool(place)))
    return found


def _rivals(main: Component) -> list[Peak]:
    """A strict component's leading trials, all scored under its own noise model."""
    series, rivals = main.scorer.series, best_first(main.trials)[:SHORTLIST]
    u = rivals["u"]
    # Multiples of the period have had their chance in the next round of the search.
    order = np.rint(main.u / u)
    is_multiple = same_peak(order * u, main.u) & ((order > 2) | series.resolves(main.u))
    is_rival = main.scorer.prior.limits.holds(u) & ~(same_peak(u, main.u) | is_multiple)
    trials = main.scorer.refine(np.append(main.trials[:1], rivals[is_rival]))
    lead = (trials["log_odds"] - trials["log_odds"][0]) / main.excess
    # Few samples tell the noise only roughly, which widens the error as in a t test.
    inflation = main.excess * series.n / (series.n - NUISANCE_PARAMETERS)
    width = trials["width"] * np.sqrt(inflation)
    options = map(Peak, trials["u"], width, lead, trials["log_factor"])
    return sorted(options, key=lambda one: one.weight, reverse=True)


def _log_factor_of_unlike_halves(main: Component) -> float:
    """Of the odd harmonics of twice the period, in what the cycle leaves."""
    scorer = main.scorer
    rest = Scorer(scorer.y - main.values, scorer.noise, replace(scorer.prior, found=(main.u,)))
    double = rest.start([main.u / 2], min(2 * main.power.size, MAX_HARMONICS // 2))
    return rest.polish(double, move=False)["log_factor"][0]


def _is_mirrored(main: Component) -> bool:
    """Whether the curve is its own mirror image about some phase, and has no two halves as yet."""
    curve = main.scorer.curve(main.trials)
    turned = curve.spectrum * powers(grid(2 * MAX_HARMONICS), curve.power.size)[:, 1:]
    asymmetry = np.sum(turned.imag**2, axis=1).min() / 2
    allowed = MAX_ASYMMETRY + 2 * MIN_ENERGY / main.trials["energy"][0]
    return asymmetry < allowed * curve.power.sum() and curve.power.argmax() == 0
