"""All that is not the curve: a Legendre trend, and white, red or random-walk noise.

smooth() weighs these on a periodogram, which is enough once the period is known. A search cannot:
gaps carry slow noise to every alias of zero, where it would pass for a cycle. So here they have
their exact likelihood, in time, under the same priors.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import legvander
from scipy.linalg import lapack

from trigreg.model.priors import MODE_COST, MODE_FLOOR, NOISE_KINDS, SLOWEST_NOISE, TREND_CHANCE
from trigreg.periods.series import Series
from trigreg_core import Array

MAX_DEGREE = 8  # of the trend; the random walks take over from there
COMMON_SHARES = (1.0, 0.75, 0.03)  # of the usual variance, that the error bars may have left out
SAMPLES_AN_UNKNOWN = 3  # of a trend, or of a curve with many harmonics
COLOUR_STEP = 6.0  # the factor between the corners that are tried, and between the gains
MOST_GAIN = 1e3  # in a usual step; beyond it the white part is nothing
MOST_WEIGHED, RUNS = 4096, 8  # a longer record is weighed on so many samples, half of them in runs
ROUND_OFF = 1e-12
FORGOTTEN = 32.0  # exp(-FORGOTTEN) is round-off
BLOCK = 2**17  # numbers held at a time


class Colour(NamedTuple):
    """White noise plus a slow part, which is a random walk if it forgets nothing."""

    corner: float = 0.0  # the slow part's correlation is exp(-2 pi corner lag)
    gain: float = 0.0  # the variance that it would gain in one record, over the white part's
    smooth: bool = False  # whether it takes the filter twice over to whiten it


class _Filter:
    """Whitens noise in O(n), for several colours at once, which are all smooth or all not.

    With phi = exp(-2 pi corner lag), the differences y[j] - phi y[j - 1] have a tridiagonal
    covariance L D L'. The filter takes those differences, solves with L, and divides by sqrt(D).
    For smooth noise it divides by D, which gives slopes, and filters those at the midpoints.
    """

    def __init__(self, lags: Array, white: Array, colours: list[Colour]) -> None:
        corner, gain, _ = np.array(colours).T[..., None]
        rate = 4 * np.pi * np.maximum(corner, ROUND_OFF)
        lost = -np.expm1(-rate * lags)  # 1 - phi^2
        lost[:, 0] = np.minimum(rate[:, 0], 1)  # a walk may start anywhere, as the mean is fitted
        self.phi = np.sqrt(1 - lost)
        self.phi[:, 0] = 0
        before = self.phi * np.roll(white, 1, axis=-1)
        diagonal = gain * lost / rate + white + self.phi * before
        d, below, _ = lapack.dpttrf(diagonal.ravel(), -before.ravel()[1:])
        self.band = np.asfortranarray([d, np.append(below, 0)])
        self.root = np.sqrt(d).reshape(self.phi.shape)
        self.log_size, self.again = np.log(self.root).sum(axis=1), None
        if colours[0].smooth:
            once = [colour._replace(smooth=False) for colour in colours]
            scale = np.median(self.root, axis=1, keepdims=True) / self.root
            between = (lags + np.roll(lags, 1)) / 2
            between[1] = 1  # the first sample has no slope, so the second starts afresh
            self.root = self.root / scale
            self.again = _Filter(between, scale**2, once)
            self.log_size = np.log(self.root).sum(axis=1) + self.again.log_size

    def apply(self, rows: Array) -> Array:
        """The last two axes are those of colours and samples."""
        differences = np.zeros(rows.shape[:-2] + self.phi.shape)
        np.multiply(self.phi[:, 1:], rows[..., :-1], out=differences[..., 1:])
        np.subtract(rows, differences, out=differences)
        rows = self._solve(differences, "N")
        rows /= self.root
        return self.again.apply(rows) if self.again else rows

    def transposed(self, rows: Array) -> Array:
        rows = self.again.transposed(rows) if self.again else rows
        solved = self._solve(rows / self.root, "T")
        solved[..., :-1] -= self.phi[:, 1:] * solved[..., 1:]
        return solved

    def _solve(self, rows: Array, trans: str) -> Array:
        columns = rows.reshape(-1, self.root.size).T
        solved, _ = lapack.dtbtrs(self.band, columns, "L", trans, "U", overwrite_b=True)
        return solved.T.reshape(rows.shape)


@dataclass(frozen=True)
class Backdrop:
    """One explanation of a series without its curve."""

    series: Series
    common: float = 1.0  # one of COMMON_SHARES
    colour: Colour = Colour()
    degree: int = 0
    log_prior: float = np.log(NOISE_KINDS["white"] * (1 - TREND_CHANCE))

    @property
    def plain(self) -> bool:
        return self.colour.gain == 0 and self.degree == 0

    @property
    def freedom(self) -> int:
        return max(self.series.n - len(self.series.given) - self.degree, 1)

    @cached_property
    def white(self) -> Array:
        """The variance of each sample's white noise, but for one factor."""
        errors = self.series.relative_errors
        if errors is None:
            return np.ones(self.series.n)
        return self.common + (1 - self.common) * errors**2

    @cached_property
    def _filter(self) -> _Filter:
        return _Filter(self.series.lags, self.white, [self.colour])

    def whiten(self, rows: Array) -> Array:
        if self.colour.gain == 0:
            return rows if self.series.sigma is None else rows / np.sqrt(self.white)
        return self._filter.apply(rows[..., None, :])[..., 0, :]

    @cached_property
    def _factors(self) -> tuple[Array, Array]:
        """Q and R of the whitened mean, trend and y."""
        return np.linalg.qr(self.whiten(_rows(self.series, self.degree)).T)

    @cached_property
    def modes(self) -> Array:
        """Orthonormal columns that span what is given and the trend, whitened."""
        return np.asfortranarray(self._factors[0][:, :-1])

    def detrend(self, whitened: Array) -> Array:
        return whitened - np.dot(np.dot(whitened, self.modes), self.modes.T)

    def unwhiten(self, rows: Array) -> Array:
        """The transpose of `whiten`, so that both together divide by the noise's covariance."""
        if self.colour.gain == 0:
            return self.whiten(rows)
        return self._filter.transposed(rows[..., None, :])[..., 0, :]

    @cached_property
    def weighted_modes(self) -> Array:
        return self.unwhiten(self.modes.T)

    @cached_property
    def settling(self) -> "Settling | None":
        """None unless the filter is steady for most of the record."""
        series = self.series
        if self.colour.gain == 0 or series.grid is None or series.sigma is not None:
            return None
        forgets = -np.log(np.median(np.abs(self._filter.band[1])) + 1e-300)  # in each step
        count = int(min(FORGOTTEN / max(forgets, 1e-9) + 8, series.n))
        breaks = np.flatnonzero(np.diff(series.grid.slot, prepend=-2) != 1)
        place = np.arange(series.n)
        later = np.searchsorted(breaks, place, "right")
        unsettled = place - breaks[later - 1] < count
        if 4 * unsettled.sum() > series.n:
            return None
        run = unsettled | (np.append(breaks, 2 * series.n)[later] - place <= count)
        steady = int(unsettled.argmin())
        run[steady] = True
        return Settling(replace(self, series=series.subset(run)), unsettled, unsettled[run], steady)

    def of(self, y: Array) -> "Backdrop":
        """The same model for other values."""
        return replace(self, series=self.series.with_y(y))

    @cached_property
    def data(self) -> Array:
        """y, whitened, with mean and trend taken out."""
        return self.detrend(self.whiten(self.series.y))

    @cached_property
    def total(self) -> float:
        return float(self.data @ self.data + ROUND_OFF**2 * self.series.n)

    @cached_property
    def weighted(self) -> Array:
        """y less mean and trend, divided by the noise's covariance."""
        return self.unwhiten(self.data)

    @cached_property
    def log_evidence(self) -> float:
        """For y with no curve."""
        given = len(self.series.given)
        fit = _log_likelihoods(self.series.n, self._factors[1], given, given)[-1]
        size = self._filter.log_size[0] if self.colour.gain else np.log(self.white).sum() / 2
        return float(fit - size + self.log_prior)


class Settling(NamedTuple):
    """On a grid the filter is steady, but for some samples after its start and after each gap."""

    stretches: Backdrop  # of those samples, and enough before them
    unsettled: Array  # which they are in the series,
    within: Array  # and in the stretches
    steady: int  # the first sample that is not, in both


def explain(series: Series, curve: Array | None = None) -> Backdrop:
    """The best backdrop beside a curve of free size. Its prior takes in the weight of the rest."""
    some = sample(series)
    part, top = series.subset(some), top_degree(series)
    rows, given = _rows(part, top), len(part.given)
    if curve is not None:
        rows = np.insert(rows, given, curve[some], axis=0)
    fixed = len(rows) - top - 1  # what is given, and any curve

    def scores(common: float, colours: list[Colour], degree: int = top) -> Array:
        """The log likelihood: a row for each colour, and a column for each degree up to that."""
        white, found = Backdrop(part, common).white, []
        used = np.vstack([rows[: fixed + degree], rows[-1]])
        for block in blocks(len(colours), used.size):
            noise = _Filter(part.lags, white, colours[block])
            columns = noise.apply(used[:, None]).transpose(1, 2, 0)
            triangle = np.asarray(np.linalg.qr(columns, mode="r"))
            fit = _log_likelihoods(part.n, triangle, given, fixed)
            found.append(fit - noise.log_size[:, None])
        return np.concatenate(found)

    def as_white(common: float) -> float:
        root = np.sqrt(Backdrop(part, common).white)
        columns = (np.vstack([rows[:fixed], rows[-1]]) / root).T
        triangle = np.asarray(np.linalg.qr(columns, mode="r"))
        return _log_likelihoods(part.n, triangle, given, fixed).item() - np.log(root).sum()

    common = 1.0
    if series.sigma is not None:
        common = max(COMMON_SHARES, key=as_white)
    trends = np.append(1 - TREND_CHANCE, np.full(top, TREND_CHANCE / top))
    colours: list[Colour] = []
    chances, table = np.zeros(0), np.zeros((0, top + 1))
    for smooth in (False, True):
        more, their_chances = _colours(part, smooth)
        colours, chances = colours + more, np.append(chances, their_chances)
        table = np.vstack([table, scores(common, more) + np.log(np.outer(their_chances, trends))])
        # Smooth noise is worth the time only where white noise alone is far behind.
        if table.max() < table[0, 0] + np.sqrt(part.n):
            break
    row, degree = divmod(int(table.argmax()), top + 1)
    log_prior = np.log(chances[row] * trends[degree])
    log_prior += np.logaddexp.reduce(table.ravel()) - table.max()
    found = Backdrop(series, common, colours[row], degree, log_prior)
    for fineness in (0.5, 0.25) if found.colour.gain else ():
        nearby = _around(found.colour, fineness)
        found = replace(found, colour=nearby[scores(common, nearby, degree)[:, -1].argmax()])
    return found


def top_degree(series: Series) -> int:
    free = series.steps.size + 1 - len(series.given)
    return int(np.clip(free // SAMPLES_AN_UNKNOWN, 1, MAX_DEGREE))


def blocks(count: int, numbers_each: int) -> Iterator[slice]:
    size = max(BLOCK // numbers_each, 1)
    return (slice(start, start + size) for start in range(0, count, size))


def _rows(series: Series, degree: int) -> Array:
    return np.vstack([series.given, legvander(2 * series.t - 1, degree).T[1:], series.y])


def _log_likelihoods(n: int, triangle: Array, given: int, fixed: int) -> Array:
    """For each degree, from the R of whitened columns: `fixed` ones, a trend's modes, and y.

    The first `given` and the noise level are integrated out. As in smooth(), a mode pays for being
    free to be as large as any from it up to that degree.
    """
    energy = triangle[..., fixed:, -1] ** 2
    left = np.cumsum(energy[..., ::-1], axis=-1)[..., ::-1] + ROUND_OFF**2 * n
    count = energy.shape[-1]
    used = np.arange(count - 1) < np.arange(count)[:, None]  # by degree and mode
    sizes = energy[..., None, :-1] * used * n / left[..., None]
    reach = np.maximum.accumulate(sizes[..., ::-1], axis=-1)[..., ::-1]
    price = (used * (np.log(np.maximum(reach, MODE_FLOOR)) / 2 + MODE_COST)).sum(axis=-1)
    pivots = np.abs(triangle.diagonal(axis1=-2, axis2=-1)[..., :given]) + 1e-300
    return -(n - given) / 2 * np.log(left) - price - np.log(pivots).sum(axis=-1, keepdims=True)


def _colours(series: Series, smooth: bool) -> tuple[list[Colour], Array]:
    """White noise, walks and red noises, or their smooth kin; and the chance of each."""

    def at(corner: float) -> list[Colour]:
        cycles = max(corner, 1)
        faintest = min(np.sqrt(cycles), series.n) / series.n  # variance that the record could show
        rate = 4 * np.pi * cycles
        most = MOST_GAIN * max(rate, 1 / series.usual_step)
        return [Colour(corner, gain, smooth) for gain in _ladder(faintest * rate, most)]

    fastest = max(0.25 / series.steps[series.steps.size // 10], 2 * SLOWEST_NOISE)
    reds = [red for corner in _ladder(SLOWEST_NOISE, fastest) for red in at(corner)]
    colours, chances = ([], []) if smooth else ([Colour()], [NOISE_KINDS["white"]])
    for kind, own in (("walk", at(0.0)), ("red", reds)):
        colours += own
        chances += [NOISE_KINDS[f"smooth {kind}" if smooth else kind] / len(own)] * len(own)
    return colours, np.array(chances)


def _ladder(low: float, high: float) -> Array:
    return low * COLOUR_STEP ** np.arange(int(np.log(high / low) / np.log(COLOUR_STEP)) + 1)


def _around(colour: Colour, fineness: float) -> list[Colour]:
    factors = COLOUR_STEP ** (fineness * np.array([-1, 0, 1]))
    corners = np.unique(colour.corner * factors)
    return [Colour(c, gain, colour.smooth) for c in corners for gain in colour.gain * factors]


def sample(series: Series) -> Array:
    """Runs show the fast noise, samples strewn between them the slow, and close pairs the white."""
    n = series.n
    if n <= MOST_WEIGHED:
        return np.arange(n)
    length = MOST_WEIGHED // 2 // RUNS
    runs = np.linspace(0, n - length, RUNS).astype(int)[:, None] + np.arange(length)
    strewn = np.random.default_rng(0).integers(n, size=MOST_WEIGHED // 2)  # a stride would alias
    closest = 1 + np.argpartition(series.lags[1:], RUNS)[:RUNS]
    closest = closest[series.lags[closest] < series.usual_step / 2]
    return np.union1d(runs, np.concatenate([strewn, closest - 1, closest]))
