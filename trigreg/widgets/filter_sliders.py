"""Sliders for lambda and s that can tell the user's hand from the browser's echo."""

import math
from collections.abc import Callable

import ipywidgets as w

from trigreg.widgets.live import lam_slider, rests_at, slider

_MOST = 1e6  # on the slider; constant data have an infinite lambda
_S_STEP = 0.1


class FilterSliders(w.HBox):
    """Calls `moved` when the user has moved a slider.

    The browser reports a slider's value whenever that or its range is set, snapped to a step and
    perhaps after it has been set again. So a slider is never set: a new one takes its place, and
    the only value that it can echo is the one it was made with.
    """

    def __init__(self, moved: Callable[[], None]) -> None:
        self._sliders = [w.Label(), w.Label()]
        super().__init__(layout={"flex_flow": "row wrap"})
        self._moved = moved
        self.show(1e-4, 2.0, 100)

    def show(self, lam: float, s: float, samples: int) -> None:
        """Rest at the automatic choice."""
        self.s = self._replace(1, slider("s", 0.5, 8, float(s), _S_STEP))
        self._replace_lam(min(lam, _MOST), samples)
        self._rest: tuple[float, float] | None = self.lam.value, self.s.value

    def widen(self, samples: int) -> None:
        """A larger s needs a smaller lambda to keep every frequency."""
        self._rest = None
        if self._lowest(samples) < self.lam.min:
            self._replace_lam(self.lam.value, samples)

    def _lowest(self, samples: int) -> float:
        return -2 * self.s.value * math.log10(samples / 2) - 2

    def _replace_lam(self, value: float, samples: int) -> None:
        self.lam = self._replace(0, lam_slider(value, self._lowest(samples), 3))

    def _replace(self, place: int, new: w.Widget) -> w.Widget:
        new.observe(self._changed, "value")
        old, self._sliders[place] = self._sliders[place], new
        self.children = tuple(self._sliders)
        old.unobserve_all("value")
        old.close()
        return new

    def _changed(self, _: object) -> None:
        if self._rest:
            lam, s = self._rest
            if rests_at(self.lam, lam) and abs(self.s.value - s) < 0.501 * _S_STEP:
                return
        self._moved()
