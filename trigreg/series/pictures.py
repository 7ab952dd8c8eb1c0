"""The picture of many series: a small panel for each, or heat maps in order of peak."""

from typing import NamedTuple

import numpy as np

from trigreg.plots import Panel, fit_panel, periods
from trigreg.plots.many import HeatMap, Words, short
from trigreg.series import discoveries
from trigreg.series.fitting import Chunk
from trigreg.series.results import Results
from trigreg.smoothing.curves import Curves
from trigreg.smoothing.fit import Fit
from trigreg_core import Array

MOST_PANELS = 12
COLUMNS, PANEL_HEIGHT, MAP_HEIGHT = 3, 2.6, 5.6  # heights in inches
POINTS = 96  # over the period, in a heat map


class Arrangement(NamedTuple):
    """The arguments of a `Board`."""

    panels: list[Panel]
    columns: int
    height: float


class _Curves(NamedTuple):
    """One cycle of the series of a fit, and their rows in the summary."""

    fit: Fit
    cycle: int
    rows: Array

    @property
    def curves(self) -> Curves:
        return self.fit.cycles[self.cycle] if len(self.fit.cycles) > 1 else self.fit


def layout(results: Results) -> Arrangement:
    count, most = len(results.summary), results.cycles.cycle.max() + 1
    if count <= MOST_PANELS:
        columns = 2 if count == 4 else min(count, COLUMNS)
        in_rows = 1 < most <= COLUMNS and not results.searched  # then a series has a row
        return Arrangement(_small_multiples(results), most if in_rows else columns, PANEL_HEIGHT)
    maps = _heat_maps(results)
    return Arrangement(maps, len(maps) if len(maps) <= COLUMNS else 2, MAP_HEIGHT)


def _rows(results: Results, part: Chunk) -> Array:
    """The first row in the summary of each of its series; those of other cycles follow."""
    return np.searchsorted(results.cycles.place, part.block.places)


def _small_multiples(results: Results) -> list[Panel]:
    found, summary = results.collection, results.summary
    names = [short(str(name)) for name in summary.series]
    panels: list[Panel] = [
        Words(f"{name}: no curve", text=note)
        for name, note in zip(names, summary.note, strict=True)
    ]
    y_name = "" if found.y_name.startswith("each ") else found.y_name
    for part in results.parts:
        for series, first in enumerate(_rows(results, part)):
            search, name = part.search, names[first]
            if part.block.places[series] in results.failed:
                continue
            if part.fit is not None:
                for cycle, row in enumerate(range(first, first + len(part.fit.cycles))):
                    title = f"{name}{_period(part, cycle)}, q = {summary.q_value[row]:.1g}"
                    panels[row] = fit_panel(part.fit, series, found.x_name, y_name, title, cycle)
                    panels[row].xlabel = panels[row].xlabel.partition(", folded")[0]
            elif search is not None and search.candidates:
                panels[first] = periods.evidence_panel(search, found.x_name)
                panels[first].title = f"{name}: no period" if search.period is None else name
    for panel in panels:
        panel.legend, panel.span = None, 1
        if panel.xticks and len(panel.xticks) > 7:
            panel.xticks = dict(list(panel.xticks.items())[::2])
    return panels


def _period(part: Chunk, cycle: int) -> str:
    """Words for a title, unless every panel has the same period."""
    assert part.fit is not None
    own = part.fit.cycles[cycle]
    if part.search:
        found = min(part.search.cycles, key=lambda one: abs(one.period - own.period))
        return f", period {part.search.text(found)}"
    return f", period {own.period_text}" if len(part.fit.cycles) > 1 else ""


def _heat_maps(results: Results) -> list[Panel]:
    """Periods that were given have maps of their own; those that were found share them."""
    every = [
        _Curves(part.fit, cycle, _rows(results, part) + cycle)
        for part in results.parts
        if part.fit is not None
        for cycle in range(len(part.fit.cycles))
    ]
    if not every:
        return [Words("No series has a curve", text=results.summary.note[0])]
    if results.searched:
        return [_periods(results), *_maps_of(results, every, len(results.summary), "")]
    maps, cycles = [], every[0].fit.cycles
    for number, cycle in enumerate(cycles):
        own = [one for one in every if one.cycle == number]
        name = f"{cycle.period_text}: " * (len(cycles) > 1)
        maps += _maps_of(results, own, len(results.by_series), name)
    return maps


def _maps_of(results: Results, every: list[_Curves], count: int, name: str) -> list[Panel]:
    """Discoveries stand apart: put in order of peak, noise too would show a stripe."""
    curves, axis = _scaled_curves(every, results.collection.x_name)
    summary = results.summary.iloc[np.concatenate([one.rows for one in every])]
    drawn, cyclic = ~np.isnan(curves).any(axis=1), summary.q_value.to_numpy() <= discoveries.LEVEL
    level, maps = f"{discoveries.LEVEL:g}", []
    for chosen, title in [(cyclic, f"with q ≤ {level}"), (~cyclic, f"with q > {level}")]:
        rows = np.flatnonzero(chosen & drawn)
        rows = rows[np.argsort(curves[rows].argmax(axis=1), kind="stable")]
        if rows.size:
            heat = HeatMap(f"{name}{rows.size:,} of {count:,} {title}, by peak", axis.xlabel)
            heat.xlim, heat.xticks, heat.curves = axis.xlim, axis.xticks, curves[rows]
            heat.names = list(map(str, summary.series.iloc[rows]))
            maps.append(heat)
    maps[-1].key = "curve less its mean, in standard deviations of the data"
    return list(maps)


def _periods(results: Results) -> Panel:
    found = np.sort(results.by_series.period.dropna())
    unit = next(part.search.unit for part in results.parts if part.search)
    label = f"period ({unit or f'units of {results.collection.x_name}'})"
    panel = Panel(f"{found.size:,} of {len(results.by_series):,} have a period", label)
    panel.ylabel = "series with this period or a shorter one"
    return panel.line(found, np.arange(1, found.size + 1), style="o")


def _scaled_curves(every: list[_Curves], x_name: str) -> tuple[Array, Panel]:
    """The curves at the same places in the period, and an empty panel with that axis."""
    first = every[0]
    common = all(one.curves.period == first.curves.period for one in every)
    axis, shift = Panel(xlabel="share of its own period, from its first sample", xlim=(0, 1)), 0
    if common:
        fitted = int(np.argmax(np.isfinite(np.atleast_1d(first.fit.dof))))
        view = first.fit.folded(fitted, x_name, first.cycle)
        start, end = view.grid[0], view.grid[-1]
        axis = Panel(xlabel=view.label.partition(", folded")[0], xticks=view.ticks)
        axis.xlim = (start, end)
        # The axis begins at midnight or in January, and the grid at the first sample.
        shift = round(POINTS * (view.x[np.nanargmin(view.turns)] - start) / (end - start))
    curves = []
    for one in every:
        values = np.atleast_2d(one.curves((first if common else one).curves.grid(POINTS)))
        spread = np.hypot(values.std(axis=1), one.fit.sigma)  # of the data, less the other parts
        values = values - values.mean(axis=1, keepdims=True)
        curves.append(values / np.where(spread > 0, spread, np.inf)[:, None])
    return np.roll(np.concatenate(curves), shift, axis=1), axis
