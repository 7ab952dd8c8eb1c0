"""From scored frequencies to probabilities, standard errors and round periods."""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import expit, softmax

from trigreg.model.priors import MODE_FLOOR
from trigreg.numerics.nufft import waves
from trigreg.periods import groups
from trigreg.periods.evidence import SOME
from trigreg.periods.finding import Finding
from trigreg.periods.kinship import MATTERS
from trigreg.periods.limits import Limits
from trigreg.periods.series import Series
from trigreg.periods.trials import AGREES, CUSTOMARY, NEIGHBOURS, SAME_PEAK, same_peak
from trigreg_core import Array

# A body with two like sides, such as a pair of stars, shows two like halves in each turn, and each
# half is its own mirror image. No data can rule that out, so the double keeps these prior odds.
TWIN_IF_MIRRORED, TWIN_OTHERWISE = 0.35, 0.01
TWIN_ENERGIES = np.array([3.0, 30.0, 300.0, 3000.0])  # of the halves' difference, if they differ
LOPSIDED = 0.03  # share of a curve's energy, beyond what noise gives, that spoils a mirror image
CALENDAR_CHANCE = 0.1  # before the data, for each of a day, a week and a year
LOGGED_DAYS = (48, 96, 144, 288, 1440)  # steps of 30, 15, 10, 5 and 1 minutes
SLIP = 0.05  # cycles over the record: so small a misfit may be twice AGREES, as seasons shift
OPEN_QUESTION = -1.5  # log odds of a cycle that its residuals speak against
CLOCK = 1e-4  # a share of the period; the stars' day differs from the sun's by 27 times that
VISITS = 20  # in a cycle: samples that are closer than that tell the same of it
UNKNOWNS = 3  # besides the curve: its period, and the noise's level and colour


class Peak(NamedTuple):
    u: float
    width: float
    probability: float
    is_round: bool


def judge(
    finding: Finding, series: Series, alone: bool = True, has_peers: bool = False
) -> tuple[list[Peak], float]:
    """The peaks, best first, and the probability that there is no period in the range.

    It is `alone` if no other cycle was fitted beside it, and `has_peers` if some are of its size.
    """
    trials, limits, timing = finding.trials, finding.evidence.limits, finding.timing
    whole_range = limits.extent * trials.u / np.sqrt(2 * np.pi)  # no peak holds more than that
    trials = replace(trials, width=np.minimum(trials.width, whole_range))
    # Few samples tell the noise and the prior only roughly, which widens the error as in a t test.
    doubt = series.n / max(series.n - finding.waveform.dof - UNKNOWNS, series.n / 3)
    width = trials.width * np.sqrt(max(timing.excess, timing.steep) * doubt)
    places = [rounded(*peak, series, limits) for peak in zip(trials.u, width, strict=True)]
    place, odds = np.array(places).T  # a round period is reported as exactly that
    width, score = np.hypot(width, place - trials.u), trials.log_mass + np.log1p(odds)
    none = _chance_of_none(score, finding, series)

    # Straying overstates each difference in the odds. Multiples stray too, and gain nothing by it.
    top = score.argmax()
    multiple = np.abs(place[top] - place * np.rint(place[top] / place)) < SAME_PEAK
    score = (score - score[top]) / np.where(multiple, 1, timing.excess)
    if timing.rough:  # the error takes in the peaks around it
        near = np.abs(place - place[top]) < NEIGHBOURS
        squares = width[near] ** 2 + (place[near] - place[top]) ** 2
        width[top] = np.sqrt(softmax(score[near]) @ squares)
    if finding.u / 2 >= limits.low:
        # Nothing that keeps the clock, fades, or is one of several tones is a pair of stars.
        may_be_a_pair = not (odds[0] > 1 or has_peers or finding.series.growth)
        score = np.append(score, score[0] + _log_odds_of_twin(finding, may_be_a_pair, alone))
        place, width = np.append(place, place[0] / 2), np.append(width, width[0] / 2)
        odds = np.append(odds, odds[0])
    columns = (place, width, (1 - none) * softmax(score), odds > 0)
    return _merged(map(Peak, *(column.tolist() for column in columns))), none


def _chance_of_none(scores: Array, finding: Finding, series: Series) -> float:
    limits = finding.evidence.limits
    some = np.logaddexp.reduce(scores) - np.log(limits.extent)
    some -= np.log(2) * (limits.step is not None)  # whole numbers of samples took half the prior
    # No period can do more than foretell every value, and for a few 0s and 1s that is little.
    most = _information(series.y)
    if (higher := groups.clusters(series)) is not None:
        # Nor can it do much more than foretell the clusters, once for each visit.
        visit = np.diff(np.floor(series.t * finding.u * VISITS), prepend=-1) > 0
        most = min(most, _information(higher[visit | np.diff(higher, prepend=False)]))
        # Smooth noise that leaps between clusters leaves ripples, which some faint cycle will fit.
        is_faint = finding.waveform.values.var() < MATTERS * series.y.var()
        if is_faint and finding.evidence.backdrop.colour.smooth and limits.step is None:
            most = 0.0
    most -= np.log1p(limits.high - limits.low)
    # What fails a check may be noise of another kind, or else a cycle of another kind.
    checked = 0.0 if finding.is_accident else np.inf
    checked = min(checked, max(finding.local_margin, OPEN_QUESTION))
    return float(expit(-min(some - finding.log_odds_of_none, most, checked)))


def _information(values: Array) -> float:
    counts = np.unique(values, return_counts=True)[1]
    return float(-counts @ np.log(counts / values.size))


def _merged(peaks: Iterable[Peak]) -> list[Peak]:
    """Best first, each with the probability of all that came to its place."""
    kept: list[Peak] = []
    for peak in sorted(peaks, key=lambda peak: -peak.probability):
        for j, other in enumerate(kept):
            if same_peak(peak.u, other.u):
                kept[j] = other._replace(probability=other.probability + peak.probability)
                break
        else:
            kept.append(peak)
    return sorted(kept, key=lambda peak: -peak.probability)


def rounded(u: float, width: float, series: Series, limits: Limits) -> tuple[float, float]:
    """The round frequency that agrees with u, and its odds against u itself; or u and 0."""
    for own in series.calendar:  # a week of births shifts by minutes over twenty years
        if abs(own - u) < min(SLIP, CLOCK * u):
            width = max(width, abs(own - u))
    options = [(own, CALENDAR_CHANCE * limits.extent) for own in series.calendar]
    if limits.step is not None:
        samples = max(round(1 / (u * limits.step)), 2)
        share = min(1 / samples, CALENDAR_CHANCE)  # of log(period)
        share += (
            CALENDAR_CHANCE * limits.extent * (samples in CUSTOMARY + LOGGED_DAYS and not options)
        )
        options.append((1 / (samples * limits.step), share))
    for own, share in options:
        misfit = abs(own - u) / max(width, 1e-9 * u)
        agrees = misfit < AGREES or (misfit < 2 * AGREES and abs(own - u) < SLIP)
        if agrees and limits.low * (1 - 1e-9) <= own <= limits.high * (1 + 1e-9):
            return own, share * u / (np.sqrt(2 * np.pi) * width) * np.exp(-(misfit**2) / 2)
    return u, 0.0


def _log_odds_of_twin(finding: Finding, may_be_a_pair: bool, alone: bool) -> float:
    """Of twice the best period, whose halves are as likely to be alike as not."""
    best, spectrum = finding.trials[0], finding.waveform.spectrum
    energy = np.abs(spectrum) ** 2
    axes = np.arange(spectrum.size) * np.linspace(0, 0.5, 8 * spectrum.size)[:, None]
    lopsided = ((spectrum * waves(axes)).imag ** 2).sum(axis=1).min() / (energy.sum() + 1e-300)
    mirrored = lopsided < LOPSIDED + 2 * MODE_FLOOR / best.energy[0]
    has_halves = energy[::2].sum() > 2 * energy[1::2].sum()
    prior = TWIN_IF_MIRRORED if mirrored and may_be_a_pair and not has_halves else TWIN_OTHERWISE
    # Other cycles would pass for a difference between the halves, and so would edges on a grid,
    # or slow noise.
    sharp = finding.evidence.limits.step and best.harmonics[0] > 2 * SOME
    slow = finding.evidence.backdrop.colour.gain and finding.u * finding.series.usual_step < 0.5
    if not alone or sharp or slow:
        return float(np.log(prior))
    log_odds = finding.evidence.unequal_halves(best, TWIN_ENERGIES) / finding.timing.excess
    unlike = np.logaddexp.reduce(log_odds) - np.log(log_odds.size)
    return float(np.log(prior / 2) + np.logaddexp(0, unlike))
