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

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from operator import attrgetter
from typing import NamedTuple

import numpy as np
from scipy import fft

from trigreg.model import shapes, shrinkage
from trigreg.model.sampling import coefficient_counts
from trigreg.model.shapes import Feature
from trigreg.model.terms import LINE_PENALTY, SQRT2
from trigreg.numerics import circle, nufft
from trigreg.solvers.diagonal import Periodogram
from trigreg_core import Array

MIN_POINTS, MAX_POINTS = 14, 3072  # phases: harmonics serve fewer as well, and more are binned
MAX_FEATURES, MANY_LINES = 64, 200
MAX_DOF_BESIDE_PEAKS = 320  # of the harmonics
MAX_REPEATED_PEAKS = 16  # in a record of several periods, more are storms, or the harmonics' work
# Other shapes are not tried if many jumps, or jumps that each gain this much, leave nothing to
# find; nor if jumps times points exceeds MAX_WORK, for then it would take seconds.
MANY_FEATURES, CLEAR_GAIN, MAX_WORK = 8, 1000.0, 60_000
PATIENCE = 2  # rounds without an improvement, before the search ends
HOPELESS = 14.0  # or at once, if the criterion has risen by this much for each new feature
PARAMETER_PENALTY = 3.0  # for each of a feature's parameters; its place costs 2 log(points) more
LONG_TAIL_PENALTY = 8.0  # in a record of several periods
VARIANCE_PENALTY = 5.0  # the part of that which the full model charges as a prior variance
MAX_TRIAL_LOSS = 0.8  # the share of its penalty by which a new feature may fall short at first
MAX_REVISIONS, MIN_IMPROVEMENT = 3, 3.0
# The kinds that have a width, each with its rate of oscillation in radians per width.
SCANNED_KINDS = [("edge", 0.0), ("cusp", 0.0), ("decay", 0.0)]
SCANNED_KINDS += [("bump", rate) for rate in (0, 2, 3.5, 5.5, 8, 12)]
SCREEN_MARGIN = 12.0  # by which z^2 must exceed 2 log(points), for a search to be worth its time
ROUGH_DEGREE = 20  # half that margin does for a curve that needs this harmonic
MIN_SEEN_HEIGHT = 0.6  # the share of a feature's height that some sample must show
MAX_TOP_SNR = 1000.0  # at the highest harmonics
JITTER_DEGREE = 8  # harmonics that are corrected from rank to true phase
JITTER_RIDGE = 0.02  # keeps those bounded across a gap
DIFFERENCE_STEP = 1e-5  # for a shape's derivatives in its parameters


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
    def least_noise(self) -> float:
        """A noise variance that the search adds, so that a jump's harmonics fit an envelope."""
        top = np.abs(fft.rfft(self.y, norm="ortho")[-self.y.size // 8 :]) ** 2
        return top.mean() / MAX_TOP_SNR + 1e-24 * self.y.var()

    @cached_property
    def _jitter(self) -> tuple[Array, Array] | None:
        """The map from values to their low harmonics, and what irregular phases add to each."""
        rank = circle.phases(self.y.size)
        rank += np.mean(self.phase - rank)
        if np.abs(self.phase - rank).max() < 1e-4:
            return None
        harmonic = np.arange(min(JITTER_DEGREE, self.y.size // 10)) + 1
        at_phase, at_rank = nufft.waves(np.multiply.outer([self.phase, rank], harmonic)).view(float)
        centred = at_phase - at_phase.mean(axis=0)
        gram = centred.T @ centred + np.diag(JITTER_RIDGE * harmonic.repeat(2) ** 2)
        return centred @ np.linalg.inv(gram), (at_phase - at_rank).T

    def spectrum(self, rows: Array) -> Array:
        """Each row's Fourier coefficients at l = 1..m / 2, as if the phases were equispaced."""
        if self._jitter:
            to_harmonics, offsets = self._jitter
            rows = rows - rows @ to_harmonics @ offsets
        return fft.rfft(rows, norm="ortho")[..., 1:]

    def whiten(self, rows: Array, root: Array) -> Array:
        """Q^(1/2) times each row, as real Fourier coefficients."""
        return (self.spectrum(rows) * (SQRT2 * root)).view(float)

    def penalty(self, feature: Feature, z2: float) -> float:
        """That of `penalty`, and more where a few unusual periods could imitate the feature."""
        return penalty(feature, self.y.size, z2) + LONG_TAIL_PENALTY * self.repeats

    def placed(self, feature: Feature, index: int) -> Feature:
        """A shape of the scan, moved to that phase. A break lies halfway to the phase before."""
        place = self.phase[index]
        half = (place - self.phase[index - 1]) % 1 / 2 * feature.breaks
        return feature._replace(place=place - half, hold=half * feature.localized)


class _State(NamedTuple):
    features: tuple[Feature, ...]
    parts: Array  # each feature at the phases, as a row
    residual: Array  # y less all of them
    root: Array  # Q^(1/2) at l = 1..m / 2
    variance: float  # of the noise
    criterion: float

    @property
    def removed(self) -> Array:
        """1 - filter factor of the harmonics."""
        return self.root**2 * self.variance


class _Candidate(NamedTuple):
    feature: Feature
    values: Array  # fitted, at the phases
    gain: float  # beyond its penalty


def promise_of_features(
    spectrum: Array, removed: Array, noise: Array | float, points: int
) -> Array:
    """For each row, by how much z^2 exceeds what makes a search for features worth its time.

    Matched filters look for a jump, for two widths of bump, and for a local burst with the fitted
    curve's own spectrum. `spectrum` has the Fourier coefficients at l = 1, 2, ... of values at
    `points` phases, `removed` is the filter, and `noise` is the coefficients' noise variance.
    """
    points = min(points, MAX_POINTS)
    used = np.s_[:, : points // 2]
    removed = removed[used].astype(np.float32)
    weighted = (spectrum[used] * (removed / np.sqrt(noise))).astype(np.complex64)
    burst = np.sqrt(np.maximum(1 - removed, 0) / np.maximum(removed, 1e-30))
    shapes = [*_screened_shapes(points), burst, -1j * burst]
    products = np.zeros((len(shapes), len(removed), points // 2 + 1), np.complex64)
    for product, shape in zip(products[..., 1:], shapes, strict=True):
        np.multiply(weighted, shape, out=product)
    matched = fft.irfft(products, fft.next_fast_len(points, real=True), norm="forward")
    information = np.array([np.vecdot(removed, np.abs(shape) ** 2) for shape in shapes])
    z2 = np.abs(matched, out=matched).max(axis=2) ** 2 / (2 * information + 1e-30)
    rough = (removed[:, ROUGH_DEGREE : ROUGH_DEGREE + 1] < 0.5).any(axis=1)
    promise = z2.max(axis=0) - 2 * np.log(points) - SCREEN_MARGIN / (1 + rough)
    # If even the highest harmonics are signal, no frequency is left to show a feature against.
    return np.where(removed[:, -3:].sum(axis=1) < 1.5, np.inf, promise)


@lru_cache(maxsize=24)
def _screened_shapes(points: int) -> Array:
    """The conjugate spectra of a jump, and of bumps that are 1.2 and 4 phases wide."""
    step = circle.grid(points)[1 : points // 2 + 1]
    bumps = np.exp(-(np.outer([1.2, 4], step) ** 2) / 2)
    return np.array([1 / (np.exp(1j * step) - 1), *bumps], np.complex64)


def find(series: FoldedSeries) -> tuple[Feature, ...]:
    """The features that lower the criterion most, spikes among them."""
    points = series.y.size
    empty = _fit(series, (), np.ones(points // 2))
    promise = _screen(series, empty)
    if promise < 0:
        return ()
    patience = PATIENCE if promise > SCREEN_MARGIN / 2 else 1
    jumps = _grown(series, empty, patience, any_shape=False)
    found = len(jumps.features)
    clear = found >= MANY_FEATURES or empty.criterion - jumps.criterion > CLEAR_GAIN * found
    if clear and (found * points > MAX_WORK or _screen(series, jumps) < 0):
        return jumps.features
    best = _grown(series, empty, patience, any_shape=True)
    for revision in range(MAX_REVISIONS if best.features else 0):
        before = best.criterion
        best = _better(best, _revised(series, best, any_shape=True, rescan=not revision))
        if best.criterion > before - MIN_IMPROVEMENT or len(best.features) > MAX_REPEATED_PEAKS:
            break
    # Features that leave hundreds of harmonics to draw the rest are a few of many small corners,
    # as on an outline. They save little, and break the derivatives.
    rough = series.count @ (1 - best.removed) > MAX_DOF_BESIDE_PEAKS
    return (jumps if rough else _better(best, jumps)).features


def _screen(series: FoldedSeries, state: _State) -> float:
    spectrum, removed = np.atleast_2d(series.spectrum(state.residual), state.removed)
    return promise_of_features(spectrum, removed, state.variance, series.y.size).item()


def _better(first: _State, second: _State) -> _State:
    return second if second.criterion < first.criterion else first


def _grown(series: FoldedSeries, state: _State, patience: int, any_shape: bool) -> _State:
    """Forward selection. It goes on for a while without gain, as one jump may hide another."""
    start, best, misses = state, state, 0
    while misses < patience and len(state.features) < MAX_FEATURES:
        features, residual = state.features, state.residual
        if series.repeats and sum(one.localized for one in features) > MAX_REPEATED_PEAKS:
            return start
        for _ in range(1 + len(features) // 2 + misses):
            feature, part, gain = _best_feature(series, residual, state.root, any_shape)
            if gain < -MAX_TRIAL_LOSS * series.penalty(feature, 0):
                break
            features, residual = (*features, feature), residual - part
        if features == state.features or sum(one.dof for one in features) > series.y.size / 2:
            break
        earlier, state = len(state.features), _fit(series, features, state.root)
        if state.criterion > best.criterion + HOPELESS * (len(features) - len(best.features)):
            break
        if earlier and state.criterion < best.criterion + HOPELESS:
            state = _revised(series, state, any_shape, earlier)
        misses = 0 if state.criterion < best.criterion - 1 else misses + 1
        best = _better(best, state)
    return best


def penalty(feature: Feature, points: int, z2: float = 0.0) -> float:
    """A feature's complexity penalty. As in BIC, a parameter costs more the better it is known."""
    each = max(PARAMETER_PENALTY, math.log1p(z2) - 2)
    return 2 * math.log(points) + each * (feature.size + len(feature.free))


def _least_squares(whitened: Array, target: Array) -> Array:
    gram = whitened @ whitened.T
    return np.linalg.solve(gram + np.diag(1e-12 * gram.diagonal() + 1e-200), whitened @ target)


def _fit(series: FoldedSeries, features: Sequence[Feature], root: Array) -> _State:
    """Alternate between the features' sizes and the harmonics' prior."""
    features = tuple(dict.fromkeys(features))
    columns, own = shapes.stacked(features, series.phase), series.count > 0
    outside = series.outside + series.outside_dof * series.least_noise
    for _ in range(2 if features else 1):
        sizes = _least_squares(series.whiten(columns, root), series.whiten(series.y, root))
        residual = series.y - sizes @ columns
        rows = residual[None]
        energy = np.abs(series.spectrum(rows)) ** 2 + series.least_noise
        data = Periodogram(energy * own, series.count, np.array([outside]), series.outside_dof)
        (removed,), _, (variance,), (lines,) = shrinkage.shrink(
            data, None if series.outside_dof else rows
        )
        if lines > MANY_LINES:  # EM has taken the crests of the features' own spectrum for lines
            (removed,) = shrinkage.envelope_alone(shrinkage.with_known_noise(data, variance))
            lines = 0
        precision = np.maximum(removed, 1e-30) / variance
        root = np.sqrt(precision * own)
    criterion = np.vdot(series.count, energy * precision - np.log(precision)) + LINE_PENALTY * lines
    criterion += outside / variance + series.outside_dof * np.log(variance)
    parts = (shapes.membership(features) * sizes) @ columns
    whitened = series.whiten(parts, root)
    criterion += sum(map(series.penalty, features, np.vecdot(whitened, whitened)))
    return _State(features, parts, residual, root, variance, criterion)


def _revised(
    series: FoldedSeries,
    state: _State,
    any_shape: bool,
    tried: float = math.inf,
    rescan: bool = False,
) -> _State:
    """Take each feature out in turn, and put back the best one near its place, if that pays.

    The features after the first `tried` are new, and stay even if they do not pay yet. To save
    time, a peak among many keeps its kind unless `rescan` is set.
    """
    features, residual = [], state.residual
    for number, (old, part) in enumerate(zip(state.features, state.parts, strict=True)):
        rest = residual + part
        if len(state.features) > MANY_FEATURES and old.localized and not rescan:
            target = series.whiten(rest, state.root)
            feature, better, gain = _refined(series, old, target, state.root)
        else:
            feature, better, gain = _best_feature(series, rest, state.root, any_shape, old)
        residual = rest
        if gain > 0 or number >= tried:
            features.append(feature)
            residual = rest - better
    return _fit(series, features, state.root)


def _best_feature(
    series: FoldedSeries, residual: Array, root: Array, any_shape: bool, near: Feature | None = None
) -> _Candidate:
    """The feature that gains most beyond its penalty.

    Matched filters try every shape of the dictionary at every place, or at those `near` a feature.
    The best of each of a few kinds is then refined.
    """
    points = series.y.size
    scanned, spectra, membership, penalties = _dictionary(
        points, series.binned, series.replicated, any_shape
    )
    largest_root = root.max()  # keeps the products within the range of single precision
    power = np.append(0, root / largest_root) ** 2
    weighted = power * largest_root * np.append(0, series.spectrum(residual))
    information = 2 * np.abs(spectra) ** 2 @ power.astype(np.float32) + 1e-30
    matched = fft.irfft(spectra * weighted.astype(np.complex64), points, norm="forward")
    places = np.arange(points)
    if near:
        distance = np.abs(circle.nearest(series.phase - near.place, 1))
        places = places[distance <= 2 * near.width + np.partition(distance, 5)[5]]
    z2 = (membership / information) @ matched.take(places, axis=1) ** 2
    largest, best_places = z2.max(axis=1), places[z2.argmax(axis=1)]
    strong = largest > 0.8 * largest.max()
    options: dict[tuple[str, bool], Feature] = {}
    for k in np.argsort(penalties - largest, kind="stable")[:12]:
        shape = scanned[k]
        if shape.kind == "jump" or not options or strong[k] and len(options) < 2 + bool(near):
            options.setdefault((shape.kind, shape.rate > 0), series.placed(shape, best_places[k]))
    tried = [*options.values(), *([near] if near and any_shape else [])]
    tried += [one._replace(rate=0.0) for one in tried if one.rate]
    target = series.whiten(residual, root)
    return max((_refined(series, one, target, root) for one in tried), key=attrgetter("gain"))


def _refined(series: FoldedSeries, feature: Feature, target: Array, root: Array) -> _Candidate:
    """Gauss-Newton steps in the feature's free parameters."""
    best = _Candidate(feature, 0 * series.y, -np.inf)
    for _ in range(4):
        columns = feature.columns(series.phase)
        whitened = series.whiten(columns, root)
        sizes = _least_squares(whitened, target)
        z2, values = abs(sizes @ whitened @ target), sizes @ columns
        if feature.localized and np.abs(values).max() < MIN_SEEN_HEIGHT * np.linalg.norm(sizes):
            break
        gain = z2 - series.penalty(feature, z2)
        improvement = gain - best.gain
        if improvement > 0:
            best = _Candidate(feature, values, gain)
        if improvement < 1 or not feature.free:
            break
        moved = (feature.moved({name: DIFFERENCE_STEP}) for name in feature.free)
        slopes = ([sizes @ one.columns(series.phase) for one in moved] - values) / DIFFERENCE_STEP
        step = _least_squares(np.vstack([whitened, series.whiten(slopes, root)]), target)[
            feature.size :
        ]
        step /= max(np.abs(step).max() / 0.7, 1)
        widths = _width_range(feature.kind, feature.rate, series.y.size, series.binned)
        feature = feature.moved(dict(zip(feature.free, step.tolist(), strict=True)), widths)
    return best


def _width_range(kind: str, rate: float, points: int, binned: bool) -> tuple[float, float]:
    """In a bin, a jump looks like a narrow edge, so binned series get no such edges."""
    narrowest = (1.5 if binned else 0.35) / points
    widest = shapes.MAX_OSCILLATING_WIDTH if rate else shapes.MAX_WIDTHS.get(kind, 0)
    return narrowest, max(widest, 0.7 / points)


@lru_cache(maxsize=24)
def _dictionary(
    points: int, binned: bool, replicated: bool, any_shape: bool
) -> tuple[list[Feature], Array, Array, Array]:
    """The shapes to scan, their columns' conjugate spectra, `shapes.membership`, and penalties."""
    half = 0.5 / points
    scanned = [Feature("jump", -half)]
    if any_shape:
        scanned += [Feature("kink", 0.0)] + [Feature("spike", 0.0)] * (binned or not replicated)
        for kind, rate in SCANNED_KINDS:
            narrowest, widest = _width_range(kind, rate, points, binned)
            hold = half * (kind == "decay")
            scanned += [
                Feature(kind, -hold, width, rate, hold)
                for width in (0.7 * 2**k / points for k in range(12))
                if max(narrowest, rate / 3 / points) <= width <= widest
            ]
    spectra = fft.rfft(shapes.stacked(scanned, circle.phases(points))).conj().astype(np.complex64)
    penalties = np.array([penalty(one, points) for one in scanned])
    return scanned, spectra, shapes.membership(scanned), penalties
