"""The search for the one strict cycle that explains a series best."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from trigreg.model import outliers
from trigreg.numerics.circle import angle
from trigreg.periods import groups, no_cycle, rounds, scan, upsets
from trigreg.periods.backdrop import Backdrop, explain
from trigreg.periods.evidence import MANY, SOME, Evidence
from trigreg.periods.finding import Finding
from trigreg.periods.limits import Limits
from trigreg.periods.progress import SearchProgress
from trigreg.periods.series import Series
from trigreg.periods.trials import CLEAR, Trials
from trigreg_core import Array

DECISIVE = 30.0  # log odds that no other backdrop, and no other tails, are let overturn
GROWTH = 3.0  # the largest value over the least, from which the logarithm is worth a look
STEADIER = 0.7  # it comes first if it leaves no more of the noise than this, as for page views
FAR_VALUES, FAR_SHARE = 4, 3e-4  # fewer neither hide a cycle nor make one; normal noise has some
ACCIDENTS = 10  # wild values that even a short record may have
FADING_A_CYCLE = 1.0
MOSTLY = 3.0  # what a curve explains, over what it leaves
HINT = 3.0  # in log likelihood
LEAST_FADING, MOST_FADING = 0.7, 12.0  # in the logarithm of a cycle's size, over the record


def best_cycle(series: Series, limits: Limits, progress: SearchProgress) -> Finding:
    """It may be in doubt, or next to nothing."""
    tried = []
    for form, room in _looks(series):
        tried.append(examine(form, room, limits, progress))
        if tried[-1].settled:
            break
    return max(tried, key=lambda finding: (finding.settled, finding.clear))


def _looks(series: Series) -> Iterator[tuple[Series, float]]:
    """Forms in which a cycle may show, and the room that far values get until it is found."""
    values, forms = series.in_units(series.y), [series]
    if series.group is None and not series.logged and values.max() > GROWTH * values.min() > 0:
        # Box and Cox's likelihood of the changes tells which form has the steadier noise.
        logs = np.log(values)
        noise = np.diff(logs).std() * np.exp(logs.mean())
        forms.insert(int(noise > STEADIER * np.diff(values).std()), series.logarithm())
    for form in forms:
        yield form, 1.0  # an eclipse still shows, and a wild value does not rule
    if np.count_nonzero(series.tamed(1.0).y != series.y) >= FAR_VALUES + int(FAR_SHARE * series.n):
        yield series, 0.0  # they may hide the cycle
        yield series, np.inf  # or be the cycle


def examine(series: Series, room: float, limits: Limits, progress: SearchProgress) -> Finding:
    """Shortlist periods; fit all else that the model holds beside the leader; score on that."""
    tame = series.tamed(room)
    alone = explain(tame)
    first, field = _shortlist(alone, limits, progress)
    if series.upsets is None and (rows := upsets.find(alone.of(series.y), first.u)) is not None:
        return examine(replace(series, upsets=rows), room, limits, progress)

    wild = _wild(series, first)
    may_be_the_cycle = room == np.inf or tame is series  # as rare events on a flat line may
    are_the_noise = wild.sum() > max(ACCIDENTS, outliers.FEW_SHARE * series.n)
    if may_be_the_cycle or are_the_noise or np.ptp(series.y[~wild]) == 0:
        series, wild = tame, np.zeros_like(wild)
    kept, curve = series.subset(~wild) if wild.any() else series, first.waveform.values[~wild]
    if first.clear:
        kept = groups.rescaled(kept, curve, 1 / first.evidence.backdrop.white[~wild])
    if not np.array_equal(kept.y, tame.y):
        is_settled = first.margin > (DECISIVE if wild.any() else CLEAR)
        alone = replace(alone, series=kept) if is_settled else explain(kept)
    evidence = Evidence(explain(kept, curve), limits)
    found = against(alone, evidence, rounds.final(evidence, field))
    if found.margin > 0 and evidence.backdrop.colour.gain and found.trials.harmonics[0] > SOME:
        found = _sharpened(found, alone, field)
    steady = found
    for _ in range(3):  # the noise and the fading each tell the other better
        if (changing := _with_growth(found)) is None:
            break
        evidence = Evidence(explain(changing.series, changing.waveform.values), limits)
        found = against(alone, evidence, rounds.final(evidence, changing.trials))
    repeats = abs(found.series.growth) <= FADING_A_CYCLE * found.u
    return found if repeats and found.margin > steady.margin else steady


def against(alone: Backdrop, evidence: Evidence, trials: Trials) -> Finding:
    """Scored trials, with the odds of all the ways in which there may be no cycle."""
    # A long record's backdrops are chosen on a sample, so the other may suit the whole better.
    none = max(alone.log_evidence - evidence.backdrop.log_evidence, 0)
    none += CLEAR / 2 * bool(evidence.series.growth)  # the price of that unknown
    none += CLEAR / 2 * (evidence.backdrop.degree > trials.u[0])  # it may be the trend's next bend
    if evidence.series.growth:
        residual = evidence.waveform(trials[0]).residual
        loss = max(no_cycle.other_levels(alone.data) - no_cycle.other_levels(residual), 0)
        none += loss * (trials.log_mass[0] - none - loss < DECISIVE)
    if -HINT < trials.log_mass[0] - none < DECISIVE:  # else it is lost already, or won
        residual, margin = evidence.waveform(trials[0]).residual, trials.log_mass[0] - none
        loss = max(no_cycle.other_tails(alone.data) - no_cycle.other_tails(residual), 0)
        if loss > CLEAR:
            loss = np.clip(margin - no_cycle.margin_of_ranks(evidence, trials[0]), 0, loss)
        none += loss
    if trials.log_mass[0] - none > -HINT:
        none = np.logaddexp(none, no_cycle.one_sweep(evidence, trials[0]))
    return Finding(evidence, trials, none)


def _shortlist(alone: Backdrop, limits: Limits, progress: SearchProgress) -> tuple[Finding, Trials]:
    """The leader of the heats, and all that came through them.

    A cycle can pass for slow noise, and slow noise can hide a cycle. So both starts are tried.
    """
    starts = [alone] if alone.plain else [Backdrop(alone.series, alone.common, degree=1), alone]
    fields, leaders = [], []
    for start in starts:
        evidence = Evidence(start, limits)
        peaks = scan.peaks(start, limits, rounds.entrants(start.series.n), progress.of_scan)
        fields.append(rounds.heats(evidence, *peaks))
        none = max(alone.log_evidence - start.log_evidence, 0)
        leaders.append(Finding(evidence, evidence.weigh(fields[-1][0]), none))
        if leaders[-1].margin > DECISIVE:
            break
    # A long cycle's blunt curve leaves its edges, and loses the heats though it explains the rest.
    white, n = leaders[0], alone.series.n
    if white.margin < 0 and white.trials.energy[0] > MOSTLY * n and n > MANY * white.u:
        sharp = rounds.settle(white.evidence, white.trials)
        beside = Evidence(explain(alone.series, white.evidence.waveform(sharp).values), limits)
        none = max(alone.log_evidence - beside.backdrop.log_evidence, 0)
        if (own := Finding(beside, beside.weigh(beside.climb(sharp)), none)).clear:
            leaders, fields = [*leaders, own], [own.trials, *fields]
    return max(leaders, key=lambda leader: leader.margin), Trials.join(*fields)


def _sharpened(found: Finding, alone: Backdrop, field: Trials) -> Finding:
    """A sharp cycle against noise that is chosen beside its full curve, and not a blunter one.

    Slow noise leaves little but the edges, and a wrong period can line some of them up. So it
    gives way to one that explains nearly all of the variance, where it explains under half.
    """
    series, limits = found.series, found.evidence.limits
    white = Evidence(Backdrop(series, alone.common, degree=1), limits)

    def left(trial: Trials) -> float:
        return float(np.sum(white.waveform(trial).residual ** 2) / white.backdrop.total)

    def scored(trials: Trials) -> Finding:
        evidence = Evidence(explain(series, white.waveform(trials[0]).values), limits)
        return against(alone, evidence, rounds.settle(evidence, trials))

    own = white.weigh(white.climb(found.trials[0]))
    if left(own) > 0.5:
        other = rounds.settle(white, white.climb(field).best(1))
        if left(other) < 1 - rounds.NEARLY_ALL and (plainer := scored(other)).clear:
            return plainer
    return max(found, scored(Trials.join(own, found.trials[1:])), key=lambda one: one.margin)


def _with_growth(steady: Finding) -> Finding | None:
    """The cycle at a size that fades or grows exponentially, if the residual hints at that.

    Each Gauss-Newton step regresses the residual on the curve times t.
    """
    found, growth = steady, steady.series.growth
    if steady.trials.harmonics[0] > 2 * SOME:  # what sharp edges leave would pass for it
        return None
    if steady.series.logged:  # and so would noise, which the logarithm swells where y is small
        return None
    for _ in range(5):
        backdrop, waveform = found.evidence.backdrop, found.waveform
        rows = np.array([waveform.values, waveform.values * backdrop.series.t])
        rows = backdrop.detrend(backdrop.whiten(rows))
        step = np.linalg.lstsq(rows @ rows.T, rows @ waveform.residual, rcond=None)[0]
        growth = float(np.clip(growth + step[1] / max(1 + step[0], 0.5), -MOST_FADING, MOST_FADING))
        if abs(growth) > FADING_A_CYCLE * found.u:  # a single event, which has not repeated
            return None
        gain = (step @ rows) @ waveform.residual / (2 * waveform.variance)
        if found is steady and (abs(growth) < LEAST_FADING or gain < HINT):
            return None
        series = replace(backdrop.series, growth=growth)
        evidence = Evidence(replace(backdrop, series=series), found.evidence.limits)
        trial = evidence.weigh(evidence.climb(found.trials[0]))
        found = Finding(evidence, trial, steady.log_odds_of_none)
    return replace(found, trials=Trials.join(found.trials, steady.trials[1:]))


def _wild(series: Series, first: Finding) -> Array:
    """Samples far from the curve, from their neighbours in phase, and from those in time."""
    white, waveform = first.evidence.backdrop.white, first.waveform
    # Whitening took out trend and slow noise, and what taming took off is put back.
    steady = waveform.values + waveform.residual * np.sqrt(white) + (series.y - first.series.y)
    theta, left = angle(first.u * series.t), max(1 - waveform.dof / series.n, 0.1)
    wild = outliers.far_from_both(steady, theta, 1 / white, waveform.values, 0 * theta, left)
    dense = first.u * series.usual_step * outliers.WINDOW < 1
    if wild.any() and (dense or first.evidence.backdrop.colour.gain):
        wild &= outliers.far_from_neighbours(series.y, series.t, 1 / white)
    return wild
