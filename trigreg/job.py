"""Jobs on a table, from Python: `smooth_each`, `find_period_each`, and the `Job` behind them."""

from typing import Any

import pandas as pd

from trigreg.exceptions import warn
from trigreg.options import OPTIONS
from trigreg.reading.table import Table
from trigreg.series.collection import Split
from trigreg.series.from_table import collect
from trigreg.series.job import Job

__all__ = ["Job", "find_period_each", "smooth_each"]

# Released notebooks import these names. New code calls `trigreg.options.parse`.
parse_period, parse_turn, parse_floor, parse_switch = (
    OPTIONS[name].parse for name in ("period", "wrap", "floor", "robust")
)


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
    subjects: Any = None,
    curves: bool = False,
    points: int | None = None,
    derivative: bool = False,
    trend: bool = False,
    parts: bool = False,
    total: bool = False,
    jobs: int = 1,
    **options: Any,
) -> pd.DataFrame:
    """Fit a periodic curve to each series of a table.

    A series that fails or gives a warning says so in its note, and the others go on.

    Parameters
    ----------
    table : DataFrame or Table
        A `Table` comes from `trigreg.read_table`.
    each : label or list of labels, optional
        For a long table, the columns whose values name the series. Give this, or one of the
        next two.
    each_column : bool
        Every column of numbers, other than x, is a series.
    each_row : bool
        Every row is a series, and headers such as ZT4, CT18_2 or 4h give the times.
    y, x : label, optional
        The columns, or levels of the index, if they are not obvious. ``x="row"`` counts 0, 1, 2...
    sigma : label or float, optional
        A column of standard errors, or one noise level.
    period : optional
        As for `trigreg.smooth`. With "auto" or "all", each series gets its own.
    subjects : label, optional
        A column that says whose each row is. Each series' curve is then that of the population.
    curves : bool
        Return the curves in place of the summary.
    points : int, optional
        With `curves`, use this many equispaced points of the longest period, not the samples.
    derivative, trend : bool
        With `curves`, add that column.
    parts : bool
        With `curves`, add a column for each cycle, for their interaction and for their change.
    total : bool
        With `curves`, add the trend, and the whole model with 95 % limits for the samples.
    jobs : int
        The number of processes. In a script, more than one needs the call to stand under
        ``if __name__ == "__main__":``.
    **options
        Other arguments of `trigreg.smooth`, such as `robust` or `floor`.

    Returns
    -------
    DataFrame
        A row for each series and cycle. The columns are series, n, period (for dates, in days),
        mean, amplitude, peak with its 95 % limits peak_lower and peak_upper, p_value, q_value
        (Benjamini-Hochberg, over all rows) and note. With `curves`, they are series, x, y, fit,
        lower and upper. ``attrs["notes"]`` says how the table as a whole was read.

    Examples
    --------
    >>> import numpy as np
    >>> hours = np.arange(0, 48, 2)
    >>> genes = pd.DataFrame({"hours": hours})
    >>> genes["early"] = np.cos(2 * np.pi * (hours - 4) / 24)
    >>> genes["late"] = 3 * np.cos(2 * np.pi * (hours - 15) / 24)
    >>> summary = smooth_each(genes, each_column=True, period=24)
    >>> summary[["series", "amplitude", "peak"]].round(1)
      series  amplitude  peak
    0  early        1.0   4.0
    1   late        3.0  15.0
    """
    columns = points, derivative, trend, parts, total
    if not curves and any(columns):
        raise ValueError(
            "`points`, `derivative`, `trend`, `parts` and `total` describe curves; give curves=True"
        )
    split = _checked(table, Split(each, each_column, each_row))
    series = collect(table, split, y, x, sigma, period=period, groups=subjects)
    job = Job(series, jobs, period=period, subjects=subjects, **options)
    if curves:
        return _reported(job.curves(*columns), job, unseen="note != ''")
    return _reported(job.summary_table, job)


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
    """Find the period of each series of a table.

    Parameters
    ----------
    table, each, each_column, each_row, y, x, sigma, jobs
        As for `trigreg.smooth_each`.
    bounds : pair of periods, optional
        The shortest and the longest period to try.
    wrap : float, optional
        If the values are angles, the size of a full turn.
    groups : label, optional
        A column that labels groups within each series, such as a star's bands. The mean,
        amplitude and peak are then those of the groups together, brought to one level.
    candidates : bool
        Return the candidate periods in place of the summary.

    Returns
    -------
    DataFrame
        The summary of `trigreg.smooth_each`, with the period's standard error and probability.
        The p-value allows for the search. Where no period stands out, the period is NaN and the
        p-value is 1. With `candidates`, the columns are series, period, error, probability,
        relation and unit.

    Examples
    --------
    >>> import numpy as np
    >>> t, rng = np.arange(200), np.random.default_rng(0)
    >>> wells = pd.DataFrame({"A1": np.sin(2 * np.pi * t / 22), "A2": np.sin(2 * np.pi * t / 27)})
    >>> wells += rng.normal(0, 0.2, wells.shape)
    >>> find_period_each(wells, each_column=True, x="row").period.round().tolist()
    [22.0, 27.0]
    """
    split = _checked(table, Split(each, each_column, each_row))
    shortest = bounds[0] if isinstance(bounds, (list, tuple)) and bounds else None
    series = collect(table, split, y, x, sigma, period=shortest, groups=groups)
    job = Job(series, jobs, command="period", bounds=bounds, wrap=wrap)
    if candidates:
        return _reported(job.candidates(), job, unseen="failed")
    return _reported(job.summary_table, job)


def _checked(table: object, split: Split) -> Split:
    if not split:
        raise ValueError("say what a series is: give `each`, each_column=True or each_row=True")
    if not isinstance(table, (Table, pd.DataFrame)):
        raise ValueError(
            f"table must be a pandas DataFrame or come from trigreg.read_table, got "
            f"{type(table).__name__}. trigreg.smooth takes an array of series."
        )
    return split


def _reported(table: pd.DataFrame, job: Job, unseen: str = "") -> pd.DataFrame:
    """Give the job's warnings. `unseen` selects the series whose notes the table does not show."""
    for warning in job.warnings:
        warn(warning)
    if unseen and len(noted := job.by_series.query(unseen)):
        first = noted.iloc[0]
        warn(
            f"{len(noted)} of {len(job.names)} series have a note in the summary. The first, "
            f"{first.series!r}: {first.note}"
        )
    table.attrs.update(notes=job.samples.notes)
    return table
