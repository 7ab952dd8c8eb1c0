"""What a rival period is to the best one."""

from fractions import Fraction

import numpy as np

from trigreg.inputs.durations import YEAR
from trigreg.numerics.nufft import waves
from trigreg.periods.prior import PEAK_WIDTH, same_peak
from trigreg.periods.series import WEEK, Series

NAMES = {"2": "double", "1/2": "half", "3": "triple", "1/3": "third"}
MAX_RATIO = 16
SCHEDULES = {"daily": (1, YEAR / (YEAR + 1)), "weekly": (WEEK,), "yearly": (YEAR,)}  # in days
NEIGHBOURS = 4  # cycles per record, within which two peaks are neighbours; and harmonics of those
MIN_WINDOW = 0.4  # the spectral window's height, from 0 to 1, at which it makes aliases


def relation(u: float, best: float, series: Series) -> str:
    """Both are frequencies. Plain numbers in x count as days if the sampling keeps to days."""
    factor = Fraction(max(best / u, u / best)).limit_denominator(2)
    ratio = factor if u < best else 1 / factor  # of the periods
    if 1 < factor <= MAX_RATIO and same_peak(u, best / ratio):
        return NAMES.get(str(ratio), f"{ratio} times" if ratio.denominator == 1 else str(ratio))
    if abs(u - best) < NEIGHBOURS:
        return "neighbouring peak"
    for wording, rival, own in [
        ("{}", u, best),
        ("{} of the double", u, best / 2),
        ("{} of the half", u, 2 * best),
        ("{}, doubled", 2 * u, best),
    ]:
        if name := _alias(rival, own, series):
            return wording.format(name)
    return "unrelated"


def _alias(u: float, best: float, series: Series) -> str:
    """A peak of the spectral window at f makes u hard to tell from f + u and f - u."""
    for gap in (abs(u - best), u + best):
        if gap < PEAK_WIDTH or abs(waves(gap * series.t).mean()) < MIN_WINDOW:
            continue
        for name, lengths in SCHEDULES.items():
            peaks = np.outer(series.span / np.array(lengths), np.arange(1, NEIGHBOURS + 1))
            slack = PEAK_WIDTH + series.span / YEAR * (name == "daily")  # nights shift with seasons
            if peaks.min() > 2 and np.abs(peaks - gap).min() < slack:
                return f"{name} alias"
        return "alias"
    return ""
