"""Work on the many series of a file: what the command line and notebook 15 have in common."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from trigreg import job, writing
from trigreg.curve_table import Wanted
from trigreg.reading import cells
from trigreg.series import discoveries, fitting, workers
from trigreg.series.collection import Block, Collection
from trigreg.series.results import Results

if TYPE_CHECKING:
    from trigreg.series.pictures import Arrangement

SHOWN = 10  # series, and notes, in the text


class ManyJob:
    """The fits to a collection. `options` go to trigreg.smooth, and `bounds` to a search."""

    def __init__(
        self, found: Collection, jobs: int = 1, report: workers.Report | None = None, **options: Any
    ) -> None:
        parts = fitting.fit_all(found, options, jobs, report or workers.Progress())
        self.results = Results(found, parts, options.get("period"))

    @property
    def drifts(self) -> bool:
        return any(np.nan_to_num(part.fit.trend()).any() for part in self.results.parts if part.fit)

    @property
    def has_parts(self) -> bool:
        return any(job.has_parts(part.fit) for part in self.results.parts if part.fit)

    def counts(self) -> dict[str, int]:
        table = self.results.by_series
        return {
            "series": len(table),
            "with a cycle": int((table.q_value <= discoveries.LEVEL).sum()),
            "with a note": int((table.note != "").sum()),
            "failed": len(self.results.failed),
        }

    def summary(self) -> str:
        """Counts, all the series or else the surest, and the first notes."""
        found, table = self.results.collection, self.results.summary
        noted = self.results.by_series.query("note != ''")
        counts = {name: str(count) for name, count in self.counts().items() if count}
        counts["with a cycle"] = f"{counts.get('with a cycle', 0)} (q <= {discoveries.LEVEL:g})"
        counts["columns"] = job.columns_text(found)
        lines = [f"{name:<19}{text}" for name, text in counts.items()]
        if len(table) > SHOWN:
            lines.append(f"The {SHOWN} with the least p-values; `summary` has them all:")
            table = table.sort_values("p_value", kind="stable").head(SHOWN)
        lines.append(_in_brief(table))
        lines += [f"note: {note}" for note in found.notes[:SHOWN]]
        lines += [f"warning: {warning}" for warning in found.warnings]
        # Failures first, since they are the series that the result lacks.
        order = np.argsort(~noted.index.isin(self.results.failed), kind="stable")
        lines += [f"{row.series!r}: {row.note}" for row in noted.iloc[order[:SHOWN]].itertuples()]
        if len(noted) > SHOWN:
            lines.append(f"and {len(noted) - SHOWN} more series with a note; see `summary`")
        return "\n".join(lines)

    def table(
        self,
        points: int | None = None,
        derivative: bool = False,
        trend: bool = False,
        parts: bool = False,
    ) -> pd.DataFrame:
        """The curves, with the columns of a single fit after `series`."""
        return writing.as_cells(self.results.curves(Wanted(points, derivative, trend, parts)))

    def candidates(self) -> pd.DataFrame:
        return writing.as_cells(self.results.candidates())

    def summary_table(self, reword: Callable[[str], str] = str) -> pd.DataFrame:
        return _written(self.results.summary, reword)

    def layout(self) -> Arrangement:
        from trigreg.series import pictures

        return pictures.layout(self.results)

    def draw(self, path: Path) -> None:
        from trigreg.plots import Board

        Board(*self.layout()).save(path)

    def save_all(self, stem: str | Path) -> list[str]:
        """Write the curves with their slopes, the summary and the picture; return their paths."""
        outputs: list[writing.Output] = [
            (f"{stem}.csv", lambda: self.table(None, True, self.drifts, self.has_parts)),
            (f"{stem}_summary.csv", self.summary_table),
        ]
        writing.save(outputs, f"{stem}.png", self.draw)
        return [f"{stem}.csv", f"{stem}_summary.csv", f"{stem}.png"]


def summary_of_one(one: job.Job | job.SearchJob, reword: Callable[[str], str]) -> pd.DataFrame:
    """The summary's rows for a file that holds a single series."""
    samples = one.samples
    sigma = samples.sigma[None] if isinstance(samples.sigma, np.ndarray) else samples.sigma
    groups = None if samples.groups is None else samples.groups[None]
    block = Block(np.zeros(1, int), samples.x, samples.y[None], sigma, groups)
    if isinstance(one, job.Job) and one.search is None:
        part = fitting.Chunk(block, [one.warnings], fitting.figures(one.fit), one.fit)
    else:
        assert one.search is not None
        part = fitting.after_search(block, one.search, one.options, one.warnings)
    found = Collection([samples.y_name], [block], samples.x_name, samples.y_name)
    return _written(Results(found, [part]).summary, reword)


def _written(summary: pd.DataFrame, reword: Callable[[str], str]) -> pd.DataFrame:
    worded = {note: reword(note) for note in summary.note.unique()}
    return writing.as_cells(summary.assign(note=summary.note.map(worded)))


def _in_brief(summary: pd.DataFrame) -> str:
    table = summary[["series", "n", "period", "mean", "amplitude", "peak", "q_value"]].copy()
    table["series"] = [cells.quote(str(name))[1:-1] for name in table.series]
    table["q_value"] = table.q_value.map("{:.2g}".format, na_action="ignore")
    if table.peak.dtype.kind == "M":
        table["peak"] = table.peak.dt.strftime("%Y-%m-%d %H:%M")
    elif table.peak.dtype.kind == "m":
        table["peak"] = writing.as_cells(table.peak.dt.round("s").to_frame()).peak.fillna("")
    elif table.peak.notna().any():  # x may be far from 0, so the period sets the decimals
        decimals = max(3 - int(np.log10(table.period.min())), 0)
        table["peak"] = table.peak.map(f"{{:.{decimals}f}}".format, na_action="ignore")
    return str(table.to_string(index=False, float_format="%.5g", na_rep=""))
