"""Panels laid out as one figure: shown, saved, or redrawn as a slider moves."""

import io
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image as Bitmap

from trigreg import files
from trigreg.plots.panel import Panel

WIDTH = 10.0  # inches


class Board:
    """A figure with `columns` panels in a row, each `height` inches high."""

    def __init__(self, panels: Sequence[Panel], columns: int = 0, height: float = 3.3) -> None:
        self._columns = columns or min(len(panels), 3 if len(panels) % 3 == 0 else 2)
        self._rows = -(-len(panels) // self._columns)
        width = WIDTH if self._columns > 1 else 0.8 * WIDTH
        self.figure = Figure((width, height * self._rows), dpi=96)
        self._canvas = FigureCanvasAgg(self.figure)
        self._build(panels)

    def _build(self, panels: Sequence[Panel]) -> None:
        self.figure.clear()
        self.figure.set_layout_engine("constrained", w_pad=0.1)
        for place, panel in enumerate(panels, 1):
            panel.draw(self.figure.add_subplot(self._rows, self._columns, place))
        self._makes = [panel.make() for panel in panels]

    def update(self, panels: Sequence[Panel]) -> None:
        """Show other panels. Those of the same make keep their axes and the layout."""
        if [panel.make() for panel in panels] != self._makes:
            self._build(panels)
            return
        for panel, ax in zip(panels, self.figure.axes, strict=True):
            for band in list(ax.collections):
                band.remove()
            panel.update(ax)

    def png(self, quick: bool = False) -> bytes:
        """The picture at screen resolution; `quick` trades file size for time."""
        self._canvas.draw()
        self.figure.set_layout_engine("none")
        buffer = io.BytesIO()
        bitmap = Bitmap.fromarray(np.asarray(self._canvas.buffer_rgba())).convert("RGB")
        bitmap.save(buffer, "png", compress_level=1 if quick else 9)
        return buffer.getvalue()

    def save(self, path: str | Path) -> None:
        """Write the figure whole or not at all, with no date in it, so that reruns agree."""
        path = Path(path)
        path.parent.mkdir(parents=True, exist_ok=True)
        undated = {".pdf": {"CreationDate": None}, ".svg": {"Date": None}}.get(path.suffix.lower())
        with files.replacing(path) as draft:
            self.figure.savefig(draft, dpi=150, format=path.suffix[1:] or "png", metadata=undated)


def show(
    *panels: Panel,
    save: str | Path | None = None,
    formats: Sequence[str] = ("png",),
    columns: int = 0,
    height: float = 3.3,
) -> None:
    """Display panels in a notebook. `save` is a path without its suffix."""
    from IPython.display import Image, display

    board = Board(panels, columns, height)
    display(Image(board.png(), alt="; ".join(panel.title for panel in panels)))
    for suffix in formats if save else ():
        board.save(f"{save}.{suffix}")
