"""From scored frequencies to probabilities, standard errors and round periods."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from trigreg.periods.contest import Outcome
from trigreg.periods.evidence import Trials
from trigreg.periods.limits import Limits
from trigreg.periods.rounds import AGREES
from trigreg.periods.scan import waves
from trigreg.periods.series import Series
from trigreg_core import Array

# A body with two like sides, such as a pair of stars, shows two like halves in each turn, and each
# half is its own mirror image. No data can rule that out, so the double keeps these prior odds.
TWIN_IF_MIRRORED, TWIN_OTHERWISE = 0.3, 0.01
TWIN_ENERGIES = np.array([0.01, 3.0, 30.0, 300.0, 3000.0])  # of the halves' difference
TWIN_CHANCES = np.array([0.6, 0.1, 0.1, 0.1, 0.1])
LOPSIDED, LOPSIDED_BY_CHANCE = 0.03, 8.0  # a share of the curve's energy, plus noise variances
CALENDAR_CHANCE = 0.1  # before the data, for each of a day, a week and a year
SLIP = 0.05  # cycles over the record: so small a misfit may be twice AGREES, as seasons shift
ONE_PEAK, ONE_PEAK_SHARE = 1.5, 0.02  # tops this close, in cycles a record and as a share, merge
STRETCHES = (4, 8, 16)  # into which the record is cut, to see whether the cycle keeps time
UNKNOWNS = 3  # besides the curve: its period, and the noise's level and colour
BY_CHANCE = 0.003
ROUGH_REACH = 0.15  # a rough cycle's error takes in the peaks within this share of its period
ROUGH = 0.05  # cycles: the RMS wandering of the phase at which a cycle is called rough


class Peak(NamedTuple):
    u: float
    width: float
    probability: float
    is_round: bool


class Verdict(NamedTuple):
    peaks: list[Peak]  # best first
    none: float  # the probability that there is no period in the range
    rough: bool


def calendar(series: Series) -> Array:
    """The frequencies of a day, a week and a year, if x has dates."""
    if not series.scale.dated:
        return np.zeros(0)
    return series.span / np.array([1.0, 7.0, series.scale.origin.year(series.span)])


def judge(outcome: Outcome, series: Series, limits: Limits) -> Verdict:
    excess, wander, unevenness = _timing(outcome)
    trials, extent = outcome.trials, np.log(limits.high / limits.low)
    trials = replace(trials, width=np.minimum(trials.width, extent * trials.u / np.sqrt(2 * np.pi)))
    # Few samples tell the noise and the prior only roughly, which widens the error as in a t test.
    doubt = series.n / max(series.n - outcome.curve.dof - UNKNOWNS, series.n / 3)
    u, width = trials.u, trials.width * np.sqrt(max(excess, unevenness) * doubt)
    rounded = [_round(*peak, series, limits) for peak in zip(u, width, strict=True)]
    bonus = np.log1p([odds for _, odds in rounded])
    some = np.logaddexp.reduce(trials.log_mass + bonus) - np.log(extent)
    some -= np.log(2) * (limits.step is not None)  # whole numbers of samples took half the prior
    most = _entropy(series.y) - np.log1p(limits.high - limits.low)
    none = np.exp(-np.logaddexp(0, min(some - outcome.log_odds_of_none, most)))

    # A cycle that strays from the model overstates each difference in the odds by `excess`.
    # Its multiples stray with it, and gain nothing by that.
    multiple = np.abs(u[0] - u * np.rint(u[0] / u)) < 1
    behind = np.where(multiple, 0, trials.log_odds[0] - trials.log_odds)
    score = trials.log_mass + behind * (1 - 1 / excess) + bonus
    if u[0] / 2 >= limits.low:
        twin = score[0] + _log_odds_of_twin(outcome, trials[0], rounded[0][1] > 1, excess)
        u, width = (
            np.append(u, (rounded[0][0] if rounded[0][1] > 1 else u[0]) / 2),
            np.append(width, width[0] / 2),
        )
        score = np.append(score, twin)
    chance = (1 - none) * np.exp(score - np.logaddexp.reduce(score))

    peaks: list[Peak] = []
    free = np.ones(u.size, dtype=bool)
    for top in np.argsort(-score, kind="stable"):
        if free[top]:
            own = free & (np.abs(u - u[top]) < np.clip(ONE_PEAK_SHARE * u[top], 0.3, ONE_PEAK))
            free &= ~own
            shares = np.exp(score[own] - score[top])
            error = np.sqrt(np.average(width[own] ** 2 + (u[own] - u[top]) ** 2, weights=shares))
            place, odds = _round(u[top], error, series, limits)
            if peaks and peaks[0].is_round and abs(2 * u[top] / peaks[0].u - 1) < 1e-9:
                place = u[top]  # two years, and not the nearest whole number of days
            error = float(np.hypot(error, place - u[top]))
            peaks.append(Peak(place, error, float(chance[own].sum()), bool(odds > 0)))
    peaks.sort(key=lambda peak: -peak.probability)
    distinct = [p for i, p in enumerate(peaks) if all(p.u != q.u for q in peaks[:i])]
    if wander > ROUGH:
        near = np.abs(u / distinct[0].u - 1) < ROUGH_REACH
        squares = width[near] ** 2 + (u[near] - distinct[0].u) ** 2
        spread = np.average(squares, weights=np.exp(score[near] - score[near].max()))
        distinct[0] = distinct[0]._replace(width=float(np.sqrt(spread)))
    return Verdict(distinct, float(none), bool(wander > ROUGH))


def _entropy(y: Array) -> float:
    """The log odds for foretelling every value. It is the most, and little for a few 0s and 1s."""
    counts = np.unique(y, return_counts=True)[1]
    return float(-counts @ np.log(counts / y.size))


def _round(u: float, width: float, series: Series, limits: Limits) -> tuple[float, float]:
    """The round frequency that agrees with u, and its odds against u itself; or u and 0."""
    extent = np.log(limits.high / limits.low)
    options = [(own, CALENDAR_CHANCE * extent) for own in calendar(series)]
    if limits.step is not None:
        samples = max(round(1 / (u * limits.step)), 2)
        options.append((1 / (samples * limits.step), 1 / samples))  # its share of log(period)
    for own, share in options:
        misfit = abs(own - u) / max(width, 1e-9 * u)
        agrees = misfit < AGREES or (misfit < 2 * AGREES and abs(own - u) < SLIP)
        if agrees and limits.low * (1 - 1e-9) <= own <= limits.high * (1 + 1e-9):
            return own, share * u / (np.sqrt(2 * np.pi) * width) * np.exp(-(misfit**2) / 2)
    return u, 0.0


def _log_odds_of_twin(outcome: Outcome, best: Trials, keeps_clock: bool, excess: float) -> float:
    """Of twice the best period, with halves that are alike or nearly so."""
    spectrum = outcome.curve.spectrum
    energy = np.abs(spectrum) ** 2
    axes = np.arange(1, spectrum.size + 1) * np.linspace(0, 0.5, 8 * spectrum.size)[:, None]
    lopsided = ((spectrum * waves(axes)).imag ** 2).sum(axis=1).min() / (energy.sum() + 1e-300)
    mirrored = lopsided < LOPSIDED + LOPSIDED_BY_CHANCE / best.energy[0]
    has_halves = energy[1::2].sum() > 2 * energy[::2].sum()
    prior = TWIN_IF_MIRRORED if mirrored and not (keeps_clock or has_halves) else TWIN_OTHERWISE
    log_odds = outcome.evidence.unequal_halves(best, outcome.harmonics, TWIN_ENERGIES) / excess
    return float(np.log(prior) + np.logaddexp.reduce(log_odds + np.log(TWIN_CHANCES)))


def _timing(outcome: Outcome) -> tuple[float, float, float]:
    """How far the cycle runs early and late: as a variance over that of chance, and in cycles.

    In each stretch of the record, the residual is regressed on the curve's slope. The third
    number is the noise's variance where the curve is steep, which sets the error, over its mean.
    """
    background, curve, u = outcome.evidence.background, outcome.curve, outcome.trials.u[0]
    t, orders = background.series.t, np.arange(curve.spectrum.size + 1)
    derivative = 2j * np.pi * orders * np.append(0, curve.spectrum)
    slope = background.whiten(np.polynomial.polynomial.polyval(waves(u * t), derivative).real)
    excess, wander = 1.0, 0.0
    for count in STRETCHES:
        if count > min(u, t.size / 4):
            break
        stretch = np.arange(t.size) * count // t.size
        weight = np.bincount(stretch, slope**2) + 1e-300
        misfit = np.sum(np.bincount(stretch, slope * curve.residual) ** 2 / weight)
        if chdtrc(count - 2, misfit / curve.variance) < BY_CHANCE:
            excess = max(excess, misfit / curve.variance / (count - 2))
            wander = max(wander, np.sqrt((misfit - (count - 2) * curve.variance) / weight.sum()))
    steep = slope**2 @ curve.residual**2 / (slope @ slope + 1e-300)
    return excess, wander, float(steep / (np.mean(curve.residual**2) + 1e-300))
