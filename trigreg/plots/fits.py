"""Panels for the result of trigreg.smooth."""

from __future__ import annotations

from typing import Any, Protocol

import numpy as np

from trigreg.plots.panel import Panel

MAX_DOTS = 50_000  # more would only take longer to draw


class Fit(Protocol):
    """What a picture needs of a trigreg.Fit, which calls this module from its `plot`."""

    values: Any
    n_series: int

    def folded(self, series: int, name: str) -> Any: ...


def fit_panel(
    fit: Fit, series: int | None = None, xlabel: str = "x", ylabel: str = "y", title: str = ""
) -> Panel:
    """Data, curve and 95 % band, folded into one period."""
    rows = range(min(fit.n_series, 4)) if series is None else [series]
    panel = Panel(title, "", ylabel, legend="upper right" if fit.values.size > 5000 else "best")
    for row in rows:
        view = fit.folded(row, xlabel)
        some, first = slice(None, None, view.y.size // MAX_DOTS + 1), row == rows[0]
        panel.xlabel, panel.xticks = view.label, view.ticks
        panel.dots(view.x[some], view.y[some], "data" if first else "")
        panel.line(view.grid, view.curve, f"series {row}" if len(rows) > 1 else "curve")
        panel.band(view.grid, view.lower, view.upper, "95 % band" if first else "")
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


def residual_panels(fit: Fit, xlabel: str = "x") -> list[Panel]:
    """The residuals of one series over the period, and in the order of x."""
    view = fit.folded(0, xlabel)
    some = slice(None, None, view.y.size // MAX_DOTS + 1)
    residual = np.where(view.outliers, np.nan, view.y - view.values)[some]
    return [
        Panel(title, label, "data − curve")
        .dots(x[some], residual)
        .reference([np.nanmin(x), np.nanmax(x)], 0)
        for title, label, x in [
            ("Residuals over the period", view.label, view.x),
            ("Residuals over the whole record", "periods since the first sample", view.turns),
        ]
    ]
