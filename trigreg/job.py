"""Smoothing the columns of a file: what the command line and notebook 15 have in common."""

from __future__ import annotations

import calendar
import warnings
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any, TextIO

import numpy as np
import pandas as pd

from trigreg import files
from trigreg.reading.cells import clock_text
from trigreg.reading.samples import Samples
from trigreg.smoothing.api import smooth

if TYPE_CHECKING:
    from trigreg.plots import Panel


def parse_period(text: str | float | None) -> str | float | None:
    """A number if it reads as one, None if it is empty, and otherwise text such as "year"."""
    text = "" if text is None else str(text).strip()
    try:
        return 2 * np.pi if text.lower().replace("*", "") == "2pi" else float(text)
    except ValueError:
        return text or None


def parse_turn(text: str | float | None) -> float | None:
    """The full turn of an angle, for `wrap`; None if the text is empty."""
    turn = parse_period(text)
    if isinstance(turn, str):
        raise ValueError(f"`wrap` must be a number such as 360, or 2pi, got {turn!r}")
    return turn


class Job:
    """The fit to `samples`; `options` go to trigreg.smooth. Its warnings join the summary."""

    def __init__(self, samples: Samples, **options: Any) -> None:
        self.samples = samples
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            self.fit = smooth(samples.y, samples.x, sigma=samples.sigma, **options)
        self.warnings = list(
            dict.fromkeys(samples.warnings + [str(warning.message) for warning in caught])
        )

    def summary(self) -> str:
        samples, fit = self.samples, self.fit
        missing = int((np.isnan(samples.y) | pd.isna(samples.x)).sum())
        rows = f"{fit.n_used} used, {missing} missing"
        wild = samples.lines[fit.outliers]
        if wild.size:
            listed = ", ".join(map(str, wild[:10])) + (", ..." if wild.size > 10 else "")
            rows += f", {wild.size} set aside as outliers (line {listed})"
        if fit.n_used + missing + wild.size < samples.y.size:
            rows += ", 1 repeating the first"
        columns = f"x = {samples.x_name}, y = {samples.y_name}"
        columns += f", sigma = {samples.sigma_name}" if samples.sigma_name else ""
        lines = [f"{'rows':<19}{rows}", f"{'columns':<19}{columns}", *repr(fit).splitlines()[1:]]
        lines += [f"note: {note}" for note in samples.notes]
        return "\n".join(lines + [f"warning: {warning}" for warning in self.warnings])

    def table(
        self, points: int | None = None, derivative: bool = False, trend: bool = False
    ) -> pd.DataFrame:
        """A row for each input row, or for each of `points` over one period.

        It holds numbers and dates alone, so nothing from the file can become a formula.
        """
        grid = None if points is None else self.fit.grid(points)
        lower, upper = self.fit.band(grid)
        columns = {"x": self.samples.x, "y": self.samples.y, "fit": self.fit.values}
        if grid is not None:
            columns = {"x": grid, "y": np.nan, "fit": self.fit(grid)}
        columns |= {"lower": lower, "upper": upper}
        if derivative:
            columns["derivative"] = self.fit.derivative(grid)
        if trend:
            columns["trend"] = self.fit.trend(grid)
        table = pd.DataFrame(columns)
        if isinstance(table.x.dtype, pd.DatetimeTZDtype):
            table["x"] = table.x.dt.tz_convert("UTC")
        if table.x.dtype.kind == "m":
            table["x"] = table.x.map(clock_text, na_action="ignore")
        return table

    def panels(self) -> list[Panel]:
        """The fit, its derivative, the residuals and any trend."""
        from trigreg import plots

        view = self.fit.folded(0, self.samples.x_name)
        # The picture begins at midnight or in January, and the grid at the first sample.
        points = view.grid.size - 1
        first = view.x[np.nanargmin(view.turns)] - view.grid[0]
        length = view.grid[-1] - view.grid[0]
        places = view.grid[0] + (first + length * np.arange(points) / points) % length
        slope, order = self.fit.derivative(self.fit.grid(points)), np.argsort(places)
        per = "per day" if isinstance(self.samples.x, pd.Index) else "per unit of x"
        curve = self._curve("Data and curve")
        slopes = plots.Panel("Slope of the curve", view.label, per, xticks=curve.xticks)
        residuals = plots.residual_panels(self.fit, self.samples.x_name)
        residuals[0].xticks = curve.xticks
        return [curve, slopes.line(places[order], slope[order]), *residuals, *self._trend()]

    def _trend(self) -> list[Panel]:
        from trigreg.plots import fits

        return fits.trend_panels(self.fit, 0, self.samples.x_name, self.samples.y_name)

    def _curve(self, title: str = "") -> Panel:
        from trigreg import plots

        panel = plots.fit_panel(self.fit, 0, self.samples.x_name, self.samples.y_name, title)
        if self.samples.months and self.fit.period == 12:
            first = int(np.nanmin(self.samples.x))
            panel.xticks = {
                m: calendar.month_abbr[(m - 1) % 12 + 1] for m in range(first, first + 12)
            }
        return panel

    def save(
        self,
        csv: str | Path | TextIO | None,
        plot: str | Path | None = None,
        points: int | None = None,
        derivative: bool = False,
        trend: bool = False,
    ) -> None:
        """Write the table and the picture. If either fails, no file is changed."""
        with ExitStack() as stack:
            if plot is not None:
                from trigreg import plots

                with warnings.catch_warnings():
                    warnings.filterwarnings("ignore", "Glyph .* missing from font")
                    panels = [self._curve(), *self._trend()]
                    plots.Board(panels, columns=1, height=4.2 if len(panels) == 1 else 3.3).save(
                        stack.enter_context(files.replacing(plot))
                    )
            if isinstance(csv, str | Path):
                csv = stack.enter_context(files.replacing(csv))
            if csv is not None:
                self.table(points, derivative, trend).to_csv(csv, index=False, lineterminator="\n")
