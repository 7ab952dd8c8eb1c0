"""What the caller has fixed about the curve's filter."""

import sys
from collections.abc import Callable
from dataclasses import dataclass

from trigreg_core import Array


@dataclass(frozen=True)
class Rule:
    """How to choose the filter."""

    method: str = "auto"
    s: float | None = None
    lam: float | None = None
    sigma: float | None = None  # of a sample with unit weight, when it is to be trusted
    colour: Callable[[int], Array] | None = None  # degree -> noise power at l = 0..degree
    max_degree: int = sys.maxsize

    @property
    def adaptive(self) -> bool:
        """Whether beta comes from the data, and not from l^s."""
        return self.method == "auto" and self.s is None and self.lam is None

    @property
    def order(self) -> float:
        return 2.0 if self.s is None else self.s

    def outside_gain(self, n: int, count: Array) -> float:
        """Turns the residual outside the basis into what white noise would have left there."""
        if self.colour is None:
            return 1.0
        power = self.colour(count.size)
        spare, left = n - 1 - count.sum(), n - power[0] - power[1:] @ count
        return float(spare / max(left, spare / 100)) if spare > 0 else 1.0
