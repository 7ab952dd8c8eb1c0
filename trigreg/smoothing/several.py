"""The result of trigreg.smooth for several periods."""

from __future__ import annotations

from functools import cached_property
from typing import Any, NoReturn

import numpy as np

from trigreg.numerics.threads import one_thread
from trigreg.smoothing import limits, summary
from trigreg.smoothing.curves import FittedCycle, checked_level
from trigreg.smoothing.fit import Fit
from trigreg.smoothing.state import Model
from trigreg_core import Array


class SeveralFit(Fit):
    """The curve is all that repeats: the mean, the cycles and their interaction.

    `period`, `lam`, `s` and `filter` are tuples, in the order in which the periods were given.
    """

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.period = tuple(record.scale.period for record in self._given)
        self.lam = tuple(
            self._of_cycle(lambda m, i=i: m.cycles[i].paper_filter[0]) for i in self._order
        )
        self.s = tuple(
            self._of_cycle(lambda m, i=i: m.cycles[i].paper_filter[1]) for i in self._order
        )

    @cached_property
    def cycles(self) -> tuple[FittedCycle, ...]:
        """One for each period, in the order given. A shared frequency belongs to the shorter."""
        return tuple(
            FittedCycle(self._records[i], self._whole.of_period(i), None, None) for i in self._order
        )

    @one_thread
    def derivative(self, x: Any = None, order: int = 1) -> Array:
        """The curve's derivative with respect to x; for dates and durations, per day."""
        if isinstance(order, int | np.integer) and order == 0:
            times, shape = self._times(x)
            return self._shaped(self._reported(self._curve(times)), shape)
        slope = sum(cycle.derivative(x, order) for cycle in self.cycles)
        times, shape = self._times(x)
        speeds = [
            1 / np.asarray(r.scale.length_at(t)) for r, t in zip(self._records, times, strict=True)
        ]

        def jointly(model: Model) -> Array:
            parts = (part.derivative(times, order, speeds) for part in model.joint)
            return sum(parts, np.zeros((len(model.y), times[0].size)))

        slope = slope + self._shaped(self._whole.gather(jointly, times[0].size), shape)
        if self._floor is None:
            return slope
        return np.where(self._shaped(self._curve(times), shape) < self._floor, 0, slope)[()]

    @one_thread
    def band(self, x: Any = None, level: float = 0.95) -> tuple[Array, Array]:
        """Lower and upper limits for the curve (not for new samples), point by point."""
        (times, shape), level = self._times(x), checked_level(level)

        def half_width(model: Model) -> Array:
            variance, freedom = limits.of_all_cycles(model, times)
            return limits.student(freedom, level)[:, None] * np.sqrt(variance)

        half = self._whole.gather(half_width, times[0].size)
        more = self._whole.gather(lambda m: limits.other_sides(m, times), 2, times[0].size)
        down, up = half + more[:, 0], half + more[:, 1]
        return self._limits(self._curve(times), times[-1], down, up, shape)

    @cached_property
    def p_value(self) -> Any:
        """The chance of so clear a cycle if there were none of any of these periods."""
        least = np.min([cycle.p_value for cycle in self.cycles], axis=0)
        return self._each(np.minimum(np.ravel(least) * len(self.cycles), 1))

    @property
    def mean(self) -> Any:
        """The level about which the cycles go, before any floor."""
        return self._of_cycle(
            lambda model: sum(cycle.spectrum[:, 0].real for cycle in model.cycles)
        )

    @property
    def filter(self) -> Any:
        """For each cycle, the factor 1 / (1 + lam beta^2) at frequency 0, 1, 2, ..."""
        return tuple(self._filter_of(self._whole.of_period(i)) for i in self._order)

    def peak(self, level: float = 0.95) -> NoReturn:
        """Each of `cycles` has its own."""
        raise _needs_one("peak()")

    def trough(self, level: float = 0.95) -> NoReturn:
        """Each of `cycles` has its own."""
        raise _needs_one("trough()")

    def grid(self, points: int) -> NoReturn:
        """Each of `cycles` has its own."""
        raise _needs_one(f"grid({points})")

    @property
    def amplitude(self) -> NoReturn:
        """Each of `cycles` has its own."""
        raise _needs_one("amplitude")

    @property
    def jumps(self) -> NoReturn:
        """Each of `cycles` has its own."""
        raise _needs_one("jumps")

    @property
    def _order(self) -> list[int]:
        """The number from the shortest of each period, in the order given."""
        lengths = [record.scale.length for record in self._records]
        return [lengths.index(record.scale.length) for record in self._given]

    def _of_cycle(self, get: Any) -> Any:
        return self._each(self._whole.gather(get))

    def _at(self, turns: Array | None) -> Array:
        """At the input x. Other x need the turns of each period, which `_curve` takes."""
        assert turns is None
        return self._whole.gather(Model.curve_everywhere, self._whole.sampling.n)

    def _curve(self, times: list[Array]) -> Array:
        return self._whole.gather(lambda m: m.at([*m.cycles, *m.joint], times), times[0].size)

    def _findings(self) -> dict[str, str]:
        size = max(np.ravel(cycle.amplitude)[0] for cycle in self.cycles)
        lines = {"mean": summary.to_scale(np.ravel(self.mean)[0], size)}
        for number, cycle in enumerate(self.cycles):
            lines[f"cycle {number + 1}"] = f"period {cycle.period_text}"
            found = cycle._findings()
            found.pop("mean")
            # The spaces keep the lines of one cycle apart from those of the next.
            lines |= {f"  {name}{' ' * number}": text for name, text in found.items()}
        return lines


def _needs_one(name: str) -> ValueError:
    return ValueError(f"with several periods each cycle has its own: use fit.cycles[0].{name}")
