"""A picture that follows its sliders."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import anywidget
import ipywidgets as w
import traitlets

from trigreg.plots import Board, Panel
from trigreg.plots.board import DPI, FIGURE_WIDTH

MIN_WIDTH, MAX_WIDTH = 5.5, 12.0  # inches, of a picture that fits itself to the window
HERE = Path(__file__).parent


class Picture(w.Image):
    """Panels as one image.

    Parameters
    ----------
    width : float
        In inches. It is kept in the trait `inches`; when that changes, the picture is drawn again.

    Examples
    --------
    >>> picture = Picture(width=5)
    >>> picture.show([Panel().line([0, 1], [0, 1])])
    >>> bytes(picture.value[1:4])
    b'PNG'
    """

    inches = traitlets.Float(FIGURE_WIDTH)

    def __init__(self, width: float = FIGURE_WIDTH) -> None:
        self._panels: Sequence[Panel] = []
        self._shape: tuple[Any, ...] = ()
        layout = {"max_width": "100%", "align_self": "flex-start"}
        super().__init__(format="png", inches=width, layout=layout)

    def show(self, panels: Sequence[Panel], columns: int = 0, height: float = 3.3) -> None:
        """Replace the image.

        Parameters
        ----------
        panels, columns, height
            As for `trigreg.plots.Board`.

        Examples
        --------
        >>> Picture().show([Panel("Above"), Panel("Below")], columns=1, height=2)
        """
        self._panels, shape = panels, (columns, height, self.inches)
        if shape == self._shape:
            self._board.update(panels)
        else:
            self._board: Board = Board(panels, *shape)
            self._shape = shape
        self.value = self._board.png(quick=True)

    @traitlets.observe("inches")
    def _resize(self, _: object) -> None:
        if self._panels:
            self.show(self._panels, *self._shape[:2])


class Viewport(anywidget.AnyWidget):
    """An invisible first child of a box, which scrolls it into view and fits pictures to it.

    Run All would leave a large widget beyond the edge of the window. A picture that is drawn at
    the width of its box needs no scaling, and so its text stays legible in any window.

    Parameters
    ----------
    *pictures : Picture
        Those that are to take the width of the box.

    Examples
    --------
    >>> picture = Picture()
    >>> Viewport(picture).pixels = 768  # as the browser would report
    >>> picture.inches
    8.0
    """

    _esm = (HERE / "viewport.js").read_text(encoding="utf-8")
    _css = (HERE / "style.css").read_text(encoding="utf-8")
    pixels = traitlets.Float().tag(sync=True)

    def __init__(self, *pictures: Picture) -> None:
        super().__init__()
        self._pictures = pictures

    @traitlets.observe("pixels")
    def _resize(self, _: object) -> None:
        for picture in self._pictures:
            picture.inches = min(max(self.pixels / DPI, MIN_WIDTH), MAX_WIDTH)


def slider(label: str, low: float, high: float, value: float, step: float = 1) -> w.Widget:
    """Make a linear slider.

    Parameters
    ----------
    label : str
    low, high : float
        Its range, which is widened if need be to hold `value`.
    value : float
        Where it starts.
    step : int or float
        If this is an int, the slider gives whole numbers.

    Returns
    -------
    ipywidgets.IntSlider or ipywidgets.FloatSlider

    Examples
    --------
    >>> slider("s", 0.5, 5, 8.0, 0.1).max
    8.0
    """
    kind = w.IntSlider if isinstance(step, int) else w.FloatSlider
    return kind(value, min=min(low, value), max=max(high, value), step=step, description=label)


def lam_slider(value: float = 1e-4, low: float = -14, high: float = 2) -> w.FloatLogSlider:
    """Make a logarithmic slider for the regularization parameter λ.

    Parameters
    ----------
    value : float
        Where it starts.
    low, high : float
        It runs from 10^low to 10^high, or further if need be to hold `value`.

    Returns
    -------
    ipywidgets.FloatLogSlider

    Examples
    --------
    >>> lam_slider(1e-20).min
    -20.0
    """
    widget = w.FloatLogSlider(step=0.05, description="λ", readout_format=".2e")
    widget.layout.width = "440px"  # it spans some twenty decades
    move(widget, value, low, high)
    return widget


def move(widget: w.FloatLogSlider, value: float, low: float, high: float) -> None:
    """Give a logarithmic slider a new value and range. A value of 0 goes to the lower end.

    Parameters
    ----------
    widget : ipywidgets.FloatLogSlider
    value, low, high : float
        As for `lam_slider`.

    Examples
    --------
    >>> widget = lam_slider()
    >>> move(widget, 1e4, 3, 9)
    >>> widget.value
    10000.0
    """
    exponent = math.log10(value) if value > 0 else low
    low, high = math.floor(min(low, exponent)), math.ceil(max(high, exponent))
    # At no moment may the value lie outside the range, or the slider would clip it.
    widget.min, widget.max = min(widget.min, low), max(widget.max, high)
    widget.value = value or 10.0**low
    widget.min, widget.max = low, high


@dataclass(frozen=True)
class Film:
    """What a widget would show at any setting of its controls. The web book plays it.

    Parameters
    ----------
    controls : dict of widgets
        By the names of the arguments of `panels`.
    panels : callable
        Returns the panels for the controls' values.
    caption : callable, optional
        Returns text for the same values.

    Examples
    --------
    >>> film = Film({"k": slider("k", 0, 3, 1)}, lambda k: [Panel(f"k = {k}")])
    >>> film.panels(k=2)[0].title
    'k = 2'
    """

    controls: dict[str, w.Widget]
    panels: Callable[..., Sequence[Panel]]
    caption: Callable[..., str] | None = None


class Live(w.VBox):
    """Controls above a picture that follows them; `live` makes one.

    Parameters
    ----------
    view, controls
        As for `live`.

    Examples
    --------
    >>> box = Live(lambda k: [Panel(f"k = {k}")], {"k": slider("k", 0, 3, 1)})
    >>> list(box.film().controls)
    ['k']
    """

    def __init__(self, view: Callable[..., Sequence[Panel]], controls: dict[str, w.Widget]) -> None:
        self._view, self._controls, self._picture = view, controls, Picture()
        super().__init__([row(*controls.values()), self._picture])
        for control in controls.values():
            control.observe(self._redraw, "value")
        self._redraw()

    def film(self) -> Film:
        """Describe the widget for the web book.

        Returns
        -------
        Film

        Examples
        --------
        >>> live(lambda k: [Panel()], k=slider("k", 0, 3, 1)).film().controls["k"].max
        3
        """
        return Film(self._controls, self._view)

    def _redraw(self, _: object = None) -> None:
        values = {name: control.value for name, control in self._controls.items()}
        self._picture.show(self._view(**values))


def live(view: Callable[..., Sequence[Panel]], **controls: w.Widget) -> Live:
    """Put sliders above the panels that a function returns for their values.

    Parameters
    ----------
    view : callable
        Takes the value of each control by its name, and returns a list of `Panel`.
    **controls : widgets
        Such as those of `slider` and `lam_slider`.

    Returns
    -------
    Live
        A widget, which a notebook displays if it is the last expression of a cell.

    Examples
    --------
    >>> def view(slope):
    ...     return [Panel("A line").line([0, 1], [0, slope])]
    >>> box = live(view, slope=slider("slope", -2, 2, 1.0, 0.1))
    """
    return Live(view, controls)


def row(*children: w.Widget) -> w.HBox:
    """Put widgets side by side, in as many lines as the window needs.

    Parameters
    ----------
    *children : widgets

    Returns
    -------
    ipywidgets.HBox

    Examples
    --------
    >>> len(row(w.Label("λ"), w.Button()).children)
    2
    """
    return w.HBox(children, layout={"flex_flow": "row wrap"})
