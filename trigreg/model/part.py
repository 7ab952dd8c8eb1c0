"""What the loop asks of each part of y = cycles + change + trend + noise.

A part is what the paper's curve is: a few functions, with coefficients that a prior shrinks.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple, Self

from trigreg.model.rule import Rule
from trigreg.model.sampling import Sampling
from trigreg.numerics.rows import Rows
from trigreg_core import Array

if TYPE_CHECKING:
    from trigreg.model.noise import Noise


class Given(NamedTuple):
    """What a part takes as known while it is fitted."""

    sampling: Sampling  # with the weights
    noise: Noise | None  # None where one period holds no noise apart from the curve's
    rule: Rule
    others: list[Part]
    shared: Array | None = None  # the numbers of the harmonics that belong to a shorter period


@dataclass(frozen=True, eq=False)
class Part(Rows):
    """A row for each series. Times count periods: its own, or in a list those of each period."""

    values: Array  # what it takes out of the samples
    dof: Array

    @property
    def idle(self) -> bool:
        """Whether the data showed no need of it, so that its values are 0."""
        return False

    def update(self, partial: Array, given: Given) -> Self:
        """The part fitted anew to `partial`, which is y less the other parts."""
        raise NotImplementedError

    def at(self, times: Any) -> Array:
        raise NotImplementedError

    def variance(self, times: Any) -> Array:
        raise NotImplementedError

    def leak(self, degree: int) -> Array | float:
        """The power that its errors add to the noise at harmonics 0..degree."""
        return 0.0
