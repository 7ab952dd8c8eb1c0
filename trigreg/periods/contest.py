"""From a series to scored frequencies: scan, keep the best, look again more closely."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from trigreg.periods import scan
from trigreg.periods.background import Background, explain
from trigreg.periods.evidence import PULSES, SAME_TOP, SPREAD, Curve, Evidence, Trials
from trigreg.periods.limits import Limits
from trigreg.periods.series import Series
from trigreg.smoothing.model import outliers
from trigreg.smoothing.model.noise import TREND_PRIOR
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
DECISIVE = 30.0  # log odds for which a second scan could add nothing
MULTIPLES = np.array([2, 3, 1 / 2, 1 / 3])
SIDESTEPS = np.array([-0.7, -0.35, 0.35, 0.7])  # a sharp curve has several tops on one peak
SPARSE = 2000  # samples; with more, those tops merge
CHANGES_OF_LEAD = 3
AGREES = 3.0  # standard errors
FEW_CYCLES, NEVER_REPEATS = 12, 0.7  # cycles a record
FAR_VALUES, FAR = 4, 2.0  # so many values, so many times as far out as taming allows
LONE_LINE = 0.7  # of what a longer period adds: so much in one harmonic is a second cycle
ANOTHER_NEEDS, ANOTHER_APART = 100, 4.0  # samples; cycles a record from each harmonic of the best

Report = Callable[[float], None]


@dataclass(frozen=True)
class Outcome:
    evidence: Evidence
    trials: Trials  # best first
    harmonics: int  # that the best needs
    curve: Curve  # of the best
    log_odds_of_none: float  # on the scale of the trials' odds
    wild: Array  # the samples that were set aside
    another: float | None = None  # the frequency of a second, weaker cycle

    @property
    def margin(self) -> float:
        """Roughly the log odds of the best period against none."""
        return float(self.trials.log_mass[0] - self.log_odds_of_none)


def run(series: Series, limits: Limits, favourites: Array, report: Report) -> Outcome:
    """`favourites` are frequencies that reach the final whatever the scan says."""
    tame = series.tamed()
    outcome = _contest(series, tame, limits, favourites, _stage(report, 0, 0.9))
    far = np.count_nonzero(np.abs(series.y) > FAR * np.abs(tame.y).max())
    if outcome.margin < CONTENDING and far >= FAR_VALUES:  # those values may be the very cycle
        raw = _contest(series, None, limits, favourites, lambda done: None)
        strays = _wild(series, raw.evidence.background, raw.trials.u[0], raw.curve)
        if raw.margin > DECISIVE and strays.sum() < far / 2:
            outcome = raw
    if outcome.margin > CONTENDING and series.n >= ANOTHER_NEEDS:
        outcome = _stronger_of_two(outcome, limits, favourites)
    report(1.0)
    return outcome


def _contest(
    series: Series, tame: Series | None, limits: Limits, favourites: Array, report: Report
) -> Outcome:
    """The first round is run on `tame`. Without that, no value is taken to be wild."""
    wary, tame = tame is not None, tame or series
    nothing, share = explain(tame)
    # Slow noise can hide a cycle, and a cycle can pass for slow noise. So start from both.
    starts = [nothing] if nothing.plain else [Background(tame, nothing.floor), nothing]
    heats = []
    for number, background in enumerate(starts):
        evidence = Evidence(background, limits)
        stage = _stage(report, 0.7 * number / len(starts), 0.7 / len(starts))
        heats.append((evidence, _heats(evidence, favourites, stage)))
        lead = background.log_evidence + heats[-1][1].log_mass[0] - nothing.log_evidence
        if clear := lead > DECISIVE:
            break
    evidence, trials = max(
        heats, key=lambda heat: heat[0].background.log_evidence + heat[1].log_mass[0]
    )
    field = Trials.join(*(heat[1] for heat in heats))
    curve = evidence.curve(trials[0], _usual(series))
    report(0.75)

    wild = _wild(series, evidence.background, trials.u[0], curve) & wary
    few = max(outliers.FEW, outliers.FEW_SHARE * series.n * clear)
    if wild.sum() > few or np.ptp(series.y[~wild]) == 0:
        # To choose so many by their distance from one curve would favour that curve.
        series, wild = tame, np.zeros_like(wild)
    kept, values = series.subset(~wild), curve.values[~wild]
    if clear:  # no other background could close the gap
        nothing = replace(nothing, series=kept)
    elif wild.any() or (kept.y != tame.y).any():
        nothing, share = explain(kept)
    beside = explain(kept, values)[0]
    evidence = Evidence(beside, limits)
    field = evidence.climb(field, _usual(series))
    changed = wild.any() or beside.shape not in [start.shape for start in starts]
    margin = beside.log_evidence + field.log_mass.max() - nothing.log_evidence
    if changed and margin < DECISIVE:
        more = _heats(evidence, favourites, _stage(report, 0.8, 0.1))
        field = Trials.join(field, more)
    report(0.9)
    trials, harmonics = _final(evidence, field)
    if harmonics <= SOME:
        close = trials.log_mass > trials.log_mass[0] - CONTENDING
        trials = Trials.join(evidence.allow_for_events(trials[close], harmonics), trials[~close])
        trials = trials.best(len(trials))
    none = nothing.log_evidence - share - beside.log_evidence
    if trials.u[0] < FEW_CYCLES:
        none = np.logaddexp(none, _log_odds_of_one_sweep(evidence, trials[0], harmonics))
    curve = evidence.curve(trials[0], harmonics)
    return Outcome(evidence, trials, harmonics, curve, none, wild)


def _log_odds_of_one_sweep(evidence: Evidence, best: Trials, harmonics: int) -> float:
    """For a curve as detailed as the best one that never repeats, and so is only a trend."""
    more = min(int(harmonics * best.u[0] / NEVER_REPEATS), 2 * _most(evidence.background.series))
    trial = replace(best, u=np.array([NEVER_REPEATS]))
    for _ in range(2):  # the first finds the curve's size
        trial = evidence.weigh(trial, more)
    return float(trial.log_odds[0] + np.log(TREND_PRIOR))


def _stronger_of_two(outcome: Outcome, limits: Limits, favourites: Array) -> Outcome:
    """A second cycle passes for noise, and may be the stronger once that is seen."""
    background, first = outcome.evidence.background, outcome.trials[0]
    series = background.series
    rest = replace(series, y=series.y - outcome.curve.values)
    evidence = Evidence(replace(background, series=rest), limits)
    ratio = outcome.trials.u / first.u
    apart = np.abs(ratio - np.maximum(np.rint(ratio), 1)) * first.u > ANOTHER_APART
    trials = evidence.climb(evidence.start(outcome.trials.u[apart][:FEW]), 1, steps=2)
    if not len(trials) or trials.log_mass.max() < CONTENDING:
        return outcome
    second = _polish(evidence, trials.best(1), _usual(series))
    values = evidence.curve(second, _usual(series)).values
    quiet = explain(rest, values)[0]
    sizes = [np.sum(quiet.detrend(quiet.whiten(v)) ** 2) for v in (outcome.curve.values, values)]
    if sizes[1] <= sizes[0]:
        return replace(outcome, another=second.u[0])
    again = _contest(rest, rest.tamed(), limits, favourites, lambda done: None)
    return replace(again, wild=outcome.wild, another=first.u[0])


def _stage(report: Report, start: float, length: float) -> Report:
    return lambda done: report(start + length * done)


def _effort(rule: tuple[int, int, int], series: Series) -> int:
    work, least, most = rule
    return min(max(work // series.n, least), most)


def _most(series: Series) -> int:
    return max(min(MANY, MOST_NUMBERS // series.n), FEW)


def _usual(series: Series) -> int:
    return min(SOME, _most(series))


def _heats(evidence: Evidence, favourites: Array, report: Report) -> Trials:
    """Many peaks with few harmonics, then the better ones with more."""
    series = evidence.background.series
    found = scan.Scan(evidence.background, evidence.limits, _effort(PEAKS, series), report)
    trials = evidence.climb(evidence.start(found.peaks), FEW, steps=2)
    trials = trials.best(_effort(SECOND_HEAT, series))
    longer = _fundamentals(evidence, found.strongest[: _effort(DIVIDED, series)])
    others = evidence.start(np.concatenate([longer, trials.u[:2] / 2, favourites]))
    trials = evidence.climb(Trials.join(trials, others), _usual(series), steps=2)
    trials = trials.best(_effort(FINALISTS, series))
    return _weigh_hopeful(evidence, trials, _usual(series)).best(len(trials))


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


def _final(evidence: Evidence, field: Trials) -> tuple[Trials, int]:
    """The leader gets all the harmonics it needs, and meets its multiples on equal terms."""
    series = evidence.background.series
    usual = _usual(series)
    field = field.best(_effort(FINALISTS, series))
    field = _polish(evidence, field, usual).best(len(field))
    harmonics = usual
    for _ in range(CHANGES_OF_LEAD):
        leader, harmonics = _with_enough_harmonics(evidence, field[0], harmonics)
        challengers = list(_challengers(evidence, leader, field, harmonics))
        entries = [leader, field[1:], *(trials for trials, _ in challengers)]
        field = Trials.join(*entries).best(2 * len(field) + MULTIPLES.size)
        if abs(field.u[0] - leader.u[0]) < 1:
            break
        harmonics = max([usual] + [own for trials, own in challengers if field.u[0] in trials.u])
    return field, harmonics


def _challengers(
    evidence: Evidence, leader: Trials, field: Trials, harmonics: int
) -> Iterator[tuple[Trials, int]]:
    """Trials that might beat the leader, and the harmonics that they were given."""
    series, lead = evidence.background.series, leader.log_mass[0]
    usual = _usual(series)
    most = max(min(_most(series), series.n // SAMPLES_A_HARMONIC), usual)
    for multiple in MULTIPLES:
        own = int(np.clip(harmonics * multiple, usual, most))
        trial = evidence.start(leader.u / multiple)
        trial = replace(trial, energy=leader.energy[: len(trial)])
        if multiple > 1:  # the leader's shape is now spread over more harmonics
            trial = replace(trial, envelope=np.full(len(trial), SPREAD))
        yield _polish(evidence, trial, own, lead), own
    if series.n < SPARSE:
        beside = evidence.climb(evidence.start(leader.u + SIDESTEPS), usual, steps=3)
        beside = beside[np.abs(beside.u - leader.u[0]) > SAME_TOP]
        yield _polish(evidence, beside.best(2), usual, lead), usual
    if harmonics > usual:
        close = field[1:][field.log_mass[1:] > field.log_mass[0] - CONTENDING]
        yield _polish(evidence, close, harmonics), harmonics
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
        own = min(max(round(1 / (u * step)) // 2, 1), _most(series))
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


def _polish(evidence: Evidence, trials: Trials, harmonics: int, lead: float = -np.inf) -> Trials:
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
    most = min(_most(series), series.n // SAMPLES_A_HARMONIC)
    while harmonics < most:
        more = min(2 * harmonics, most)
        richer = evidence.weigh(trial, more)
        if richer.log_odds[0] < trial.log_odds[0] + WORTHWHILE:
            break
        trial, harmonics = _polish(evidence, richer, more), more
    return trial, harmonics


def _wild(series: Series, background: Background, u: float, curve: Curve) -> Array:
    """Samples far from the curve and from their neighbours in phase, as smooth() tells them."""
    slow = background.steady_part(background.series.y - curve.values)
    theta, weights = 2 * np.pi * (u * series.t % 1), 1 / background.white
    left = max(1 - curve.dof / series.n, 0.1)
    return outliers.far_from_both(series.y - slow, theta, weights, curve.values, 0 * theta, left)
