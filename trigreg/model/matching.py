"""Matched filters: how well each shape, at each place, would explain what a fit has left.

For a shape g and a residual r, the size that fits best has z^2 = (g'Qr)^2 / g'Qg. Q is diagonal
in frequency, or nearly so, and one FFT gives that at every place.
"""

from functools import lru_cache

import numpy as np
from scipy import fft

from trigreg.model.background import Background
from trigreg.model.folding import NARROWEST, OnePeriod
from trigreg.model.shapes import KINDS, Feature
from trigreg.numerics import convolution
from trigreg_core import Array

RATES = {"packet": (2, 3.5, 5, 7, 9.5), "ring": (2, 4, 7, 10, 14, 19)}  # radians a width
FOR_WAVES = 64  # places, at least: among fewer, a burst may do anything between two of them


class Scan:
    """Every shape, over a folded series with that background."""

    def __init__(self, folded: OnePeriod, background: Background) -> None:
        self.folded, points = folded, folded.points
        self.features, self.spectra, energies, self.waves = _dictionary(points)
        information = energies @ background.response
        information *= 2 * folded.phases.size / points**2
        self.scale = (1 / np.sqrt(information * background.variance + 1e-30)).astype(np.float32)
        fastest = 2 * np.pi * folded.degree * (folded.y.size >= FOR_WAVES)
        slow_enough = [one.rate <= fastest * one.width for one in self.features]
        self.scale[: len(slow_enough)] *= slow_enough
        self.scale[len(slow_enough) :] *= slow_enough[len(slow_enough) - self.waves :]
        self.unit = np.sqrt(background.variance)
        self.origin = folded.origin
        self.nearest = np.rint((folded.phases - self.origin) * points).astype(int) % points
        self.kinds = [feature.kind for feature in self.features]

    def scores(self, weighed: Array) -> Array:
        """z by shape and place, where `weighed` is Qr."""
        left = np.bincount(self.nearest, weighed * self.unit, self.folded.points)
        sums = convolution.apply(self.spectra, left)
        sums *= self.scale[:, None]
        return sums

    def best(self, scores: Array, near: Feature | None = None) -> list[tuple[float, Feature]]:
        """For each kind, the highest z^2 and the feature that has it."""
        points, count = self.folded.points, len(self.features)
        places = np.arange(points)
        if near is not None:
            reach = int(min(2 * near.width, 0.1) * points + 3 * points * self.folded.step)
            places = (round(near.place * points) + np.arange(-reach, reach + 1)) % points
            scores = scores[:, places]
        z2 = scores[:count] ** 2
        z2[count - self.waves :] += scores[count:] ** 2
        tops = z2.argmax(axis=1)
        rows = {self.kinds[row]: row for row in np.argsort(z2[np.arange(count), tops]).tolist()}
        found = []
        for row in rows.values():
            feature, top = self.features[row], tops[row]
            feature = feature._replace(place=feature.place + self.origin + places[top] / points)
            if feature.rate:
                cosine, sine = (scores[r, top] * self.scale[r] for r in (row, row + self.waves))
                feature = feature._replace(phase=float(np.arctan2(sine, cosine)))
            found.append((float(z2[row, top]), feature))
        return found


def spectra_of(features: list[Feature], points: int) -> Array:
    return fft.rfft([one.at(np.arange(points) / points) for one in features]).conj()


@lru_cache(maxsize=4)
def _dictionary(points: int) -> tuple[list[Feature], Array, Array, int]:
    """Features at the place 0, and their spectra. So many of the last are waves, which get a
    second spectrum a quarter of a wave on."""
    plain, waves = [Feature("jump", -0.5 / points), Feature("kink", 0)], []
    for name, kind in KINDS.items():
        for width in (0.5 * 2.0 ** np.arange(12) / points).tolist():
            one = Feature(name, -0.5 / points * kind.breaks, width)
            if width <= kind.widest and name not in RATES:
                plain.append(one)
            elif width <= kind.widest:
                rates = [rate for rate in RATES[name] if rate < 0.8 * np.pi * width * points]
                waves += [one._replace(rate=rate) for rate in rates]
    # What is as sharp as the grid looks quite different between two of its points.
    sharp = [one for one in plain if not KINDS[one.kind].breaks and one.width * points <= 1]
    plain += [one._replace(place=-0.5 / points) for one in sharp]
    plain.append(Feature("bump", 0, NARROWEST / points))
    turned = [one._replace(phase=np.pi / 2) for one in waves]
    spectra = spectra_of(plain + waves + turned, points)
    ready = convolution.prepared(spectra, points).astype(np.complex64)
    return plain + waves, ready, np.abs(spectra) ** 2, len(waves)
