"""Panels laid out as one figure: shown, saved, or redrawn as a slider moves."""

import io
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.artist import getp
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from PIL import Image as Bitmap

from trigreg import files
from trigreg.plots.panel import Panel

FIGURE_WIDTH = 10.0  # inches
DPI = 96  # on the screen
TEXT_WIDTH = 6.5  # inches, of a journal's page
PRINT_STRETCH = 1.15  # of a row's height in print, where the type is larger beside the axes
PRINT_LINE_SCALE = 0.7  # of lines and markers in print
# STIX is a Times with mathematics, and comes with matplotlib. DejaVu has the signs that it lacks.
_JOURNAL_STYLE: Any = {
    "font.family": ["STIXGeneral", "DejaVu Serif", "DejaVu Sans"],
    "font.size": 9,
    "mathtext.fontset": "stix",
    "axes.formatter.use_mathtext": True,
    "axes.linewidth": 0.6,
    "patch.linewidth": 0.4,
}
_UNDATED = {".pdf": {"CreationDate": None}, ".svg": {"Date": None}}


def lay_out(
    figure: Figure, panels: Sequence[Panel], columns: int, height: float, width: float
) -> Figure:
    """Size a figure, and draw panels on it row by row.

    Parameters
    ----------
    figure : matplotlib.figure.Figure
        It is cleared first.
    panels, columns, height, width
        As for `Board`.

    Returns
    -------
    matplotlib.figure.Figure
        That figure.

    Examples
    --------
    >>> figure = lay_out(Figure(), [Panel(), Panel(), Panel(span=2)], 2, 3.0, 8.0)
    >>> figure.get_size_inches()
    array([8., 6.])
    """
    places = sum(panel.span for panel in panels)
    columns = columns or min(places, 2 if places % 3 else 3)
    rows = math.ceil(places / columns)
    figure.clear()
    figure.set_size_inches(width if columns > 1 else 0.8 * width, height * rows)
    figure.set_layout_engine("constrained", w_pad=0.1)
    grid, place = figure.add_gridspec(rows, columns), 0
    for panel in panels:
        panel.draw(figure.add_subplot(grid[place : place + panel.span]))
        place += panel.span
    return figure


class Board:
    """A figure made of panels, which needs no pyplot and no display.

    Parameters
    ----------
    panels : sequence of Panel
        In reading order.
    columns : int
        How many go in a row; by default three if that fills the rows, and otherwise two.
    height : float
        Of each row, in inches.
    width : float
        Of the figure, in inches. A single column takes four fifths of it.

    Attributes
    ----------
    figure : matplotlib.figure.Figure

    Examples
    --------
    >>> board = Board([Panel("Left").line([0, 1], [0, 1]), Panel("Right")])
    >>> len(board.figure.axes)
    2
    """

    def __init__(
        self,
        panels: Sequence[Panel],
        columns: int = 0,
        height: float = 3.3,
        width: float = FIGURE_WIDTH,
    ) -> None:
        self._shape = columns, height, width
        self.figure = Figure(dpi=DPI)
        self._canvas = FigureCanvasAgg(self.figure)
        self._structures: object = None
        self.update(panels)

    def update(self, panels: Sequence[Panel]) -> None:
        """Show other panels. If they have the same scales and as many curves, the axes are reused.

        Parameters
        ----------
        panels : sequence of Panel

        Examples
        --------
        >>> board = Board([Panel().line([0, 1], [0, 1])])
        >>> board.update([Panel().line([0, 1], [0, 2])])
        >>> board.figure.axes[0].lines[0].get_ydata()
        array([0., 2.])
        """
        structures = [panel._structure() for panel in panels]
        if structures != self._structures:
            lay_out(self.figure, panels, *self._shape)
            self._structures = structures
            self._frames: object = None
            self._margins: Any = 0  # the length of the longest y tick label so far, in each axes
            return
        for panel, ax in zip(panels, self.figure.axes, strict=True):
            for item in [*ax.collections, *ax.lines, *ax.texts]:
                item.remove()
            ax.relim()
            panel._draw_content(ax)

    def png(self, quick: bool = False) -> bytes:
        """Render the figure at screen resolution.

        Parameters
        ----------
        quick : bool
            Redraw only what has changed, and compress less: for a picture that follows a slider.

        Returns
        -------
        bytes
            A PNG file.

        Examples
        --------
        >>> Board([Panel()]).png()[1:4]
        b'PNG'
        """
        if quick:
            self._blit()
        else:
            self._canvas.draw()
        buffer = io.BytesIO()
        bitmap = Bitmap.fromarray(np.asarray(self._canvas.buffer_rgba())).convert("RGB")
        bitmap.save(buffer, "png", compress_level=1 if quick else 6)
        return buffer.getvalue()

    def _blit(self) -> None:
        """Ticks and labels take most of the time, so they are drawn only when they change."""
        axes: list[Any] = self.figure.axes
        frames = [
            (ax.axis(), ax.get_title("left"), ax.get_xlabel(), ax.get_ylabel()) for ax in axes
        ]
        content = [
            item
            for ax in axes
            for item in (*ax.collections, *ax.lines, *ax.texts, ax.legend_)
            if item
        ]
        if frames != self._frames:
            # The layout is slow and moves the axes, so it is redone only if the tick labels need
            # a wider margin.
            margins = [
                max(map(len, ax.yaxis.major.formatter.format_ticks(ax.get_yticks()))) for ax in axes
            ]
            if np.greater(margins, self._margins).any():
                self.figure.set_layout_engine("constrained", w_pad=0.1)
            for item in content:
                item.set_animated(True)
            self._canvas.draw()
            self.figure.set_layout_engine("none")
            self._frames, self._margins = frames, np.maximum(margins, self._margins)
            self._background = self._canvas.copy_from_bbox(self.figure.bbox)
        self._canvas.restore_region(self._background)
        for item in sorted(content, key=lambda item: item.zorder):
            self.figure.draw_artist(item)
            item.set_animated(False)

    def save(self, path: str | Path) -> None:
        """Write the figure whole or not at all, with no date in it, so that reruns agree.

        Parameters
        ----------
        path : str or Path
            Its suffix gives the format. The folder is made if need be.

        Examples
        --------
        >>> import tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     Board([Panel().line([0, 1], [0, 1])]).save(f"{folder}/line.svg")
        """
        path = Path(path)
        path.parent.mkdir(parents=True, exist_ok=True)
        metadata = _UNDATED.get(path.suffix.lower())
        # Publishers refuse the Type 3 fonts that matplotlib embeds by default; 42 is TrueType.
        with files.replacing(path) as draft, rc_context({"pdf.fonttype": 42}):
            self.figure.savefig(draft, dpi=150, format=path.suffix[1:] or "png", metadata=metadata)


def show(
    *panels: Panel,
    save: str | Path | None = None,
    formats: Sequence[str] = ("png",),
    columns: int = 0,
    height: float = 3.3,
    width: float = FIGURE_WIDTH,
    print_width: float = TEXT_WIDTH,
) -> None:
    """Display panels in a notebook, and save them if asked.

    Parameters
    ----------
    *panels : Panel
        In reading order.
    save : str or Path, optional
        A path without its suffix.
    formats : sequence of str
        The suffixes that it is saved with. A "pdf" is laid out anew for a journal: `print_width`
        wide, in 9-point serif type, with embedded TrueType fonts.
    columns, height, width
        As for `Board`.
    print_width : float
        Of the PDF, in inches. The default spans a page; 3.3 suits one column of two.

    Examples
    --------
    >>> show(Panel("A line").line([0, 1], [0, 1]), height=2)
    <IPython.core.display.Image object>
    """
    from IPython.display import Image, display

    board = Board(panels, columns, height, width)
    display(Image(board.png(), alt="; ".join(panel.title for panel in panels)))
    board.figure.set_layout_engine(None)  # the layout is slow, and serves the saved picture too
    for suffix in formats if save else ():
        if suffix != "pdf":
            board.save(f"{save}.{suffix}")
            continue
        with rc_context(_JOURNAL_STYLE):
            printed = Board(panels, columns, height, width)
            across, down = printed.figure.get_size_inches()
            printed.figure.set_size_inches(print_width, PRINT_STRETCH * print_width * down / across)
            for line in printed.figure.findobj(Line2D):
                for size in ("linewidth", "markersize", "markeredgewidth"):
                    line.set(**{size: PRINT_LINE_SCALE * getp(line, size)})
            printed.save(f"{save}.pdf")
