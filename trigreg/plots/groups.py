"""Panels for two groups, and for the tables of each period's or subject's own cycle."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from trigreg.plots.board import FIGURE_WIDTH, lay_out
from trigreg.plots.fits import CELL_HEIGHT, arrange
from trigreg.plots.panel import Panel
from trigreg.smoothing.breakdown import short_unit
from trigreg_core import Array


def draw(panels: list[Panel], ax: Axes | None = None) -> Axes:
    """Draw the panels on a new figure of pyplot's, or the last on `ax`. Return the last's axes."""
    if ax is not None:
        panels[-1].draw(ax)
        return ax
    import matplotlib.pyplot as plt

    columns = arrange(panels, 2)
    return lay_out(plt.figure(), panels, columns, CELL_HEIGHT, FIGURE_WIDTH).axes[-1]


def difference_panels(
    axis: Any, phase: Array, curves: Array, names: Any, y_name: str, p_value: str
) -> list[Panel]:
    """Two curves, and their difference. `curves` holds those three, each with its two limits."""
    x = axis.start + axis.length * phase
    both, difference = (
        Panel(title, axis.label, y_name, xticks=axis.ticks)
        for title in ("The two cycles", f"{' minus '.join(names)}; same cycle: {p_value}")
    )
    difference.reference(x, 0)
    for hue, (panel, name, (value, *limits)) in enumerate(
        zip([both, both, difference], [*names, ""], curves, strict=True)
    ):
        panel.line(x, value, name, hue=hue).band(x, *limits)
    return [both, difference]


def period_panels(table: pd.DataFrame, scale: Any, x_name: str, y_name: str) -> list[Panel]:
    """A panel for each estimate in a table of `by_period`, along the record."""
    start = scale.to_time(table.start)
    x, label, ticks = scale.record_axis(start, x_name)
    unit, per_day = short_unit(scale)
    unit = unit or f"units of {x_name}"
    panels = []
    for name in table.filter(regex="^(mean|amplitude|shift|rise|fall)$"):
        columns = table.filter(like=name)
        values, y_label = columns.T.to_numpy(), y_name
        if name == "shift":
            values, y_label = per_day * values, f"{unit} later"
        elif name in ("rise", "fall"):
            times = [scale.to_time(one) for _, one in columns.items()]
            values, y_label = (times - start) * scale.length * per_day, f"{unit} into the period"
        estimate, lower, upper = values
        panel = Panel(f"Each period's {name}", label, y_label, xticks=ticks)
        strokes = np.column_stack([lower, upper, np.nan * x]).ravel()
        panels.append(panel.line(x.repeat(3), strokes, hue=0).line(x, estimate, style="o", hue=0))
    return panels
