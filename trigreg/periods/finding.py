"""One strict cycle as a search leaves it: its rivals, its curve, and how it stands its checks."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from trigreg.periods import scan
from trigreg.periods.backdrop import Backdrop
from trigreg.periods.evidence import MANY, SOME, Evidence, Waveform
from trigreg.periods.no_cycle import FEW_CYCLES
from trigreg.periods.scan import FEW_SAMPLES
from trigreg.periods.series import Series
from trigreg.periods.timing import Timing, measure_timing
from trigreg.periods.trials import CLEAR, Trials, same_peak

LOUDER = 2.0  # times the noise that the model expects; chance seldom gives so much
LITTLE = 0.2  # of the variance
FEWEST_TURNS = 3.0  # of a cycle that does not explain most of the variance
CHECKED = 3  # harmonics
LARGE = 0.25  # of the variance: so large a curve must show without any model of the noise
PARTS, FEWEST_EVENTS = 8, 2.5  # of a cycle; and how many such must in effect bear the evidence


@dataclass(frozen=True)
class Finding:
    evidence: Evidence
    trials: Trials  # best first
    log_odds_of_none: float  # on the scale of the trials' odds

    @property
    def u(self) -> float:
        return float(self.trials.u[0])

    @property
    def series(self) -> Series:
        """Without its wild values."""
        return self.evidence.series

    @property
    def margin(self) -> float:
        """Roughly the log odds of the best period against none."""
        return float(self.trials.log_mass[0] - self.log_odds_of_none)

    @property
    def clear(self) -> bool:
        return self.margin > CLEAR

    @property
    def settled(self) -> bool:
        """Whether no other look at the series could do better."""
        return self.clear and not self.timing.rough

    @cached_property
    def waveform(self) -> Waveform:
        return self.evidence.waveform(self.trials[0])

    @cached_property
    def timing(self) -> Timing:
        return measure_timing(self.evidence.backdrop, self.waveform, self.u)

    @cached_property
    def is_accident(self) -> bool:
        """Whether two events carry all the evidence, or taking the curve out adds variance.

        Any two spikes or steps are one period apart, and slow noise can cancel an absurd curve.
        A few edges that line up are no proof either, if most of the record does not follow them.
        """
        waveform, t = self.waveform, self.series.t
        size = waveform.values.var()
        is_unproven = self.u < FEWEST_TURNS and not same_peak(self.series.calendar, self.u).any()
        if is_unproven and size < LITTLE * self.series.y.var() and self.evidence.backdrop.degree:
            return True  # two like bends of a trend
        if size > LARGE * self.series.y.var() and not self.evidence.backdrop.plain:
            white = Backdrop(replace(self.series, upsets=None), degree=1)
            if white.of(self.series.y - waveform.values).total > white.total:
                return True
            if is_unproven and self.trials.harmonics[0] > SOME and 2 * size * t.size < white.total:
                return True
        if self.u >= FEW_CYCLES:
            return False
        gains = self.evidence.backdrop.data**2 - waveform.residual**2
        part = np.rint((t - t[gains.argmax()]) * self.u * PARTS).astype(int)
        gains = np.maximum(np.bincount(part - part.min(), gains), 0)
        return bool(gains.sum() ** 2 < FEWEST_EVENTS * gains @ gains)

    @cached_property
    def local_margin(self) -> float:
        """The margin against the residual's own periodogram around the cycle, if that is louder.

        Filtered or resonant noise, or a crowd of other cycles, has peaks that no backdrop expects.
        With a level that is known from m frequencies, a height h has the gain m log(1 + h / m).
        """
        if self.series.n < FEW_SAMPLES:  # what they leave is much alike at all frequencies
            return np.inf
        waveform = self.waveform
        left = self.evidence.backdrop.of(self.series.y - waveform.values)
        if self.trials.harmonics[0] == MANY and left.series.y.var() < LITTLE * self.series.y.var():
            return np.inf  # it leaves only its own higher harmonics
        heights = waveform.energy * waveform.size / waveform.variance
        top = np.argsort(-heights)[:CHECKED]
        top = top[heights[top] >= heights[top[0]] / CLEAR]
        levels, counts = np.array([scan.level_near(left, (k + 1) * self.u) for k in top]).T
        level = heights[top].sum() / (heights[top] @ (1 / levels) + 1e-300)
        level = max(level, self.timing.excess * self.timing.rough)
        if level < LOUDER and not self.evidence.backdrop.colour.smooth:
            return np.inf
        height, m = heights.sum() / level, counts.sum()
        price = np.log(self.u) + np.log1p(height) + waveform.dof / 2
        return float(m * np.log1p(height / m) - price)
