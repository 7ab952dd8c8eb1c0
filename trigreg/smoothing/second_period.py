"""A strong cycle that was not asked for, as a line in the periodogram of what the cycles leave."""

import numpy as np

from trigreg.inputs.durations import YEAR
from trigreg.inputs.scales import Scale
from trigreg.numerics import nufft
from trigreg.smoothing.estimate import Estimate, Times
from trigreg_core import Array

MIN_LEFT_SHARE, MIN_CURVE_SHARE = 0.1, 1e-3  # of the variance that the cycles leave, and of theirs
MIN_HEIGHT = 3.0  # over the median on either side, in units of the log of the number of frequencies
MIN_SAMPLES = 32
# Frequencies count cycles per record.
MIN_CYCLES, MAX_CYCLES = 2.9, 65_536
ROUNDED = 0.15  # so near a day, a week, a year or a multiple of the period, it is taken for that
STEP = 0.125  # of the periodogram
NEIGHBOURS = np.outer([-1, 1], range(2, 18))  # the independent frequencies on each side of a line


def in_words(estimate: Estimate, scale: Scale, times: Times, residual: Array) -> str:
    """The summary's line for one series, or "".

    `scale` is that of the longest period, and `residual` is NaN at the samples not in use.
    """
    sampling, span, used = estimate.sampling, estimate.sampling.span, np.isfinite(residual)
    if not sampling.repeats or sampling.along_repeats or used.sum() < MIN_SAMPLES:
        return ""
    (fitted,), (curve,) = estimate.fitted(times), estimate.values
    left, curve, u = np.array([residual + fitted - curve, curve, times.longest / span])[:, used]
    left -= np.polynomial.Polynomial.fit(u, left, 2)(u)
    if left.var() <= MIN_CURVE_SHARE * curve.var():
        return ""
    cycles = _strongest_line(left, u, [one.rate * span for one in sampling.periods])
    if cycles < MIN_CYCLES:
        return ""
    calendar = [days / scale.length for days in (1, 7, YEAR) if scale.dated]
    usual = [*calendar, max(round(span / cycles), 1)]
    periods = next((one for one in usual if abs(span / one - cycles) < ROUNDED), span / cycles)
    digits = int(np.log10(cycles)) + 3  # as many as keep its phase over the record
    length = scale.rounded_text(periods, digits)
    return f"one of about {length} is left in the residuals: add it to `period`"


def _strongest_line(left: Array, u: Array, fitted: list[float]) -> float:
    """Its frequency, or 0. `u` is the time in records, and `fitted` the cycles' frequencies."""
    highest = min(left.size / 2, MAX_CYCLES)
    frequencies = np.arange(0, highest, STEP)
    power = np.abs(nufft.sweep(u, left, 0, STEP, frequencies.size)) ** 2

    def stands_out(line: float) -> bool:
        sides = np.interp(line + NEIGHBOURS, frequencies, power, np.nan, np.nan)
        around = np.ma.median(np.ma.masked_invalid(sides), axis=1).max()
        return (
            np.interp(line, frequencies, power, 0, 0) > MIN_HEIGHT * np.log(10 * highest) * around
        )

    top = np.argmax(power * (frequencies > MIN_CYCLES - STEP))
    line = frequencies[top]
    if 2 * power[top] < MIN_LEFT_SHARE * left.size * (left @ left) or not stands_out(line):
        return 0.0
    for step in fitted:  # the line may be a sideband that the second cycle gives a fitted one
        carrier = step * round(line / step)
        offset = abs(line - carrier)
        if offset < MIN_CYCLES or (offset < step / 2 - 1 and stands_out(2 * carrier - line)):
            line = offset
    # Or it may be a harmonic of the second cycle.
    fundamentals = [line / order for order in (4, 3, 2) if line >= order * MIN_CYCLES]
    return next(filter(stands_out, fundamentals), line)
