"""Finding a cycle's local features, by matching pursuit (Mallat and Zhang, 1993).

The samples are folded into one period and taken as features plus harmonics plus white noise.
Integrating the harmonics out leaves generalized least squares for the features, with a precision
Q that is diagonal in frequency. A shape g lowers the misfit of a residual r by

    z^2 = (g' Q r)^2 / g' Q g,

and one FFT gives that at every place. Forward selection and backward elimination minimize
-2 log marginal likelihood plus a penalty for each feature. The harmonics' prior is estimated
afresh at each step, since most of a feature's gain is that the rest of the curve becomes smoother.

Irregular phases are treated as equispaced in their rank. That makes the result a proposal, which
the full model then accepts or rejects.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from scipy import fft

from trigreg.model import shapes, shrinkage
from trigreg.model.sampling import coefficient_counts
from trigreg.model.shapes import Feature
from trigreg.model.terms import LINE_PENALTY
from trigreg.solvers.diagonal import Periodogram
from trigreg_core import Array

MIN_POINTS, MAX_POINTS = 12, 3072  # phases; more than that are binned
MAX_FEATURES = 64
PATIENCE = 2  # rounds without an improvement, before the search ends
HOPELESS = 14.0  # or at once, if the criterion has risen by this much for each new feature
PARAMETER_PENALTY = 3.0  # for each of a feature's parameters; its place costs 2 log(points) more
LONG_TAIL_PENALTY = 8.0  # in a record of several periods, and for a feature as narrow as one sample
VARIANCE_PENALTY = 5.0  # the part of that which the full model charges as a prior variance
RATES = {"bump": (0, 2, 4, 7), "decay": (0, 2, 4, 7, 12)}  # of the scan, in radians per width
SCREEN_MARGIN = 10.0  # by which z^2 must exceed 2 log(points), for a search to be worth its time
MIN_SEEN_HEIGHT = 0.6  # the share of a feature's height that some sample must show
JITTER_DEGREE = 8  # harmonics that are corrected from rank to true phase


@dataclass(frozen=True, eq=False)
class FoldedSeries:
    """The mean of a series at each of its m phases, in rising order."""

    phase: Array
    y: Array
    outside: float  # the sum of squares within the phases, over the samples per phase
    outside_dof: float
    replicated: bool  # whether a phase stands for several periods, so that no spike is an outlier
    nested: int = 0  # the multiples of this harmonic belong to a shorter period
    binned: bool = False
    repeats: bool = False  # whether it was folded from several periods

    @cached_property
    def count(self) -> Array:
        """The real coefficients at each harmonic that are this cycle's own."""
        count = coefficient_counts(self.y.size // 2, self.y.size)
        if self.nested:
            count[self.nested - 1 :: self.nested] = 0
        return count

    @cached_property
    def jitter(self) -> Array:
        """Columns that turn the low harmonics in rank into those in true phase."""
        rank = self.phase[0] + np.arange(self.y.size) / self.y.size
        degree = min(JITTER_DEGREE, self.y.size // 10) * (np.abs(self.phase - rank).max() > 1e-4)
        at_phase, at_rank = np.exp(
            2j * np.pi * np.multiply.outer(np.arange(1, degree + 1), [self.phase, rank])
        ).swapaxes(0, 1)
        return np.vstack([(at_phase - at_rank).real, (at_phase - at_rank).imag])

    def penalty(self, feature: Feature, z2: float) -> Array:
        """That of `penalty`, and more where noise with long tails could imitate the feature."""
        like_a_spike = feature.localized and feature.width * self.y.size < 1 and not self.replicated
        return penalty(feature, self.y.size, z2) + LONG_TAIL_PENALTY * (self.repeats + like_a_spike)

    def placed(self, feature: Feature, index: int) -> Feature:
        """A shape of the scan, moved to that phase. A break lies halfway to the phase before."""
        if not feature.breaks:
            return feature._replace(place=self.phase[index])
        half = (self.phase[index] - self.phase[index - 1]) % 1 / 2
        return feature._replace(place=self.phase[index] - half, hold=half * bool(feature.width))


class _State(NamedTuple):
    features: tuple[Feature, ...]
    parts: Array  # each feature at the phases, as a row
    residual: Array  # y less all of them
    root: Array  # Q^(1/2) at l = 1..m / 2
    variance: float  # of the noise
    criterion: float


def may_have_features(spectrum: Array, removed: Array, noise: Array | float, points: int) -> Array:
    """For each row, whether a search for features is worth its time.

    Matched filters look for a jump, for two widths of bump, and for a local burst with the fitted
    curve's own spectrum. `spectrum` has the Fourier coefficients at l = 1, 2, ... of values at
    `points` phases, `removed` is the filter, and `noise` is the coefficients' noise variance.
    """
    points = min(points, MAX_POINTS)
    harmonic = np.arange(1, points // 2 + 1)
    removed = removed[:, : points // 2].astype(np.float32)
    weighted = (spectrum[:, : points // 2] / np.sqrt(noise) * removed).astype(np.complex64)
    burst = np.sqrt(np.maximum(1 - removed, 0) / np.maximum(removed, 1e-30))
    bumps = (np.exp(-2 * (np.pi * width * harmonic / points) ** 2) for width in (1.2, 4))
    jump = -1j * np.exp(1j * np.pi * harmonic / points) / np.sin(np.pi * harmonic / points)
    size = fft.next_fast_len(points, real=True)
    largest = np.zeros(len(removed))
    padded = np.zeros((len(removed), points // 2 + 1), np.complex64)
    for shape in (jump, *bumps, burst, 1j * burst):
        np.multiply(weighted, shape.conj().astype(np.complex64), out=padded[:, 1:])
        matched = fft.irfft(padded, size, norm="forward")
        information = 2 * np.vecdot(removed, (np.abs(shape) ** 2).astype(np.float32)) + 1e-30
        largest = np.maximum(
            largest, np.maximum(matched.max(axis=1), -matched.min(axis=1)) ** 2 / information
        )
    # If even the highest harmonics are signal, no frequency is left to show a feature against.
    return (largest > 2 * np.log(points) + SCREEN_MARGIN) | (removed[:, -3:].mean(axis=1) < 0.5)


def find(series: FoldedSeries) -> tuple[Feature, ...]:
    """The features that lower the criterion most, spikes among them."""
    points = series.y.size
    best = state = _fit(series, (), np.ones(points // 2), rounds=1)
    spectrum = fft.rfft(state.residual, norm="ortho")[None, 1:]
    if not may_have_features(
        spectrum, state.root[None] ** 2 * state.variance, state.variance, points
    ):
        return ()
    misses = 0
    while misses < PATIENCE and len(state.features) < MAX_FEATURES:
        features, residual = state.features, state.residual
        for _ in range(1 + len(features) // 2 + misses):
            feature, part, gain = _best_feature(series, residual, state.root)
            features, residual = (*features, feature), residual - part
        if sum(one.dof for one in features) > points / 2:
            break
        earlier = len(state.features)
        state = _fit(series, features, state.root)
        if state.criterion > best.criterion + HOPELESS * (len(features) - len(best.features)):
            break
        if earlier and state.criterion < best.criterion + HOPELESS:
            state = _revised(series, state, earlier)
        misses = 0 if state.criterion < best.criterion - 1 else misses + 1
        best = min(best, state, key=lambda one: one.criterion)
    if best.features:
        best = min(best, _revised(series, best, MAX_FEATURES), key=lambda one: one.criterion)
    return best.features


def penalty(feature: Feature, points: int, z2: Array | float = 0.0) -> Array:
    """A feature's complexity penalty. As in BIC, a parameter costs more the better it is known."""
    each = np.maximum(PARAMETER_PENALTY, np.log(z2 + 1) - 2)
    return 2 * np.log(points) + each * (feature.size + len(feature.free))


def _whiten(rows: Array, root: Array) -> Array:
    """Q^(1/2) times each row, as real Fourier coefficients."""
    return (fft.rfft(rows, norm="ortho")[..., 1:] * (np.sqrt(2) * root)).view(float)


def _least_squares(whitened: Array, target: Array) -> Array:
    gram = whitened @ whitened.T
    gram.flat[:: len(gram) + 1] *= 1 + 1e-12
    return np.linalg.solve(gram + 1e-200 * np.eye(len(gram)), whitened @ target)


def _fit(
    series: FoldedSeries, features: tuple[Feature, ...], root: Array, rounds: int = 2
) -> _State:
    """Alternate between the features' sizes and the harmonics' prior."""
    columns = np.vstack([shapes.stacked(features, series.phase), series.jitter])
    for _ in range(rounds):
        sizes = _least_squares(_whiten(columns, root), _whiten(series.y, root))
        residual = series.y - sizes @ columns
        energy = np.abs(fft.rfft(residual, norm="ortho")[None, 1:]) ** 2 + 1e-24 * series.y.var()
        data = Periodogram(
            energy * (series.count > 0),
            series.count,
            np.array([series.outside]),
            series.outside_dof,
        )
        in_order = None if series.outside_dof else residual[None]
        (removed,), _, (variance,), (lines,) = shrinkage.shrink(data, in_order)
        precision = np.maximum(removed, 1e-30) / variance
        root = np.sqrt(precision * (series.count > 0))
    criterion = series.count @ (energy[0] * precision - np.log(precision)) + LINE_PENALTY * lines
    criterion += series.outside / variance + series.outside_dof * np.log(variance)
    starts = np.cumsum([0, *(one.size for one in features)])
    parts = np.add.reduceat((sizes[:, None] * columns)[: starts[-1]], starts[:-1])
    whitened = _whiten(parts, root)
    for feature, z2 in zip(features, np.vecdot(whitened, whitened), strict=True):
        criterion += series.penalty(feature, z2)
    return _State(features, parts, residual, root, variance, criterion)


def _revised(series: FoldedSeries, state: _State, tried: int) -> _State:
    """Take each feature out in turn, and put back the best one near its place, if that pays.

    The features after the first `tried` are new, and stay even if they do not pay yet.
    """
    features, residual = [], state.residual
    for number, (old, part) in enumerate(zip(state.features, state.parts, strict=True)):
        feature, better, gain = _best_feature(series, residual + part, state.root, old)
        if gain > 0 or number >= tried:
            features.append(feature)
            part = part - better
        residual = residual + part
    return _fit(series, tuple(features), state.root)


def _best_feature(
    series: FoldedSeries, residual: Array, root: Array, near: Feature | None = None
) -> tuple[Feature, Array, float]:
    """The feature that gains most beyond its penalty, its fitted values, and that gain."""
    points = series.y.size
    scanned, spectra, starts, penalties = _dictionary(points, series.binned, series.replicated)
    power = root**2 / (root.max() ** 2 + 1e-300)
    weighted = np.append(0, power * root.max() * fft.rfft(residual)[1:]).astype(np.complex64)
    information = (2 / points * np.abs(spectra[:, 1:]) ** 2 @ power.astype(np.float32))[:, None]
    matched = fft.irfft(spectra * weighted, points)
    places = np.arange(points)
    if near is not None:
        distance = np.abs((series.phase - near.place + 0.5) % 1 - 0.5)
        places = np.flatnonzero(distance <= 2 * near.width + np.partition(distance, 5)[5])
    each = np.square(matched if near is None else matched[:, places]) / (information + 1e-30)
    z2 = each[starts]
    pairs = np.flatnonzero(np.diff(starts, append=len(each)) == 2)
    z2[pairs] += each[starts[pairs] + 1]
    largest = z2.max(axis=1)
    gains = largest - penalties
    best_of_kind: dict[tuple[str, bool], Feature] = {}
    for k in np.argsort(-gains, kind="stable")[:12].tolist():
        kind = scanned[k].kind, bool(scanned[k].rate)
        if (
            len(best_of_kind) < 2 + (near is not None)
            and largest[k] > 0.8 * largest.max()
            or kind[0] == "jump"
        ):
            best_of_kind.setdefault(kind, series.placed(scanned[k], places[z2[k].argmax()]))
    target = _whiten(residual, root)
    options = [*best_of_kind.values(), *([near] if near else [])]
    options = options or [
        series.placed(scanned[gains.argmax()], places[z2[gains.argmax()].argmax()])
    ]
    return max((_refined(series, one, target, root) for one in options), key=lambda found: found[2])


def _refined(
    series: FoldedSeries, feature: Feature, target: Array, root: Array
) -> tuple[Feature, Array, float]:
    """Gauss-Newton steps in the feature's free parameters; also its fitted values and its gain."""
    best: tuple[Feature, Array, float] = feature, 0 * series.y, -np.inf
    delta = 1e-5
    for _ in range(4):
        columns = feature.columns(series.phase)
        whitened = _whiten(columns, root)
        sizes = _least_squares(whitened, target)
        z2 = max(float(sizes @ whitened @ target), 0)
        gain = float(z2 - series.penalty(feature, z2))
        values = sizes @ columns
        if feature.localized and np.abs(values).max() < MIN_SEEN_HEIGHT * np.linalg.norm(sizes):
            break
        improvement = gain - best[2]
        best = max(best, (feature, values, gain), key=lambda found: found[2])
        if improvement < 1 or not feature.free:
            break
        moved = (_moved(series, feature, step, False) for step in delta * np.eye(len(feature.free)))
        slopes = np.array([sizes @ one.columns(series.phase) - values for one in moved]) / delta
        step = _least_squares(np.vstack([whitened, _whiten(slopes, root)]), target)[feature.size :]
        feature = _moved(series, feature, step / max(np.abs(step).max() / 0.7, 1), True)
    return best


def _moved(series: FoldedSeries, feature: Feature, step: Array, bounded: bool) -> Feature:
    """By a step in each free parameter: the place in widths, and the others by their logarithms."""
    by = {"place": 0.0, "width": 0.0, "rate": 0.0} | dict(
        zip(feature.free, step.tolist(), strict=True)
    )
    width = feature.width * np.exp(by["width"])
    if bounded and width:
        width = np.clip(
            width, *_width_range(feature.kind, feature.rate, series.y.size, series.binned)
        )
    place = feature.place + by["place"] * (feature.width or 0.02)
    frequency = feature.rate and feature.rate / feature.width * np.exp(by["rate"] / feature.rate)
    return feature._replace(place=place, width=width, rate=frequency * width)


def _width_range(kind: str, rate: float, points: int, binned: bool) -> tuple[float, float]:
    """In a bin, a jump looks like a narrow edge, so binned series get no such edges."""
    narrowest = (1.5 if binned else 0.35) / points
    widest = shapes.MAX_OSCILLATING_WIDTH if kind == "bump" and rate else shapes.MAX_WIDTHS[kind]
    return narrowest, max(widest, 0.7 / points)


@lru_cache(maxsize=8)
def _dictionary(
    points: int, binned: bool, replicated: bool
) -> tuple[list[Feature], Array, Array, Array]:
    """The shapes to scan, their conjugate spectra, and each shape's first column and penalty."""
    scanned = [Feature("jump", -0.5 / points), Feature("kink", 0.0)]
    scanned += [Feature("spike", 0.0)] * (binned or not replicated)
    for kind in shapes.MAX_WIDTHS:
        for rate in RATES.get(kind, [0]):
            narrowest, widest = _width_range(kind, rate, points, binned)
            widths = 0.7 / points * 2.0 ** np.arange(12)
            hold = 0.5 / points * (kind == "decay")
            usable = (widths >= narrowest) & (widths <= widest) & (rate < 2 * widths * points)
            scanned += [
                Feature(kind, -hold, width, rate, hold) for width in widths[usable].tolist()
            ]
    spectra = fft.rfft(shapes.stacked(tuple(scanned), np.arange(points) / points))
    starts = np.cumsum([0, *(one.size for one in scanned[:-1])])
    return (
        scanned,
        spectra.conj().astype(np.complex64),
        starts,
        np.array([penalty(one, points) for one in scanned]),
    )
