"""What a rival period is to the best one."""

import numpy as np

from trigreg.inputs.durations import YEAR
from trigreg.numerics.nufft import waves
from trigreg.periods.prior import PEAK_WIDTH, same_peak
from trigreg.periods.series import WEEK, Series

RATIOS = {2: "double", 1 / 2: "half", 3: "triple", 1 / 3: "third", 1.5: "3/2", 1 / 1.5: "2/3"}
RATIOS |= {
    ratio: name for m in range(4, 17) for ratio, name in [(m, f"{m} times"), (1 / m, f"1/{m}")]
}
SCHEDULES = {"daily": (1, YEAR / (YEAR + 1)), "weekly": (WEEK,), "yearly": (YEAR,)}  # in days
NEIGHBOURS = 4  # cycles per record, within which two peaks are neighbours; and harmonics of those
MIN_WINDOW = 0.4  # the spectral window's height, from 0 to 1, at which it makes aliases


def relation(u: float, best: float, series: Series) -> str:
    """Both are frequencies. Plain numbers in x count as days if the sampling keeps to days."""
    if (fits := same_peak(u, best / np.array(list(RATIOS)))).any():
        return list(RATIOS.values())[fits.argmax()]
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
