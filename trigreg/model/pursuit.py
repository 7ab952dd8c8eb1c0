"""The sparse choice of features: add the best, refit the harmonics' prior, and think again.

A choice is judged by its deviance, -2 log of its marginal likelihood, with a price for each
feature. The prior is fitted anew for each choice, since harmonics that have had to draw a jump
are so free that they hide it.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from trigreg.model import matching
from trigreg.model.folding import Background, Folded
from trigreg.model.shapes import KINDS, Feature
from trigreg.numerics import circle
from trigreg.solvers.precision import Beside, Precision, inverse_root
from trigreg_core import Array

MAX_ROUNDS, MOST_FEATURES = 10, 40
PLACES_A_PARAMETER = 4  # at least; one less if the noise need not be measured on them too
TOTAL_WIDTH = 0.4  # of the period: features that are wider together fill it, as harmonics do
ON_TRIAL = 0.4  # of its price: what a feature must gain while the harmonics may be hiding it
TRIALS = 2  # so many such features are tried in a round
COMPANY = 0.3  # of the gain of a round's first feature: what the others of that round must gain
RIVALS = 3  # kinds that are refined for one feature, at most
HOPE, WAVES_HOPE = 1.2, 1.5  # how many times its z^2 in the scan a feature may gain, once refined
SIMPLER_HOPE = 1.4
AMISS = 9.0  # z^2 that is left beside a feature, from which a richer kind is tried in its place
CONVERGED = 0.2  # in the deviance
NEARBY = 4  # gaps on either side, to which a jump may move in one step
LOUDER = 1.5  # times the mean variance: noise that is so loud at a feature is what it must exceed
SHOULDERS = 10.0  # z^2 that a feature must keep without the sample on which it leans most
MARGIN = 2.0  # in the deviance: what a round must gain, and as much again for each new feature
LEAST_Z2 = 20.0  # about what it takes to be found at all
SURCHARGE = 2.0  # on every price, for the choice among kinds


@dataclass(frozen=True, eq=False)
class Choice:
    """Features with the sizes that fit best, together with the harmonics."""

    folded: Folded
    precision: Precision
    target: Array  # Qy
    features: tuple[Feature, ...]
    columns: Array  # for each feature, its shape and then the derivatives by its parameters
    weighed: Array  # Q times those
    firsts: Array  # the rows of the shapes
    sizes: Array
    z2: Array
    gain: float  # by how much they lower y'Qy

    @classmethod
    def of(cls, folded: Folded, precision: Precision, *features: Feature) -> Choice:
        none = np.zeros((0, folded.y.size))
        target = precision(folded.y[None])[0]
        empty = cls(
            folded, precision, target, (), none, none, np.arange(0), none[:, 0], none[:, 0], 0.0
        )
        return empty.having(*features) if features else empty

    def having(self, *features: Feature) -> Choice:
        if not features:
            return Choice.of(self.folded, self.precision) if self.features else self
        blocks = [self.folded.columns(feature) for feature in features]
        columns, firsts = np.concatenate(blocks), np.cumsum([0, *map(len, blocks[:-1])])
        weighed = self.precision(columns)
        gram, b = columns[firsts] @ weighed[firsts].T, columns[firsts] @ self.target
        root = inverse_root(gram) if len(gram) > 1 else np.maximum(gram, 1e-200) ** -0.5
        sizes = root.T @ (root @ b)
        z2 = sizes**2 / np.maximum((root**2).sum(axis=0), 1e-300)
        fitted = columns, weighed, firsts, sizes, z2, float(sizes @ b)
        return Choice(self.folded, self.precision, self.target, features, *fitted)

    @property
    def residual(self) -> Array:
        """What the features leave to the harmonics and the noise."""
        return self.folded.y - self.sizes @ self.columns[self.firsts]

    @property
    def left(self) -> Array:
        """Q times that."""
        return self.target - self.sizes @ self.weighed[self.firsts]

    @cached_property
    def price(self) -> float:
        return sum(map(self.price_of, self.features, self.z2))

    def price_of(self, feature: Feature, z2: float) -> float:
        """Occam's factor: one of so many places, and each parameter to one part in z."""
        free = KINDS[feature.kind].free
        places = float(self.folded.phases.size)
        if "place" in free:
            places = min(places, 1 / (feature.width or 0.03))
        parameters = (1 + len(free)) * np.log(max(z2, LEAST_Z2))
        if feature.kind == "corner":  # its slope and bend are no surer for the jump being large
            parameters = np.log(max(z2, LEAST_Z2)) + len(free) * np.log(LEAST_Z2)
        loudness = self.folded.loudness
        loud = loudness[int((feature.place + feature.width / 2) * loudness.size) % loudness.size]
        return loud * (2 * np.log(places) + parameters + SURCHARGE)

    @property
    def profit(self) -> float:
        return self.gain - self.price

    def deviance(self) -> float:
        misfit, n = max(float(self.residual @ self.left), 1e-9), self.folded.y.size - 1
        if not self.folded.noise_known and misfit > n / 4:
            misfit = n * (1 + np.log(misfit / n))
        return misfit + self.precision.log_det + self.price

    def beside(self, *leaving: int) -> Choice:
        """A start for one more feature, while these, but for some, may all adjust a little."""
        if len(leaving) == len(self.features):
            return self.having()
        rows = np.ones(len(self.columns), dtype=bool)
        for k in leaving:
            first = self.firsts[k]
            rows[first : first + 1 + len(KINDS[self.features[k].kind].free)] = False
        return Choice.of(
            self.folded, Beside(self.precision, self.columns[rows], self.weighed[rows])
        )

    def refined(self, steps: int = 8) -> Choice:
        """By Levenberg and Marquardt's method, in the parameters that vary smoothly."""
        choice, damping, folded = self, 1e-4, self.folded
        for _ in range(steps if len(self.columns) > len(self.features) else 0):
            gram, slope = choice.columns @ choice.weighed.T, choice.columns @ choice.left
            gram += np.diag(damping * np.abs(gram.diagonal()) + 1e-12 * abs(gram[0, 0]) + 1e-200)
            step = np.linalg.solve(gram, slope)
            if step @ slope < CONVERGED:
                break
            moved = []
            for feature, first, size in zip(
                choice.features, choice.firsts, choice.sizes, strict=True
            ):
                own = step[first + 1 : first + 1 + len(KINDS[feature.kind].free)] / (size or 1)
                new = folded.allowed(feature.moved(own / np.abs(own).max(initial=1)))
                moved.append(new if folded.sees(new) else feature)
            tried = choice.having(*moved)
            if tried.gain <= choice.gain:
                damping = max(30 * damping, 0.03)
                continue
            choice, before, damping = tried, choice, damping / 10
            if choice.gain < before.gain + CONVERGED:
                break
        return choice

    def gains_by_gap(self, feature: Feature, reach: int) -> tuple[list[Feature], Array]:
        """The feature alone, in its own gap and in so many on either side; and what each gains."""
        folded, own = self.folded, self.folded.gap_of(feature.place)
        moved = [folded.in_gap(feature, gap) for gap in range(own - reach, own + reach + 1)]
        shapes = np.array([folded.echoes.of(one, folded.phases) for one in moved])
        information = np.einsum("ij,ij->i", shapes, self.precision(shapes))
        least = 1e-9 * information.max() + 1e-200  # another feature may have taken that gap
        return moved, (shapes @ self.target) ** 2 / np.maximum(information, least)

    def fitting(self, feature: Feature) -> Choice:
        """That one feature, moved to where it fits best."""
        feature = self.folded.allowed(feature)
        if not KINDS[feature.kind].breaks:
            return self.having(feature).refined(5)
        for _ in range(4):
            moved, gains = self.gains_by_gap(feature, NEARBY)
            best = int(gains.argmax())
            choice = self.having(moved[best]).refined(5)
            feature = choice.features[0]
            if best == NEARBY or (feature.kind == "jump" and 0 < best < 2 * NEARBY):
                break
        return choice


def search(
    folded: Folded, background: Background, start: tuple[Feature, ...]
) -> tuple[Choice, Background]:
    """`background` is fitted to what the features at the `start` leave."""
    best = Choice.of(folded, background.precision, *start)
    if start:
        best, background = _reviewed(best.refined(), background)
    for _ in range(MAX_ROUNDS):
        more = _with_more(best, background)
        if more is best:
            break
        tried, after = _reviewed(*_refitted(more))
        added = max(len(tried.features) - len(best.features), 0)
        if tried.deviance() > best.deviance() - MARGIN * (1 + added):
            break
        best, background = tried, after
    while (sound := _sound(best, background)) is not best:
        best, background = _refitted(sound)
    return best, background


def _refitted(choice: Choice) -> tuple[Choice, Background]:
    background = choice.folded.background(choice.residual)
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


def _with_more(choice: Choice, background: Background) -> Choice:
    folded, scan, first = choice.folded, matching.Scan(choice.folded, background), 0.0
    trials = TRIALS * (
        matching.tail(background.removed[None], folded.solver.limit)[0] > matching.LONG_TAIL
    )
    room = PLACES_A_PARAMETER - folded.noise_known
    for _ in range(min(4 + len(choice.features), MOST_FEATURES - len(choice.features))):
        rest = choice.beside()
        found = scan.best(scan.scores(rest.target))
        found = [(z2, one) for z2, one in found if z2 * HOPE > COMPANY * first]
        one = _best_one(rest, found, ON_TRIAL if trials > 0 else 1)
        if one is None or one.gain < COMPANY * first:
            break
        more = choice.having(*choice.features, *one.features).refined(1)
        if sum(KINDS[one.kind].dof for one in more.features) * room > folded.y.size:
            break
        if sum(one.width for one in more.features) > TOTAL_WIDTH:
            break
        choice, first, trials = more, first or one.gain, trials - (one.profit < 0)
    return choice


def _reviewed(choice: Choice, background: Background) -> tuple[Choice, Background]:
    """Each feature in turn, from the weakest, is dropped or replaced if that pays."""
    scan, first = matching.Scan(choice.folded, background), choice
    waiting, misfit = np.argsort(choice.z2).tolist(), scan.scores(choice.left)
    while waiting:
        k = waiting.pop(0)
        amiss = max(scan.best(misfit, choice.features[k]))[0] > AMISS
        for leaving, instead in _alternatives(choice, k, scan, amiss):
            staying = [j for j in range(len(choice.features)) if j not in leaving]
            tried = choice.having(*(choice.features[j] for j in staying), *instead).refined(3)
            if tried.profit > choice.profit:
                choice, waiting = tried, [staying.index(j) for j in waiting if j in staying]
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
    if amiss or kind.free:
        most = np.inf if amiss else min(len(kind.free), 2)
        found = scan.best(scan.scores(rest.target), feature)
        found = [(z2, one) for z2, one in found if len(KINDS[one.kind].free) <= most]
        found = [(z2, one) for z2, one in found if amiss or one.kind != feature.kind]
        # A shape that lies between the scan's places may gain far more than the scan shows.
        found = [
            (
                z2 * (SIMPLER_HOPE if KINDS[one.kind].dof < kind.dof and one.kind != "jump" else 1),
                one,
            )
            for z2, one in found
        ]
        own = _best_one(rest, found, 1, own.profit + 1) or own
    if own.features[0].kind in ("jump", "decay"):
        corner = rest.having(Feature("corner", own.features[0].place)).refined(3)
        own = corner if corner.profit > own.profit else own
    if own.features != (feature,) and choice.folded.sees(*own.features):
        yield [k], own.features


def _overlapping(choice: Choice, feature: Feature) -> list[int]:
    places, widths = np.array([(one.place, one.width) for one in choice.features]).T
    reach = 2 * np.minimum(widths + feature.width, 0.05) + 2.5 * choice.folded.step
    return np.flatnonzero(np.abs(circle.nearest(places - feature.place, 1)) < reach).tolist()


def _sound(choice: Choice, background: Background) -> Choice:
    """Without the features that wild values, or noise that is louder there, would explain."""
    if not choice.features:
        return choice
    folded, shapes, weighed = (
        choice.folded,
        choice.columns[choice.firsts],
        choice.weighed[choice.firsts],
    )
    root = inverse_root(shapes @ weighed.T)
    influence = root.T @ root @ weighed  # of each place on each size
    noise = background.variance / folded.weights
    squares = (choice.left * noise) ** 2 + folded.scatter
    squares /= noise
    squares /= max(squares.mean(), 1e-12)
    louder = influence**2 @ (noise * squares) / (influence**2 @ noise + 1e-300)
    paid = np.array([*map(choice.price_of, choice.features, choice.z2)])
    loud = (louder > LOUDER) & (choice.z2 / np.maximum(louder, 1) < paid)
    lone = np.zeros(len(shapes), dtype=bool)
    for k, place in enumerate(np.abs(influence * np.sqrt(noise)).argmax(axis=1)):
        if folded.counts[place] == 1 or folded.binned:
            rows = np.vstack([np.delete(shapes, k, axis=0), np.arange(folded.y.size) == place])
            rest = Choice.of(folded, Beside(choice.precision, rows, choice.precision(rows)))
            information = shapes[k] @ rest.precision(shapes[k, None])[0]
            lone[k] = (
                information * choice.sizes[k] ** 2 < SHOULDERS
                or (shapes[k] @ rest.target) ** 2 < SHOULDERS * information
            )
    # Among spikes that clearly have shoulders, the rest are spikes too.
    spikes = np.array(
        [one.kind in ("bump", "cusp") and one.width < 3 * folded.step for one in choice.features]
    )
    if np.sum(spikes & ~lone) >= max(lone.sum(), 3):
        lone[:] = False
    kept = [one for one, bad in zip(choice.features, loud | lone, strict=True) if not bad]
    return choice if len(kept) == len(shapes) else choice.having(*kept)
