"""Whether a cycle keeps time, as its own residuals tell."""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, ndtr

from trigreg.periods.backdrop import Backdrop
from trigreg.periods.evidence import Waveform
from trigreg.periods.harmonics import Harmonics
from trigreg.periods.trials import AGREES

STRETCHES = np.array([4, 8, 16])  # of the record, if each then has a cycle and four samples
ROUGH = 0.05  # cycles: the RMS wandering of the phase at which a cycle is called rough


class Timing(NamedTuple):
    excess: float  # how far the cycle runs early and late, as a variance over that of chance
    steep: float  # the noise's variance where the curve is steep, over its mean
    wander: float  # the RMS of that, in cycles

    @property
    def rough(self) -> bool:
        return self.wander > ROUGH


def measure_timing(backdrop: Backdrop, waveform: Waveform, u: float) -> Timing:
    """In each stretch of the record, the residual is regressed on the curve's slope."""
    t, residual, variance = backdrop.series.t, waveform.residual, waveform.variance
    spectrum = waveform.spectrum * 2j * np.pi * np.arange(waveform.spectrum.size)
    slope = Harmonics(backdrop.series, u, spectrum.size - 1).synthesize(spectrum)
    slope = backdrop.whiten(slope if backdrop.series.gain is None else slope * backdrop.series.gain)
    excess, wander = 1.0, 0.0
    for count in STRETCHES[min(u, t.size / 4) >= STRETCHES]:
        stretch = np.arange(t.size) * count // t.size
        weight = np.bincount(stretch, slope**2) + 1e-300
        misfit = np.sum(np.bincount(stretch, slope * residual) ** 2 / weight)
        if chdtrc(count - 2, misfit / variance) < 2 * ndtr(-AGREES):
            excess = max(excess, misfit / variance / (count - 2))
            wander = max(wander, np.sqrt((misfit - (count - 2) * variance) / weight.sum()))
    steep = slope**2 @ residual**2 / (slope @ slope * np.mean(residual**2) + 1e-300)
    return Timing(excess, float(steep), float(wander))
