"""A panel for a function of two places, such as the hour and the day of the year."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from trigreg.plots.panel import Panel, printable
from trigreg_core import Array


@dataclass
class Map(Panel):
    """The rows of `values` span `ylim`, from the bottom, and its columns span `xlim`."""

    values: Array = field(default_factory=lambda: np.zeros((0, 0)))
    key: str = ""  # the label of the colour bar
    signed: bool = False  # whether zero is white, between two colours
    limits: tuple[float, float] | None = None  # of the colours; by default, of the values
    yticks: Mapping[float, str] | None = None

    def draw(self, ax: Axes) -> None:
        super().draw(ax)
        reach = np.abs(self.values).max()
        low, high = self.limits or ((-reach, reach) if self.signed else (None, None))
        image = ax.imshow(
            self.values,
            cmap="RdBu_r" if self.signed else "viridis",
            vmin=low,
            vmax=high,
            origin="lower",
            aspect="auto",
            interpolation="nearest",
            extent=(*(self.xlim or (0, 1)), *(self.ylim or (0, 1))),
        )
        ax.grid(False)
        ax.tick_params(bottom=True, left=True, length=2.5, pad=1.5)
        if self.yticks:
            ax.set_yticks(list(self.yticks), list(map(printable, self.yticks.values())))
        colour_bar(ax, image, self.key, (1.03, 0, 0.03, 1))

    def make(self) -> tuple[Any, ...]:
        """Like no other, so that it is always drawn anew."""
        return (object(),)


def colour_bar(ax: Axes, image: Any, key: str, place: tuple[float, float, float, float]) -> None:
    """`place` is its left, bottom, width and height, as shares of the axes."""
    bar = ax.figure.colorbar(image, cax=ax.inset_axes(place))
    bar.set_label(printable(key), fontsize=9, parse_math=False)
    bar.ax.tick_params(labelsize=8)
