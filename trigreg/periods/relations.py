"""What a rival period is to the best one."""

import numpy as np

from trigreg.numerics.nufft import waves
from trigreg.periods.backdrop import MOST_WEIGHED
from trigreg.periods.scan import RHYTHMIC
from trigreg.periods.series import Series
from trigreg.periods.trials import NEIGHBOURS, SAME_PEAK, same_peak

RATIOS = {2: "double", 1 / 2: "half", 3: "triple", 1 / 3: "third"}
RATIOS |= {m: f"{m} times" for m in range(4, 17)} | {1 / m: f"1/{m}" for m in range(4, 17)}
RATIOS |= {3 / 2: "3/2", 2 / 3: "2/3"}
RHYTHMS = {"daily": (1.0, 0.99727), "weekly": (7.0,), "yearly": (365.25,)}  # in days
MOST_BEATS = 4  # of a rhythm, between a frequency and its alias


def relation(u: float, best: float, series: Series) -> str:
    """Both are frequencies. Plain numbers in x count as days if the sampling has that rhythm."""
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
    """Samples that come with a rhythm f cannot well tell u from f + u or f - u."""
    t = series.t[:MOST_WEIGHED]
    chance = 3 / np.sqrt(t.size)
    for beat in (abs(u - best), u + best):
        if beat * np.ptp(t) < 1 or abs(waves(beat * t).mean()) < max(RHYTHMIC, min(chance, 0.6)):
            continue
        year = series.span / RHYTHMS["yearly"][0]
        for name, lengths in RHYTHMS.items():
            rhythm = series.span / np.array(lengths)[:, None] * np.arange(1, MOST_BEATS + 1)
            slack = SAME_PEAK + (year if name == "daily" else 0)  # nights shift with the season
            if rhythm.min() > 2 and np.abs(rhythm - beat).min() < slack:
                return f"{name} alias"
        return "alias"
    return ""
