"""How the curve's filter is to be chosen, and what was chosen."""

import sys
from dataclasses import dataclass
from typing import NamedTuple

from trigreg_core import Array


@dataclass(frozen=True)
class Rule:
    """How to choose the filter."""

    method: str = "auto"
    s: float | None = None
    lam: float | None = None
    sigma: float | None = None  # of a sample with unit weight, when it is to be trusted
    max_degree: int = sys.maxsize
    jumps: bool = False  # whether the curve may have local features besides its harmonics
    skipped: tuple[int, ...] = ()  # harmonics that are empty by design, and say nothing of the rest

    @property
    def adaptive(self) -> bool:
        """Whether beta comes from the data, and not from l^s."""
        return self.method == "auto" and self.s is None and self.lam is None

    @property
    def order(self) -> float:
        return 2.0 if self.s is None else self.s


class Filter(NamedTuple):
    """A row for each series."""

    removed: Array  # 1 - 1 / (1 + lambda beta^2), at l = 1, 2, ...
    untrimmed: Array  # the same for the band, which counts what is too faint for the curve
    variance: Array  # of the noise, if that is white
    lam: Array  # NaN for the automatic method, as is s
    s: Array
    pooled: Array  # for that method, the sums from which `nearest` finds them
    remark: Array  # a strategy's doubt about its own choice, or ""
