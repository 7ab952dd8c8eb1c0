"""The null model in the time domain: a trend, and white plus red noise, or low-pass filtered noise.

Gaps carry slow noise to every alias of zero frequency, where it would pass for a cycle. So the
noise has its exact likelihood at the sample times, in O(n) operations.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft
from scipy.linalg import blas, lapack
from scipy.ndimage import correlate1d

from trigreg.numerics.nufft import waves
from trigreg.numerics.rows import sample
from trigreg.periods.series import MAX_DEGREE, ROUND_OFF, Series
from trigreg_core import Array

WHITE_PRIOR = 0.5  # the prior probability that there is no red noise
TREND_PRIOR = 0.15  # and that there is a trend
MIN_MODE_ENERGY = 16.0  # the prior variance of a trend's mode is at least this, in noise variances
JITTER_SHARES = (1.0, 0.5, 0.03)  # of the white variance, that the error bars may have left out
GRID_RATIO = 6.0  # between the corner frequencies that are tried, and between the diffusions
MAX_DIFFUSION = 1e3  # in one step; beyond it the white part is negligible
MAX_FITTED = 1536  # samples from which the parameters of a long record's noise are estimated
RUNS = 8  # of consecutive samples among those
# Low-pass filtered noise is an autoregression with so many terms. Chance may make its spectrum
# rise by MAX_RIPPLE. A peak would not show under SLOW cycles per record, so at least half of the
# variance must lie above that.
LOW_PASS_TERMS, MAX_RIPPLE, SLOW = 13, 8.0, 8
RIDGE = 1e-6  # keeps its equations solvable if y has no noise
MIN_LOW_PASS_GAIN = 0.4  # in log evidence per sample, over red noise
MIN_LOW_PASS_SAMPLES = 100


class RedFilter:
    """Whitens white plus Ornstein-Uhlenbeck noise, for several values of its parameters at once.

    With phi[j] = exp(-2 pi corner (t[j] - t[j-1])), the differences y[j] - phi[j] y[j-1] have a
    tridiagonal covariance L D L'. The filter takes those differences, solves with L and divides
    by sqrt(D), which gives the standardized innovations of the Kalman filter.

    Parameters
    ----------
    series
        Gives the times.
    white : shape (n,)
        The variance of each sample's white noise.
    colours : shape (k, 2) or (2,)
        The red part's corner frequency, which is 0 for a random walk, and its diffusion: the
        variance that it would gain over the record if it forgot nothing.
    """

    def __init__(self, series: Series, white: Array, colours: Array) -> None:
        corner, diffusion = colours.T[..., None]
        rate = 4 * np.pi * np.maximum(corner, ROUND_OFF)
        forgotten = -np.expm1(-rate * series.lags)  # 1 - phi^2
        forgotten[..., :1] = np.minimum(rate, 1)  # a walk's start is absorbed by the mean
        self.phi = np.sqrt(1 - forgotten)
        self.phi[..., 0] = 0
        carried = self.phi * np.roll(white, 1)
        diagonal = diffusion * forgotten / rate + white + self.phi * carried
        d, below, _ = lapack.dpttrf(diagonal.ravel(), carried.ravel()[1:])
        self.theta = np.append(0, below)  # L has -theta[j] to the left of its diagonal
        self.root = np.sqrt(d).reshape(self.phi.shape)
        self.log_det = np.log(self.root).sum(axis=-1)

    def __call__(self, rows: Array) -> Array:
        """Innovations of shape (..., k, n), from rows of shape (..., 1, n); or both without k."""
        innovations = _cumulate(_difference(rows, self.phi), self.theta)
        innovations /= self.root
        return innovations


def _difference(rows: Array, phi: Array) -> Array:
    """rows[j] - phi[j] rows[j-1] along the last axis, where phi[0] is 0."""
    lagged = np.zeros(np.broadcast(rows, phi).shape)
    np.multiply(phi[..., 1:], rows[..., :-1], out=lagged[..., 1:])
    return np.subtract(rows, lagged, out=lagged)


def _cumulate(rows: Array, phi: Array, mode: str = "T") -> Array:
    """The inverse of `_difference`; with the mode "N", of its transpose. It overwrites the rows."""
    band, columns = -np.array([phi, phi], order="F"), rows.reshape(-1, phi.size).T
    solved, _ = lapack.dtbtrs(band, columns, "U", mode, "U", overwrite_b=True)
    return solved.T.reshape(rows.shape)


@dataclass(frozen=True)
class Noise:
    """One null model, as the linear map W that turns y into independent residuals."""

    series: Series
    jitter: float = 1.0  # one of JITTER_SHARES
    corner: float = 0.0  # as in RedFilter
    diffusion: float = 0.0
    degree: int = 0  # of the trend
    # A last, autoregressive filter, as a lower triangular matrix. Row j whitens sample j, and the
    # last row slides on along the record.
    smoothing: Array = field(default_factory=lambda: np.eye(1))
    log_prior: float = np.log(WHITE_PRIOR * (1 - TREND_PRIOR))  # with the trend's Occam factor

    @property
    def is_white(self) -> bool:
        return not (self.diffusion or self._order)

    @property
    def _order(self) -> int:
        return len(self.smoothing) - 1

    @property
    def freedom(self) -> int:
        """The residual degrees of freedom."""
        return self.series.n - len(self.series.levels)

    @cached_property
    def white(self) -> Array:
        """The variance of each sample's white noise, but for a common factor."""
        return self.jitter + (1 - self.jitter) * self.series.relative_errors**2

    @cached_property
    def _filter(self) -> RedFilter:
        return RedFilter(self.series, self.white, np.array([self.corner, self.diffusion]))

    @cached_property
    def _band(self) -> Array:
        """`smoothing` for the whole record, in LAPACK's storage for a lower triangular band."""
        lags = np.arange(len(self.smoothing))
        row = np.add.outer(np.arange(self.series.n), lags).clip(max=self._order)
        return self.smoothing[row, row - lags].T

    def _innovations(self, rows: Array) -> Array:
        rows = self._filter(rows) if self.diffusion else rows / np.sqrt(self.white)
        if not self._order:
            return rows
        filtered = correlate1d(rows, self.smoothing[-1], origin=self._order // 2)
        first = np.s_[..., : self._order + 1]
        filtered[first] = np.inner(rows[first], self.smoothing)
        return filtered

    @cached_property
    def _trend(self) -> Any:
        """Q and R of the whitened levels and trend."""
        return np.linalg.qr(self._innovations(self.series.trend_rows(self.degree)).T)

    def whiten(self, rows: Array) -> Array:
        """W applied to each row: its innovations, with the levels and the trend projected out."""
        flat, basis = self._innovations(rows.reshape(-1, self.series.n)), self._trend.Q
        flat -= np.dot(flat @ basis, basis.T)
        return flat.reshape(rows.shape)

    def adjoint(self, whitened: Array) -> Array:
        """W' applied to a whitened series. W'W y is y divided by the noise's covariance."""
        red = self._filter
        scaled = blas.dtbmv(self._order, self._band, whitened, lower=True, trans=True) / red.root
        solved = _cumulate(scaled, red.theta, "N")
        return solved - np.roll(red.phi * solved, -1)

    def colour(self, whitened: Array) -> Array:
        """The inverse of `whiten`, but for the levels and the trend."""
        red = self._filter
        innovations, _ = lapack.dtbtrs(self._band, whitened, "L")
        return _cumulate(_difference(innovations * red.root, red.theta), red.phi)

    def wave_energy(self, u: Array) -> Array:
        """|W cos|^2 + |W sin|^2 at the frequencies u, interpolated, and ignoring the trend."""
        return np.exp(np.interp(np.log(np.maximum(u, 1)), *self._energy_table))

    @cached_property
    def _energy_table(self) -> tuple[Array, Array]:
        series = self.series
        part = replace(self, series=series.subset(slice(MAX_FITTED // 4)))
        u = np.geomspace(1, 0.5 / series.step, 16)
        wave = waves(np.outer(u, part.series.t))
        real, imaginary = part._innovations(np.array([wave.real, wave.imag]))[..., 1:] ** 2
        energy = series.n * np.mean(real + imaginary, axis=1)
        return np.log(u), np.log(energy)

    def log_evidence(self, y: Array) -> float:
        """The log marginal likelihood, with the levels and the noise's scale integrated out."""
        pivots = self._trend.R.diagonal()[: len(self.series.levels)]
        log_det = self._filter.log_det + np.log(np.abs(pivots) + ROUND_OFF).sum()
        log_det -= np.linalg.slogdet(self.smoothing).logabsdet
        return self.log_prior - log_det - self.freedom / 2 * np.log(sum_of_squares(self.whiten(y)))


def sum_of_squares(values: Array) -> float:
    """Never less than round-off, which would otherwise pass for signal."""
    return np.dot(values, values) + ROUND_OFF**2 * values.size


def max_degree(series: Series) -> int:
    """The highest degree of a trend that leaves three distinct times for each coefficient."""
    return np.clip((series.distinct - len(series.levels)) // 3, 1, MAX_DEGREE)


class NoiseModels:
    """The null models that the values y may have. A long record's are judged on a subsample."""

    def __init__(self, series: Series, y: Array) -> None:
        self.series, self.y, self._some = series, y, _subsample(series)
        self._part, self._top = series.subset(self._some), max_degree(series)
        self._colours = _colour_grid(series)
        self._on_grid: dict[float, tuple[RedFilter, Array]] = {}  # by jitter; every fit needs it

    def best(self, curve: Array | None = None) -> Noise:
        """The most probable, beside a curve of free size if one is given.

        The parameters are found on a coarse grid, and refined. The result's `log_prior` includes
        the posterior mass of the rest of the grid, so that its evidence stands for them all.
        """
        series, colours, top, given = self.series, self._colours, self._top, len(self.series.levels)

        def table(red: RedFilter, rows: Array) -> tuple[Array, Array]:
            """Log likelihoods and log Occam factors, by colour and by the trend's degree."""
            fixed = given
            if curve is not None:
                rows, fixed = np.insert(rows, given, red(curve[self._some]), axis=0), given + 1
            rows = rows.swapaxes(0, 1)
            likelihood, occam = _log_evidences(rows @ rows.mT, self._part.n, given, fixed)
            return likelihood - red.log_det[:, None], occam

        def likelihoods(jitter: float, colours: Array, degree: int) -> Array:
            likelihood, _ = table(*self._whitened(jitter, colours, degree))
            return likelihood[:, degree]

        jitter = 1.0
        if series.sigma is not None:
            jitter = max(JITTER_SHARES, key=lambda one: likelihoods(one, colours[:1], 0).item())
        if jitter not in self._on_grid:
            self._on_grid[jitter] = self._whitened(jitter, colours, top)
        likelihood, log_prior = table(*self._on_grid[jitter])
        log_prior += _log_prior(WHITE_PRIOR, len(colours))[:, None]
        log_prior += _log_prior(1 - TREND_PRIOR, top + 1)
        posterior = likelihood + log_prior
        row, degree = divmod(int(posterior.argmax()), top + 1)
        colour = colours[row]
        if row:
            nearby = colour * GRID_RATIO ** (np.array([*product((-1, 0, 1), repeat=2)]) / 3)
            colour = nearby[likelihoods(jitter, nearby, degree).argmax()]
        others = np.logaddexp.reduce(posterior, axis=None) - posterior.max()
        corner, diffusion = colour
        noise = Noise(
            series, jitter, corner, diffusion, degree, log_prior=log_prior[row, degree] + others
        )
        return _with_smoothness(noise, self.y if curve is None else self.y - curve)

    def _whitened(self, jitter: float, colours: Array, degree: int) -> tuple[RedFilter, Array]:
        """The filter, and the levels, trend and y after it, as (rows, colours, samples)."""
        red = RedFilter(self._part, Noise(self._part, jitter).white, colours)
        rows = np.vstack([self.series.trend_rows(degree)[:, self._some], self.y[self._some]])
        return red, red(rows[:, None])


def _log_evidences(gram: Array, n: int, given: int, fixed: int) -> tuple[Array, Array]:
    """Log likelihoods, and the trend's log Occam factors, by colour and by the trend's degree.

    `gram` has the shape (colours, rows, rows), and holds the products of whitened rows of n values.
    The first `fixed` rows are in every model, and the first `given` of those are integrated out.
    Then come the trend's modes, and last the data.
    """
    *_, size = gram.shape
    lower = np.linalg.cholesky(gram + ROUND_OFF * np.eye(size) * (gram + ROUND_OFF))
    explained = lower[:, -1, fixed:] ** 2  # by each mode of the trend; the last is the rest
    left = np.cumsum(explained[:, ::-1], axis=1)[:, ::-1]
    log_det = np.log(lower.diagonal(0, 1, 2)[:, :given]).sum(axis=1, keepdims=True)
    # Each mode's prior variance is the largest that any from it up to the degree needs.
    energy = explained[:, None] * np.tri(size - fixed, k=-1) * n / left[..., None]
    needed = np.maximum.accumulate(energy[..., ::-1], axis=-1)[..., ::-1]
    occam = np.log(np.e * needed + MIN_MODE_ENERGY) * (needed > 0)
    return -(n - given) / 2 * np.log(left) - log_det, -occam.sum(axis=-1) / 2


def _with_smoothness(noise: Noise, y: Array) -> Noise:
    """With one more autoregressive term, if Schwarz's criterion asks for it; or with many."""
    n, e = y.size, noise.whiten(y)
    correlation = e[1:] @ e[:-1] / sum_of_squares(e)
    penalty = np.log(n) / 2 + 2
    if n / 2 * np.log1p(-(correlation**2)) > -penalty:
        return noise
    one_more = np.array([[1, 0], [-correlation, 1]])
    red = replace(noise, smoothing=one_more, log_prior=noise.log_prior - penalty)
    if n < MIN_LOW_PASS_SAMPLES or (many := _low_pass(y)) is None:
        return red
    filtered = Noise(noise.series, noise.jitter, smoothing=many, log_prior=-len(many) * penalty)
    gain = filtered.log_evidence(y) - red.log_evidence(y)
    return filtered if gain > MIN_LOW_PASS_GAIN * n else red


def _low_pass(y: Array) -> Array | None:
    """The `smoothing` of an autoregression of high order, unless its spectrum has a peak.

    Filtered noise has a steep edge, which red noise cannot follow. A peak would be a cycle.
    If R is the triangular factor of the lagged values, forwards and backwards in time, row j of
    R'^-1 is the least-squares prediction error filter of order j (the modified covariance method).
    """
    lagged = sliding_window_view(y - y.mean(), LOW_PASS_TERMS)
    lagged = lagged[sample(len(lagged), MAX_FITTED)]
    ridge = RIDGE * np.eye(LOW_PASS_TERMS)
    root: Any = np.linalg.qr(np.vstack([lagged, np.fliplr(lagged), ridge]), mode="r")
    *_, last = filters = np.linalg.inv(root.T)
    power = np.abs(fft.rfft(last * root[0, 0], y.size)[1:]) ** -2  # over the variance of y
    has_peak = np.any(power > MAX_RIPPLE * np.minimum.accumulate(power))
    return None if has_peak or power[SLOW:].mean() < 0.5 else filters / last[-1]


def _log_prior(first: float, count: int) -> Array:
    """For `count` options, of which all but the first are equally likely."""
    return np.log(np.where(np.arange(count), (1 - first) / (count - 1), first))


def _colour_grid(series: Series) -> Array:
    """Rows of corner and diffusion: white noise first, then random walks and red noises."""

    def ladder(low: float, high: float) -> Array:
        return np.exp(np.arange(np.log(low), np.log(high), np.log(GRID_RATIO)))

    fastest = max(0.25 / np.quantile(series.steps, 0.1), GRID_RATIO)
    colours = [(0.0, 0.0)]
    for corner in (0.0, *ladder(GRID_RATIO / 2, fastest)):
        cycles = max(corner, 1)
        rate = 4 * np.pi * cycles
        faintest = np.sqrt(cycles) / series.n  # the least variance that the record shows
        strongest = MAX_DIFFUSION * max(rate, 1 / series.step)
        colours += [(corner, diffusion) for diffusion in ladder(faintest * rate, strongest)]
    return np.array(colours)


def _subsample(series: Series) -> Array:
    """Runs of samples show the fast noise, and samples strewn between them the slow."""
    n = series.n
    if n <= MAX_FITTED:
        return np.arange(n)
    length = MAX_FITTED // 2 // RUNS
    runs = np.linspace(0, n - length, RUNS).astype(int)[:, None] + np.arange(length)
    strewn: Any = sample(n, MAX_FITTED // 2)
    return np.union1d(runs, strewn)
