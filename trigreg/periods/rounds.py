"""The rounds that frequencies go through on one backdrop: many roughly, then a few closely."""

from dataclasses import replace

import numpy as np

from trigreg.periods import scan
from trigreg.periods.backdrop import SAMPLES_AN_UNKNOWN
from trigreg.periods.evidence import FEW, SOME, Evidence, Waveform
from trigreg.periods.trials import AGREES, CLEAR, CUSTOMARY, Trials, same_peak
from trigreg_core import Array

WORK = 12_000  # samples times the peaks that are tried, within these numbers of peaks:
FEWEST, MOST = 4, 300
LISTED, HOPELESS = 10, 15.0  # candidates; and log odds by which a trial is too far behind
RICHER = 3.0  # log odds that more harmonics must bring
NEARLY_ALL = 0.9  # of a curve's energy: with so much in every m-th harmonic, it repeats m times


def entrants(n: int) -> int:
    return int(np.clip(WORK // n, FEWEST, MOST))


def heats(evidence: Evidence, peaks: Array, strongest: Array) -> Trials:
    """The scan's peaks, halved four times. The calendar's periods join in whatever it says."""
    backdrop, limits, series = evidence.backdrop, evidence.limits, evidence.series
    count = entrants(series.n)
    trials = _halve_twice(evidence, evidence.start(peaks, FEW), count)
    longer = [scan.fundamental(backdrop, limits, u) for u in strongest[: min(count // 2, FEWEST)]]
    others = evidence.start(np.concatenate([series.calendar, *longer]), FEW)
    trials = Trials.join(trials, others).with_harmonics(min(SOME, evidence.most_harmonics))
    return _halve_twice(evidence, trials, count // 4)


def final(evidence: Evidence, field: Trials) -> Trials:
    """The leader gets all the harmonics that it needs, and meets its relatives. Best first."""
    field = polish(evidence, evidence.climb(field.best())).best()
    leader = _enriched(evidence, field[0])
    relatives = polish(evidence, _relatives(evidence, leader, field), leader.log_mass[0])
    field = Trials.join(leader, field[1:], relatives).best()
    close = (field.log_mass > field.log_mass[0] - CLEAR / 2) & (field.harmonics <= SOME)
    return Trials.join(evidence.allow_for_events(field[close]), field[~close]).best()


def settle(evidence: Evidence, field: Trials) -> Trials:
    """The same for a field that is known to hold the cycle, and so with no relatives."""
    field = polish(evidence, evidence.climb(evidence.climb(field)).best()).best()
    return Trials.join(_enriched(evidence, field[0]), field[1:]).best()


def repeats(waveform: Waveform) -> int:
    """How often the curve repeats within its own period."""
    energy = waveform.energy
    orders = range(1, energy.size + 1)
    return max(m for m in orders if energy[m - 1 :: m].sum() >= NEARLY_ALL * energy.sum())


def polish(evidence: Evidence, trials: Trials, lead: float = -np.inf) -> Trials:
    """Choose each trial's prior; those in contention then climb under it, and are weighed anew."""
    hopeful = _hopeful(trials, FEWEST)
    trials = Trials.join(evidence.weigh(trials[hopeful]), trials[~hopeful])
    close = trials.log_mass > trials.log_mass.max(initial=lead) - CLEAR
    better = evidence.weigh(evidence.climb(evidence.climb(trials[close])))
    return Trials.join(better, trials[~close])


def _halve_twice(evidence: Evidence, trials: Trials, count: int) -> Trials:
    for kept in (count // 2, count // 4):
        trials = evidence.climb(trials).best(max(kept, FEWEST))
        trials = trials[_hopeful(trials, LISTED)]
    return trials


def _hopeful(trials: Trials, least: int) -> Array:
    """Which are among so many leaders, or near enough to the first."""
    order = np.argsort(-trials.log_mass, kind="stable").argsort()
    return (order < least) | (trials.log_mass > trials.log_mass.max(initial=-np.inf) - HOPELESS)


def _more_harmonics(evidence: Evidence, trial: Trials, factor: int) -> int:
    own, supported = int(trial.harmonics[0]), evidence.series.n // (2 * SAMPLES_AN_UNKNOWN)
    return max(min(factor * own, evidence.most_harmonics, supported), own)


def _enriched(evidence: Evidence, trial: Trials) -> Trials:
    """With its harmonics doubled for as long as that raises its odds."""
    while (more := _more_harmonics(evidence, trial, 2)) > trial.harmonics[0]:
        richer = evidence.weigh(trial.with_harmonics(more))
        if richer.log_odds[0] < trial.log_odds[0] + RICHER:
            break
        trial = polish(evidence, richer)
    return trial


def _relatives(evidence: Evidence, leader: Trials, field: Trials) -> Trials:
    """Periods that hold the leader's, or that it holds, with the harmonics to match its detail."""
    series, u, step = evidence.series, leader.u[0], evidence.limits.step
    multiples = np.rint(u / field.u).astype(int)
    in_the_field = multiples[(multiples > 2) & same_peak(multiples * field.u, u)]
    wanted = [(u / m, _more_harmonics(evidence, leader, m)) for m in (2, *in_the_field[:1])]
    waveform = evidence.waveform(leader)
    if (order := repeats(waveform)) > 1:
        wanted.append((u * order, leader.harmonics[0]))
    if step is not None:
        # 24 / 5 steps, with aliased harmonics, is the same model as 24 steps under another prior.
        counts = np.arange(2, 2 * leader.harmonics[0] + 5)
        turns, error = counts * step * u, counts * step * leader.width[0]
        closing = np.flatnonzero(np.abs(turns - np.rint(turns)) < AGREES * error + 1e-9)
        closing = np.union1d(closing[:1], closing[np.isin(counts[closing], CUSTOMARY)])
        folds = [int(counts[j]) for j in closing if turns[j] > 1.5]
        # And what a day leaves over may repeat each week.
        if fold := scan.whole_fold(series, waveform.residual, step):
            folds.append(fold)
        wanted += [(1 / (m * step), min(m // 2, evidence.most_harmonics)) for m in folds]
    trials = Trials.join(*(evidence.start(np.array([own]), count) for own, count in wanted))
    energy = np.full(len(trials), leader.energy[0])
    return replace(trials, energy=energy, width=leader.width[0] * trials.u / u)
