"""A fit as a table: the curve with its band, and whichever parts are asked for."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from trigreg_core import Array

if TYPE_CHECKING:
    from trigreg.smoothing.fit import Fit

FIRST = ["x", "y", "fit", "lower", "upper"]
LAST = ["interaction", "change"]


class Wanted(NamedTuple):
    """Rows at `points` even places in place of the samples, and further columns."""

    points: int | None = None
    derivative: bool = False
    trend: bool = False
    parts: bool = False


def of_fit(fit: Fit, x: Any, y: Array, wanted: Wanted, lettered: bool = False) -> pd.DataFrame:
    """One series after another. Cycles are named for their periods or, if `lettered`, a, b, ..."""
    grid = None if wanted.points is None else _grid(fit, wanted.points)
    lower, upper = fit.band(grid)
    curve = fit.values if grid is None else fit(grid)
    y = y if grid is None else np.full(curve.shape, np.nan)
    columns = {"y": y, "fit": curve, "lower": lower, "upper": upper}
    if wanted.derivative:
        columns["derivative"] = fit.derivative(grid)
    if wanted.trend:
        columns["trend"] = fit.trend(grid)
    if wanted.parts:
        names = _cycle_names(fit, lettered)
        columns |= {name: cycle(grid) for name, cycle in zip(names, fit.cycles, strict=True)}
        if lettered or len(names) > 1:
            columns["interaction"] = fit.interaction(grid)
        columns["change"] = fit.change(grid)
    x = x if grid is None else grid
    x = x[np.tile(np.arange(len(x)), fit.n_series)]
    return pd.DataFrame({"x": x} | {name: np.ravel(own) for name, own in columns.items()})


def in_order(names: list[str], wanted: Wanted) -> list[str]:
    """The columns of several such tables together, which need not have as many cycles each."""
    cycles = [name for name in names if name.startswith("cycle")]
    parts = cycles + [name for name in LAST if name in names]
    return FIRST + ["derivative"] * wanted.derivative + ["trend"] * wanted.trend + parts


def _cycle_names(fit: Fit, lettered: bool) -> list[str]:
    """Such as cycle_day and cycle_12.42_hours."""
    texts = [cycle.period_text for cycle in fit.cycles]
    if lettered:
        return [f"cycle_{chr(ord('a') + k)}" for k in range(len(texts))]
    names = ["cycle_" + text.removeprefix("1 ").replace(" ", "_") for text in texts]
    return names if len(names) > 1 else ["cycle"]


def _grid(fit: Fit, points: int) -> Any:
    """Over the longest period. Too few points would turn a shorter cycle into a false slow one."""
    shortest, longest = (pick(fit.cycles, key=lambda one: one.period) for pick in (min, max))
    grid, least = longest.grid(points), math.floor(2 * (longest.period / shortest.period)) + 1
    if shortest is not longest and points < least:
        raise ValueError(
            f"`points` cover the longest period, {longest.period_text}, and {points} would step "
            f"over the cycle of {shortest.period_text}; give at least {least}"
        )
    return grid
