"""A picture that follows its sliders."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import ipywidgets as w

from trigreg.plots import Board, Panel
from trigreg.plots.board import DPI, WIDTH


class Picture(w.Image):
    """Panels as one image."""

    def __init__(self, columns: int = 0, height: float = 3.3, width: float = WIDTH) -> None:
        widest = f"min(100%, {width * DPI:.0f}px)"
        super().__init__(format="png", layout={"max_width": widest, "object_fit": "contain"})
        self._shape = (columns, height, width)
        self._board: Board | None = None

    def show(self, panels: Sequence[Panel]) -> None:
        if self._board is None:
            self._board = Board(panels, *self._shape)
        else:
            self._board.update(panels)
        self.value = self._board.png(quick=True)


def slider(label: str, low: float, high: float, value: float, step: float = 1) -> w.Widget:
    """A slider whose range is widened, if need be, to hold `value`; whole if `step` is."""
    kind = w.IntSlider if isinstance(step, int) else w.FloatSlider
    return kind(value, min=min(low, value), max=max(high, value), step=step, description=label)


def lam_slider(value: float = 1e-4, low: float = -14, high: float = 2) -> w.FloatLogSlider:
    """A logarithmic slider for lambda, from 10^low to 10^high."""
    widget = w.FloatLogSlider(step=0.05, description="λ", readout_format=".2e")
    widget.layout.width = "440px"  # it spans some twenty decades
    move(widget, value, low, high)
    return widget


def move(widget: w.FloatLogSlider, value: float, low: float, high: float) -> None:
    """Give a logarithmic slider a new range that holds the new value."""
    exponent = math.log10(value if value > 0 else 10.0**low)
    low, high = math.floor(min(low, exponent)), math.ceil(max(high, exponent))
    widget.min, widget.max = min(widget.min, low), max(widget.max, high)
    widget.value = value
    widget.min, widget.max = low, high


def rests_at(widget: w.FloatLogSlider, value: float) -> bool:
    """Whether the slider shows `value`; the browser snaps any value to the nearest step."""
    return value > 0 and abs(math.log10(widget.value / value)) < 0.501 * widget.step


@dataclass(frozen=True)
class Film:
    """What a widget would show at any setting of its main controls. The web book plays it."""

    controls: dict[str, w.Widget]
    panels: Callable[..., Sequence[Panel]]
    caption: Callable[..., str] | None = None


class Live(w.VBox):
    """Controls above the panels that `view` returns for their values."""

    def __init__(self, view: Callable[..., Sequence[Panel]], controls: dict[str, w.Widget]) -> None:
        self._view, self._controls, self._picture = view, controls, Picture()
        super().__init__([row(*controls.values()), self._picture])
        for control in controls.values():
            control.observe(self._redraw, "value")
        self._redraw()

    def film(self) -> Film:
        return Film(self._controls, self._view)

    def _redraw(self, _: object = None) -> None:
        values = {name: control.value for name, control in self._controls.items()}
        self._picture.show(self._view(**values))


def live(view: Callable[..., Sequence[Panel]], **controls: w.Widget) -> Live:
    """Sliders above the panels that `view` returns for their values."""
    return Live(view, controls)


def row(*children: w.Widget) -> w.HBox:
    return w.HBox(children, layout={"flex_flow": "row wrap"})
