"""Matched filters: how well each shape, at each place, would explain what a fit has left.

For a shape g and a residual r, the size that fits best has z^2 = (g'Qr)^2 / g'Qg. Q is diagonal
in frequency, or nearly so, and one FFT gives that at every place.
"""

from functools import lru_cache

import numpy as np
from scipy import fft

from trigreg.model import folding
from trigreg.model.folding import Background, OnePeriod
from trigreg.model.sampling import Sampling
from trigreg.model.shapes import KINDS, Feature
from trigreg.solvers.even import Even
from trigreg_core import Array

RATES = {"packet": (2, 3.5, 5, 7, 9.5), "ring": (2, 4, 7, 10, 14, 19)}  # radians a width
FEWEST_PLACES = 12
CLIPPED = 4.0  # noise levels: a wild value counts for no more in the screen
ALIVE = 0.5  # the share that is kept of the top harmonics, from which a filter has not faded at all
LONG_TAIL = 1.5  # a `tail` from which a filter fades as slowly as a kink or a jump makes it
# The screen passes z^2 above 2 log N plus these, for a tail up to LONG_TAIL, up to twice that, and
# beyond. Harmonics that have had to draw a feature leave little of it in the residual.
PASSES = np.array([12.0, 1.0, -3.0])


def tail(removed: Array, limit: int) -> Array:
    """Over about how many harmonics each filter fades out; infinite if it does not."""
    low = removed[:, : folding.MOST_SITES]
    fading = np.einsum("ij,ij->i", low, 1 - low)
    if removed.shape[1] >= limit:
        top = removed[:, 3 * limit // 4 :: limit // folding.MOST_SITES + 1]
        fading[top.sum(axis=1) < (1 - ALIVE) * top.shape[1]] = np.inf
    return fading


def stands_out(
    y: Array, curve: Array, sampling: Sampling, removed: Array, power: Array, tails: Array
) -> Array:
    """The cheap screen: for each row, whether a jump or a bump shows in the residual."""
    points = folding.scan_points(sampling.solver)
    top = points // 2
    if power.shape[1] > 1:
        power = power.take(np.arange(1, top + 1), axis=1, mode="clip")
    response = np.ones((len(y), top))
    response[:, : removed.shape[1]] = removed[:, :top]
    shapes, energies = _few_shapes(points)
    information = (response / power) @ energies * sampling.n + 1e-300
    left = fft.rfft(_gridded(y, curve, sampling, points))
    left[:, 1:] /= power * np.sqrt(information[:, :1])  # into the range of single precision
    left[:, 0] = 0
    sums = fft.irfft(left.astype(np.complex64)[:, None] * shapes, points, overwrite_x=True)
    z2 = np.abs(sums, out=sums).max(axis=2) ** 2 * (information[:, :1] / information)
    passes = PASSES[(tails > LONG_TAIL).astype(int) + (tails > 2 * LONG_TAIL)]
    return z2.max(axis=1) > 2 * np.log(min(points, sampling.n)) + passes


def _gridded(y: Array, curve: Array, sampling: Sampling, points: int) -> Array:
    """The sums of the weighted residuals that lie nearest to each point of an even grid."""
    if sampling.given is None and sampling.weights is None and points < sampling.n:
        sums = np.nan_to_num(folding.bin_means(y) - folding.bin_means(curve))
        return sums * (sampling.n / points)
    left = np.nan_to_num(y - curve, copy=False) if sampling.holed else y - curve
    if sampling.weights is not None:
        left *= np.sqrt(sampling.weights)
    most = CLIPPED * np.sqrt(np.einsum("ij,ij->i", left, left) / sampling.n)[:, None]
    np.minimum(np.maximum(left, -most, out=left), most, out=left)
    if sampling.weights is not None:
        left *= np.sqrt(sampling.weights)
    solver = sampling.solver
    if isinstance(solver, Even) and solver.sites == points:
        if solver.site is None:
            return left
        nearest = solver.site
    else:
        nearest = np.rint(sampling.theta * (points / (2 * np.pi))).astype(int) % points
    return np.array([np.bincount(nearest, row, points) for row in left])


class Scan:
    """Every shape, over a folded series with that background."""

    def __init__(self, folded: OnePeriod, background: Background) -> None:
        self.folded, points = folded, folded.points
        self.features, self.spectra, energies, self.waves = _dictionary(points)
        information = energies @ background.response
        information *= 2 * folded.phases.size / points**2
        self.scale = (1 / np.sqrt(information * background.variance)).astype(np.float32)
        fastest = 2 * np.pi * folded.degree
        slow_enough = [one.rate <= fastest * one.width for one in self.features]
        self.scale[: len(slow_enough)] *= slow_enough
        self.scale[len(slow_enough) :] *= slow_enough[len(slow_enough) - self.waves :]
        self.unit = np.sqrt(background.variance)
        self.origin = folded.origin
        self.nearest = np.rint((folded.phases - self.origin) * points).astype(int) % points
        self.kinds = [feature.kind for feature in self.features]

    def scores(self, weighed: Array) -> Array:
        """z by shape and place, where `weighed` is Qr."""
        left = fft.rfft(np.bincount(self.nearest, weighed * self.unit, self.folded.points))
        sums = fft.irfft(
            self.spectra * left.astype(np.complex64), self.folded.points, overwrite_x=True
        )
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


def _spectra(features: list[Feature], points: int) -> Array:
    return fft.rfft([one.at(np.arange(points) / points) for one in features]).conj()


@lru_cache(maxsize=8)
def _few_shapes(points: int) -> tuple[Array, Array]:
    """Their spectra, and what each harmonic from l = 1 adds to g'Qg for one sample."""
    widths = [w for w in 6.0 ** np.arange(4) * 1.5 / points if w <= KINDS["bump"].widest]
    features = [Feature("jump", -0.5 / points), *(Feature("bump", 0, w) for w in widths)]
    spectra = _spectra(features, points)
    return spectra.astype(np.complex64), 2 * np.abs(spectra.T[1:]) ** 2 / points**2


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
    turned = [one._replace(phase=np.pi / 2) for one in waves]
    spectra = _spectra(plain + waves + turned, points)
    return plain + waves, spectra.astype(np.complex64), np.abs(spectra) ** 2, len(waves)
