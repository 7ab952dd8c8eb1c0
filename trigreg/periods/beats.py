"""Following a rough cycle beat by beat, which gives its usual length, its shape and its share."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft
from scipy.ndimage import uniform_filter1d

from trigreg.numerics.parabola import vertex
from trigreg.periods.comb import Trace, evened
from trigreg_core import Array

POINTS, FEWEST_POINTS, MOST_POINTS = 64, 16, 2**20  # in a beat, and in the record
SEEDS = 8  # beats that are tried as the first template
SHORTEST, LONGEST = 0.55, 1.6  # times the usual length
STIFFNESS = 4.0  # the price of log(length / usual)^2, in units of correlation
USUAL_MATCH = 0.5  # what a beat must reach to be worth having
SILENT = 0.15  # of a loud beat's energy
STRETCHES = 8
WELL_SEEN = 0.8  # the usual match of beats whose times can be trusted
PLAIN_SHARE = 0.9  # of the beats, that must be well seen; and of the variance, that they must hold
FINEST_SPREAD = 0.1  # the tracker itself makes a few beats look more even than they are
PAUSE = 15.0  # median deviations, beyond which a length is no beat's; long tails reach less far


@dataclass(frozen=True)
class Beats:
    times: Array  # in records
    match: Array  # each one's correlation with the template
    t: Array  # the even times at which the record was followed
    y: Array  # its values there, less all that is slower than the cycle
    points: int  # in a beat

    @cached_property
    def lengths(self) -> Array:
        """Between the beats that are well seen."""
        worse = np.minimum(self.match[1:], self.match[:-1])
        lengths = np.diff(self.times)
        energy = np.diff(np.interp(self.times, self.t, np.cumsum(self.y**2))) / lengths
        worse[energy < SILENT * np.quantile(energy, 0.75)] = -1  # there it follows mere noise
        return lengths[worse >= min(USUAL_MATCH, np.median(worse[worse > -1]))]

    @cached_property
    def u(self) -> float:
        """From their mean length, without the pauses and stumbles."""
        off = np.abs(self.lengths - np.median(self.lengths))
        return float(1 / self.lengths[off <= PAUSE * np.median(off)].mean())

    @property
    def spread(self) -> float:
        return float(self.lengths.std() * self.u)

    @property
    def width(self) -> float:
        return float(self.u * self.spread / np.sqrt(self.lengths.size))

    @property
    def log_odds_of_rhythm(self) -> float:
        """Against like events at random times; 0 unless the beats are all that the record holds.

        A normal length of spread s is 1 / (s sqrt(2 pi e)) likely, and an exponential one 1 / e.
        """
        are_seen = np.quantile(self.match, 1 - PLAIN_SHARE) > WELL_SEEN
        if not are_seen or self.variance < PLAIN_SHARE * self.y.var():
            return 0.0
        lengths = np.diff(self.times)
        spread = max(lengths.std() / lengths.mean(), FINEST_SPREAD)
        return float((lengths.size - 1) * np.log(np.sqrt(np.e / (2 * np.pi)) / spread))

    def turns(self, t: Array) -> Array:
        """Beat k is at k turns. Near a beat time runs at the usual rate, as it does in a pulse."""
        reach = np.minimum(np.diff(self.times), 1 / self.u).min(initial=1) / 4
        number = np.arange(self.times.size)[:, None]
        knots = self.times[:, None] + [-reach, reach], number + np.array([-reach, reach]) * self.u
        beyond = t - np.clip(t, knots[0][0, 0], knots[0][-1, 1])
        return np.interp(t, knots[0].ravel(), knots[1].ravel()) + beyond * self.u

    @cached_property
    def shape(self) -> Array:
        """The mean beat, at even phases from 0."""
        place = np.rint(self.turns(self.t) * self.points).astype(int) % self.points
        return np.bincount(place, self.y) / np.maximum(np.bincount(place), 1)

    @property
    def energy(self) -> Array:
        """In proportion to the variance of each harmonic, from l = 1."""
        return np.abs(fft.rfft(self.shape)[1:]) ** 2

    @cached_property
    def sizes(self) -> Array:
        """Of each beat, from the first that the record touches."""
        turns = self.turns(self.t)
        number, curve = np.rint(turns - np.rint(turns[0])).astype(int), self.at(turns)
        energy = np.bincount(number, curve**2)
        usual = energy.mean() / self.points + 1e-300  # as a prior, for a beat that is cut short
        return np.maximum(np.bincount(number, curve * self.y) + usual, 0) / (energy + usual)

    def at(self, turns: Array) -> Array:
        return np.interp(turns, np.arange(self.shape.size) / self.points, self.shape, period=1)

    def values(self, t: Array) -> Array:
        turns = self.turns(t)
        first = np.rint(self.turns(self.t[:1]))
        return self.at(turns) * np.interp(turns - first, np.arange(self.sizes.size), self.sizes)

    @cached_property
    def left(self) -> float:
        """The variance that the beats leave, allowing for the time and size of each."""
        return float(np.var(self.y - self.values(self.t)))

    @property
    def variance(self) -> float:
        return float(self.y.var() - self.left)

    @property
    def kept(self) -> float:
        """The share of a beat's variance that the best even clock would keep.

        The lag behind that clock is averaged over stretches: beats that scatter about it, as
        waking does about the sun, have a strict period.
        """
        number = np.arange(self.times.size)
        lag = number - np.polyval(np.polyfit(self.times, number, 1), self.times)
        stretch = number * min(STRETCHES, max(number.size // 2, 1)) // number.size
        lag = np.bincount(stretch, lag) / np.bincount(stretch)
        energy = self.energy
        together = np.exp(2j * np.pi * np.outer(np.arange(1, energy.size + 1), lag)).mean(axis=1)
        return float(energy @ np.abs(together) ** 2 / (energy.sum() + 1e-300))


def follow(record: Trace, u: float, guide: Trace | None = None) -> Beats | None:
    """Find each beat by its likeness to the mean one, and that from the beats, in turn.

    The beats are sought in `guide`, if that shows them better than the record does.
    """
    points = int(np.clip(MOST_POINTS / u, FEWEST_POINTS, POINTS))
    count = fft.next_fast_len(int(points * u), real=True)
    length, y = count / u, record.band(u / 2, count)
    even = evened(guide.band(u / 2, count) if guide else y, round(1.5 * length))
    windows = sliding_window_view(np.pad(even, points // 2), points)[:count]
    taper = np.sin(np.pi * (np.arange(points) + 0.5) / points) ** 0.5
    loudness = np.sqrt(_correlate(even**2, taper**2).clip(0) + 0.01 * points)

    def matches(template: Array) -> Array:
        template = (template - np.average(template, weights=taper**2)) * taper
        return _correlate(even, template * taper) / loudness / (np.linalg.norm(template) + 1e-300)

    def typical(match: Array) -> float:
        return float(match[: count // points * points].reshape(-1, points).max(axis=1).mean())

    sharp = np.abs(even - uniform_filter1d(even, points // 2))
    starts = np.linspace(points, count - 2 * points, SEEDS).astype(int).clip(0)
    seeds = [start + sharp[start : start + points].argmax() for start in starts]
    match = max((matches(windows[seed]) for seed in seeds), key=typical)
    for _ in range(2):
        places = _best_path(match, length)
        match = matches(windows[places].mean(axis=0))
        length = float(np.clip(np.median(np.diff(places)), 0.8 * points, 1.25 * points))
    places = _best_path(match, length)
    places = places[(places > points // 4) & (places < count - 1 - points // 4)]
    if places.size < 3:
        return None
    shift = vertex(match[places - 1], match[places], match[places + 1])[0]
    # The transform's times are the middles of its steps.
    start = 0.5 / count - 0.5 / record.seen.size
    t = start + np.arange(count) / count
    return Beats(start + (places + shift) / count, match[places], t, y, points)


def _correlate(values: Array, kernel: Array) -> Array:
    start = (kernel.size - 1) // 2
    return np.convolve(values, kernel[::-1])[start : start + values.size]


def _best_path(match: Array, length: float) -> Array:
    """The beats with the greatest total match, less the price of their uneven lengths.

    By dynamic programming, as Ellis (2007) tracks music: the best path that ends at a place
    is the best of those that end about one length before it.
    """
    shortest, longest = int(SHORTEST * length), int(LONGEST * length)
    lags = np.arange(longest, shortest - 1, -1)
    price = STIFFNESS * np.log(lags / length) ** 2
    total, before = np.zeros(longest + match.size), np.zeros(match.size, int)
    total[: longest - int(length)] = -np.inf  # the first beat is within one length of the start
    earlier = sliding_window_view(total, lags.size)
    for start in range(0, match.size, shortest):
        block = slice(start, min(start + shortest, match.size))
        options = earlier[block] - price
        before[block] = lags[options.argmax(axis=1)]
        total[longest:][block] = options.max(axis=1) + match[block] - USUAL_MATCH
    places = [match.size - int(length) + int(total[-int(length) :].argmax())]
    while places[-1] >= before[places[-1]]:
        places.append(places[-1] - before[places[-1]])
    return np.array(places[::-1])
