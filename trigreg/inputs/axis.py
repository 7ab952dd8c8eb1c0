"""Between the user's x and turns of the circle, where x is numbers. `time_axis` has dates."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from trigreg.inputs import arrays
from trigreg_core import Array

Ticks = dict[float, str]


class Ruler(NamedTuple):
    """A plot's axis over one period, which begins `first_turn` periods after the first sample."""

    start: float
    length: float
    label: str
    first_turn: float = 0.0
    ticks: Ticks | None = None  # None leaves them to the plot


@dataclass(frozen=True)
class Axis:
    """One period starts at `origin` and has `length`, in x's units or, for dates, in days."""

    origin: Any
    length: float
    unit: Any = None  # of x, if that was a quantity

    dated = False

    @property
    def period(self) -> Any:
        return self.length

    @property
    def clock_text(self) -> str:
        """Words to follow the period in a summary, if time is not simply what has elapsed."""
        return ""

    def turns(self, x: Any) -> Array:
        """Periods since the first sample."""
        return (arrays.in_unit("x", x, "the data's x", self.unit) - self.origin) / self.length

    def at(self, turns: Array) -> Any:
        """The inverse of `turns`."""
        return self.origin + turns * self.length

    def length_at(self, turns: Array) -> Array | float:
        """The length of the period that holds each turn, for derivatives."""
        return self.length

    def ruler(self, name: str) -> Ruler:
        """The axis for a plot of one period, where x has that name."""
        return Ruler(self.origin, self.length, self._with_unit(name))

    def record_ruler(self, turns: Array, name: str) -> tuple[Array, str, Ticks | None]:
        """Positions, label and ticks for a plot over the whole record."""
        return self.at(np.asarray(turns, dtype=float)), self._with_unit(name), None

    def place_text(self, turn: float) -> str:
        """A place in the period, in words for a summary."""
        place = self.origin + turn * self.length
        # Four digits of the period, however far from zero x lies.
        more = np.log10(max(abs(place) / self.length, 1))
        return f"{place:.{4 + int(np.ceil(more))}g}"

    def period_text(self, factor: float = 1.0) -> str:
        """The period, or a multiple of it, as it could be given for `period`."""
        return f"{self.length * factor:.10g}"

    def _with_unit(self, name: str) -> str:
        return f"{name} ({self.unit})" if self.unit is not None and str(self.unit) else name
