"""The rounds that frequencies go through on one background: many roughly, then a few closely."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from trigreg.periods import scan
from trigreg.periods.evidence import PULSES, SAME_TOP, SPREAD, Evidence, Trials
from trigreg.periods.progress import Report
from trigreg.periods.series import Series
from trigreg_core import Array

# The effort: so many samples times trials in each heat, within the least and the most trials.
PEAKS = (12_000, 4, 300)
SECOND_HEAT = (3_000, 3, 50)
FINALISTS = (1_000, 4, 24)
DIVIDED = (5_000, 2, 12)  # peaks that are tried as a harmonic of a longer period
FEW, SOME, MANY = 4, 10, 84  # harmonics: in the first heat, in the final, and at most
SAMPLES_A_HARMONIC = 6  # for going beyond SOME
MOST_NUMBERS = 8_000_000  # samples times harmonics, which bounds the memory
WORTHWHILE = 3.0  # the gain in log odds for which the harmonics are doubled
CONTENDING = 10.0  # log odds behind the leader, within which a trial is looked at closely
HOPELESS, PRICE_OF_A_PRIOR = 0.4, 3.0  # a share of the leader's log odds; and log odds
MULTIPLES = np.array([2, 3, 1 / 2, 1 / 3])
SIDESTEPS = np.array([-0.7, -0.35, 0.35, 0.7])  # a sharp curve has several tops on one peak
SPARSE = 2000  # samples; with more, those tops merge
CHANGES_OF_LEAD = 3
AGREES = 3.0  # standard errors
LONE_LINE = 0.7  # of what a longer period adds: so much in one harmonic is a second cycle


def _effort(rule: tuple[int, int, int], series: Series) -> int:
    work, least, most = rule
    return min(max(work // series.n, least), most)


def most_harmonics(series: Series) -> int:
    return max(min(MANY, MOST_NUMBERS // series.n), FEW)


def usual_harmonics(series: Series) -> int:
    return min(SOME, most_harmonics(series))


def run_heats(evidence: Evidence, favourites: Array, report: Report) -> Trials:
    """Many peaks with few harmonics, then the better ones with more."""
    series = evidence.background.series
    found = scan.Scan(evidence.background, evidence.limits, _effort(PEAKS, series), report)
    trials, count = evidence.start(found.peaks), _effort(SECOND_HEAT, series)
    for kept in (3 * count, count):
        trials = evidence.climb(trials, FEW).best(kept)
    longer = _fundamentals(evidence, found.strongest[: _effort(DIVIDED, series)])
    others = evidence.start(np.concatenate([longer, trials.u[:2] / 2, favourites]))
    trials = evidence.climb(Trials.join(trials, others), usual_harmonics(series), steps=2)
    trials = trials.best(_effort(FINALISTS, series))
    return _weigh_hopeful(evidence, trials, usual_harmonics(series)).best(len(trials))


def _fundamentals(evidence: Evidence, peaks: Array) -> Array:
    """For each peak, the u / m whose first harmonics stand out most when they are added up."""
    background, limits, found = evidence.background, evidence.limits, []
    t, weighted = background.series.t, background.weighted(background.data)
    counts = np.arange(1, scan.MAX_HARMONIC + 1)
    for peak in peaks:
        u = peak / counts[1:]
        u = u[(u >= limits.low) & (u <= limits.high)]
        if u.size == 0:
            continue
        energy = scan.harmonic_energies(t, weighted, u) / (weighted @ weighted + 1e-300)
        mean = np.maximum(np.cumsum(energy, axis=1) / counts, 1)
        # The log likelihood ratio for so many energies having that mean, and not 1.
        score = counts * (mean - 1 - np.log(mean))
        found.append(u[score.max(axis=1).argmax()])
    return np.array(found)


def run_final(evidence: Evidence, field: Trials) -> tuple[Trials, int]:
    """The leader gets all the harmonics it needs, and meets its multiples on equal terms."""
    series = evidence.background.series
    usual = usual_harmonics(series)
    field = field.best(_effort(FINALISTS, series))
    field = polish(evidence, field, usual).best(len(field))
    harmonics = usual
    for _ in range(CHANGES_OF_LEAD):
        leader, harmonics = _with_enough_harmonics(evidence, field[0], harmonics)
        challengers = list(_challengers(evidence, leader, field, harmonics))
        entries = [leader, field[1:], *(trials for trials, _ in challengers)]
        field = Trials.join(*entries).best(2 * len(field) + MULTIPLES.size)
        if abs(field.u[0] - leader.u[0]) < 1:
            break
        harmonics = max([usual] + [own for trials, own in challengers if field.u[0] in trials.u])
    if harmonics <= SOME:
        close = field.log_mass > field.log_mass[0] - CONTENDING
        field = Trials.join(evidence.allow_for_events(field[close], harmonics), field[~close])
        field = field.best(len(field))
    return field, harmonics


def _challengers(
    evidence: Evidence, leader: Trials, field: Trials, harmonics: int
) -> Iterator[tuple[Trials, int]]:
    """Trials that might beat the leader, and the harmonics that they were given."""
    series, lead = evidence.background.series, leader.log_mass[0]
    usual = usual_harmonics(series)
    most = max(min(most_harmonics(series), series.n // SAMPLES_A_HARMONIC), usual)
    for multiple in MULTIPLES:
        own = int(np.clip(harmonics * multiple, usual, most))
        trial = evidence.start(leader.u / multiple)
        trial = replace(trial, energy=leader.energy[: len(trial)])
        if multiple > 1:  # the leader's shape is now spread over more harmonics
            trial = replace(trial, envelope=np.full(len(trial), SPREAD))
        yield polish(evidence, trial, own, lead), own
    close = field[1:][field.log_mass[1:] > field.log_mass[0] - CONTENDING]
    if len(close) and most > usual:  # the leader may be an alias of half the period
        own = min(2 * harmonics, most)
        trials = evidence.start(close.u[:FEW] / 2)
        trials = replace(trials, envelope=np.full(len(trials), SPREAD))
        yield polish(evidence, trials, own, lead), own
    if series.n < SPARSE:
        beside = evidence.climb(evidence.start(leader.u + SIDESTEPS), usual, steps=3)
        beside = beside[np.abs(beside.u - leader.u[0]) > SAME_TOP]
        yield polish(evidence, beside.best(2), usual, lead), usual
    if harmonics > usual:
        yield polish(evidence, close, harmonics), harmonics
    if evidence.limits.step is not None:
        yield from _folds(evidence, leader, harmonics, evidence.limits.step)


def _folds(
    evidence: Evidence, leader: Trials, harmonics: int, step: float
) -> Iterator[tuple[Trials, int]]:
    """Whole numbers of steps at which the leader's residual repeats, as a week's does."""
    series, curve = evidence.background.series, evidence.curve(leader, harmonics)
    # 24 / 5 steps, with aliased harmonics, is the same model as 24 steps under another prior.
    counts = np.arange(2, 2 * harmonics + 5)
    turns = counts * step * leader.u[0]
    closes = np.abs(turns - np.rint(turns)) < AGREES * counts * step * leader.width[0] + 1e-9
    same = 1 / (step * counts[closes][:1][turns[closes][:1] > 1.5])
    for u in np.union1d(same, scan.whole_periods(series.lags, curve.residual, step)):
        own = min(max(round(1 / (u * step)) // 2, 1), most_harmonics(series))
        trial = evidence.start(np.array([u]))
        if len(trial) == 0:
            continue
        trial = replace(trial, envelope=np.array([PULSES]), energy=leader.energy)
        trial = evidence.weigh(replace(evidence.climb(trial, own), u=trial.u), own)
        added = evidence.curve(trial, own).energies
        multiple = np.arange(1, own + 1) * u / leader.u[0]
        added[np.abs(multiple - np.rint(multiple)) * leader.u[0] < 1] = 0
        if u in same or added[1:].max(initial=0) < LONE_LINE * added.sum():
            yield trial, own


def polish(evidence: Evidence, trials: Trials, harmonics: int, lead: float = -np.inf) -> Trials:
    """Choose each trial's prior; those in contention then climb under it, and are weighed anew."""
    trials = _weigh_hopeful(evidence, evidence.climb(trials, harmonics), harmonics, lead)
    close = trials.log_mass > max(lead, trials.log_mass.max(initial=-np.inf)) - CONTENDING
    better = evidence.weigh(evidence.climb(trials[close], harmonics, steps=2), harmonics)
    return Trials.join(better, trials[~close])


def _weigh_hopeful(
    evidence: Evidence, trials: Trials, harmonics: int, lead: float = -np.inf
) -> Trials:
    """A trial far behind keeps the odds under its one prior, less the price of choosing that."""
    lead = max(lead, trials.log_mass.max(initial=-np.inf))
    hopeful = trials.log_mass > lead - max(HOPELESS * lead, CONTENDING)
    rest = replace(trials, log_odds=trials.log_odds - PRICE_OF_A_PRIOR)[~hopeful]
    return Trials.join(evidence.weigh(trials[hopeful], harmonics), rest)


def _with_enough_harmonics(evidence: Evidence, trial: Trials, harmonics: int) -> tuple[Trials, int]:
    series = evidence.background.series
    most = min(most_harmonics(series), series.n // SAMPLES_A_HARMONIC)
    while harmonics < most:
        more = min(2 * harmonics, most)
        richer = evidence.weigh(trial, more)
        if richer.log_odds[0] < trial.log_odds[0] + WORTHWHILE:
            break
        trial, harmonics = polish(evidence, richer, more), more
    return trial, harmonics
