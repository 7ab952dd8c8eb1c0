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
DPI = 96  # on the screen


class Board:
    """A figure `width` inches wide, with `columns` panels in a row, each `height` inches high."""

    def __init__(
        self, panels: Sequence[Panel], columns: int = 0, height: float = 3.3, width: float = WIDTH
    ) -> None:
        self._shape = columns, height, width
        self.figure = Figure(dpi=DPI)
        self._canvas = FigureCanvasAgg(self.figure)
        self._build(panels)

    def _build(self, panels: Sequence[Panel]) -> None:
        (columns, height, width), places = self._shape, sum(panel.span for panel in panels)
        columns = columns or min(places, 3 if places % 3 == 0 else 2)
        rows = -(-places // columns)
        self.figure.clear()
        self.figure.set_size_inches(width if columns > 1 else 0.8 * width, height * rows)
        self.figure.set_layout_engine("constrained", w_pad=0.1)
        grid, place = self.figure.add_gridspec(rows, columns), 0
        for panel in panels:
            panel.draw(self.figure.add_subplot(grid[place : place + panel.span]))
            place += panel.span
        self._makes = [panel.make() for panel in panels]
        self._frames: object = None

    def update(self, panels: Sequence[Panel]) -> None:
        """Show other panels. Those of the same make keep their axes and the layout."""
        if [panel.make() for panel in panels] != self._makes:
            self._build(panels)
            return
        for panel, ax in zip(panels, self.figure.axes, strict=True):
            for band_or_note in [*ax.collections, *ax.texts]:
                band_or_note.remove()
            panel.update(ax)

    def png(self, quick: bool = False) -> bytes:
        """The picture at screen resolution; `quick` trades file size for time."""
        if quick:
            self._redraw()
        else:
            self._canvas.draw()
        buffer = io.BytesIO()
        bitmap = Bitmap.fromarray(np.asarray(self._canvas.buffer_rgba())).convert("RGB")
        bitmap.save(buffer, "png", compress_level=1 if quick else 9)
        return buffer.getvalue()

    def _redraw(self) -> None:
        """Ticks and labels take most of the time, so they are drawn only when they change."""
        axes = self.figure.axes
        frames = [
            (*ax.axis(), ax.get_title("left"), ax.get_xlabel(), ax.get_ylabel()) for ax in axes
        ]
        content = [
            item
            for ax in axes
            for item in (*ax.collections, *ax.lines, *ax.texts, ax.legend_)
            if item
        ]
        if frames != self._frames:
            for item in content:
                item.set_animated(True)
            self._canvas.draw()
            self._freeze_layout()
            self._frames, self._background = frames, self._canvas.copy_from_bbox(self.figure.bbox)
        self._canvas.restore_region(self._background)
        for item in sorted(content, key=lambda item: item.get_zorder()):
            self.figure.draw_artist(item)
            item.set_animated(False)

    def _freeze_layout(self) -> None:
        """Keep axes and labels where they are, so that they neither jump nor cost time again."""
        self.figure.set_layout_engine("none")
        for axis in (axis for ax in self.figure.axes for axis in (ax.xaxis, ax.yaxis)):
            place = axis.label.get_transform().transform(axis.label.get_position())
            axis.set_label_coords(*axis.axes.transAxes.inverted().transform(place))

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
    width: float = WIDTH,
) -> None:
    """Display panels in a notebook. `save` is a path without its suffix."""
    from IPython.display import Image, display

    board = Board(panels, columns, height, width)
    display(Image(board.png(), alt="; ".join(panel.title for panel in panels)))
    for suffix in formats if save else ():
        board.save(f"{save}.{suffix}")
