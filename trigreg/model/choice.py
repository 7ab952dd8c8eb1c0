"""A choice of features for a folded series: their best sizes and shapes, and their worth."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from trigreg.model.folding import OnePeriod
from trigreg.model.shapes import KINDS, Feature
from trigreg.solvers.precision import Beside, Precision, inverse_root
from trigreg_core import Array

CONVERGED = 0.2  # in the deviance
NEARBY = 4  # gaps on either side, to which a jump may move in one step
LEAST_Z2 = 20.0  # about what it takes to be found at all
SURCHARGE = 2.0  # on every price, for the choice among kinds


@dataclass(frozen=True, eq=False)
class Choice:
    """Features with the sizes that fit best, together with the harmonics."""

    folded: OnePeriod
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
    def of(cls, folded: OnePeriod, precision: Precision, *features: Feature) -> Choice:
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
        weighed = self._weighed(features, blocks) if self.features else self.precision(columns)
        shapes = columns[firsts]
        gram, b = shapes @ weighed[firsts].T, shapes @ self.target
        root = inverse_root(gram)
        sizes = root.T @ (root @ b)
        z2 = sizes**2 / np.maximum((root**2).sum(axis=0), 1e-300)
        fitted = columns, weighed, firsts, sizes, z2, float(sizes @ b)
        return Choice(self.folded, self.precision, self.target, features, *fitted)

    def _weighed(self, features: tuple[Feature, ...], blocks: list[Array]) -> Array:
        """Q times their columns. Those of the features that stay are known."""
        known = dict(zip(self.features, self.firsts.tolist(), strict=True))
        new = [block for one, block in zip(features, blocks, strict=True) if one not in known]
        fresh, rows = self.precision(np.concatenate(new)) if new else self.weighed[:0], []
        for one, block in zip(features, blocks, strict=True):
            if one in known:
                rows.append(self.weighed[known[one] :][: len(block)])
            else:
                rows.append(fresh[: len(block)])
                fresh = fresh[len(block) :]
        return np.concatenate(rows)

    @property
    def residual(self) -> Array:
        """What the features leave to the harmonics and the noise."""
        return self.folded.y - self.sizes @ self.columns[self.firsts]

    @cached_property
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
                new = folded.allowed(feature.moved(own / max([1, *map(abs, own.tolist())])))
                moved.append(new if folded.sees(new) else feature)
            tried = choice.having(*moved)
            if tried.gain <= choice.gain:
                damping = max(30 * damping, 0.03)
                continue
            choice, before, damping = tried, choice, damping / 10
            if choice.gain < before.gain + CONVERGED:
                break
        return choice

    def by_gap(self, feature: Feature, reach: int) -> tuple[list[Feature], Array]:
        """The feature alone, in its own gap and in so many on either side; and z for each."""
        folded, own = self.folded, self.folded.gap_of(feature.place)
        moved = [folded.in_gap(feature, gap) for gap in range(own - reach, own + reach + 1)]
        shapes = np.array([folded.echoes.of(one, folded.phases) for one in moved])
        information = np.einsum("ij,ij->i", shapes, self.precision(shapes))
        least = 1e-9 * information.max() + 1e-200  # another feature may have taken that gap
        return moved, shapes @ self.target / np.sqrt(np.maximum(information, least))

    def fitting(self, feature: Feature) -> Choice:
        """That one feature, moved to where it fits best."""
        feature = self.folded.allowed(feature)
        if not KINDS[feature.kind].breaks:
            return self.having(feature).refined(5)
        for _ in range(4):
            moved, z = self.by_gap(feature, NEARBY)
            best = int(np.abs(z).argmax())
            choice = self.having(moved[best]).refined(5)
            feature = choice.features[0]
            if best == NEARBY or (feature.kind == "jump" and 0 < best < 2 * NEARBY):
                break
        return choice
