"""Work on the columns of a file: what the command line and notebook 15 have in common."""

from __future__ import annotations

import calendar
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from trigreg import curve_table, writing
from trigreg.api import smooth
from trigreg.curve_table import Wanted
from trigreg.inputs import arrays
from trigreg.periods import auto
from trigreg.reading.samples import Samples

if TYPE_CHECKING:
    from trigreg.periods.result import Search
    from trigreg.plots import Panel
    from trigreg.smoothing.fit import Fit

CANDIDATE_COLUMNS = ["period", "error", "probability", "relation", "unit"]


def parse_period(text: Any) -> Any:
    """A number, text such as "year", or None if it is empty; with commas, a tuple of those."""
    # A notebook's parameter may be a list, or a tuple that papermill has turned into text.
    bare = re.sub(r"""^[(\[]|,?[)\]]$|['"]""", "", "" if text is None else str(text).strip())
    if "," not in bare:
        return _number_or_text(bare)
    periods = tuple(map(_number_or_text, bare.split(",")))
    if None in periods:
        raise ValueError(f"`period` needs a period on each side of a comma, got {bare!r}")
    return periods


def _number_or_text(text: str | float | None) -> str | float | None:
    text = "" if text is None else str(text).strip()
    try:
        return 2 * np.pi if text.lower().replace("*", "") == "2pi" else float(text)
    except ValueError:
        return text or None


def parse_turn(text: str | float | None) -> float | None:
    """The full turn of an angle, for `wrap`; None if the text is empty."""
    turn = _number_or_text(text)
    if isinstance(turn, str):
        raise ValueError(f"`wrap` must be a number such as 360, or 2pi, got {turn!r}")
    return turn


def parse_floor(text: str | float | None) -> float | None:
    """The least value that a curve may have; None if the text is empty."""
    floor = _number_or_text(text)
    if isinstance(floor, str):
        raise ValueError(f"`floor` must be a number such as 0, got {floor!r}")
    return floor


def parse_switch(value: object) -> bool:
    """A notebook's True or False, which papermill may pass as text."""
    return str(value).lower() in ("true", "1")


def parse_bounds(ends: str | Sequence[str] | None) -> tuple[Any, ...] | None:
    """Two periods, or text such as "0.2 to 1.2" or "20h, 28h"; None if it is empty."""
    if isinstance(ends, str):
        text = ends.strip()
        ends = re.split(r"\s+to\s+|[,;]", text) if re.search(r"\sto\s|[,;]", text) else text.split()
    return tuple(map(_number_or_text, ends)) if ends else None


@contextmanager
def collecting(messages: list[str]) -> Iterator[None]:
    """Warnings join the list, once each, and are not shown."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        yield
    messages[:] = dict.fromkeys(messages + [str(warning.message) for warning in caught])


def columns_text(samples: Any) -> str:
    """Which columns were used, by the samples of one series or by a collection of many."""
    columns = f"x = {samples.x_name}, y = {samples.y_name}"
    return columns + (f", sigma = {samples.sigma_name}" if samples.sigma_name else "")


def search_options(bounds: Any, wrap: float | None) -> dict[str, Any]:
    """For a search and the fit after it, which sets wild values aside as the search does."""
    return {"period": "auto", "bounds": bounds, "wrap": wrap, "robust": True}


def candidate_table(search: Search) -> pd.DataFrame:
    """The first cycle and its rivals, then the other cycles; no rows if no period stands out."""
    length = search.length
    found: list[Any] = [(one, one.relation) for one in search.candidates if search.cycles]
    found += [(one, "another cycle") for one in search.cycles[1:]]
    rows = [
        (length(one.period), float(f"{length(one.error):.3g}"), round(one.probability, 4))
        + (relation, search.unit)
        for one, relation in found
    ]
    return pd.DataFrame(rows, columns=CANDIDATE_COLUMNS)


def others(search: Search, period: str) -> list[str]:
    """A note on the cycles that period="auto" leaves out, if there are any."""
    note = auto.others(search)
    return [note] if note and period.strip().lower() == "auto" else []


def has_parts(fit: Fit) -> bool:
    return len(fit.cycles) > 1 or bool(np.nan_to_num(fit.change()).any())


class SearchJob:
    """The search for the period of `samples`. `wrap` is the full turn, if y is an angle."""

    def __init__(self, samples: Samples, bounds: Any = None, wrap: float | None = None) -> None:
        self.samples, self.warnings = samples, list(samples.warnings)
        self.options = search_options(bounds, wrap)
        turn = None if wrap is None else arrays.positive("wrap", wrap)
        with collecting(self.warnings):
            self.search = auto.search_for(
                samples.y, samples.x, samples.sigma, turn, bounds=bounds, groups=samples.groups
            )

    def summary(self) -> str:
        lines = [f"{'columns':<19}{columns_text(self.samples)}", repr(self.search)]
        lines += [f"note: {note}" for note in self.samples.notes]
        return "\n".join(lines + [f"warning: {warning}" for warning in self.warnings])

    def table(self) -> pd.DataFrame:
        """A row for each candidate and each further cycle; none if no period stands out."""
        return candidate_table(self.search)

    def panels(self) -> list[Panel]:
        from trigreg.plots import periods

        return periods.panels(self.search, self.samples.x_name, self.samples.y_name)

    def draw(self, path: Path) -> None:
        from trigreg.plots import Board, periods

        Board(self.panels(), periods.FOLDED, periods.HEIGHT).save(path)

    def save(self, csv: writing.Target, plot: str | Path | None = None) -> None:
        """Write the table and the picture. If either fails, no file is changed."""
        writing.save([(csv, self.table)], plot, self.draw)


class Job:
    """The fit to `samples`; `options` go to trigreg.smooth. Its warnings join the summary."""

    def __init__(self, samples: Samples, **options: Any) -> None:
        self.samples, self.warnings = samples, list(samples.warnings)
        self.options = options
        self.search = None  # that of period="auto" or "all"
        if auto.is_auto(options.get("period")):
            found = SearchJob(samples, wrap=options.get("wrap"))
            period, doubts = auto.chosen(found.search, options["period"])
            self.search, self.warnings = found.search, found.warnings + doubts
            options = options | {"period": period}
        with collecting(self.warnings):
            self.fit = smooth(samples.y, samples.x, sigma=samples.sigma, **options)

    @property
    def drifts(self) -> bool:
        return bool(self.fit.trend().any())

    @property
    def has_parts(self) -> bool:
        """Whether there is more to the fit than one steady cycle and a trend."""
        return has_parts(self.fit)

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
        lines = [f"{'rows':<19}{rows}", f"{'columns':<19}{columns_text(samples)}"]
        lines += repr(fit).splitlines()[1:]
        notes = samples.notes
        if self.search:
            left_out = others(self.search, self.options["period"])
            # The search has more exact words for those than the fit has.
            lines = [one for one in lines if not (left_out and one.startswith("another cycle"))]
            notes = [self._how_sure(self.search), *left_out, *notes]
        lines += [f"note: {note}" for note in notes]
        return "\n".join(lines + [f"warning: {warning}" for warning in self.warnings])

    def _how_sure(self, search: Search) -> str:
        found = [
            min(search.cycles, key=lambda one: abs(one.period - cycle.period))
            for cycle in self.fit.cycles
        ]
        chances = ", ".join(f"{one.probability:.2f}" for one in found)
        subject = "the period is" if len(found) == 1 else "the periods are"
        return f"{subject} the best from {search.range_text}, with probability {chances}"

    def table(
        self,
        points: int | None = None,
        derivative: bool = False,
        trend: bool = False,
        parts: bool = False,
    ) -> pd.DataFrame:
        """A row for each input row, or for each of `points` over the longest period."""
        x, y, wanted = self.samples.x, self.samples.y, Wanted(points, derivative, trend, parts)
        return writing.as_cells(curve_table.of_fit(self.fit, x, y, wanted))

    def panels(self) -> list[Panel]:
        """Each cycle, the slope if there is only one, the residuals, and any other parts."""
        from trigreg import plots

        residuals = plots.residual_panels(self.fit, self.samples.x_name)
        if len(self.fit.cycles) > 1:
            return [*self._cycles(), *self._parts(), residuals[1]]
        (curve,) = self._cycles()
        curve.title, residuals[0].xticks = "Data and curve", curve.xticks
        view = self.fit.folded(0, self.samples.x_name)
        # The picture begins at midnight or in January, and the grid at the first sample.
        points = view.grid.size - 1
        first = view.x[np.nanargmin(view.turns)] - view.grid[0]
        length = view.grid[-1] - view.grid[0]
        places = view.grid[0] + (first + length * np.arange(points) / points) % length
        slope, order = self.fit.derivative(self.fit.grid(points)), np.argsort(places)
        per = "per day" if isinstance(self.samples.x, pd.Index) else "per unit of x"
        slopes = plots.Panel("Slope of the curve", view.label, per, xticks=curve.xticks)
        return [curve, slopes.line(places[order], slope[order]), *residuals, *self._parts()]

    def _parts(self) -> list[Panel]:
        from trigreg.plots import fits

        return fits.part_panels(self.fit, 0, self.samples.x_name, self.samples.y_name)

    def _cycles(self) -> list[Panel]:
        from trigreg.plots import fits

        panels = fits.cycle_panels(self.fit, 0, self.samples.x_name, self.samples.y_name)
        for panel, cycle in zip(panels, self.fit.cycles, strict=True):
            if self.samples.months and cycle.period == 12:
                first = int(np.nanmin(self.samples.x))
                panel.xticks = {
                    m: calendar.month_abbr[(m - 1) % 12 + 1] for m in range(first, first + 12)
                }
        return panels

    def draw(self, path: Path) -> None:
        from trigreg.plots import Board, fits

        panels = [*self._cycles(), *self._parts()]
        if (columns := fits.arrange(panels)) == 1:
            Board(panels, columns, height=4.2 if len(panels) == 1 else 3.3).save(path)
        else:
            Board(panels, columns, fits.ROW_HEIGHT, fits.COLUMN_WIDTH * columns).save(path)

    def save(
        self,
        csv: writing.Target,
        plot: str | Path | None = None,
        points: int | None = None,
        derivative: bool = False,
        trend: bool = False,
        parts: bool = False,
    ) -> None:
        """Write the table and the picture. If either fails, no file is changed."""
        wanted = Wanted(points, derivative, trend, parts)
        writing.save([(csv, lambda: self.table(*wanted))], plot, self.draw)

    def save_all(self, stem: str | Path) -> list[str]:
        """Write the curve with its slope and any parts, and the picture; return their paths."""
        self.save(f"{stem}.csv", f"{stem}.png", None, True, self.drifts, self.has_parts)
        return [f"{stem}.csv", f"{stem}.png"]
