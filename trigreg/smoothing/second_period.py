"""A strong cycle that was not asked for, as a line in the periodogram of what the cycles leave."""

import numpy as np

from trigreg.inputs.durations import YEAR
from trigreg.inputs.record import Record
from trigreg.numerics import nufft
from trigreg.smoothing.changes import length_text
from trigreg.smoothing.estimate import Estimate, Times
from trigreg_core import Array

MIN_LEFT_SHARE, MIN_CURVE_SHARE = 0.1, 1e-3  # of the variance that the cycles leave, and of theirs
MIN_HEIGHT = 3.0  # over the median on either side, in units of the log of the number of frequencies
NEARBY = 16  # independent frequencies on each side
MIN_CYCLES = 2.9  # in the record
ROUNDED = (
    0.15  # cycles per record: so near a day, a week, a year or a multiple, it is taken for that
)
OVERSAMPLING = 8


def in_words(estimate: Estimate, records: list[Record], residual: Array) -> str:
    """The summary's line for one series, or "". Its residual is NaN at the samples not in use."""
    sampling = estimate.sampling
    scale = records[-1].scale
    used = np.isfinite(residual)
    if not sampling.repeats or sampling.along_repeats:
        return ""
    times = Times([np.asarray(record.time)[used] for record in records])
    left = residual[used] + estimate.part("trend", times)[0] + estimate.part("change", times)[0]
    cycles = _strongest_line(
        left,
        times.periods[-1] / sampling.span,
        estimate.values[0, used].var(),
        [one.rate * sampling.span for one in sampling.periods],
    )
    if not cycles:
        return ""
    frequency = cycles / sampling.span
    usual = [scale.length / days for days in (1, 7, YEAR) * scale.dated] + [
        1 / max(round(1 / frequency), 1)
    ]
    frequency = next(
        (one for one in usual if abs(one - frequency) * sampling.span < ROUNDED), frequency
    )
    digits = int(np.log10(cycles)) + 3  # as many as keep its phase over the record
    length = length_text(scale, 1 / frequency, digits)
    return f"one of about {length} is left in the residuals: add it to `period`"


def _strongest_line(left: Array, u: Array, curve_variance: float, fitted: list[float]) -> float:
    """Its frequency, or 0. `u` is the time in records, and frequencies are in cycles per record."""
    left = left - np.polynomial.Polynomial.fit(u, left, 2)(u)
    if left.var() <= MIN_CURVE_SHARE * curve_variance or left.size < 2 * NEARBY:
        return 0.0
    count = min(left.size // 2, 2**16)
    share = (
        2
        * np.abs(nufft.sweep(u, left + 0j, 0, 1 / OVERSAMPLING, OVERSAMPLING * count)) ** 2
        / (left.size * left @ left)
    )

    def stands_out(cycles: float) -> bool:
        own = round(cycles * OVERSAMPLING)
        near = OVERSAMPLING * np.arange(2, NEARBY + 2)
        sides = [share[side[(side > 0) & (side < share.size)]] for side in (own - near, own + near)]
        around = max((np.median(side) for side in sides if side.size), default=np.inf)
        return 0 < own < share.size and share[own] > MIN_HEIGHT * np.log(10 * count) * around

    top = int(MIN_CYCLES * OVERSAMPLING) + share[int(MIN_CYCLES * OVERSAMPLING) :].argmax()
    line = top / OVERSAMPLING
    if share[top] < MIN_LEFT_SHARE or not stands_out(line):
        return 0.0
    for step in fitted:  # the line may be a sideband that the second cycle gives a fitted one
        carrier = step * round(line / step)
        if carrier and (
            abs(line - carrier) < MIN_CYCLES
            or (abs(line - carrier) < step / 2 - 1 and stands_out(2 * carrier - line))
        ):
            line = abs(line - carrier)
    # Or it may be a harmonic of the second cycle.
    line = next(
        (line / k for k in (4, 3, 2) if line / k >= MIN_CYCLES and stands_out(line / k)), line
    )
    return line * (line >= MIN_CYCLES)
