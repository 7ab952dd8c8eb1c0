"""Panels for the result of trigreg.smooth."""

from __future__ import annotations

from typing import Any, Protocol

import numpy as np
from matplotlib.axes import Axes

from trigreg.plots import parts
from trigreg.plots.panel import Panel
from trigreg_core import Array

MAX_DOTS = 50_000  # more would only take longer to draw
MAX_SERIES = 4
MOST_IN_TWO_COLUMNS = 8  # panels
COLUMN_WIDTH, ROW_HEIGHT = 5.0, 2.9  # inches, where there are several columns
THINNEST = 0.005  # of the data's range: about the width of a line
_LEGEND_SIZE = (0.56, 0.3)  # shares of the data's width and height
_PLACES = {  # the middle of the legend, in such shares
    f"{up} {across}": (x, y)
    for up, y in [("upper", 0.87), ("lower", 0.13)]
    for across, x in [("right", 0.75), ("left", 0.25), ("center", 0.5)]
}


class DrawableFit(Protocol):
    """What a picture needs of a trigreg.Fit, which calls this module from its `plot`."""

    values: Any
    n_series: int

    @property
    def cycles(self) -> tuple[Any, ...]: ...

    def folded(self, series: int, name: str, cycle: int) -> Any: ...

    def unfolded(self, series: int, name: str) -> Any: ...

    def evolved(self, series: int, name: str) -> list[Any]: ...

    def mapped(self, series: int, name: str) -> list[Any]: ...


def draw(fit: DrawableFit, ax: Axes | None, series: int | None) -> Axes:
    """`Fit.plot`: on the given axes, or on a new figure of pyplot's that has room for each part."""
    if ax is not None:
        fit_panel(fit, series).draw(ax)
        return ax
    import matplotlib.pyplot as plt

    panels = [*cycle_panels(fit, series), *part_panels(fit, series)]
    columns = arrange(panels)
    rows = -(-len(panels) // columns)
    narrow, wide = (8, 4 if rows == 1 else 6.5), (COLUMN_WIDTH * columns, ROW_HEIGHT * rows)
    figure = plt.figure(figsize=narrow if columns == 1 else wide, layout="constrained")
    grid = figure.add_gridspec(rows, columns)
    for place, panel in enumerate(panels):
        panel.draw(figure.add_subplot(grid[place : place + panel.span]))
    return figure.axes[0]


def arrange(panels: list[Panel]) -> int:
    """How many go in a row. The last one is widened to fill its own."""
    columns = 1 + (len(panels) > 2) + (len(panels) > MOST_IN_TWO_COLUMNS)
    panels[-1].span = 1 + -len(panels) % columns
    return columns


def cycle_panels(
    fit: DrawableFit, series: int | None = None, xlabel: str = "x", ylabel: str = "y"
) -> list[Panel]:
    """A `fit_panel` for each period. They are alike, so the first one's legend serves all."""
    panels = [fit_panel(fit, series, xlabel, ylabel, "", k) for k in range(len(fit.cycles))]
    for panel in panels[1:]:
        panel.legend = None
    return panels


def part_panels(
    fit: DrawableFit, series: int | None = None, xlabel: str = "x", ylabel: str = "y"
) -> list[Panel]:
    """For whatever was found of interaction, change and trend."""
    rows, several = _shown(fit, series), len(fit.cycles) > 1
    return [
        *parts.map_panels({row: fit.mapped(row, xlabel) for row in rows}, ylabel),
        *parts.change_panels({row: fit.evolved(row, xlabel) for row in rows}, several, ylabel),
        *trend_panels(fit, series, xlabel, ylabel),
    ]


def fit_panel(
    fit: DrawableFit,
    series: int | None = None,
    xlabel: str = "x",
    ylabel: str = "y",
    title: str = "",
    cycle: int = 0,
) -> Panel:
    """Data, curve and 95 % band, folded into the period of one cycle."""
    rows = _shown(fit, series)
    views = [fit.folded(row, xlabel, cycle) for row in rows]
    panel = Panel(title, "", ylabel, legend=_clear_place(views))
    if len(fit.cycles) > 1:
        panel.title = title or f"The cycle of {fit.cycles[cycle].period_text}"
    for row, view in zip(rows, views, strict=True):
        some, first = slice(None, None, view.y.size // MAX_DOTS + 1), row == rows[0]
        panel.xlabel, panel.xticks = view.label, view.ticks
        panel.dots(view.x[some], view.y[some], _data_label(views) if first else "")
        (x, curve), risers = _broken(view)
        panel.line(x, curve, f"series {row}" if len(rows) > 1 else "curve")
        panel.band(view.grid, view.lower, view.upper, _band_label(view) if first else "")
        if view.jumps:
            panel.riser(*risers, "jump" if len(rows) == 1 else "")
        if view.outliers.any():
            tame = np.concatenate([view.y[~view.outliers], view.curve])
            low, high = np.nanmin(tame), np.nanmax(tame)
            # A huge outlier is drawn at the edge, so that it does not flatten the rest.
            shown = np.clip(view.y, low - (high - low), high + (high - low))
            panel.rings(view.x[view.outliers], shown[view.outliers], "outliers")
            margin = (np.nanmax(shown) - np.nanmin(shown)) / 20
            if len(rows) == 1 and margin > 0:
                panel.ylim = (np.nanmin(shown) - margin, np.nanmax(shown) + margin)
    return panel


def _clear_place(views: list[Any]) -> str:
    """Where the legend hides least of the curves, and then fewest of the samples.

    matplotlib's "best" counts a sample as it does a point of the curve, and is slow on many.
    """
    curves = np.hstack([[view.grid, view.curve] for view in views])
    samples = np.hstack([np.array([v.x, v.y])[:, :: v.y.size // MAX_DOTS + 1] for v in views])
    both = np.hstack([curves, samples])
    low, high = np.fmin.reduce(both, axis=1)[:, None], np.fmax.reduce(both, axis=1)[:, None]

    def hidden(points: Array, place: str) -> int:
        middle = low + (high - low) * np.array(_PLACES[place])[:, None]
        reach = (high - low) * np.array(_LEGEND_SIZE)[:, None] / 2
        return int((np.abs(points - middle) <= reach).all(axis=0).sum())

    return min(_PLACES, key=lambda place: (hidden(curves, place), hidden(samples, place)))


def _broken(view: Any) -> tuple[tuple[Array, Array], tuple[Array, Array]]:
    """The curve with a gap at each jump, and the strokes that span those gaps."""
    after = np.searchsorted(view.grid, view.jumps).clip(1, view.grid.size - 1)
    x, y = (np.insert(own, after, np.nan) for own in (view.grid, view.curve))
    across, up = (
        np.column_stack([own[after - 1], own[after], np.nan * after]).ravel()
        for own in (view.grid, view.curve)
    )
    return (x, y), (across, up)


def _data_label(views: list[Any]) -> str:
    less = list(dict.fromkeys(name for view in views for name in view.less))
    if "other cycles" in less and len(less) > 1:
        return "data less the other parts"
    return "data" + f" less the {' and '.join(less)}" * bool(less)


def _band_label(view: Any) -> str:
    """A band that is too thin to see beside its curve is told in figures."""
    half = np.max(view.upper - view.lower) / 2
    known = view.y[~np.isnan(view.y)]
    thin = known.size and 0 < half < THINNEST * np.ptp(known)
    return f"95 % band, within ±{half:.2g}" if thin else "95 % band"


def trend_panels(
    fit: DrawableFit, series: int | None = None, xlabel: str = "x", ylabel: str = "y"
) -> list[Panel]:
    """The data and their trend over the whole record: one panel, or none if nothing drifts."""
    views = {row: fit.unfolded(row, xlabel) for row in _shown(fit, series)}
    if not any(view.drifts for view in views.values()):
        return []
    panel = Panel("The whole record, and its trend", "", ylabel, legend="best")
    for number, (row, view) in enumerate(views.items()):
        some = slice(None, None, view.y.size // MAX_DOTS + 1)
        panel.xlabel, panel.xticks = view.label, view.ticks
        panel.dots(view.x[some], view.y[some], "" if number else "data")
        panel.line(view.x[some], view.level[some], f"series {row}" if len(views) > 1 else "trend")
    return [panel]


def _shown(fit: DrawableFit, series: int | None) -> list[int]:
    return list(range(min(fit.n_series, MAX_SERIES))) if series is None else [series]


def residual_panels(fit: DrawableFit, xlabel: str = "x") -> list[Panel]:
    """The residuals of one series over the period, and in the order of x."""
    view = fit.folded(0, xlabel, 0)
    some = slice(None, None, view.y.size // MAX_DOTS + 1)
    residual = np.where(view.outliers, np.nan, view.y - view.values)[some]
    periods = f"periods of {fit.cycles[0].period_text}" if len(fit.cycles) > 1 else "periods"
    return [
        Panel(title, label, "data − fit")
        .dots(x[some], residual)
        .reference([np.nanmin(x), np.nanmax(x)], 0)
        for title, label, x in [
            ("Residuals over the period", view.label, view.x),
            ("Residuals over the whole record", f"{periods} since the first sample", view.turns),
        ]
    ]
