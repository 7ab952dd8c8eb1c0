"""The pictures of a job: one fit, one search, a panel for each of a few series, or heat maps."""

from __future__ import annotations

import calendar
import warnings
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from trigreg.inputs.scales import PhaseAxis
from trigreg.numerics import circle
from trigreg.plots import Board, Panel, fit_panel, fits, groups, periods, residual_panels
from trigreg.plots.maps import HeatMap, TextPanel, short_name
from trigreg.series.fitting import FALSE_DISCOVERY_RATE, curves_of
from trigreg_core import Array

if TYPE_CHECKING:
    from trigreg import Fit
    from trigreg.series.job import Job

MAX_SERIES_PANELS = 12  # more series than this are drawn as heat maps
MAX_PANELS_ACROSS = 3
SERIES_PANEL_INCHES, HEAT_MAP_INCHES = 2.6, 5.6  # heights
HEAT_MAP_POINTS, SLOPE_POINTS = 96, 2000  # over the period
OWN_PERIOD = PhaseAxis(0.0, 1.0, "share of its own period, from its first sample")


class Layout(NamedTuple):
    """The arguments of a `Board`: panels, how many go in a row, and a row's height in inches."""

    panels: list[Panel]
    columns: int
    height: float


def layout(job: Job) -> Layout:
    """Everything that there is to see of a job, for the screen."""
    if job.many:
        return _heat_maps(job) if len(job.rows) > MAX_SERIES_PANELS else _small_multiples(job)
    x_name, y_name = job.samples.x_name, job.samples.y_name
    if job.fit is None:
        return Layout(periods.panels(job.search, x_name, y_name), periods.FOLDED, periods.HEIGHT)
    cycles, parts = _cycles_and_parts(job.fit, job.samples)
    by_phase, by_time = residual_panels(job.fit, x_name)
    curve, *other_cycles = cycles
    if other_cycles:
        return Layout([*cycles, *parts, by_time], 2, fits.CELL_HEIGHT)
    slope = _slope(job.fit, curve.xlabel)
    curve.title = "Data and curve"
    slope.xticks = by_phase.xticks = curve.xticks
    return Layout([curve, slope, by_phase, by_time, *parts], 2, fits.CELL_HEIGHT)


def save(figure: Board, path: Any) -> None:
    """Names in a file may have characters that the font lacks, which is not worth a warning."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        figure.save(path)


def board(job: Job, by_period: pd.DataFrame | None = None) -> Board:
    """The figure that is saved. That of a single fit leaves out the slope and the residuals."""
    if job.fit is None:
        return Board(*layout(job))
    cycles, parts = _cycles_and_parts(job.fit, job.samples)
    if by_period is not None:
        scale, samples = job.fit.cycles[0]._scale, job.samples
        parts = groups.period_panels(by_period, scale, samples.x_name, samples.y_name)
    panels = cycles + parts
    if (columns := fits.arrange(panels)) == 1:
        return Board(panels, columns, height=3.3 if panels[1:] else 4.2)
    return Board(panels, columns, fits.CELL_HEIGHT, fits.COLUMN_WIDTH * columns)


def _cycles_and_parts(fit: Fit, samples: Any) -> tuple[list[Panel], list[Panel]]:
    names = samples.x_name, samples.y_name
    panels = fits.cycle_panels(fit, 0, *names)
    for panel, cycle in zip(panels, fit.cycles, strict=True):
        if samples.months and cycle.period == 12:
            first = int(cycle._scale.origin)
            months = range(first, first + 12)
            panel.xticks = {month: calendar.month_abbr[month % 12 or 12] for month in months}
    return panels, fits.part_panels(fit, 0, *names)


def _along_axis(cycle: Any, name: str, points: int) -> tuple[PhaseAxis, Any]:
    """The axis of a folded picture, and equispaced x along it.

    The axis begins at midnight or in January, whereas `Fit.grid` begins at the first sample.
    """
    axis = cycle._scale.phase_axis(name)
    return axis, cycle._scale.at_phase((axis.start_time + circle.phases(points)) % 1)


def _slope(fit: Fit, label: str) -> Panel:
    axis, x = _along_axis(fit, label, SLOPE_POINTS)
    places = np.linspace(axis.start, axis.start + axis.length, SLOPE_POINTS, endpoint=False)
    unit = "per day" if fit._scale.dated else "per unit of x"
    return Panel("Slope of the curve", label, unit).line(places, fit.derivative(x))


def _small_multiples(job: Job) -> Layout:
    panels = [_series_panel(row, job.samples) for row in job.rows.itertuples()]
    count, cycles = len(panels), job.rows.cycle.nunique()
    columns = 2 if count == 4 else min(count, MAX_PANELS_ACROSS)
    if 1 < cycles <= MAX_PANELS_ACROSS and not job.search_mode:  # a row for each series
        columns = cycles
    return Layout(panels, columns, SERIES_PANEL_INCHES)


def _series_panel(row: Any, series: Any) -> Panel:
    """For one of `Job.rows`: the curve, or else the search's evidence, or else the note."""
    fit, search, name = row.outcome.fit, row.outcome.search, short_name(f"{row.series}")
    if fit and not row.failed:
        if search or fit.cycles[1:]:
            name = f"{name}, period {fit.cycles[row.cycle]._scale.rounded_text(1, digits=5)}"
        y_name = "" if series.y_name.startswith("each ") else series.y_name
        title = f"{name}, q = {row.q_value:.1g}"
        panel = fit_panel(fit, row.member, series.x_name, y_name, title, row.cycle)
        panel.xlabel, *_ = panel.xlabel.partition(", folded")
    elif search and search.candidates and not row.cycle:
        panel = periods.evidence_panel(search, series.x_name)
        panel.title = name if search.cycles else f"{name}: no period"
    else:
        panel = TextPanel(f"{name}: no curve", text=row.note)
    panel.legend, panel.span = None, 1
    return panel


def _heat_maps(job: Job) -> Layout:
    """Periods that were given have maps of their own. Those that were found share them."""
    fitted = job.rows.dropna(subset="amplitude")
    x_name = job.samples.x_name
    panels: list[Panel] = []
    if fitted.empty:
        panels = [TextPanel("No series has a curve", text=job.rows.note[0])]
    elif job.search_mode:
        panels = [_periods_found(job), *_maps_by_significance(fitted, len(job.rows), "", x_name)]
    else:
        cycles = job.fits[0].cycles
        for cycle, rows in fitted.groupby("cycle"):
            prefix = f"{cycles[cycle].period_text}: " if cycles[1:] else ""
            panels += _maps_by_significance(rows, len(job.names), prefix, x_name)
    count = len(panels)
    return Layout(panels, count if count <= MAX_PANELS_ACROSS else 2, HEAT_MAP_INCHES)


def _maps_by_significance(rows: pd.DataFrame, total: int, prefix: str, x_name: str) -> list[Panel]:
    """Discoveries get a map apart, since noise too shows a stripe when it is sorted by peak."""
    curves, axis = _standardized_curves(rows, x_name)
    rows = rows.assign(top=curves.idxmax(axis=1)).sort_values("top", kind="stable")
    maps: list[Any] = []
    for relation, own in rows.groupby(np.where(rows.q_value <= FALSE_DISCOVERY_RATE, "≤", ">")):
        heat_map = HeatMap(
            f"{prefix}{len(own):,} of {total:,} with q {relation} {FALSE_DISCOVERY_RATE}, by peak",
            axis.label,
            xlim=(axis.start, axis.start + axis.length),
            xticks=axis.ticks,
            curves=curves.loc[own.index].to_numpy(),
            names=[f"{name}" for name in own.series],
        )
        maps = [heat_map, *maps]
    maps[-1].key = "curve less its mean, in standard deviations of the data"
    return maps


def _standardized_curves(rows: pd.DataFrame, x_name: str) -> tuple[pd.DataFrame, PhaseAxis]:
    """Each row's curve at the same phases, and their axis."""
    axis, common_grid, pieces = OWN_PERIOD, None, []
    if rows.period.nunique() == 1:
        first = rows.iloc[0]
        cycle = first.outcome.fit.cycles[first.cycle]
        axis, common_grid = _along_axis(cycle, x_name, HEAT_MAP_POINTS)
    for (outcome, cycle), own in rows.groupby(["outcome", "cycle"], sort=False):
        curve = curves_of(outcome.fit)[cycle]
        grid = curve.grid(HEAT_MAP_POINTS) if common_grid is None else common_grid
        values: Array = np.atleast_2d(curve(grid)).T  # a column for each series
        spread = np.hypot(values.std(axis=0), outcome.fit.sigma)  # of the data, less other parts
        values = (values - values.mean(axis=0)) / np.where(spread, spread, 1)
        pieces.append(pd.DataFrame(values.T[own.member], own.index))
    return pd.concat(pieces), axis


def _periods_found(job: Job) -> Panel:
    """The cumulative distribution of the periods."""
    found = np.sort(job.by_series.period.dropna())
    unit = "days" if job.fits[0].cycles[0]._scale.dated else f"units of {job.samples.x_name}"
    return Panel(
        f"{found.size:,} of {len(job.names):,} have a period",
        f"period ({unit})",
        "series with this period or a shorter one",
    ).line(found, np.arange(found.size) + 1, style="o")
