"""Whether the detail of a single period looks like slow noise.

Nothing can prove it. But weather and its like raise every low frequency, fade gently towards the
high ones, and are busy all round the period. Signals mostly fail one of the three: they have
spectral lines, their spectrum ends in a cliff, or their detail sits in a few places.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.special import logsumexp

from trigreg.model import shrinkage
from trigreg.model.curve import Curve
from trigreg_core import Array

LOW = slice(4, 16)  # harmonics that slow noise raises, above those of any plain cycle
MIN_RAISED = 3  # of the six odd ones among those, and of the six even ones
MIN_BUSY_TWELFTHS = 5.6  # of the period, that such noise fills
MAX_SLOPE_KURTOSIS = 5.0  # it is 3 for normal noise, and more for jumps
MAX_FEATURES = 8  # beside more, the harmonics' detail is the features' own misfit
MAX_CELL_DOF = 40  # no model of the spectrum is exact, so no cell counts for more


class Proof(NamedTuple):
    """What it takes to call detail noise."""

    raised: float  # the least energy at the LOW harmonics of the curve, over that of white noise
    over_cliff: float  # log evidence for a gentle fall, against a cliff
    cliff: float = 6.0  # the order s of that cliff


FOR_A_WARNING = Proof(2.0, 0.0)
WITH_SIGMA = Proof(2.0, 0.0, cliff=2.0)  # the caller has said what the noise is, so more is asked
WITH_DATES = Proof(0.3, -6.0)


def found(curve: Curve, proof: Proof) -> Array:
    """For each row, whether a fit that assumes white noise follows what looks like slow noise."""
    spectrum = curve.mean.spectrum
    if spectrum.shape[1] < LOW.stop or len(curve.mean.basis.features) > MAX_FEATURES:
        return np.zeros_like(curve.n, dtype=bool)
    # Odd and even harmonics are judged apart, since a symmetric wave has only the one kind.
    raised = np.abs(spectrum[:, LOW].T) ** 2 > 4 * proof.raised * curve.noise[:, -1] / curve.n
    slow = (raised.reshape(-1, 2, curve.n.size).sum(axis=0) >= MIN_RAISED).all(axis=0)
    if slow.any():
        energy = curve.energy[slow, : int(curve.n.max()) // 2]
        gentle = _evidence(energy, s=1) - _evidence(energy, proof.cliff) > proof.over_cliff
        slow[slow] = gentle & busy(curve.take(slow))
    return slow


def traced(curve: Curve) -> bool:
    """Whether one curve, which was fitted beside coloured noise, has such detail too."""
    return bool(np.sum(curve.removed[0, LOW] < 0.5) > 6 and busy(curve))


def busy(curve: Curve) -> Array:
    """For each row, whether the detail is spread all round the period, with no sudden steps."""
    points = 12 * fft.next_fast_len(curve.mean.points // 24 + 1, real=True)
    harmonic = curve.mean.harmonics
    detail = curve.mean.spectrum * (harmonic >= LOW.start)
    detail /= np.abs(detail).max(axis=1, keepdims=True)
    sectors = (fft.irfft(detail, points) ** 2).reshape(len(detail), 12, -1).sum(axis=2)
    slopes = fft.irfft(1j * harmonic * detail, points) ** 2
    kurtosis = points / _participation(slopes)
    return (_participation(sectors) > MIN_BUSY_TWELFTHS) & (kurtosis < MAX_SLOPE_KURTOSIS)


def _participation(energy: Array) -> Array:
    """The participation ratio: about how many entries of each row share its energy."""
    return energy.sum(axis=1) ** 2 / np.vecdot(energy, energy)


def _evidence(energy: Array, s: float) -> Array:
    """The log of Whittle's likelihood, summed over white noise plus envelopes of that order."""
    edges = np.geomspace(LOW.start - 1, energy.shape[1] + 1, 24).round()
    starts, widths, middle = shrinkage.cells_between(edges)
    cells = np.add.reduceat(energy, starts, axis=1) / widths
    dof = np.minimum(2 * widths, MAX_CELL_DOF)
    fall = np.divide.outer(middle, np.geomspace(1, middle.max(), 40)) ** (2 * s)
    shapes = 1 + np.kron(np.geomspace(1, 1e7, 30), 1 / (1 + fall))  # each height times each fall
    return logsumexp(
        -(dof.sum() * np.log(cells * dof @ (1 / shapes)) + dof @ np.log(shapes)) / 2, axis=1
    )
