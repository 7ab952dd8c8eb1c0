"""The sparse choice of features: add the best, refit the harmonics' prior, and think again.

A choice is judged by its deviance, -2 log of its marginal likelihood, with a price for each
feature. The prior is fitted anew for each choice, since harmonics that have had to draw a jump
are so free that they hide it.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import compress

import numpy as np

from trigreg.model import accidents, matching, screen
from trigreg.model.background import Background
from trigreg.model.choice import Choice
from trigreg.model.folding import OnePeriod
from trigreg.model.shapes import KINDS, Feature
from trigreg.numerics import circle

MAX_ROUNDS, MOST_FEATURES = 10, 40
PLACES_A_PARAMETER = 4  # at least; one less if the noise need not be measured on them too
ON_TRIAL = 0.4  # of its price: what a feature must gain while the harmonics may be hiding it
TRIALS = 2  # so many such features are tried in a round
COMPANY = 0.3  # of the gain of a round's first feature: what the others of that round must gain
RIVALS = 2  # kinds that are refined for one feature, at most
HOPE, WAVES_HOPE = 1.2, 1.5  # how many times its z^2 in the scan a feature may gain, once refined
AMISS = 9.0  # z^2 that is left beside a feature, from which a richer kind is tried in its place
MARGIN = 2.0  # in the deviance: what a round must gain, and as much again for each new feature


def search(
    folded: OnePeriod, background: Background, start: tuple[Feature, ...], more: bool
) -> tuple[Choice, Background]:
    """`background` is fitted to what the features at the `start` leave.

    Unless `more` are wanted, those are only refitted and reviewed.
    """
    best = Choice.of(folded, background.precision, *start)
    if start:
        best, background = _reviewed(best.refined(), background)
    for _ in range(MAX_ROUNDS if more else 0):
        # Harmonics that half draw a jump leave a residual that other kinds may fit as well.
        better = _round(best, background, jumps_only=False)
        if better is None and _hiding(best, background):
            better = _round(best, background, jumps_only=True)
        if better is None:
            break
        best, background = _settled(*better)
    for k in range(len(best.features) if more else 0):
        if _hiding(best, background):
            best, background = _as_jump(best, background, k)
    while best.features and (false := accidents.found(best, background)).any():
        # Two jumps may be a wild value between them, or one jump with a sample on it.
        breaks = false & [KINDS[one.kind].breaks for one in best.features]
        false &= ~breaks | (best.z2 == best.z2[breaks].min(initial=np.inf))
        best, background = _reviewed(*_refitted(best.having(*compress(best.features, ~false))))
    return best, background


def _round(
    best: Choice, background: Background, jumps_only: bool
) -> tuple[Choice, Background] | None:
    """A choice with more features, if that is clearly better."""
    if (more := _with_more(best, background, jumps_only)) is best:
        return None
    tried, after = _refitted(more)
    if more.profit < best.profit and tried.deviance() > best.deviance():
        return None  # they were on trial, and the harmonics were hiding nothing
    tried, after = _reviewed(tried, after)
    added = max(len(tried.features) - len(best.features), 0)
    return (tried, after) if tried.deviance() < best.deviance() - MARGIN * (1 + added) else None


def _settled(choice: Choice, background: Background) -> tuple[Choice, Background]:
    """The prior lags behind the features, and the next on trial would get credit for its gain."""
    if _hiding(choice, background):
        again = _refitted(choice)
        if again[0].deviance() < choice.deviance() - MARGIN:
            return again
    return choice, background


def _as_jump(best: Choice, background: Background, k: int) -> tuple[Choice, Background]:
    """With a jump for feature k, if that is better once the harmonics need not draw half of it."""
    feature = best.features[k]
    if not feature.width or feature.kind == "step":
        return best, background
    jump = best.beside(k).fitting(Feature("jump", feature.place))
    if jump.profit < 0 or not best.folded.sees(*jump.features):
        return best, background
    tried = _refitted(best.having(*best.features[:k], *jump.features, *best.features[k + 1 :]))
    return tried if tried[0].deviance() < best.deviance() else (best, background)


def _hiding(choice: Choice, background: Background) -> bool:
    """Whether the harmonics may be drawing a feature. Fewer than the places resolve cannot."""
    solver = choice.folded.solver
    tail = screen.tail(background.removed[None], solver.limit)
    return bool(tail[0] > screen.LONG_TAIL) and solver.max_degree >= solver.limit


def _refitted(choice: Choice) -> tuple[Choice, Background]:
    background = Background.fit(choice.folded, choice.residual)
    return Choice.of(choice.folded, background.precision, *choice.features).refined(), background


def _best_one(
    rest: Choice, found: list[tuple[float, Feature]], least: float, to_beat: float = -np.inf
) -> Choice | None:
    """The most profitable of the scan's finds, once refined, if it gains `least` of its price."""
    best, tried = None, 0
    for z2, feature in sorted(found, key=lambda one: rest.price_of(one[1], one[0]) - one[0]):
        hope = z2 * (WAVES_HOPE if feature.rate else HOPE)
        price = rest.price_of(feature, hope)
        if tried < RIVALS and hope > least * price and hope - price > to_beat:
            one, tried = rest.fitting(feature), tried + 1
            if (
                one.profit > to_beat
                and one.gain > least * one.price
                and rest.folded.sees(*one.features)
            ):
                best, to_beat = one, one.profit
    return best


def _with_more(choice: Choice, background: Background, jumps_only: bool) -> Choice:
    folded, scan, first = choice.folded, matching.Scan(choice.folded, background), 0.0
    trials = TRIALS * _hiding(choice, background)
    room = PLACES_A_PARAMETER - folded.noise_known
    for _ in range(min(4 + len(choice.features), MOST_FEATURES - len(choice.features))):
        rest = choice.beside()
        found = scan.best(scan.scores(rest.target))
        found = [(z2, one) for z2, one in found if z2 * HOPE > COMPANY * first]
        found = [(z2, one) for z2, one in found if one.kind == "jump" or not jumps_only]
        one = _best_one(rest, found, ON_TRIAL if trials > 0 else 1)
        if one is None or one.gain < COMPANY * first:
            break
        more = choice.having(*choice.features, *one.features).refined(1)
        if sum(KINDS[one.kind].dof for one in more.features) * room > folded.y.size:
            break
        choice, first, trials = more, first or one.gain, trials - (one.profit < 0)
    return choice


def _reviewed(choice: Choice, background: Background) -> tuple[Choice, Background]:
    """Each feature in turn, from the weakest, is dropped or replaced if that pays."""
    scan, first = matching.Scan(choice.folded, background), choice
    waiting, misfit = np.argsort(choice.z2).tolist(), scan.scores(choice.left)
    while waiting:
        k = waiting.pop(0)
        one_more = np.log(max(choice.z2[k], 1))  # the price of a further parameter
        amiss = max(scan.best(misfit, choice.features[k]))[0] > max(AMISS, one_more)
        for leaving, instead in _alternatives(choice, k, scan, amiss):
            staying = [j for j in range(len(choice.features)) if j not in leaving]
            tried = choice.having(*(choice.features[j] for j in staying), *instead).refined(3)
            if tried.profit > choice.profit:
                choice, waiting = tried, [staying.index(j) for j in waiting if j in staying]
                misfit = scan.scores(choice.left)
                break
    changed = len(choice.features) < len(first.features) or choice.gain > first.gain + 2 * MARGIN
    return _refitted(choice) if changed else (choice, background)


def _alternatives(
    choice: Choice, k: int, scan: matching.Scan, amiss: bool
) -> Iterator[tuple[list[int], tuple[Feature, ...]]]:
    """Which features might go, with number k, and what might come in their place.

    Unless something is `amiss` there, a richer kind has nothing more to explain.
    """
    feature, rest = choice.features[k], choice.beside(k)
    kind = KINDS[feature.kind]
    own = rest.fitting(feature) if kind.breaks else rest.having(feature)
    if own.profit < 0:
        yield [k], ()
    # Features that overlap may be mending one another's faults, where one alone would have none.
    if len(group := _overlapping(choice, feature)) > 1 and choice.z2[k] == choice.z2[group].max():
        apart = choice.beside(*group)
        to_beat = apart.having(*(choice.features[j] for j in group)).profit
        if one := _best_one(apart, scan.best(scan.scores(apart.target), feature), 1, to_beat):
            yield group, one.features
    if (
        kind.widest
        and not choice.folded.bins
        and sum(one.kind == "jump" for one in choice.features) > 1
    ):
        yield from _box(choice, group, scan, feature)
    if amiss or (kind.free and feature.kind != "step"):
        most = np.inf if amiss else min(len(kind.free), 2)
        found = scan.best(scan.scores(rest.target), feature)
        found = [(z2, one) for z2, one in found if len(KINDS[one.kind].free) <= most]
        found = [(z2, one) for z2, one in found if amiss or one.kind != feature.kind]
        own = _best_one(rest, found, 1, own.profit + 1) or own
    if own.features[0].kind in ("edge", "decay", "ring"):  # the scan underrates uneven jumps
        jump = rest.fitting(Feature("jump", own.features[0].place))
        own = jump if jump.profit > own.profit else own
    if own.features[0].kind in ("jump", "decay") and not choice.folded.bins:
        corner = rest.having(Feature("corner", own.features[0].place)).refined(3)
        own = corner if corner.profit > own.profit else own
    if own.features != (feature,) and choice.folded.sees(*own.features):
        yield [k], own.features


def _box(
    choice: Choice, group: list[int], scan: matching.Scan, near: Feature
) -> Iterator[tuple[list[int], tuple[Feature, ...]]]:
    """Two jumps in the place of those features. Neither alone would do as well as they."""
    apart = box = choice.beside(*group)
    for _ in range(2):
        rest = box.beside()
        found = scan.best(scan.scores(rest.target), near._replace(width=2 * near.width))
        jump = next(one for _, one in found if one.kind == "jump")
        box = box.having(*box.features, *rest.fitting(jump).features)
    if box.profit > apart.having(*(choice.features[j] for j in group)).profit:
        yield group, box.features


def _overlapping(choice: Choice, feature: Feature) -> list[int]:
    places, widths = np.array([(one.place, one.width) for one in choice.features]).T
    reach = 2 * np.minimum(widths + feature.width, 0.05) + 2.5 * choice.folded.step
    return np.flatnonzero(np.abs(circle.nearest(places - feature.place, 1)) < reach).tolist()
