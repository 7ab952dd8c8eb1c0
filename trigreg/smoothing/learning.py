"""The loop's step for the noise: measure it, and see which series have settled."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from trigreg.model import continuum, noise, ownership
from trigreg.model.cycle import Cycle
from trigreg.model.noise import Noise
from trigreg.model.part import Given
from trigreg.model.rule import Rule
from trigreg.model.schedule import MIN_SAMPLES
from trigreg.smoothing import outset
from trigreg.smoothing.state import Model
from trigreg_core import Array

SETTLED = 0.25  # the change in log(noise power) below which one last pass will do
FEW_PLACES = 1000  # with fewer distinct times, the curve alone gets a hearing,
FAR_BETTER = 2.0  # and it must win by this factor in the noise's variance
FAR_SIMPLER = 10.0  # or by these log odds, from its economy alone


def begin(model: Model) -> list[Model]:
    """With the first parts and a first measure of the noise."""
    sampling, y, settings = model.sampling, model.data, model.settings
    sampling.require_enough()
    constant = (y[:, :8] == y[:, :1]).all(axis=1)  # a glance spares a long series the full look
    if constant.any():
        constant[constant] = np.ptp(y[constant], axis=1) == 0
    if constant.all():
        flat = outset.flat(y[:, 0].copy(), sampling, model.weights.stated_level or 0.0)
        return [replace(model, parts=flat, noise=None, settled=True, stale=False)]
    if constant.any():
        return [group for _, group in model.groups(constant)]

    model = replace(model, parts=outset.parts(y, sampling, settings), noise=None, stale=True)
    if not sampling.schedules and (settings.noise != "ar1" or sampling.n < MIN_SAMPLES):
        return [replace(model, settled=_nothing_to_learn(model))]
    model = replace(model, noise=_measured(model))
    return list(_by_kind(model, np.zeros(len(y))))


def update_noise(model: Model, last: bool) -> Iterator[Model]:
    """The series in groups of one kind of noise. They settle when nothing has moved much."""
    if not model.parts:
        yield model
    elif model.noise is None:
        yield from _after_white(model, last)
    else:
        # If the curve explains little more than its low harmonics did, white noise stays white.
        drop = np.log(model.noise.spectrum[:, 1] / (model.measured_sigma**2 + 1e-300))
        same = (drop < SETTLED) & model.plain & (not model.stale)
        for rows, group in model.groups(same):
            for one in [replace(group, settled=True)] if same[rows[0]] else _again(group, last):
                yield from _hear_curve(one)


def _again(model: Model, last: bool) -> Iterator[Model]:
    before, after = model.noise, _measured(model)
    assert before is not None
    moved = after.has_colour | after.has_drift
    if not before.plain:
        moved = after.has_drift != before.has_drift
        for period in range(len(model.cycles)):
            old, new = before.of(period).spectrum, after.of(period).spectrum
            some = np.s_[:, 1 : min(old.shape[1], new.shape[1])]
            moved |= np.abs(np.log(new[some] / old[some])).max(axis=1) > SETTLED
    for group in _by_kind(replace(model, noise=after), ~(moved | model.stale) | last):
        yield replace(group, stale=group.stale or not (group.plain and before.plain))


def _after_white(model: Model, last: bool) -> Iterator[Model]:
    """One period cannot tell slow noise from signal, so the calendar must: weather lingers."""
    slow, settings = np.zeros(len(model.y), dtype=bool), model.settings
    if settings.dated and settings.noise == "auto" and not model.stale:
        slow = continuum.found(model.data, model.cycle, continuum.WITH_DATES)
    if not slow.all():
        white = model.take(np.flatnonzero(~slow)) if slow.any() else model
        yield replace(white, settled=not model.stale or last)
    for row in np.flatnonzero(slow)[:, None]:
        one = model.take(row)
        if model.sampling.holed:
            yield replace(one, weights=one.weights.without(np.isnan(one.y[0])), parts={})
        else:
            flat = replace(one, parts={"cycle": Cycle.flat(one.data.mean(axis=1), one.sampling)})
            yield replace(flat, noise=_measured(flat), stale=True)


def _measured(model: Model) -> Noise:
    sampling, settings = model.sampling, model.settings
    degree = min(sampling.solver.max_degree, settings.max_degree)
    degree = min(degree, ownership.top_degree(sampling, len(sampling.shorter)))
    cycle = replace(model.cycle, sampling=sampling)
    # Such weights were made for white noise, and the quiet hours would show the curve's own errors.
    assume = "white" if model.weights.follow_phase else settings.noise
    return noise.measure(model.data, cycle, assume, degree, model.others)


def _by_kind(model: Model, settled: Array) -> Iterator[Model]:
    assert model.noise is not None
    kinds = zip(settled, model.noise.has_colour, model.noise.has_drift, strict=True)
    for rows, group in model.groups(kinds):
        yield replace(group, settled=bool(settled[rows[0]]))


def _nothing_to_learn(model: Model) -> bool:
    """Whether the paper's methods can go straight to their one fit."""
    settings = model.settings
    untried = model.weights.sigma is None or settings.rule.method == "morozov"
    may_linger = settings.dated and settings.noise == "auto"
    return untried and not (
        settings.rule.adaptive or settings.robust or settings.turn or may_linger
    )


def _hear_curve(model: Model) -> Iterator[Model]:
    """Start again from the curve alone, where that explains the data better.

    On few steady samples the aliased harmonics of a sharp curve can pass for trend, colour or
    change at first, and the later passes would then never let them into the curve.
    """
    assert model.noise is not None
    schedule = model.noise.schedule
    simple = model.plain and not model.changes
    due = model.settled and not (simple or model.heard or model.sampling.shorter)
    if not (due and schedule.steady and schedule.several_periods and schedule.places < FEW_PLACES):
        yield model
        return
    rule = Rule(max_degree=model.settings.max_degree, jumps=model.settings.rule.jumps)
    alone = model.cycle.update(model.data, Given(model.sampling, None, rule, []))
    better = _is_better(alone, model)
    for rows, group in model.groups(better):
        if better[rows[0]]:
            fresh = outset.parts(group.data, group.sampling, group.settings)
            parts = fresh | {"trend": group.parts["trend"], "cycle": alone.take(rows)}
            heard = replace(group, parts=parts, heard=True, passes=0)
            yield from _by_kind(replace(heard, noise=_measured(heard)), np.zeros(rows.size))
        else:
            yield group


def _is_better(alone: Cycle, model: Model) -> Array:
    """By Schwarz's criterion: whether that curve fits far better, or as well with far fewer terms.

    The harmonics that it skips count too: lone ones near the sampling rate can imitate any trend.
    """
    assert model.noise is not None
    schedule, kept = model.noise.schedule, alone.untrimmed < 0.5
    below_last = np.logical_or.accumulate(kept[:, ::-1], axis=1)[:, ::-1]
    terms = alone.dof + 2 * np.sum(below_last & ~kept, axis=1)
    n = schedule.places
    price = np.log(n) * (terms - (model.cycle.used - model.spare)) / 2
    # The noise's mean log power is that of its error in foretelling a sample.
    foretold = np.log(model.noise.spectrum[:, 1:]).mean(axis=1)
    fits_better = np.log(FAR_BETTER * alone.sigma**2) + 2 * price / n < foretold
    misfit = n * np.log(np.maximum(alone.sigma / (model.measured_sigma + 1e-300), 1))
    is_aliased = kept[:, schedule.least_nyquist :].any(axis=1) | alone.features.astype(bool)
    return fits_better | (is_aliased & (misfit + price < -FAR_SIMPLER))
