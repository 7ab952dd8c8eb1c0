"""Panels that hold an image or text in place of curves."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

from matplotlib.axes import Axes
from matplotlib.colors import CenteredNorm

from trigreg.plots.panel import Panel, displayed, set_ticks

MAX_NAMED_ROWS = 40  # of a heat map; more names would overlap
MAX_DRAWN_ROWS = 1000  # about the pixels that a picture has for them; more are averaged
HEAT_LIMIT = 1.5  # of the colours, in standard deviations: a sinusoid with no noise reaches 1.41
MAX_NAME_LENGTH = 24  # characters


class _Still(Panel):
    """A panel whose axes cannot be reused, so that it is always drawn anew."""

    def _structure(self) -> object:
        return object()


@dataclass
class Map(_Still):
    """A function of two variables, such as the hour and the day of the year, in colour.

    Parameters
    ----------
    values : ndarray, shape (m, n)
        Its rows span `ylim` from the bottom, and its columns span `xlim`.
    key : str or None
        The label of the colour bar, or None for no bar.
    signed : bool
        Whether zero is white, between two colours.
    limits : pair of float, optional
        The ends of the colour scale; by default, those of the values. The other parameters are
        those of `Panel`.

    Examples
    --------
    >>> import numpy as np
    >>> panel = Map("Product", values=np.outer([-1, 1], [1, 2, 3]), signed=True, key="xy")
    """

    values: Any = None
    key: str | None = ""
    signed: bool = False
    limits: tuple[float, float] | None = None
    _origin: ClassVar[Any] = "lower"

    def draw(self, ax: Axes) -> None:
        super().draw(ax)
        colours, scale = ("RdBu_r", CenteredNorm()) if self.signed else ("viridis", None)
        image = ax.imshow(
            self.values,
            cmap=colours,
            norm=scale,
            clim=self.limits,
            origin=self._origin,
            aspect="auto",
            interpolation="hanning" if len(self.values) > MAX_DRAWN_ROWS else "nearest",
            interpolation_stage="data",
            extent=(*(self.xlim or (0, 1)), *(self.ylim or (0, 1))),
        )
        ax.grid(False)
        ax.tick_params(bottom=True, left=True, length=2.5, pad=3)
        if self.key is not None:
            bar = ax.figure.colorbar(image, cax=ax.inset_axes((1.03, 0, 0.03, 1)))
            set_ticks(bar.ax.yaxis)
            bar.set_label(displayed(self.key), size="small")


@dataclass
class HeatMap(Map):
    """Many standardized curves, one in each row of an image.

    Parameters
    ----------
    curves : ndarray, shape (count, n)
        From the top, in standard deviations. The columns span `xlim`.
    names : list of str
        One for each curve; they are shown if there is room.
    key : str, optional
        The label of a colour bar, if there is to be one.

    Examples
    --------
    >>> import numpy as np
    >>> panel = HeatMap("Two genes", curves=np.array([[-1, 1], [1, -1]]), names=["a", "b"])
    """

    curves: Any = None
    names: Sequence[str] = ()
    key: str | None = None
    signed: bool = True
    limits: tuple[float, float] | None = (-HEAT_LIMIT, HEAT_LIMIT)
    _origin = "upper"

    def draw(self, ax: Axes) -> None:
        count = len(self.curves)
        self.values, self.ylim = self.curves, (count + 0.5, 0.5)
        if count <= MAX_NAMED_ROWS:
            self.yticks = dict(enumerate(map(short_name, self.names), 1))
        super().draw(ax)
        ax.tick_params(axis="y", labelsize="small")


@dataclass
class TextPanel(_Still):
    """A title above some text, with no axes: the place of a series that has no curve.

    Parameters
    ----------
    text : str
        It is wrapped, and cut after nine lines.

    Examples
    --------
    >>> panel = TextPanel("well 7: no curve", text="All its values are missing.")
    """

    text: str = ""

    def draw(self, ax: Axes) -> None:
        super().draw(ax)
        ax.set_axis_off()
        lines = textwrap.fill(self.text, 42, max_lines=9)
        ax.text(0, 0.95, displayed(lines), va="top", size="small", transform=ax.transAxes)


def short_name(name: str) -> str:
    r"""Put a name from a file on one line, short enough for a title.

    Parameters
    ----------
    name : str

    Returns
    -------
    str

    Examples
    --------
    >>> short_name("north\nwell"), short_name("a name that is much too long for a title")
    ('north well', 'a name that is much too…')
    """
    name = " ".join(name.split())
    return name if len(name) <= MAX_NAME_LENGTH else name[: MAX_NAME_LENGTH - 1] + "…"
