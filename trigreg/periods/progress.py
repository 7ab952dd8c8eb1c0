"""A line on standard error that tells how far a long search has come."""

import sys
from collections.abc import Callable

from trigreg.periods.limits import Limits

LONG_RANGE, LONG_RECORD = 1_000_000, 100_000  # cycles and samples: either takes seconds

Report = Callable[[float], None]  # is told the share of the work that is done


class Progress:
    """Whether it shows depends on the work, not on the clock, so that reruns print the same."""

    def __init__(self, samples: int, limits: Limits) -> None:
        self.long = samples > LONG_RECORD or limits.high - limits.low > LONG_RANGE
        self.shown = -1

    def __call__(self, done: float) -> None:
        percent = int(100 * done)
        if self.long and percent > self.shown:
            self.shown = percent
            end = "\n" if percent == 100 else ""
            print(f"\rSearching for the period: {percent} %", end=end, file=sys.stderr, flush=True)
