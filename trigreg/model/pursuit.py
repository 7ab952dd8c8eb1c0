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

MIN_POINTS, MAX_POINTS = 14, 3072  # phases: harmonics serve fewer as well, and more are binned
MAX_FEATURES, MANY_LINES = 64, 200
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
MAX_ON_TRIAL = 4  # the features in one round that may do so
MAX_REVISIONS, MIN_IMPROVEMENT = 3, 3.0
BUMP_RATES = (0, 2, 3.5, 5.5, 8, 12)  # of oscillation in the scan, in radians per width
SCREEN_MARGIN = 12.0  # by which z^2 must exceed 2 log(points), for a search to be worth its time
ROUGH_DEGREE = 20  # half that margin does for a curve that needs this harmonic
MIN_SEEN_HEIGHT = 0.6  # the share of a feature's height that some sample must show
MAX_TOP_SNR = 1000.0  # at the highest harmonics
JITTER_RIDGE = 0.02  # keeps those bounded across a gap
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
    def least_noise(self) -> float:
        """A noise variance that the search adds, so that a jump's harmonics fit an envelope."""
        top = np.abs(fft.rfft(self.y, norm="ortho")[-self.y.size // 8 :]) ** 2
        return top.mean() / MAX_TOP_SNR + 1e-24 * self.y.var()

    @cached_property
    def _jitter(self) -> tuple[Array, Array] | None:
        """The map from values to their low harmonics, and what irregular phases add to each."""
        rank = np.arange(self.y.size) / self.y.size
        rank += np.mean(self.phase - rank)
        if np.abs(self.phase - rank).max() < 1e-4:
            return None
        harmonic = np.arange(1, min(JITTER_DEGREE, self.y.size // 10) + 1)
        waves = np.exp(2j * np.pi * np.multiply.outer([self.phase, rank], harmonic))
        at_phase, at_rank = waves.view(float)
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
        return (self.spectrum(rows) * (np.sqrt(2) * root)).view(float)

    def penalty(self, feature: Feature, z2: float) -> Array:
        """That of `penalty`, and more where a few unusual periods could imitate the feature."""
        return penalty(feature, self.y.size, z2) + LONG_TAIL_PENALTY * self.repeats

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


def promise_of_features(
    spectrum: Array, removed: Array, noise: Array | float, points: int
) -> Array:
    """For each row, by how much z^2 exceeds what makes a search for features worth its time.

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
    margin = SCREEN_MARGIN / (1 + (removed[:, ROUGH_DEGREE : ROUGH_DEGREE + 1] < 0.5).any(axis=1))
    # If even the highest harmonics are signal, no frequency is left to show a feature against.
    return np.where(
        removed[:, -3:].mean(axis=1) < 0.5, np.inf, largest - 2 * np.log(points) - margin
    )


def find(series: FoldedSeries) -> tuple[Feature, ...]:
    """The features that lower the criterion most, spikes among them."""
    points = series.y.size
    empty = _fit(series, (), np.ones(points // 2), rounds=1)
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
    for revision in range(MAX_REVISIONS * bool(best.features)):
        before = best.criterion
        best = _simplified(
            series, _better(best, _revised(series, best, any_shape=True, rescan=not revision))
        )
        if best.criterion > before - MIN_IMPROVEMENT or len(best.features) > MAX_REPEATED_PEAKS:
            break
    return _better(best, jumps).features


def _screen(series: FoldedSeries, state: _State) -> float:
    spectrum, removed = (
        series.spectrum(state.residual[None]),
        state.root[None] ** 2 * state.variance,
    )
    return float(promise_of_features(spectrum, removed, state.variance, series.y.size)[0])


def _better(first: _State, second: _State) -> _State:
    return second if second.criterion < first.criterion else first


def _simplified(series: FoldedSeries, state: _State) -> _State:
    """Try a jump for each decay and edge, with the harmonics' prior estimated anew.

    A prior that was fitted beside a wrong shape is rough enough to hide that it is wrong.
    """
    for old in state.features:
        if old.kind in ("decay", "edge") and old in state.features:
            k = state.features.index(old)
            jump = _best_feature(series, state.residual + state.parts[k], state.root, False, old)[0]
            features = (*state.features[:k], jump, *state.features[k + 1 :])
            state = _better(state, _fit(series, features, state.root))
    return state


def _grown(series: FoldedSeries, state: _State, patience: int, any_shape: bool) -> _State:
    """Forward selection. It goes on for a while without gain, as one jump may hide another."""
    start, best, misses = state, state, 0
    while misses < patience and len(state.features) < MAX_FEATURES:
        features, residual = state.features, state.residual
        if series.repeats and sum(one.localized for one in features) > MAX_REPEATED_PEAKS:
            return start
        for _ in range(1 + len(features) // 2 + misses):
            feature, part, gain = _best_feature(series, residual, state.root, any_shape)
            on_trial = len(features) - len(state.features) < MAX_ON_TRIAL
            if gain < -MAX_TRIAL_LOSS * series.penalty(feature, 0) * on_trial:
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


def penalty(feature: Feature, points: int, z2: Array | float = 0.0) -> Array:
    """A feature's complexity penalty. As in BIC, a parameter costs more the better it is known."""
    each = np.maximum(PARAMETER_PENALTY, np.log(z2 + 1) - 2)
    return 2 * np.log(points) + each * (feature.size + len(feature.free))


def _least_squares(whitened: Array, target: Array) -> Array:
    gram = whitened @ whitened.T
    gram.flat[:: len(gram) + 1] *= 1 + 1e-12
    return np.linalg.solve(gram + 1e-200 * np.eye(len(gram)), whitened @ target)


def _fit(
    series: FoldedSeries, features: tuple[Feature, ...], root: Array, rounds: int = 2
) -> _State:
    """Alternate between the features' sizes and the harmonics' prior."""
    features = tuple(dict.fromkeys(features))
    columns = shapes.stacked(features, series.phase)
    outside = series.outside + series.outside_dof * series.least_noise
    for _ in range(rounds):
        sizes = _least_squares(series.whiten(columns, root), series.whiten(series.y, root))
        residual = series.y - sizes @ columns
        energy = np.abs(series.spectrum(residual[None])) ** 2 + series.least_noise
        data = Periodogram(
            energy * (series.count > 0),
            series.count,
            np.array([outside]),
            series.outside_dof,
        )
        in_order = None if series.outside_dof else residual[None]
        (removed,), _, (variance,), (lines,) = shrinkage.shrink(data, in_order)
        if lines > MANY_LINES:  # EM has taken the crests of the features' own spectrum for lines
            (removed,), lines = (
                shrinkage.envelope_alone(shrinkage.with_known_noise(data, variance)),
                0,
            )
        precision = np.maximum(removed, 1e-30) / variance
        root = np.sqrt(precision * (series.count > 0))
    criterion = series.count @ (energy[0] * precision - np.log(precision)) + LINE_PENALTY * lines
    criterion += outside / variance + series.outside_dof * np.log(variance)
    starts = np.cumsum([0, *(one.size for one in features)])
    parts = np.add.reduceat(sizes[:, None] * columns, starts[:-1])
    whitened = series.whiten(parts, root)
    for feature, z2 in zip(features, np.vecdot(whitened, whitened), strict=True):
        criterion += series.penalty(feature, z2)
    return _State(features, parts, residual, root, variance, criterion)


def _revised(
    series: FoldedSeries,
    state: _State,
    any_shape: bool,
    tried: int = 2 * MAX_FEATURES,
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
            feature, better, gain = _refined(
                series, old, series.whiten(rest, state.root), state.root
            )
        else:
            feature, better, gain = _best_feature(series, rest, state.root, any_shape, old)
        if gain > 0 or number >= tried:
            features.append(feature)
            part = part - better
        residual = residual + part
    return _fit(series, tuple(features), state.root)


def _best_feature(
    series: FoldedSeries, residual: Array, root: Array, any_shape: bool, near: Feature | None = None
) -> tuple[Feature, Array, float]:
    """The feature that gains most beyond its penalty, its fitted values, and that gain."""
    points = series.y.size
    scanned, spectra, starts, penalties = _dictionary(
        points, series.binned, series.replicated, any_shape
    )
    power = root**2 / (root.max() ** 2 + 1e-300)
    weighted = np.append(0, power * root.max() * points**0.5 * series.spectrum(residual)).astype(
        np.complex64
    )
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
    target = series.whiten(residual, root)
    options = [*best_of_kind.values(), *([near] if near and any_shape else [])]
    options += [one._replace(rate=0.0) for one in options if one.rate]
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
        whitened = series.whiten(columns, root)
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
        step = _least_squares(np.vstack([whitened, series.whiten(slopes, root)]), target)[
            feature.size :
        ]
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
    widest = shapes.MAX_OSCILLATING_WIDTH if rate else shapes.MAX_WIDTHS[kind]
    return narrowest, max(widest, 0.7 / points)


@lru_cache(maxsize=24)
def _dictionary(
    points: int, binned: bool, replicated: bool, any_shape: bool
) -> tuple[list[Feature], Array, Array, Array]:
    """The shapes to scan, their conjugate spectra, and each shape's first column and penalty."""
    scanned = [Feature("jump", -0.5 / points), Feature("kink", 0.0)]
    scanned += [Feature("spike", 0.0)] * (binned or not replicated)
    for kind in shapes.MAX_WIDTHS:
        for rate in BUMP_RATES if kind == "bump" else [0]:
            narrowest, widest = _width_range(kind, rate, points, binned)
            widths = 0.7 / points * 2.0 ** np.arange(12)
            hold = 0.5 / points * (kind == "decay")
            usable = (widths >= narrowest) & (widths <= widest) & (rate < 3 * widths * points)
            scanned += [
                Feature(kind, -hold, width, rate, hold) for width in widths[usable].tolist()
            ]
    scanned = scanned if any_shape else scanned[:1]
    spectra = fft.rfft(shapes.stacked(tuple(scanned), np.arange(points) / points))
    starts = np.cumsum([0, *(one.size for one in scanned[:-1])])
    return (
        scanned,
        spectra.conj().astype(np.complex64),
        starts,
        np.array([penalty(one, points) for one in scanned]),
    )
