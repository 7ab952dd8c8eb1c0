"""More ways to have no period: noise that is not normal or not steady, and a lone sweep."""

from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from trigreg.model.priors import TREND_CHANCE
from trigreg.periods.backdrop import ROUND_OFF, explain
from trigreg.periods.evidence import Evidence
from trigreg.periods.trials import Trials
from trigreg_core import Array

OTHER_TAILS = 0.1  # the chance that noise is far from normal
TAIL_SCALES = np.array([0.03, 0.1, 0.3, 1.0])[:, None]  # in standard deviations
STRETCHES, FEWEST_IN_A_STRETCH = 2 ** np.arange(1, 7), 8
FEW_CYCLES, NEVER_REPEATS = 12, 0.7  # cycles a record


def other_tails(residual: Array) -> float:
    """What the log evidence gains if the noise may also be skewed or heavy-tailed.

    Else a few large values, which some period will always line up, would pass for a pulse.
    Each rival says that g(z) is normal, and has the likelihood prod g'(z) / sd(g)^n.
    """
    if residual.std() < ROUND_OFF:
        return 0.0
    z = residual / residual.std()
    above = np.concatenate([side - side.min() + TAIL_SCALES for side in (z, -z)])
    middle = z - np.median(z)
    g = np.concatenate([np.log(above), np.arcsinh(middle / TAIL_SCALES)])
    log_slope = -np.log(np.concatenate([above, np.hypot(middle, TAIL_SCALES)])).sum(axis=1)
    gains = log_slope - z.size * np.log(g.std(axis=1))
    mixed = np.logaddexp.reduce(gains) + np.log(OTHER_TAILS / gains.size)
    return float(np.logaddexp(np.log1p(-OTHER_TAILS), mixed))


def other_levels(residual: Array) -> float:
    """What the log evidence gains if the noise may have its own level in each stretch of time.

    Else a loud start would pass for a cycle that fades. Schwarz's criterion prices each level.
    """
    n, squares = residual.size, residual**2 / (np.mean(residual**2) + 1e-300) + ROUND_OFF
    gains = [0.0]
    for count in STRETCHES[n >= STRETCHES * FEWEST_IN_A_STRETCH]:
        stretch = np.arange(n) * count // n
        sizes = np.bincount(stretch)
        levels = np.bincount(stretch, squares) / sizes
        gains.append(-sizes @ np.log(levels) / 2 - (count - 1) * np.log(n / count) / 2)
    return float(max(gains))


def margin_of_ranks(evidence: Evidence, best: Trials) -> float:
    """The log odds of that period in the values' normal scores, with ties broken at random.

    Taking a curve from rain or counts blurs their zeros, which `other_tails` holds against it.
    """
    y = evidence.series.y
    ranks = np.lexsort((np.random.default_rng(0).random(y.size), y)).argsort()
    scores = evidence.series.with_y(ndtri((ranks + 0.5) / y.size))
    alone, beside = explain(scores), explain(scores, evidence.waveform(best).values)
    own = Evidence(beside, evidence.limits).weigh(best)
    return float(own.log_mass[0] + beside.log_evidence - alone.log_evidence)


def one_sweep(evidence: Evidence, best: Trials) -> float:
    """Log odds for a curve as detailed as the best that never repeats, and so is only a trend."""
    if best.u[0] >= FEW_CYCLES:  # it would need too many harmonics to compete
        return -np.inf
    as_detailed = int(best.harmonics[0] * best.u[0] / NEVER_REPEATS)
    trial = replace(best, u=np.array([NEVER_REPEATS]))
    trial = trial.with_harmonics(min(as_detailed, 2 * evidence.most_harmonics))
    trial = evidence.weigh(evidence.weigh(trial))  # the first finds the curve's size
    return float(trial.log_odds[0] + np.log(TREND_CHANCE))
