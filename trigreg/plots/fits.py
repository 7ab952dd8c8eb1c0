"""Panels for the result of trigreg.smooth.

They use only the public methods of a `Fit`: `folded`, `unfolded`, `evolved` and `mapped`. That
class calls this module from its `plot`, so it is not imported here.
"""

from __future__ import annotations

import itertools
import textwrap
from bisect import bisect
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from trigreg.plots.board import lay_out
from trigreg.plots.maps import Map
from trigreg.plots.panel import Panel

Fit = Any

MAX_DOTS = 50_000  # more would only take longer to draw
MAX_SERIES = 4  # of a batch
MAX_INTERACTION_MAPS = 2
MIN_PANELS = (1, 3, 9)  # for one, two and three columns
COLUMN_WIDTH, CELL_HEIGHT = 5.0, 2.9  # inches, where there are several columns
MIN_VISIBLE_BAND = 0.005  # of the data's range: about the width of a line
MIN_VISIBLE_VARIANCE = 0.1  # of a map's; a shorter cycle with less is lost beside the longer one
_LEGEND_PLACES = [
    *("upper right", "upper center", "upper left"),
    *("lower right", "lower center", "lower left"),
]
_LINE_STYLES = ("-", "-.", ":")
_SECONDS = {"milliseconds": 1e-3, "seconds": 1, "minutes": 60, "hours": 3600, "days": 86_400}


def draw(fit: Fit, ax: Axes | None, series: int | None) -> Axes:
    """Draw a fit, for `Fit.plot`.

    Parameters
    ----------
    fit : trigreg.Fit
    ax : matplotlib.axes.Axes or None
        Axes for the first cycle. With None, a new figure of pyplot's has a panel for each part.
    series : int or None
        One series of a batch; with None, the first four.

    Returns
    -------
    matplotlib.axes.Axes
        Those of the first cycle.

    Examples
    --------
    >>> import trigreg
    >>> from matplotlib.figure import Figure
    >>> fit = trigreg.smooth(np.sin(np.arange(48) * np.pi / 6), period=12)
    >>> draw(fit, Figure().add_subplot(), None).get_ylabel()
    'y'
    """
    if ax is not None:
        fit_panel(fit, series).draw(ax)
        return ax
    import matplotlib.pyplot as plt

    panels = [*cycle_panels(fit, series), *part_panels(fit, series)]
    columns = arrange(panels)
    height = 4.0 if len(panels) == 1 else CELL_HEIGHT
    return lay_out(plt.figure(), panels, columns, height, COLUMN_WIDTH * max(columns, 2)).axes[0]


def arrange(panels: list[Panel], columns: int = 0) -> int:
    """Choose how many panels go in a row, and widen the last to fill its own.

    Parameters
    ----------
    panels : list of Panel
    columns : int
        If not 0, this many.

    Returns
    -------
    int
        The number of columns.

    Examples
    --------
    >>> panels = [Panel(), Panel(), Panel()]
    >>> arrange(panels), panels[-1].span
    (2, 2)
    """
    count = len(panels)
    columns = columns or bisect(MIN_PANELS, count)
    panels[-1].span = 1 + -count % columns
    return columns


def fit_panel(
    fit: Fit,
    series: int | None = None,
    xlabel: str = "x",
    ylabel: str = "y",
    title: str = "",
    cycle: int = 0,
) -> Panel:
    """Show the data, the curve and its 95 % band, folded into the period of one cycle.

    Parameters
    ----------
    fit : trigreg.Fit
    series : int, optional
        One series of a batch; by default, the first four.
    xlabel, ylabel : str
        The names of x and y.
    title : str
        With several periods, the default names the cycle.
    cycle : int
        Which of the periods, counted from 0 in the order given.

    Returns
    -------
    Panel

    Examples
    --------
    >>> import trigreg
    >>> fit = trigreg.smooth(np.sin(np.arange(48) * np.pi / 6), period=12)
    >>> fit_panel(fit, ylabel="level", title="Tide").ylabel
    'level'
    """
    views = {row: fit.folded(row, xlabel, cycle) for row in _shown(fit, series)}
    first, *others = shown = views.values()
    if len(fit.cycles) > 1:
        title = title or f"The cycle of {fit.cycles[cycle].period_text}"
    panel = Panel(title, first.label, ylabel, xticks=first.ticks, legend=_emptiest_place(shown))
    data_label, band_label = _data_label(shown), _band_label(first)
    for row, view in views.items():
        x, y = thinned(view.x, view.y)
        panel.dots(x, y, data_label)
        # A NaN breaks the curve at each jump, and a dotted stroke spans the gap.
        after = np.searchsorted(view.grid, view.jumps).clip(1, view.grid.size - 1)
        curve = np.array([view.grid, view.curve])
        x, y = np.insert(curve, after, np.nan, axis=1)
        panel.line(x, y, f"series {row}" if others else "curve")
        panel.band(view.grid, view.lower, view.upper, band_label)
        if view.jumps:
            below, above = curve[:, after - 1], curve[:, after]
            x, y = np.dstack([below, above, above * np.nan]).reshape(2, -1)
            panel.riser(x, y, "jump")
        if view.outliers.any():
            # A huge outlier is drawn at the edge, so that it does not flatten the rest.
            low, high = extent(np.append(view.y[~view.outliers], view.curve), margin=1)
            clipped = np.clip(view.y, low, high)
            panel.rings(view.x[view.outliers], clipped[view.outliers], "outliers")
            if not others and low < high:
                panel.ylim = extent(clipped, margin=0.05)
    return panel


def cycle_panels(
    fit: Fit, series: int | None = None, xlabel: str = "x", ylabel: str = "y"
) -> list[Panel]:
    """Make a `fit_panel` for each period. They are alike, so only the first has a legend.

    Parameters
    ----------
    fit, series, xlabel, ylabel
        As for `fit_panel`.

    Returns
    -------
    list of Panel

    Examples
    --------
    >>> import trigreg
    >>> t = np.arange(280.0)
    >>> fit = trigreg.smooth(np.sin(t * np.pi / 2) + np.sin(t * np.pi / 7), t, period=(4, 14))
    >>> [panel.title for panel in cycle_panels(fit)]
    ['The cycle of 4', 'The cycle of 14']
    """
    first, *others = (
        fit_panel(fit, series, xlabel, ylabel, cycle=k) for k, _ in enumerate(fit.cycles)
    )
    for panel in others:
        panel.legend = None
    return [first, *others]


def part_panels(
    fit: Fit, series: int | None = None, xlabel: str = "x", ylabel: str = "y"
) -> list[Panel]:
    """Show whatever was found of interaction, change and trend.

    Parameters
    ----------
    fit, series, xlabel, ylabel
        As for `fit_panel`.

    Returns
    -------
    list of Panel
        Empty for steady cycles that only add up.

    Examples
    --------
    >>> import trigreg
    >>> t, noise = np.arange(240.0), np.random.default_rng(0).normal(0, 0.1, 240)
    >>> fit = trigreg.smooth((1 + t / 60) * np.sin(t * np.pi / 6) + noise, t, period=12)
    >>> part_panels(fit)[0].title
    'Amplitude modulation'
    """
    rows = _shown(fit, series)
    return [
        *_interaction_maps(fit, rows, xlabel, ylabel),
        *_change_panels(fit, rows, xlabel, ylabel),
        *trend_panels(fit, series, xlabel, ylabel),
    ]


def trend_panels(
    fit: Fit, series: int | None = None, xlabel: str = "x", ylabel: str = "y"
) -> list[Panel]:
    """Show the data and their trend over the whole record.

    Parameters
    ----------
    fit, series, xlabel, ylabel
        As for `fit_panel`.

    Returns
    -------
    list of Panel
        One panel, or none if there is no trend.

    Examples
    --------
    >>> import trigreg
    >>> t, noise = np.arange(120.0), np.random.default_rng(0).normal(0, 0.1, 120)
    >>> fit = trigreg.smooth(t / 20 + np.sin(t * np.pi / 6) + noise, t, period=12)
    >>> trend_panels(fit)[0].title
    'The whole record, and its trend'
    """
    views = {row: fit.unfolded(row, xlabel) for row in _shown(fit, series)}
    if not any(view.drifts for view in views.values()):
        return []
    panel = Panel("The whole record, and its trend", "", ylabel)
    for row, view in views.items():
        x, y, level = thinned(view.x, view.y, view.level)
        panel.xlabel, panel.xticks = view.label, view.ticks
        panel.dots(x, y, "data").line(x, level, f"series {row}" if len(views) > 1 else "trend")
    return [panel]


def residual_panels(fit: Fit, xlabel: str = "x") -> list[Panel]:
    """Show the residuals of one series, without its outliers, against phase and against time.

    Parameters
    ----------
    fit : trigreg.Fit
    xlabel : str
        The name of x.

    Returns
    -------
    list of Panel

    Examples
    --------
    >>> import trigreg
    >>> fit = trigreg.smooth(np.sin(np.arange(48) * np.pi / 6), period=12)
    >>> [panel.title for panel in residual_panels(fit)]
    ['Residuals against phase', 'Residuals against time']
    """
    view = fit.folded(0, xlabel, 0)
    residual = np.where(view.outliers, np.nan, view.y - view.values)
    periods = f"periods of {fit.cycles[0].period_text}" if len(fit.cycles) > 1 else "periods"
    return [
        Panel(title, label, "data − fit").dots(*thinned(x, residual)).reference(extent(x), 0)
        for title, label, x in [
            ("Residuals against phase", view.label, view.x),
            ("Residuals against time", f"{periods} since the first sample", view.turns),
        ]
    ]


def thinned(*arrays: Any) -> list[Any]:
    """Keep every k-th entry of each array, so that at most `MAX_DOTS` are drawn.

    Parameters
    ----------
    *arrays : ndarray, shape (n,)

    Returns
    -------
    list of ndarray

    Examples
    --------
    >>> thinned(np.arange(120_000))[0].size
    40000
    """
    return [array[:: array.size // MAX_DOTS + 1] for array in arrays]


def _shown(fit: Fit, series: int | None) -> Sequence[int]:
    return range(min(fit.n_series, MAX_SERIES)) if series is None else [series]


def extent(values: Any, margin: float = 0) -> tuple[float, float]:
    """Find the least and the greatest value, ignoring NaN.

    Parameters
    ----------
    values : array_like
    margin : float
        Each end is moved out by this fraction of their distance.

    Returns
    -------
    low, high : float

    Examples
    --------
    >>> print(*extent([0, np.nan, 10], margin=0.1))
    -1.0 11.0
    """
    low, high = np.fmin.reduce(values), np.fmax.reduce(values)
    reach = margin * (high - low)
    return low - reach, high + reach


def _emptiest_place(views: Iterable[Any]) -> str:
    """Where the legend hides least of the curves, and then fewest of the samples.

    Matplotlib's "best" counts a sample as it does a point of the curve, and is slow on many. Here
    the panel is cut into 3 rows and 4 columns, of which the legend covers two cells in a row.
    """
    curves = [np.broadcast_arrays(view.grid, view.curve, view.y.size) for view in views]
    samples = [np.broadcast_arrays(view.x, view.y, 1) for view in views]
    x, y, weight = np.ma.compress_cols(np.ma.masked_invalid(np.hstack([*curves, *samples])))
    (top, _, bottom), _, _ = np.histogram2d(-y, -x, (3, 4), weights=weight)
    hidden = [one + other for row in (top, bottom) for one, other in itertools.pairwise(row)]
    return _LEGEND_PLACES[np.argmin(hidden)]


def _data_label(views: Iterable[Any]) -> str:
    match [*{part for view in views for part in view.less}]:
        case []:
            return "data"
        case [part]:
            return f"data minus the {part}"
    return "data minus the other parts"


def _band_label(view: Any) -> str:
    """A band that is too thin to see beside its curve is told in figures."""
    half = np.max(view.upper - view.lower) / 2
    thin = 0 < half < MIN_VISIBLE_BAND * np.ptp(extent(view.y))
    return f"95 % band, within ±{half:.2g}" if thin else "95 % band"


def _change_panels(fit: Fit, rows: Sequence[int], xlabel: str, ylabel: str) -> list[Panel]:
    """A panel for the cycles' amplitude, one for their phase, and a map of one change in shape.

    Each series keeps its colour, and a line style tells its cycles apart.
    """
    batch, unit = len(rows) > 1, ""
    panels: dict[str, Panel] = {}
    for place, row in enumerate(rows):
        for view, style in zip(fit.evolved(row, xlabel), itertools.cycle(_LINE_STYLES)):
            names = [f"series {row}"] * batch + [f"period {view.period}"] * (len(fit.cycles) > 1)
            name, along = ", ".join(names), view.along
            curves = {}
            if "size" in view.kinds:
                curves["Amplitude modulation"] = view.size, "relative amplitude", 1
            if "timing" in view.kinds:
                unit = unit or view.unit  # series may differ in the unit that suits their delays
                delay = view.delay * _SECONDS.get(view.unit, 1) / _SECONDS.get(unit, 1)
                curves["Phase modulation"] = delay, f"delay ({unit})", 0
            for title, (y, label, steady) in curves.items():
                empty = Panel(title, along.label, label, xticks=along.ticks)
                panel = panels.setdefault(title, empty.reference(extent(along.x), steady))
                panel.line(along.x, y, name, style, place)
            if "shape" in view.kinds:
                title = f"Change in shape: {name}".removesuffix(": ")
                panels.setdefault("Shape", _map(view.departure, title, f"change in {ylabel}", True))
    return [panels[title] for title in sorted(panels)]


def _interaction_maps(fit: Fit, rows: Sequence[int], xlabel: str, ylabel: str) -> list[Panel]:
    """The curve over two periods at once; in a batch, only each series' strongest pair."""
    panels, batch = [], len(rows) > 1
    for row in rows:
        for view in fit.mapped(row, xlabel)[: 1 if batch else MAX_INTERACTION_MAPS]:
            subject = f"Series {row}" if batch else "The curve"
            centred = view.values - view.values.mean(axis=0)
            if faint := centred.var() < MIN_VISIBLE_VARIANCE * view.values.var():
                subject, view = f"{subject} about its level", view._replace(values=centred)
            title = f"{subject}: {view.period} up, {view.over} across"
            panels.append(_map(view, title, ylabel, faint))
    return panels


def _map(view: Any, title: str, key: str, signed: bool) -> Panel:
    along, within = view.along, view.within
    upward, _, _ = within.label.partition(" after ")  # the moment that it counts from is too long
    panel = Map(title, along.label, upward, xticks=along.ticks, yticks=within.ticks, signed=signed)
    panel.xlim, panel.ylim = extent(along.x), extent(within.x)
    panel.values, panel.key = view.values, textwrap.shorten(key, 30)
    return panel
