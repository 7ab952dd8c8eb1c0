"""One set of axes, described by its content. All the cosmetics are here."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from matplotlib import rc_context, ticker
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from trigreg_core import Array

NAMES = {"opt": "best", "corner": "L-curve", "mor": "Morozov", "gcv": "GCV", "auto": "automatic"}
# Okabe and Ito's colours for the strategies, Paul Tol's for the rest; both suit colour-blind eyes.
_STRATEGIES = {
    "opt": ("#000000", "*"),
    "corner": ("#E69F00", "s"),
    "mor": ("#009E73", "^"),
    "gcv": ("#0072B2", "o"),
    "auto": ("#D55E00", "D"),
    "current": ("#CC79A7", "X"),
}
_OTHERS = ("#332288", "#CC6677", "#44AA99", "#999933", "#882255", "#88CCEE", "#117733")
_NARROW = 2.0  # inches; axes under this width have room for fewer numbers
# No font draws these, and XML forbids most, so that one of them would spoil a whole SVG.
_UNPRINTABLE = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_SUPERSCRIPT = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


@dataclass
class Panel:
    """`log` names the logarithmic axes: "x", "y" or "xy". Each method returns the panel.

    A label that is a key of NAMES gets that strategy's colour, marker and full name.
    """

    title: str = ""
    xlabel: str = ""
    ylabel: str = ""
    log: str = ""
    ylim: tuple[float, float] | None = None
    equal: bool = False
    legend: str | None = "best"
    span: int = 1  # columns of the figure that it takes
    rows: list[str] | None = None  # names for y = 0, 1, 2, ...
    xticks: Mapping[float, str] | None = None  # names for places on the x axis
    xlim: tuple[float, float] | None = None
    _notes: list[tuple[float, float, str, bool]] = field(default_factory=list, repr=False)
    _lines: list[tuple[Any, Any, dict[str, Any]]] = field(default_factory=list, repr=False)
    _bands: list[tuple[Any, Any, Any, dict[str, Any]]] = field(default_factory=list, repr=False)
    _hues: int = field(default=0, repr=False)

    def line(
        self, x: ArrayLike, y: ArrayLike, label: str = "", style: str = "-", hue: int | None = None
    ) -> Panel:
        """A curve; a `style` with "o" in it, such as "o-", also shows the points.

        `hue` numbers its colour, to match another panel; by default it takes the next one.
        """
        self._hues = self._hues if hue is None else hue
        look = self._look(label) | {"linestyle": style.replace("o", "") or "none", "lw": 1.4}
        if "o" not in style:
            look["marker"] = "none"
        return self._add(x, y, look | {"ms": 7 if label == "opt" else 4})

    def reference(self, x: ArrayLike, y: ArrayLike, label: str = "") -> Panel:
        """A thin dashed curve: the truth, or a level to compare with."""
        x, y = np.broadcast_arrays(x, y)
        return self._add(
            x, y, {"label": label, "color": "0.2", "lw": 0.7, "ls": "--", "zorder": 1.9}
        )

    def riser(self, x: ArrayLike, y: ArrayLike, label: str = "") -> Panel:
        """A dotted stroke in the colour of the last curve, across a jump in it."""
        colour = self._lines[-1][2]["color"]
        return self._add(x, y, {"label": label, "color": colour, "lw": 1.2, "ls": ":"})

    def dots(self, x: ArrayLike, y: ArrayLike, label: str = "") -> Panel:
        """Samples, in a grey that is paler the more there are, beneath all curves and bands."""
        size = 6 if np.size(x) < 300 else 2.5
        grey = f"{np.interp(np.log10(max(np.size(x), 1)), [3, 4], [0.6, 0.82]):.1f}"
        look = {"color": grey, "ls": "none", "marker": ".", "ms": size, "zorder": 1.5}
        return self._add(x, y, look | {"label": label, "rasterized": np.size(x) > 5000})

    def rings(self, x: ArrayLike, y: ArrayLike, label: str = "") -> Panel:
        """Points that stand apart, such as printed values or outliers."""
        look = {"color": "#AA3377", "ls": "none", "marker": "o", "mfc": "none", "ms": 8}
        return self._add(x, y, look | {"label": label, "zorder": 4})

    def mark(
        self,
        lams: Mapping[str, float],
        y: Callable[[float], Any],
        x: Callable[[float], Any] = float,
        label: bool = True,
    ) -> Panel:
        """Each strategy's marker at (x(lambda), y(lambda)); none where lambda is NaN."""
        for name, lam in lams.items():
            point = ([], []) if np.isnan(lam) else ([x(lam)], [y(lam)])
            look = self._look(name) | {"ls": "none", "ms": 9, "mew": 1.6, "zorder": 5}
            look |= {"mew": 0.5, "zorder": 6} if name in ("opt", "current") else {"mfc": "none"}
            self._add(*point, look if label else look | {"label": ""})
        return self

    def band(self, x: ArrayLike, low: ArrayLike, high: ArrayLike, label: str = "") -> Panel:
        """A shaded range in the colour of the last curve."""
        colour = self._lines[-1][2]["color"] if self._lines else _OTHERS[0]
        look = {"label": label, "color": colour, "alpha": 0.25, "lw": 0, "zorder": 1.7}
        self._bands.append((x, low, high, look))
        return self

    def note(self, x: float, y: float, text: str, dot: bool = False) -> Panel:
        """Words up and to the right of a point, which may get a dot."""
        self._notes.append((x, y, text, dot))
        return self

    def draw(self, ax: Axes) -> None:
        """Draw on empty axes."""
        x_ticks = 6 if ax.bbox.width / ax.figure.dpi > _NARROW else 4
        for name, axis in (("x", ax.xaxis), ("y", ax.yaxis)):
            if name in self.log:
                ax.set(**{f"{name}scale": "log"})
                axis.set_major_locator(_Decades(numticks=x_ticks if name == "x" else 7))
                axis.set_major_formatter(ticker.FuncFormatter(power_of_ten))
                axis.set_minor_locator(ticker.NullLocator())
            else:
                axis.set_major_locator(ticker.MaxNLocator(6, steps=[1, 2, 5, 10]))
                with rc_context({"axes.formatter.offset_threshold": 6}):  # so years stay whole
                    axis.set_major_formatter(ticker.ScalarFormatter())
        if self.rows:
            ax.set_yticks(range(len(self.rows)), list(map(printable, self.rows)))
            ax.invert_yaxis()
        if self.xticks:
            ax.set_xticks(list(self.xticks), list(map(printable, self.xticks.values())))
        if self.equal:
            ax.set_aspect("equal", adjustable="box" if self.xlim and self.ylim else "datalim")
        ax.spines[["top", "right"]].set_visible(False)
        ax.grid(color="0.92", lw=0.6)
        ax.set_axisbelow(True)
        ax.tick_params(labelsize=9, bottom=False, left=False, pad=0)  # the grid marks the ticks
        for _, _, look in self._lines:
            ax.plot([], [], **look)
        self.update(ax)

    def update(self, ax: Axes) -> None:
        """Move the lines that a panel of the same make drew, which is much faster."""
        lines = list(ax.lines)[len(ax.lines) - len(self._lines) :]
        for line, (x, y, look) in zip(lines, self._lines, strict=True):
            y = np.asarray(y, dtype=float)
            line.set_data(x, np.where(y > 0, y, np.nan) if "y" in self.log else y)
            line.set(label=look["label"], markersize=look.get("ms", 0))
        ax.relim()
        for x, low, high, look in self._bands:
            ax.fill_between(x, low, high, **look)
        ax.autoscale()
        if self.ylim:
            ax.set_ylim(self.ylim)
        if self.xlim:
            ax.set_xlim(self.xlim)
        for x, y, words, dot in self._notes:
            offset: dict[str, Any] = {
                "xytext": (6, 4),
                "textcoords": "offset points",
                "fontsize": 9,
            }
            ax.annotate(printable(words), (x, y), **offset).set_in_layout(False)
            if dot:
                ax.scatter(x, y, s=10, color="0.1", zorder=3)
        # Labels may come from a user's file, where $ is money and not mathematics.
        ax.set_title(printable(self.title), fontsize=10.5, loc="left", y=1.0, parse_math=False)
        ax.set_xlabel(textwrap.shorten(printable(self.xlabel), 90), parse_math=False)
        ax.set_ylabel(textwrap.shorten(printable(self.ylabel), 50), parse_math=False)
        if self.legend and ax.get_legend_handles_labels()[0]:
            place: Any = self.legend
            legend = ax.legend(loc=place, fontsize=8.5, framealpha=0.85, edgecolor="0.7")
            for text in legend.get_texts():
                text.set(text=printable(text.get_text()), parse_math=False)

    def make(self) -> tuple[Any, ...]:
        """What must be the same for `update` to apply."""
        return (
            self.log,
            self.xticks,
            [(look["color"], look.get("marker")) for _, _, look in self._lines],
        )

    def _look(self, label: str) -> dict[str, Any]:
        if label in _STRATEGIES:
            colour, marker = _STRATEGIES[label]
        else:
            colour, marker = _OTHERS[self._hues % len(_OTHERS)], "o"
            self._hues += 1
        return {"label": NAMES.get(label, label), "color": colour, "marker": marker}

    def _add(self, x: ArrayLike, y: ArrayLike, look: dict[str, Any]) -> Panel:
        self._lines.append((np.asarray(x), y, look))
        return self


class _Decades(ticker.LogLocator):
    """Powers of ten, with steps between them where the axis is short."""

    def tick_values(self, vmin: float, vmax: float) -> Any:
        decades = abs(np.log10(vmax / vmin)) if min(vmin, vmax) > 0 else np.inf
        if decades < 0.7:
            return ticker.MaxNLocator(4).tick_values(vmin, vmax)
        subs: Array = np.array([1.0, 2.0, 5.0] if decades < 2 else [1.0])
        return ticker.LogLocator(subs=list(subs), numticks=self.numticks).tick_values(vmin, vmax)


def printable(text: object) -> str:
    """The text with a space for each control character. Line breaks stay."""
    return _UNPRINTABLE.sub(" ", str(text))


def power_of_ten(value: float, _: int | None = None) -> str:
    """A number as it is written on a logarithmic axis."""
    if 1e-3 <= value < 1e4 or value <= 0:
        return f"{value:.4g}"
    digits, exponent = f"{value:.2e}".split("e")
    power = "10" + str(int(exponent)).translate(_SUPERSCRIPT)
    return power if digits == "1.00" else f"{float(digits):g}·{power}"
