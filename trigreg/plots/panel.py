"""One set of axes, described by its content. Colours, fonts and ticks are all set here."""

from __future__ import annotations

import itertools
import re
import textwrap
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib import rcParams, ticker
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from numpy.typing import ArrayLike

NAMES = {
    "opt": "best",
    "corner": "L-curve",
    "mor": "Morozov",
    "gcv": "GCV",
    "auto": "automatic",
    "upre": "UPRE",
    "gml": "GML",
}
# Okabe and Ito's colours for the strategies, Paul Tol's for the rest; both suit colour-blind eyes.
_STRATEGY_STYLES = {
    "opt": ("#000000", "*"),
    "corner": ("#E69F00", "s"),
    "mor": ("#009E73", "^"),
    "gcv": ("#0072B2", "o"),
    "auto": ("#D55E00", "D"),
    "current": ("#CC79A7", "X"),
    "upre": ("#882255", "v"),
    "gml": ("#56B4E9", "d"),
}
# Four colours and five markers give twenty of a user's strategies a style each.
_SPARE_STYLES = zip(
    itertools.cycle(("#999933", "#EE3377", "#117733", "#777777")), itertools.cycle("Pp<>h")
)
_FILLED, _HOLLOW = {"mew": 0.5, "zorder": 6}, {"mew": 1.6, "zorder": 5, "mfc": "none"}
LINE_COLOURS = ("#332288", "#CC6677", "#44AA99", "#999933", "#882255", "#88CCEE", "#117733")
_NOTE_LOOK: Any = {
    "xytext": (6, 4),
    "textcoords": "offset points",
    "size": "small",
    "in_layout": False,
}
_LEGEND_ENTRY_WIDTH = 1.1  # inches, for a marker and a strategy's name
_MAX_MANTISSA_LENGTH = 6  # characters; beyond that a power of ten only makes a label longer
_CHARACTER_WIDTH = 0.62 / 72  # inches for each point of type size, about that of a digit
# No font draws these, and XML forbids most, so that one of them would spoil a whole SVG.
_UNPRINTABLE = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_RAISED = str.maketrans("-−0123456789", "⁻⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_MARKUP = re.compile("[${}^]")  # what mathematics has in its text, but not in its picture


class Math(str):
    r"""Text in which whatever stands between dollar signs is typeset as mathematics.

    It serves as any title, label or note. A plain string is always drawn as it is, since in a
    user's file $ means money.

    Parameters
    ----------
    object : str
        The text, in matplotlib's subset of TeX.

    Examples
    --------
    >>> panel = Panel(xlabel=Math(r"$\lambda$"), ylabel=Math("$L_2$ error"))
    """


def register_strategies(names: Iterable[str]) -> None:
    """Give strategies of your own a colour and a marker each, which all later panels use.

    Parameters
    ----------
    names : iterable of str
        Those that already have a style keep it.

    Examples
    --------
    >>> register_strategies(["quasi-optimality"])
    >>> panel = Panel().line([10, 20], [0.3, 0.1], "quasi-optimality", "o-")
    """
    for name in names:
        if name not in _STRATEGY_STYLES:
            _STRATEGY_STYLES[name] = next(_SPARE_STYLES)


@dataclass
class Panel:
    """The content of one set of axes. Each method that adds to it returns the panel.

    A curve or marker whose label is a key of `NAMES` gets that strategy's colour, marker and
    full name. Curves with the same label share an entry in the legend. Text is drawn as it is
    given, unless it is `Math`.

    Parameters
    ----------
    title, xlabel, ylabel : str
        The text above the axes and along them.
    log : {"", "x", "y", "xy"}
        The logarithmic axes.
    xlim, ylim : pair of float, optional
        The ends of each axis; by default they hold the content.
    equal : bool
        Whether a unit is as long on one axis as on the other.
    legend : str or None
        A location of matplotlib's, "below" for a row under the whole figure, or None.
    span : int
        The columns of the figure that the panel takes.
    rows : list of str, optional
        Names for y = 0, 1, 2, ..., from the top.
    xticks, yticks : mapping of float to str, optional
        Names for places on each axis.

    Examples
    --------
    >>> panel = Panel("Squares", "x", "y").dots([1, 2], [1.1, 3.9]).line([1, 2], [1, 4], "x²")
    >>> panel.title
    'Squares'
    """

    title: str = ""
    xlabel: str = ""
    ylabel: str = ""
    log: str = ""
    ylim: tuple[float, float] | None = None
    equal: bool = False
    legend: str | None = "best"
    span: int = 1
    rows: list[str] | None = None
    xticks: Mapping[float, str] | None = None
    xlim: tuple[float, float] | None = None
    yticks: Mapping[float, str] | None = None

    def __post_init__(self) -> None:
        self._notes: list[tuple[float, float, str, bool]] = []
        # Each is its coordinates, its label and its matplotlib properties.
        self._lines: list[tuple[Any, Any, str, dict[str, Any]]] = []
        self._bands: list[tuple[Any, str, dict[str, Any]]] = []
        self._next_hue, self._last_colour = 0, LINE_COLOURS[0]

    def line(
        self, x: ArrayLike, y: ArrayLike, label: str = "", style: str = "-", hue: int | None = None
    ) -> Panel:
        """Add a curve.

        Parameters
        ----------
        x, y : array_like
            Its points. A NaN leaves a gap.
        label : str
            Its entry in the legend, or a strategy's key.
        style : str
            A line style of matplotlib's. With "o" in it, as in "o-", the points are marked too.
        hue : int, optional
            The number of its colour, to match another panel; by default, the next one.

        Returns
        -------
        Panel

        Examples
        --------
        >>> panel = Panel(log="xy").line([10, 100], [0.3, 0.1], "gcv", "o-")
        """
        if hue is not None:
            self._next_hue = hue
        name, colour, marker = self._style(label)
        dashes, marker = style.replace("o", ""), marker if "o" in style else ""
        size = 7 if label == "opt" else 4
        return self._add(x, y, name, colour, ls=dashes, lw=1.4, marker=marker, ms=size)

    def reference(self, x: ArrayLike, y: ArrayLike, label: str = "") -> Panel:
        """Add a thin dashed curve: the truth, or a level to compare with.

        Parameters
        ----------
        x, y : array_like
            Its points; either may be one number.
        label : str
            Its entry in the legend.

        Returns
        -------
        Panel

        Examples
        --------
        >>> panel = Panel().reference([0, 1], 0.5, "threshold")
        """
        x, y = np.broadcast_arrays(x, y)
        return self._add(x, y, label, "0.2", lw=0.7, ls="--", zorder=1.9)

    def riser(self, x: ArrayLike, y: ArrayLike, label: str = "") -> Panel:
        """Add a dotted stroke across a jump in the last curve, in its colour.

        Parameters
        ----------
        x, y : array_like
            The ends of the strokes, with a NaN between one stroke and the next.
        label : str
            Its entry in the legend.

        Returns
        -------
        Panel

        Examples
        --------
        >>> panel = Panel().line([0, 1], [0, 0]).riser([1, 1], [0, 2], "jump")
        """
        return self._add(x, y, label, self._last_colour, lw=1.2, ls=":")

    def dots(self, x: ArrayLike, y: ArrayLike, label: str = "") -> Panel:
        """Add samples beneath all curves and bands, in a grey that is paler the more there are.

        Parameters
        ----------
        x, y : array_like
            The samples.
        label : str
            Their entry in the legend.

        Returns
        -------
        Panel

        Examples
        --------
        >>> panel = Panel().dots([0, 1, 2], [0.1, 0.9, 2.2], "data")
        """
        count = np.size(x)
        grey = np.interp(count, [1000, 3000, 10_000], [0.6, 0.7, 0.8])
        look = {"marker": ".", "ms": 6 if count < 300 else 2.5, "rasterized": count > 5000}
        return self._add(x, y, label, f"{grey:.1f}", ls="none", zorder=1.5, **look)

    def rings(self, x: ArrayLike, y: ArrayLike, label: str = "") -> Panel:
        """Add rings round points that stand apart, such as printed values or outliers.

        Parameters
        ----------
        x, y : array_like
            The points.
        label : str
            Their entry in the legend.

        Returns
        -------
        Panel

        Examples
        --------
        >>> panel = Panel().rings([2], [9.5], "outlier")
        """
        return self._add(x, y, label, "#AA3377", ls="none", marker="o", mfc="none", ms=8, zorder=4)

    def mark(
        self,
        lams: Mapping[str, float],
        y: Callable[[float], Any],
        x: Callable[[float], Any] = float,
        label: bool = True,
    ) -> Panel:
        """Add each strategy's marker at (x(λ), y(λ)).

        Parameters
        ----------
        lams : mapping of str to float
            Each strategy's λ. Where it is NaN, nothing is drawn.
        y, x : callable
            The coordinates as functions of λ. By default x is λ itself.
        label : bool
            Whether the markers are named in the legend.

        Returns
        -------
        Panel

        Examples
        --------
        >>> panel = Panel(log="x").mark({"gcv": 1e-4, "mor": 1e-3}, np.log10)
        """
        register_strategies(lams)
        for key, lam in lams.items():
            point = ([], []) if np.isnan(lam) else ([x(lam)], [y(lam)])
            name, colour, marker = self._style(key)
            fill = _FILLED if key in ("opt", "current") else _HOLLOW
            self._add(*point, name if label else "", colour, ls="none", marker=marker, ms=9, **fill)
        return self

    def band(self, x: ArrayLike, low: ArrayLike, high: ArrayLike, label: str = "") -> Panel:
        """Add a shaded range in the colour of the last curve.

        Parameters
        ----------
        x, low, high : array_like
            The places, and the lower and upper edge at each.
        label : str
            Its entry in the legend.

        Returns
        -------
        Panel

        Examples
        --------
        >>> panel = Panel().line([0, 1], [1, 2]).band([0, 1], [0.8, 1.7], [1.2, 2.3], "95 %")
        """
        look = {"color": self._last_colour, "alpha": 0.25, "lw": 0, "zorder": 1.7}
        self._bands.append(((x, low, high), label, look))
        return self

    def note(self, x: float, y: float, text: str, dot: bool = False) -> Panel:
        """Add text above and to the right of a point.

        Parameters
        ----------
        x, y : float
            The point.
        text : str
            What is written beside it.
        dot : bool
            Whether the point gets a dot.

        Returns
        -------
        Panel

        Examples
        --------
        >>> panel = Panel().line([0, 1, 2], [0, 1, 0]).note(1, 1, "peak", dot=True)
        """
        self._notes.append((x, y, text, dot))
        return self

    def draw(self, ax: Axes) -> None:
        """Draw the panel.

        Parameters
        ----------
        ax : matplotlib.axes.Axes
            Empty axes, which may be part of a figure of your own.

        Examples
        --------
        >>> from matplotlib.figure import Figure
        >>> ax = Figure().add_subplot()
        >>> Panel("A line").line([0, 1], [0, 1]).draw(ax)
        >>> len(ax.lines)
        1
        """
        if "x" in self.log:
            ax.set_xscale("log")
        if "y" in self.log:
            ax.set_yscale("log")
        ax.minorticks_off()
        set_ticks(ax.xaxis, self.xticks)
        set_ticks(ax.yaxis, dict(enumerate(self.rows)) if self.rows else self.yticks)
        if self.rows:
            ax.invert_yaxis()
        if self.equal:
            ax.set_aspect("equal", adjustable="box" if self.xlim and self.ylim else "datalim")
        ax.spines[["top", "right"]].set_visible(False)
        ax.grid(color="0.92", lw=0.6)
        ax.set_axisbelow(True)
        # The grid marks the ticks. The pad keeps a long x label below the next panel's y labels.
        ax.tick_params(bottom=False, left=False, pad=1.5)
        self._draw_content(ax)

    def _draw_content(self, ax: Axes) -> None:
        """All that a slider may change: the curves, the limits and the text."""
        entries: dict[str, Any] = {}
        for x, y, label, look in self._lines:
            heights = np.where(y > 0, y, np.nan) if "y" in self.log else y
            entries[label] = ax.add_line(Line2D(x, heights, label=label, **look))
        for edges, label, look in self._bands:
            entries[label] = ax.fill_between(*edges, label=label, **look)
        ax.autoscale()
        if self.ylim:
            ax.set_ylim(self.ylim)
        if self.xlim:
            ax.set_xlim(self.xlim)
        for x, y, text, dot in self._notes:
            ax.annotate(displayed(text), (x, y), **_NOTE_LOOK)
            if dot:
                ax.scatter(x, y, s=10, color="0.1", zorder=3)
        ax.set_title(displayed(self.title), loc="left", y=1.0, fontsize="medium")
        ax.set(xlabel=displayed(self.xlabel, 90), ylabel=displayed(self.ylabel, 50))
        entries.pop("", None)
        if self.legend and entries:
            owner: Any = ax
            place: dict[str, Any] = {"loc": self.legend}
            if self.legend == "below":
                owner, ax.figure.legends = ax.figure, []
                columns = owner.get_figwidth() // _LEGEND_ENTRY_WIDTH
                place = {"loc": "outside lower center", "ncols": int(columns), "frameon": False}
            owner.legend(entries.values(), map(displayed, entries), fontsize="small", **place)

    def _structure(self) -> object:
        """What two panels must share for one to take over the other's axes."""
        return self.log, self.xticks, self.yticks, self.rows, self.span, len(self._lines)

    def _style(self, label: str) -> tuple[str, str, str]:
        """A strategy's name, colour and marker; or else the label, the next colour and a dot."""
        if style := _STRATEGY_STYLES.get(label):
            return NAMES.get(label, label), *style
        colour = LINE_COLOURS[self._next_hue % len(LINE_COLOURS)]
        self._next_hue += 1
        return label, colour, "o"

    def _add(self, x: ArrayLike, y: ArrayLike, label: str, colour: str, **look: Any) -> Panel:
        self._lines.append((np.asarray(x), np.asarray(y, float), label, {"color": colour, **look}))
        self._last_colour = colour
        return self


class _Decades(ticker.LogLocator):
    """Powers of ten, with steps between them where the axis is short."""

    def tick_values(self, vmin: float, vmax: float) -> Any:
        low, high = sorted([vmin, vmax])
        steps = [1.0, 2.0, 5.0] if high < 100 * low else [1.0]
        return ticker.LogLocator(subs=steps, numticks=7).tick_values(low, high)


class _TickLabels(ticker.ScalarFormatter):
    """Labels that need no multiplier or offset at the end of the axis, and never touch.

    Matplotlib would print that multiplier where the title is. Here each label carries its own.
    Along x, only every k-th tick is labelled, with k the least that leaves room between them.
    """

    axis: Any

    def __init__(self, names: Mapping[float, str] | None) -> None:
        super().__init__(useOffset=False, useMathText=False)
        self._names = names

    def __call__(self, x: float, pos: int | None = None) -> str:
        if self._names:
            return displayed(self._names.get(x, ""))
        if self.axis.get_scale() == "log":
            if all(1e-4 < end < 1e5 for end in self.axis.get_view_interval()):
                return f"{x:g}"
            digits, exponent = f"{x:.5e}".split("e")
            return f"{float(digits):g}·{_ten_to(int(exponent))}".removeprefix("1·")
        digits, multiplier = super().__call__(x, pos), super().get_offset()  # such as "1e−5"
        if not multiplier:
            return digits
        if len(digits) > _MAX_MANTISSA_LENGTH:  # a small range far from 0, such as 10000000.2
            return f"{x:.15g}"
        return f"{digits}·{_ten_to(multiplier[2:])}" if x else "0"

    def get_offset(self) -> str:
        return ""

    def format_ticks(self, values: Any) -> list[str]:
        labels = super().format_ticks(values)
        if self.axis.axis_name == "y" or len(labels) < 2:
            return labels
        ax, type_size = self.axis.axes, self.axis.label.get_size()
        pixels, _ = ax.get_xaxis_transform().transform([(value, 0) for value in values]).T
        characters = max(len(_MARKUP.sub("", label)) for label in labels) + 0.5
        needed = characters * _CHARACTER_WIDTH * type_size * ax.figure.dpi
        step = np.ceil(needed / np.fmax(np.abs(np.diff(pixels)).min(), 1))
        first: Any = np.argmax(pixels > ax.bbox.x0 - 1)  # locators add a tick beyond each end
        return ["" if k % step else label for k, label in enumerate(labels, -first)]


def set_ticks(axis: Any, names: Mapping[float, str] | None = None) -> None:
    """Give an axis round ticks or named ones, with labels that stay clear of all else.

    Parameters
    ----------
    axis : matplotlib.axis.Axis
        A linear or logarithmic axis.
    names : mapping of float to str, optional
        Places for the ticks, and their labels.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> ax = Figure().add_subplot(ylim=(0, 3e6))
    >>> set_ticks(ax.yaxis)
    >>> ax.get_yticklabels()[2].get_text()
    '1.0·10⁶'
    """
    if names:
        axis.set_ticks(list(names))
    elif axis.get_scale() == "log":
        axis.set_major_locator(_Decades())
    else:
        axis.set_major_locator(ticker.MaxNLocator(6, steps=[1, 2, 5, 10]))
    axis.set_major_formatter(_TickLabels(names))
    axis.set_tick_params(labelsize=0.9 * axis.label.get_size())


def displayed(text: str, length: int = 0) -> str:
    r"""Prepare a title, label or note for matplotlib, so that only `Math` is typeset.

    Parameters
    ----------
    text : str
        Each control character but the line break becomes a space.
    length : int
        If not 0, the most characters of plain text that are kept.

    Returns
    -------
    str

    Examples
    --------
    >>> print(displayed("from\x01$1 to $2"), displayed(Math("$x$")))
    from \$1 to \$2 $x$
    """
    shown = _UNPRINTABLE.sub(" ", str(text))
    if isinstance(text, Math):
        return shown
    return (textwrap.shorten(shown, length) if length else shown).replace("$", r"\$")


def _ten_to(exponent: int | str) -> str:
    """Typeset for print. On the screen it is in raised digits, which are far quicker to draw."""
    if rcParams["axes.formatter.use_mathtext"]:
        return f"$10^{{{exponent}}}$"
    return "10" + str(exponent).translate(_RAISED)
