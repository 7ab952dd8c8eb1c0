"""Warnings that the model does not fit. A check gives a message for each row that needs one."""

from collections.abc import Callable, Iterator
from itertools import combinations

import numpy as np
from scipy.special import stdtrit

from trigreg.exceptions import warn
from trigreg.model import continuum
from trigreg.model.sampling import MAX_IRREGULAR_DEGREE
from trigreg.numerics import circle, nufft
from trigreg.numerics.circle import TURN
from trigreg.numerics.rows import sample
from trigreg.smoothing import timing
from trigreg.smoothing.curves import Result
from trigreg.smoothing.estimate import Estimate
from trigreg.smoothing.joint import JointEstimate
from trigreg.smoothing.linear_model import MAX_EVENTS
from trigreg_core import Array

Messages = Iterator[tuple[int | np.integer, str]]  # by row of the estimate

FALSE_ALARMS = 1e-3  # for each check, over a whole batch
FULL_TURNS = {"360": 360.0, "2*pi": TURN}
MIN_LEAP = 0.75  # of a full turn; angles are suspected if such steps hold half the energy of all
SEAM_BLOCKS = 12  # on each side of the seam
MIN_SEAM_STEP, MIN_DOUBTFUL_SEAM_STEP = 0.2, 1.5  # in standard deviations of y
MAX_WAVE_CORRELATION = 0.6  # equispaced waves have it when they part by half a cycle in all
MIN_TIMED_SHARE = 0.05  # of all cycles' variance: a faint one's timing is at its neighbours' mercy
BENDS_PER_PERIOD, MIN_BEND_SNR = 3, 100.0  # the trend's modes that each further period pins down
MANY_OUTLIERS = 0.1  # as a share of the samples


def report(result: Result) -> tuple[tuple[str, ...], ...]:
    """Warn once of each kind of trouble, and return what was found for each series."""
    batch = result.batch
    notes: list[tuple[str, ...]] = [()] * batch.total
    for row, error in batch.failures.items():
        notes[row] = (f"It could not be fitted: {error}",)
    if batch.failures:
        first = min(batch.failures)
        warn(
            f"{len(batch.failures)} of {batch.total} series could not be fitted and are NaN. "
            f"The first is number {first}: {batch.failures[first]}"
        )
    for found in filter(None, _findings(result)):
        for row, text in found.items():
            notes[row] += (text,)
        first = min(found)
        which = f"In {len(found)} of {batch.total} series; the first is number {first}: "
        warn(f"{which if batch.total > 1 else ''}{found[first]}")
    return tuple(notes)


def _findings(result: Result) -> Iterator[dict[int, str]]:
    """For each kind of trouble, the series that have it."""
    estimates, several = result.batch.estimates, result.batch.sampling.several
    joint = [one for one in estimates if isinstance(one, JointEstimate)]

    def run(check: Callable[..., Messages], *period: int) -> dict[int, str]:
        own = estimates if check in _OF_ANY_ESTIMATE else joint
        return {int(one.rows[i]): text for one in own for i, text in check(one, result, *period)}

    confused = run(_confused_periods)
    leaping = run(_leaps)
    yield from (confused, run(_seam), run(_strategy), leaping, run(_given_sigma))
    for check in (_degree, _slow_noise, _overshoot, _timing, _tangled_trend):
        implied = confused if check is _timing else {}
        for period, record in enumerate(result.records):
            name = f"For the period of {record.scale.period_text()}: " if several else ""
            yield {
                row: name + text for row, text in run(check, period).items() if row not in implied
            }
    yield {row: text for row, text in _outliers(result) if row not in leaping}


def _confused_periods(estimate: JointEstimate, result: Result) -> Messages:
    """The record is too short to tell two periods apart, or one is an alias of the other."""
    sampling = estimate.sampling
    some = sample(sampling.n, 4096)
    said = []
    pairs = combinations(zip(sampling.periods, result.records, strict=True), 2)
    for (short, first), (long, second) in pairs:
        beats = nufft.waves(short.time[some] + np.outer([-1, 1], long.time[some]))
        if np.abs(beats.mean(axis=1)).max() > MAX_WAVE_CORRELATION:
            needed = 1 / ((short.rate - long.rate) * sampling.span)
            too_short = f"that takes a record {needed:.2g} times as long"
            why = too_short if needed > 1 else "at these times they look alike"
            said.append(f"{first.scale.period_text()} and {second.scale.period_text()} ({why})")
    if said:
        message = (
            f"The record cannot tell apart the periods {'; nor '.join(said)}. Their sum is sound, "
            "but how they share it is not. Leave one out of `period`."
        )
        yield 0, message


def _seam(estimate: Estimate, result: Result) -> Messages:
    """With no `period` the samples were taken as exactly one, but their two ends do not meet.

    The step across the seam is compared with the steps on both sides of it: between single
    samples, and between the means of blocks that span the period.
    """
    record = result.records[0]
    n = record.y.shape[1]
    reach = min(n // 2, SEAM_BLOCKS)
    if record.period_given or result.angles or reach < 3:
        return
    y = record.usable[estimate.rows]
    np.copyto(y, estimate.values, where=np.isnan(y))
    if record.time is not None:
        y = y[:, np.argsort(record.time, kind="stable")]
    around = np.arange(-reach, reach)
    edges = np.arange(around.size + 1) * n // around.size
    means = np.add.reduceat(y, edges[:-1], axis=1) / np.diff(edges)
    steps = np.diff([y.take(around, 1), means.take(around, 1)]) ** 2
    seam, dof = steps[..., reach - 1], around.size - 2
    # Two scales are tried, and real noise has long tails.
    t = stdtrit(dof, FALSE_ALARMS / 20 / result.batch.total)
    by_chance = t**2 * (steps.sum(axis=2) - seam) / dof
    message = (
        "The two ends of the data are far from meeting, yet the samples were taken as exactly "
        "one period. Give `period`; if the jump is real, that silences this too."
    )
    scales, rows = np.nonzero(seam > by_chance)
    for row, step, chance in zip(rows, seam[scales, rows], by_chance[scales, rows], strict=True):
        least = MIN_SEAM_STEP if step > 4 * chance else MIN_DOUBTFUL_SEAM_STEP
        if step > least**2 * y[row].var() and not estimate.has("trend")[row]:
            yield row, message


def _strategy(estimate: Estimate, result: Result) -> Messages:
    """A strategy of the paper's doubts its own lambda."""
    for row in np.flatnonzero(estimate.remark):
        yield row, estimate.remark[row]


def _leaps(estimate: Estimate, result: Result) -> Messages:
    """y leaps as an angle does when it passes a full turn."""
    record = result.records[0]
    low, high = record.low[estimate.rows], record.high[estimate.rows]
    for name, turn in {} if result.angles else FULL_TURNS.items():
        leap = MIN_LEAP * turn
        wide = high - low > leap
        if not wide.any():
            continue
        # Angles lie within half a turn of 0, or of half a turn, give or take their rounding.
        middle = np.array([[0], [turn / 2]])
        within = (np.maximum(high - middle, middle - low) <= 0.501 * turn).any(axis=0)
        for row in np.flatnonzero(within & wide):
            y = record.usable[estimate.rows[row], result.batch.sampling.shortest.order]
            y = y[np.isfinite(y)]
            steps = np.diff(y, append=y[0])
            squares = steps**2
            total = squares.sum()
            # The steps must be far likelier the short way round, as normal values.
            odds = (np.sum(circle.nearest(steps, turn) ** 2) / total) ** ((y.size - 1) / 2)
            if odds < FALSE_ALARMS / record.y.size and squares @ (abs(steps) > leap) > total / 2:
                message = (
                    f"y leaps between {y.min():.3g} and {y.max():.3g}, as an angle does when it "
                    f"passes a full turn, and the curve goes the long way round. If y is an "
                    f"angle, give wrap={name}."
                )
                yield row, message


def _given_sigma(estimate: Estimate, result: Result) -> Messages:
    """The scatter of the data has rejected the sigma that the caller gave."""
    for row in np.flatnonzero(estimate.scatter_ratio != 1):
        ratio = estimate.scatter_ratio[row]
        how, advice = "at least", ""
        if ratio < 1:
            how, advice = "only", "Check the units of `sigma`, or leave it out. "
        message = (
            f"The data scatter {how} {ratio:.2g} times as much as sigma says. {advice}"
            "The curve and its band allow for the scatter that is there."
        )
        yield row, message


def _degree(estimate: JointEstimate, result: Result, period: int) -> Messages:
    """The residual holds a line, or a continuum, above the harmonics that irregular samples get."""
    model, settings, phases = estimate.model, result.settings, estimate.sampling.periods[period]
    top = min(phases.distinct.size // 2, settings.max_degree, 2**16)
    capped = np.count_nonzero(estimate.cycles[period].removed < 1) >= MAX_IRREGULAR_DEGREE
    # A lambda set by hand leaves signal in the residual because it was told to. Coloured noise may
    # have peaks of its own up there, so then the curve must reach the cap. A residual within
    # a given sigma is noise by the caller's word.
    if (
        top <= MAX_IRREGULAR_DEGREE
        or settings.rule.lam is not None
        or model.variance < 1e-10
        or model.settings.sigma
        or estimate.scatter_ratio < 1
        or ((model.rho or estimate.sampling.several) and not capped)
    ):
        return
    weighted = model.weights * model.residual
    sums = nufft.analyse(phases.theta, weighted, top, eps=1e-2)[MAX_IRREGULAR_DEGREE + 1 :]
    z2 = np.abs(sums) ** 2 / (weighted @ weighted)
    if z2.max() > np.log(top) + 12 or (capped and z2[:100].mean() > 1.5):
        message = (
            f"The data hold detail above {MAX_IRREGULAR_DEGREE} cycles a period, the cap on the "
            "degree for irregular samples, and the curve leaves it out. Check `period`, or bin the "
            "samples onto an equispaced grid."
        )
        yield 0, message


def _slow_noise(estimate: Estimate, result: Result, period: int) -> Messages:
    """A cycle that was seen only once follows what looks like slow noise."""
    settings = result.settings
    cycle = estimate.cycles[period]
    sampling, peaks = estimate.sampling, cycle.mean.basis.peaks
    if settings.noise == "white" or settings.rule.lam is not None:
        return
    taken_for_white = settings.noise == "auto" and not sampling.repeats
    if taken_for_white and not settings.dated:
        proof = continuum.FOR_A_WARNING if result.records[0].sigma is None else continuum.WITH_SIGMA
        for row in np.flatnonzero(continuum.found(cycle, proof)):
            message = (
                f"The curve spends {cycle.dof[row]:.0f} degrees of freedom on wiggles that "
                "look like slow noise, and one period cannot tell that from signal. If they are "
                "noise, give noise='ar1'; if they are real, noise='white' silences this."
            )
            yield row, message
    elif taken_for_white and isinstance(estimate, JointEstimate) and peaks > MAX_EVENTS:
        # They may be weather, as a year's days of rain are.
        message = (
            f"The curve has {peaks} sharp peaks, and one period cannot tell whether they come "
            "back. If they are noise, as storms are, give noise='ar1'; if they are real, "
            "noise='white' silences this."
        )
        yield 0, message
    elif period and not sampling.holds_twice(period) and continuum.traced(cycle):
        message = (
            "The record holds this period less than twice, so its cycle cannot be told from "
            "the slow noise of that stretch. Its wiggles may not repeat, and its band does "
            "not allow for that."
        )
        yield 0, message


def _overshoot(estimate: JointEstimate, result: Result, period: int) -> Messages:
    """The curve strays where no bridge calms it: in narrow gaps, or with lambda set by hand."""
    mean = estimate.cycles[period].mean
    curve = mean.on_grid(mean.points)
    y = mean(estimate.sampling.periods[period].time) + estimate.residual
    ratio = max(curve.max() - y.max(), y.min() - curve.min()) / (np.ptp(y) + 1e-300)
    if ratio > 1:
        message = (
            "In a gap between samples the curve strays far outside the range of the data, by "
            f"{ratio:.2g} times that range. Look at the band before you rely on it there."
        )
        yield 0, message


def _timing(estimate: JointEstimate, result: Result, period: int) -> Messages:
    """The cycle slips along the record: steadily, as if its period were wrong, or at random."""
    model, sampling = estimate.model, estimate.sampling
    sizes = [np.var(cycle.mean.on_grid(256)) for cycle in estimate.cycles]
    if not sampling.holds_twice(period) or sizes[period] < MIN_TIMED_SHARE * sum(sizes):
        return
    # The change term would hide the very slip that is looked for, so it is put back.
    change = [term.fitted for term in model.of_kind("change") if term.period == period]
    spectrum = estimate.cycles[period].mean.expanded(2048)[: model.cycles[period].count.size + 1]
    time = sampling.clock if sampling.along_repeats else sampling.periods[period].time
    blocks = timing.demodulate(
        sum(change, model.residual), spectrum / estimate.scale, time, 1 / model.variances
    )
    allowed = 2 * FALSE_ALARMS / result.batch.total
    if factor := timing.better_period(blocks, allowed):
        # Enough digits that the advice slips by no more than a hundredth of a cycle.
        factor = round(factor, int(np.log10(blocks.span)) + 3)
        better = result.records[period].scale.period_text(factor)
        message = (
            f"The period seems slightly off: the cycle slips by "
            f"{abs(1 / factor - 1) * blocks.span:.2g} of a period over the record, which "
            f"blurs the curve. The data favour about {better}; "
            "check `period`. If that does not help, the timing drifts."
        )
        yield 0, message
    elif timing.wanders(blocks, allowed):
        message = (
            "The cycle's timing drifts over the record, so no one `period` fits it, and the curve "
            "is flatter than single cycles are. `Fit.predict` follows a slow drift; if it is fast, "
            "fit shorter stretches."
        )
        yield 0, message


def _tangled_trend(estimate: JointEstimate, result: Result, period: int) -> Messages:
    """In under 3.5 periods, a trend with many strong modes can imitate part of the cycle."""
    model, sampling = estimate.model, estimate.sampling
    periods = sampling.periods_seen(period)
    if periods >= 3.5 or not sampling.holds_twice(period):
        return
    (trend,) = model.of_kind("trend")
    snr = trend.coefficients**2 * model.information([trend])[0] / model.variance
    if np.sum(snr > MIN_BEND_SNR) >= BENDS_PER_PERIOD * max(periods - 1, 1):
        message = (
            "The trend bends too much to be told from the cycle in so few periods, and the "
            "curve may hold some of it, beyond what the band shows. Use a longer record, or "
            "take off a trend that you know."
        )
        yield 0, message


def _outliers(result: Result) -> Iterator[tuple[int, str]]:
    """Gross outliers, or more than a few that robust=True has set aside."""
    record, settings = result.records[0], result.settings
    for row, index in result.batch.outliers.items():
        y: Array = record.usable[row]
        total = np.isfinite(y).sum()
        if settings.robust and index.size > max(MANY_OUTLIERS * total, 3):
            message = (
                f"robust=True set aside {index.size} of {total} samples. That is more than a few "
                "outliers: the noise may be skewed, and the curve is then not the mean."
            )
            yield row, message
        elif index.size and not settings.robust:
            place = index[np.abs(y[index] - np.nanmedian(y)).argmax()]
            more = index.size - 1
            others = {0: "", 1: ", as is 1 other"}.get(more, f", as are {more} others")
            effect = (
                "The fit leaves such outliers out"
                if settings.rule.adaptive
                else "That moves the curve"
            )
            message = (
                f"The value {y[place]:.6g} (sample {place + 1}, counting from 1) is far from its "
                f"neighbours{others}. {effect}. If it is a mistake, remove it or give robust=True."
            )
            yield row, message


# The equispaced pass has already ruled out the other kinds of trouble.
_OF_ANY_ESTIMATE = (_seam, _strategy, _leaps, _given_sigma, _slow_noise)
