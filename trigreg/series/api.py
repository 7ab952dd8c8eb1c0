"""trigreg.smooth_each and trigreg.find_period_each."""

from typing import Any

import pandas as pd

from trigreg.curve_table import Wanted
from trigreg.exceptions import warn
from trigreg.job import search_options
from trigreg.reading.table import Table
from trigreg.series import fitting, from_frame, from_table, workers
from trigreg.series.collection import Split
from trigreg.series.results import Results


def smooth_each(
    table: pd.DataFrame | Table,
    each: Any = None,
    *,
    each_column: bool = False,
    each_row: bool = False,
    y: Any = None,
    x: Any = None,
    sigma: Any = None,
    period: Any = None,
    curves: bool = False,
    points: int | None = None,
    derivative: bool = False,
    trend: bool = False,
    parts: bool = False,
    jobs: int = 1,
    **options: Any,
) -> pd.DataFrame:
    """Fit a periodic curve to each series of a table, and return a row for each.

    The columns are series, n, period (for dates, in days), mean, amplitude, peak with its 95 %
    limits peak_lower and peak_upper, p_value, q_value (Benjamini-Hochberg) and note. A series
    that fails or warns says so in its note, and the others go on. `attrs["notes"]` of the result
    tells what was made of the table as a whole.

    Parameters
    ----------
    table
        A DataFrame, or the result of `trigreg.read_table`.
    each, each_column, each_row
        Give one. `each` names the column, or a list of them, that labels the series of a long
        table. With `each_column`, every column of numbers but x is a series. With `each_row`,
        every row is, and headers such as ZT4, CT18_2 or 4h give the times.
    y, x
        Names of columns or of the index, if they are not obvious. x="row" counts 0, 1, 2, ...
    sigma
        The name of a column of standard errors, or one noise level.
    period
        As for `trigreg.smooth`. With "auto" or "all", each series gets its own. With several,
        there is a row for each series and cycle, and the q-values are over all the rows.
    curves
        Return series, x, y, fit, lower and upper instead, with a row for each sample or for each
        of `points` over the longest period. `derivative` and `trend` add those columns, and
        `parts` one for each cycle, for their interaction and for change.
    jobs
        Processes to use. In a script, more than one needs `if __name__ == "__main__":`.
    options
        Any others of `trigreg.smooth`, such as `robust` or `floor`.
    """
    wanted = Wanted(points, derivative, trend, parts)
    if not curves and wanted != Wanted():
        raise ValueError(
            "`points`, `derivative`, `trend` and `parts` describe curves; give curves=True"
        )
    split = Split(each, each_column, each_row)
    results = _work(table, split, y, x, sigma, period, options | {"period": period}, jobs)
    return _noted(results.curves(wanted) if curves else results.summary, results)


def find_period_each(
    table: pd.DataFrame | Table,
    each: Any = None,
    *,
    each_column: bool = False,
    each_row: bool = False,
    y: Any = None,
    x: Any = None,
    sigma: Any = None,
    bounds: Any = None,
    wrap: float | None = None,
    groups: Any = None,
    candidates: bool = False,
    jobs: int = 1,
) -> pd.DataFrame:
    """Find the period of each series of a table, and return a row for each.

    The arguments and the columns are those of `trigreg.smooth_each`, with `bounds` as for
    `trigreg.find_period`. The columns error and probability are the period's. p_value allows for
    the search; a series in which no period stands out has NaN for its period, and 1 for p_value.

    `groups` names a column of labels within each series, such as a star's bands. The mean,
    amplitude and peak are then those of its groups together, at one level.

    With `candidates`, the result has a row for each candidate period instead.
    """
    split, options = Split(each, each_column, each_row), search_options(bounds, wrap)
    shortest = bounds[0] if isinstance(bounds, list | tuple) and bounds else None
    results = _work(table, split, y, x, sigma, shortest, options, jobs, groups)
    return _noted(results.candidates() if candidates else results.summary, results)


def _work(
    table: Any,
    split: Split,
    y: Any,
    x: Any,
    sigma: Any,
    period: Any,
    options: Any,
    jobs: int,
    groups: Any = None,
) -> Results:
    if not split:
        raise ValueError("say what a series is: give `each`, each_column=True or each_row=True")
    if isinstance(table, Table):
        found = from_table.collect(table, split, y, x, sigma, period=period, groups=groups)
    elif isinstance(table, pd.DataFrame):
        found = from_frame.collect(table, split, y, x, sigma, period, groups)
    else:
        raise ValueError(
            f"table must be a pandas DataFrame or come from trigreg.read_table, got "
            f"{type(table).__name__}. trigreg.smooth takes an array of series."
        )
    return Results(
        found, fitting.fit_all(found, options, jobs, workers.Progress()), options["period"]
    )


def _noted(table: pd.DataFrame, results: Results) -> pd.DataFrame:
    """Curves and candidates have no column for notes, so there they become a warning."""
    for warning in results.collection.warnings:
        warn(warning)
    noted = results.by_series.query("note != ''")
    if "relation" in table:  # it tells of a series with no period itself
        noted = noted[noted.index.isin(results.failed)]
    if "note" not in table and len(noted):
        warn(
            f"{len(noted)} of {len(results.by_series)} series have a note in the summary. The "
            f"first, {noted.series.iloc[0]!r}: {noted.note.iloc[0]}"
        )
    table.attrs["notes"] = results.collection.notes
    return table
