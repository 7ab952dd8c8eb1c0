"""The job of `trigreg compare`: fit two groups of a table, and compare their series in pairs."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from trigreg import files
from trigreg.comparison import COLUMNS, PARAMETERS, Difference, no_acrophase
from trigreg.inputs.durations import search_mode
from trigreg.reading import selection
from trigreg.reading.table import Table
from trigreg.series.collection import quoted
from trigreg.series.fitting import FALSE_DISCOVERY_RATE
from trigreg.series.job import MAX_LISTED, Job, q_values

NUMBERS = [
    f"{name}_{column}".removesuffix("_estimate") for name in PARAMETERS for column in COLUMNS
]
CURVES = [
    *("first", "first_lower", "first_upper", "second", "second_lower", "second_upper"),
    *("difference", "lower", "upper"),
]
MAX_DRAWN = 4  # pairs: those with the least p-values


class Comparison:
    """The differences between two groups, for each series of a table.

    Parameters
    ----------
    table : Table
    by : str or None
        The column that labels the groups. Without it, the header must name two conditions.
    **values
        As for `Job.from_table`.

    Attributes
    ----------
    names : list of str
        Those of the two groups.
    rows : DataFrame
        For each series, its numbers and its note; also its `Difference`, and its `place` in that.
    """

    def __init__(self, table: Table, by: Any = None, **values: Any) -> None:
        if search_mode(values.get("period")):
            raise ValueError(
                "the groups need one period: find it with trigreg period, and give `period`"
            )
        self.notes: list[str] = []
        if by is not None:
            columns = selection.group_columns(table, by)
            labels, (_, *self.notes) = selection.group_labels(columns)
            self.names = _two(pd.Series(labels).dropna().unique(), f"`by` {quoted([by])}")
            parts = (table.take(np.flatnonzero(labels == name), columns) for name in self.names)
            self.jobs = [Job.from_table(part, **values) for part in parts]
            sides = [job.by_series.set_index("series") for job in self.jobs]
        elif values.get("each_row"):
            self.jobs = [job := Job.from_table(table, **values)]
            self.names = _two(job.samples.conditions, "without `by`, the header")
            # Each row gives a series for each condition in turn, named "row condition".
            rows = job.by_series
            sides = [
                rows.set_index(rows.series.str.removesuffix(f" {name}"))[k::2]
                for k, name in enumerate(self.names)
            ]
        else:
            raise ValueError("give `by`, the column that says which of two groups each row is in")
        self.rows = self._compared(*sides)

    def _compared(self, first: pd.DataFrame, second: pd.DataFrame) -> pd.DataFrame:
        pairs = pd.concat([first.add_suffix("_a"), second.add_suffix("_b")], axis=1).reset_index()
        fitted = pairs.query("failed_a == False and failed_b == False")  # or NaN, if it is absent
        if fitted.empty:
            raise ValueError(f"no series could be fitted in both {' and '.join(self.names)}")
        batches = fitted.groupby(["outcome_a", "outcome_b"], sort=False)
        rows = pairs.join(pd.concat(self._of_batch(*batch) for batch in batches))
        note = rows.note.fillna("")
        for name, own in zip(self.names, (rows.note_a, rows.note_b), strict=True):
            note += (f" {name}: " + own.fillna("It has no samples.")).where(own != "", "")
        return rows.assign(note=note.str.strip(), q_value=q_values(rows.p_value))

    def _of_batch(self, outcomes: Any, pairs: pd.DataFrame) -> pd.DataFrame:
        """Series that were fitted together, in both groups, are compared together."""
        members = [pairs.member_a.to_numpy(int), pairs.member_b.to_numpy(int)]
        difference = Difference([one.fit for one in outcomes], members)
        numbers = difference._numbers.T.reshape(len(pairs), -1)
        return pd.DataFrame(numbers, pairs.index, NUMBERS).assign(
            p_value=difference._p_values,
            note=[no_acrophase(self.names, pair) for pair in difference._rhythmic.T],
            difference=[difference] * len(pairs),
            place=range(len(pairs)),
        )

    def summary(self) -> str:
        """The differences of a single series, or the series that differ most clearly."""
        (first, *_), rows = self.jobs, self.rows
        data = first.samples
        lines = [
            f"{'groups':<19}{' minus '.join(self.names)}",
            f"{'columns':<19}x = {data.x_name}, y = {data.y_name}",
        ]
        if first.many:
            differ = sum(rows.q_value <= FALSE_DISCOVERY_RATE)
            clearest = rows.nsmallest(MAX_LISTED, "p_value")[["series", *PARAMETERS, "q_value"]]
            lines += [
                f"{'series':<19}{rows.p_value.count()} compared, of {len(rows)}",
                f"{'cycles differ':<19}{differ} (q <= {FALSE_DISCOVERY_RATE:g})",
                clearest.to_string(index=False, float_format="%.3g", na_rep=""),
            ]
        else:
            lines.append(rows.difference[0]._describe(self.names))
        for job in self.jobs:
            lines += [f"note: {note}" for note in self.notes + job.samples.notes[:MAX_LISTED]]
            lines += [f"warning: {warning}" for warning in job.warnings]
        return "\n".join(dict.fromkeys(lines))

    def save(
        self,
        csv: files.Target,
        plot: Any,
        summary: files.Target,
        reword: Callable[[str], str],
        points: int | None,
        **_: Any,
    ) -> None:
        """As `Job.save`. `csv` gets the rows too, unless `points` asks for the curves."""
        rows = self.rows[["series", "p_value", "q_value", *NUMBERS]].assign(
            note=self.rows.note.map(reword)
        )
        tables = [(csv, self._curves(points) if points else rows), (summary, rows)]
        files.write_results(tables, plot, self._draw)

    def _curves(self, points: int) -> pd.DataFrame:
        pieces = []
        for difference, own in self.rows.groupby("difference", sort=False):
            x = difference._fits[0].grid(points)
            curves = difference._curves(x, 0.95)[:, :, own.place.to_numpy(int)]
            index = pd.MultiIndex.from_product([own.series, x], names=["series", "x"])
            pieces.append(pd.DataFrame(curves.reshape(len(CURVES), -1).T, index, CURVES))
        return pd.concat(pieces).reset_index()

    def _draw(self, path: Any) -> None:
        from trigreg.series import pictures  # matplotlib is slow to load

        panels = []
        for row in self.rows.nsmallest(MAX_DRAWN, "p_value").dropna(subset="place").itertuples():
            x_name = self.jobs[0].samples.x_name
            panels += row.difference._panels(int(row.place), self.names, x_name, str(row.series))
        pictures.save(pictures.Board(panels, 2), path)


def _two(labels: Any, source: str) -> list[str]:
    if len(labels) != 2:
        raise ValueError(
            f"{source} must name two groups, but names {quoted(filter(None, labels)) or 'none'}"
        )
    return list(labels)
