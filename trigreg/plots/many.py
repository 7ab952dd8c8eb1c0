"""Panels for many series at once: a heat map of their curves, and words where there is no curve."""

from __future__ import annotations

import textwrap
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from trigreg.plots.maps import colour_bar
from trigreg.plots.panel import Panel, printable
from trigreg_core import Array

MOST_NAMED = 40  # rows; more names would overlap
MOST_ROWS = 1000  # about the pixels that a picture has for them; more are averaged
LIMIT = 1.5  # of the colours, in standard deviations: a sinusoid with no noise reaches 1.41
_NAME_LENGTH, _LINE, _MOST_LINES = 24, 42, 9


@dataclass
class HeatMap(Panel):
    """A row of `curves` for each of the `names`, from the top; the columns span `xlim`."""

    curves: Array = field(default_factory=lambda: np.zeros((0, 0)))
    names: list[str] = field(default_factory=list)
    key: str = ""  # the label of a colour bar, if there is to be one

    def draw(self, ax: Axes) -> None:
        super().draw(ax)
        count, (left, right) = len(self.curves), self.xlim or (0, 1)
        bands = np.array_split(self.curves, min(count, MOST_ROWS))
        image = ax.imshow(
            [band.mean(axis=0) for band in bands],
            cmap="RdBu_r",
            vmin=-LIMIT,
            vmax=LIMIT,
            aspect="auto",
            interpolation="nearest",
            extent=(left, right, count + 0.5, 0.5),
        )
        ax.set_ylim(count + 0.5, 0.5)
        ax.grid(False)
        if count <= MOST_NAMED:
            ax.set_yticks(range(1, count + 1), list(map(short, self.names)), parse_math=False)
            ax.tick_params(axis="y", labelsize=8, pad=2)
        if self.key:
            colour_bar(ax, image, self.key, (1.03, 0.2, 0.035, 0.6))

    def make(self) -> tuple[Any, ...]:
        """Like no other, so that it is always drawn anew."""
        return (object(),)


@dataclass
class Words(Panel):
    """A title above some text, with no axes."""

    text: str = ""

    def draw(self, ax: Axes) -> None:
        super().draw(ax)
        ax.set_axis_off()
        lines = textwrap.fill(printable(self.text), _LINE, max_lines=_MOST_LINES)
        ax.text(0, 0.95, lines, va="top", fontsize=8.5, transform=ax.transAxes, parse_math=False)

    def make(self) -> tuple[Any, ...]:
        return (object(),)


def short(name: str) -> str:
    """A name from a file, on one line and short enough for a title."""
    name = " ".join(printable(name).split())
    return name if len(name) <= _NAME_LENGTH else name[: _NAME_LENGTH - 1] + "…"
