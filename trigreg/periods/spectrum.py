"""Quasi-periodic cycles and coloured noise, as shapes of the residuals' spectrum.

A cycle that drifts in phase, varies in size or rings like a resonance has lines of some width at
the multiples of its frequency u. So the periodogram I of the whitened residuals is cut into bands
of width u, one around each harmonic. A band of K ordinates, with a spectrum of shape s and a
level whose reciprocal has an exponential prior, has Whittle's (1953) marginal likelihood

    Gamma(1 + K) / (1 + sum I / s)^(1 + K),     where mean(log s) = 0.

The null model averages this over shapes with no line: slopes, the edges of filters, and broad
humps. A cycle averages it over Lorentzian lines. Both are relative to white residuals, so they
add to the log evidence of any model in the time domain, and all models share one scale.
"""

from itertools import product
from typing import Any, NamedTuple

import numpy as np
from scipy import fft
from scipy.special import expit, gammaln

from trigreg.numerics.circle import TURN
from trigreg.periods.evidence import MAX_HARMONICS
from trigreg.periods.series import TINY, Series
from trigreg_core import Array

PARTS = 21  # of a band, in each of which the spectrum counts as level
BORDERS = np.linspace(-0.5, 0.5, PARTS + 1)  # of those, in multiples of u
OFFSETS = BORDERS[1:] - 0.5 / PARTS  # of their middles
HALF_WIDTHS = (0.015, 0.04, 0.09, 0.16)  # of a line, in multiples of u
CONTRASTS = (5, 25, 200)  # of a line over the continuum
# Shapes with no line. Slopes and edges are in log power over a band, and floors under a top of 1.
SLOPES = (1, 2, 4, 7)
EDGE, EDGE_PLACES, EDGE_FLOORS = 13, np.linspace(-0.3, 0.3, 5), (0.002, 0.1)
HUMP_EDGES, HUMP_FLOOR = (8, EDGE), 0.01
LOBES, LOBE_FLOORS = (1.5, 2.5, 3.5), (0.03, 0.4)
COLOURED_PRIOR = 0.1  # that the residuals' spectrum is not what the time domain's model says
WIDE_BANDS = 6  # up to the Nyquist frequency
PADDING = 4
FOLLOWED = 3  # harmonics; a higher one strays into its neighbours' bands


class Shapes(NamedTuple):
    """Spectra within a band."""

    inverse: Array  # 1 / s, of shape (PARTS, shapes)
    log_prior: Array


def _table(*families: Array) -> Shapes:
    """Each family has a row for each shape. They are equally likely, and so are their members."""
    logs, sizes = np.log(np.vstack(families)).T, np.array([*map(len, families)])
    return Shapes(np.exp(logs.mean(axis=0) - logs), -np.log(np.repeat(sizes, sizes) * sizes.size))


def _every(*values: Any) -> Array:
    """All combinations of the values of some parameters, as a column for each parameter."""
    return np.array([*product(*values)]).T[..., None]


def _continua() -> Shapes:
    x = OFFSETS
    rising = np.exp(np.outer(SLOPES, x))
    steep, at, floor = _every((EDGE, -EDGE, -2 * EDGE), EDGE_PLACES, EDGE_FLOORS)
    edges = expit(steep * (x - at)) + floor
    # A filter's edge on a rising spectrum makes a hump, and a moving average makes side lobes.
    steep, at = _every(HUMP_EDGES, EDGE_PLACES[2:])
    humps = np.exp(2 * x) * expit(steep * (at - x)) + HUMP_FLOOR
    count, floor = _every(LOBES, LOBE_FLOORS)
    lobes = np.cos(np.pi * count * x) ** 2 + floor
    flat, slopes = np.ones((1, PARTS)), np.vstack([rising, 1 / rising])
    return _table(flat, slopes, np.vstack([edges, humps, lobes]))


def _lines() -> tuple[Shapes, Array, Array]:
    """Their table; the same over their continua; and their half widths."""
    width, height, slope = _every(HALF_WIDTHS, CONTRASTS, (0, -2, 2))
    excess = 1 + height * np.diff(np.arctan(BORDERS / width)) * width * PARTS
    return _table(excess * np.exp(slope * OFFSETS)), excess, width.ravel()


CONTINUA, (LINES, LINE_EXCESS, LINE_WIDTHS) = _continua(), _lines()


def log_sum_exp(values: Array) -> Array:
    """Along the last axis. SciPy's costs ten times as much on small arrays."""
    top = values.max(axis=-1, keepdims=True)
    return top[..., 0] + np.log(np.exp(values - top).sum(axis=-1))


def or_none(log_factor: Array | float, prior: float = 0.5) -> Array:
    """The log Bayes factor of a feature that is there only with that prior probability."""
    return np.logaddexp(np.log(prior) + log_factor, np.log1p(-prior))


def _up_to_some(totals: Array) -> Array:
    """The average of the log Bayes factors for 1, 2, ... bands, along the last axis."""
    count = np.arange(1, totals.shape[-1] + 1)
    return log_sum_exp(totals - np.log(count * (count + 1)))


class Bands(NamedTuple):
    """Log Bayes factors, with one frequency or more along the leading axes."""

    continuum: Array  # of each band's null shapes against white noise, from harmonic 0
    lines: Array  # of each line shape against those null shapes, with its prior
    power: Array  # the periodogram's sum over each band
    ordinates: Array  # the number of independent ones in each band

    @property
    def by_harmonic(self) -> Array:
        """For a line that each harmonic may or may not have, from the first."""
        return or_none(log_sum_exp(self.lines[..., 1:, :]))

    @property
    def log_factor(self) -> Array:
        """For lines up to some harmonic, against none."""
        return _up_to_some(np.cumsum(self.by_harmonic, axis=-1))


class Periodogram:
    """Of whitened residuals on an equispaced grid, with zeros in its gaps. Its mean is 1."""

    def __init__(self, series: Series, whitened: Array) -> None:
        self.slots, self.step = series.bins
        self.size = fft.next_fast_len(PADDING * (self.slots[-1] + 1), real=True)
        gridded = np.bincount(self.slots, whitened)
        self.transform = fft.rfft(gridded, self.size)
        power = np.abs(self.transform) ** 2 + TINY
        self.u, self.nyquist = fft.rfftfreq(self.size, self.step), 0.5 / self.step
        self.density = np.count_nonzero(gridded) * self.step  # independent ordinates per unit of u
        summed = np.append(0, np.cumsum(power[1:] + power[:-1]))
        self._summed = summed * self.nyquist / summed[-1]

    def integral(self, u: Array) -> Array:
        """From 0 to u. The periodogram is symmetric about 0 and about the Nyquist frequency."""
        turns = np.rint(u * self.step) / self.step
        alias = u - turns
        return turns + np.copysign(np.interp(np.abs(alias), self.u, self._summed), alias)

    def bands(self, u: Array, most: int) -> Bands:
        """Around harmonics 0 to `most` of each of the frequencies u.

        The first harmonic always has a band, which is empty if it lies beyond the Nyquist limit.
        """
        order = np.arange(np.clip(int(self.nyquist / u.min() + 0.5), 1, most) + 1)
        u = u[:, None, None]
        edges = u * np.add.outer(order, BORDERS)
        count = self.density * np.diff(np.clip(edges[..., [0, -1]], 0, self.nyquist))
        parts = np.maximum(np.diff(self.integral(edges)), 0) * count / u
        power = parts.sum(axis=-1, keepdims=True)
        common = gammaln(1 + count) + power

        def gains(shapes: Shapes) -> Array:
            return shapes.log_prior + common - (1 + count) * np.log1p(parts @ shapes.inverse)

        continuum = or_none(log_sum_exp(gains(CONTINUA)))
        lines = gains(LINES) - continuum[..., None]
        return Bands(continuum, lines, power[..., 0], count[..., 0])

    def log_factors(self, u: float) -> tuple[Array, float]:
        """Of the null shapes against white residuals; and of lines at u against those.

        A filter's edge may show better in a few wide bands than in many narrow ones. So the first
        is a pair: for bands of width u, and for the better of the two widths.
        """
        bands = self.bands(np.array([u, max(u, self.nyquist / WIDE_BANDS)]), MAX_HARMONICS)
        # The shapes reach up to some band, and what lies beyond has one level.
        covered = np.cumsum([bands.ordinates, bands.power], axis=-1)
        count, power = np.maximum(self.density * self.nyquist - covered, 0) + 1
        totals = np.cumsum(bands.continuum, axis=1) + power - count - count * np.log(power / count)
        coloured = np.maximum.accumulate(_up_to_some(totals))
        return or_none(coloured, COLOURED_PRIOR), bands.log_factor[0]

    def lines(self, u: float) -> tuple[Array, float]:
        """The spectrum over its continuum at each ordinate, and the lines' half width over u."""
        bands = self.bands(np.array([u]), MAX_HARMONICS)
        (factors,), best = bands.by_harmonic, bands.lines[0, 1:].argmax(axis=1)
        order = np.arange(1, factors.size + 1)
        is_line = (factors > 0) & (order <= np.cumsum(factors).argmax() + 1)
        ratio = np.where(is_line[:, None], LINE_EXCESS[best], 1)
        ratio /= ratio.min(axis=1, keepdims=True)  # so that neighbouring bands meet at 1
        places = u * np.add.outer(order, OFFSETS)
        half_width = (LINE_WIDTHS[best] / order)[factors.argmax()]
        return np.interp(self.u, places.ravel(), ratio.ravel(), 1, 1), half_width

    def filtered(self, gain: Array) -> Array:
        """The part of the residuals that a filter with this `gain` passes, at the samples."""
        gridded = fft.irfft(self.transform * gain, self.size)
        return gridded[self.slots] / np.bincount(self.slots)[self.slots]

    def phase(self, u: float, power: Array) -> Array:
        """The cycles completed at each sample, by complex demodulation.

        It follows whichever of the first harmonics of u has the most `power`.
        """
        order = power[:FOLLOWED].argmax() + 1
        band = np.clip(1 - (2 * (self.u / u - order)) ** 4, 0, 1)
        analytic = fft.ifft(self.transform * band, self.size)
        return np.unwrap(np.angle(analytic))[self.slots] / (TURN * order)
