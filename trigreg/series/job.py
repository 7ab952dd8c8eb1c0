"""The job that the commands, notebook 15 and `smooth_each` all run, and its results."""

from __future__ import annotations

import re
import string
import tempfile
from collections.abc import Callable, Iterable
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from trigreg import files
from trigreg.inputs.durations import search_mode
from trigreg.options import pick
from trigreg.reading import cells
from trigreg.series import fitting
from trigreg.series.collection import Block, Collection, Split
from trigreg.series.fitting import FALSE_DISCOVERY_RATE, Outcome

if TYPE_CHECKING:
    from trigreg import Fit
    from trigreg.plots import Panel
    from trigreg.reading.selection import Samples
    from trigreg.reading.table import Table
    from trigreg.series.pictures import Layout

# The reader knows only of groups and of series. For a fit, either may be subjects.
NOTES_ON_SUBJECTS = {
    r"^(the|rows with no) group": r"\1 subject",
    r"each='(?:.*\+)?(.*)' keeps them apart": r"\g<0>, and subjects='\1' fits their population",
}
MAX_LISTED = 10  # series, notes or line numbers in the text summary

PEAK_COLUMNS = ["peak", "peak_lower", "peak_upper"]
SUMMARY_COLUMNS = [
    "series",
    "n",
    "period",
    "mean",
    "amplitude",
    *PEAK_COLUMNS,
    "p_value",
    "q_value",
]
CANDIDATE_COLUMNS = ["period", "error", "probability", "relation", "unit"]
CURVE_COLUMNS = ["x", "y", "fit", "lower", "upper"]
TOTAL_COLUMNS = ["total", "total_lower", "total_upper"]


class Job:
    """Fit the series of a table, or find their periods, and present the results.

    A single series is handled as a collection of one. It differs in two ways: its errors are
    raised, where one of many series only gets a note, and its tables have no column of names.

    Parameters
    ----------
    data : Samples or Collection
        From `Table.select` or `trigreg.series.from_table.collect`. `Job.from_table` calls those.
    jobs : int
        The number of processes among which many series are shared.
    progress : callable, optional
        Called with the number of series done and their total. By default, long work reports
        to standard error.
    command : {"smooth", "period"}
        Whether the result is the fitted curves or the candidate periods.
    bounds : pair of periods, optional
        The range of any search.
    **options
        Arguments of `trigreg.smooth`.

    Attributes
    ----------
    many : bool
        Whether the table was split into series.
    fit, search : Fit, Search or None
        Those of a single series.
    fits : list of Fit
        All of them. Series that share their x share a `Fit`.
    samples : Samples or Collection
        `data`, as it was given.
    warnings : list of str
        Those of a single series, or of a table of many as a whole.

    Examples
    --------
    >>> import trigreg
    >>> table = trigreg.read_table(trigreg.resources.data("seattle-weather.csv"))
    >>> job = Job(table.select("temp_max", period="year"), period="year")
    >>> job.fit.peak().x.month_name() in ("July", "August")
    True
    """

    def __init__(
        self,
        data: Samples | Collection,
        jobs: int = 1,
        progress: fitting.Progress | None = None,
        *,
        command: str = "smooth",
        bounds: Any = None,
        **options: Any,
    ) -> None:
        self.finds_period = command == "period"
        if self.finds_period:  # the fit after the search leaves outliers out, as the search does
            options = {"period": "auto", "wrap": options.get("wrap"), "robust": True}
        self.samples: Any = data
        self.options, self.search_mode = options, search_mode(options.get("period"))
        self.fit: Any = None
        self.search: Any = None
        self.warnings = data.warnings
        if isinstance(data, Collection):
            self.many, self.names = True, data.names
            progress = progress or fitting.ProgressPrinter()
            self.outcomes = fitting.fit_all(data, options, bounds, jobs, progress)
            if self.rows.failed.all():  # then the fault lies with the table or the options
                first = self.rows.iloc[0]
                raise ValueError(f"every series failed. The first, {first.series!r}: {first.note}")
        else:
            self.many, self.names = False, [data.y_name]
            outcome = self._run_single(data, bounds)
            self.outcomes, self.fit, self.search = [outcome], outcome.fit, outcome.search
            self.warnings = list(dict.fromkeys(data.warnings + outcome.warnings))
        self.fits = [outcome.fit for outcome in self.outcomes if outcome.fit]

    def _run_single(self, samples: Samples, bounds: Any) -> Outcome:
        block = Block(np.arange(1), samples.x, samples.y[None], samples.sigma, samples.groups)
        if not self.search_mode:
            return fitting.fit_block(block, self.options)
        found = fitting.search_block(block, self.options, bounds)
        return found if self.finds_period else fitting.fit_found(found, self.options, strict=True)

    @classmethod
    def from_table(
        cls,
        table: Table,
        command: str = "smooth",
        progress: fitting.Progress | None = None,
        *,
        jobs: int = 1,
        bounds: Any = None,
        groups: Any = None,
        subjects: Any = None,
        **values: Any,
    ) -> Job:
        """Choose the series of a table, and run the job on them.

        Parameters
        ----------
        table : Table
        command, progress
            As for `Job`.
        jobs, bounds, groups, subjects, **values
            Any of `trigreg.options.OPTIONS`. Those for reading and output are passed over.

        Returns
        -------
        Job

        Examples
        --------
        >>> import trigreg
        >>> table = trigreg.read_table(trigreg.resources.data("sunspots.csv"))
        >>> round(Job.from_table(table, "period", bounds=(9, 13)).search.period)
        11
        """
        model, columns = pick(values, "model"), pick(values, "columns")
        period, groups = model.get("period"), groups if subjects is None else subjects
        # x is read as dates if the period, or the start of the search, is a duration.
        if bounds and (command == "period" or search_mode(period)):
            period, *_ = bounds
        data: Samples | Collection
        if split := Split(**pick(values, "series")):
            from trigreg.series.from_table import collect

            data = collect(table, split, period=period, groups=groups, **columns)
        else:
            data = table.select(period=period, groups=groups, **columns)
        if command == "smooth":
            for pattern, replacement in NOTES_ON_SUBJECTS.items():
                data.notes[:] = [re.sub(pattern, replacement, note) for note in data.notes]
        return cls(data, jobs, progress, command=command, bounds=bounds, subjects=subjects, **model)

    @property
    def drifts(self) -> bool:
        """Whether any series has a trend."""
        return any(np.nan_to_num(fit.trend()).any() for fit in self.fits)

    @property
    def has_parts(self) -> bool:
        """Whether any series has several cycles, or a cycle that changes."""
        return any(fit.cycles[1:] or np.nan_to_num(fit.change()).any() for fit in self.fits)

    @cached_property
    def rows(self) -> pd.DataFrame:
        """The summary table, with columns that lead from each row back to its fit.

        Those are `number`, the series' position in `names`; its `outcome`; `member`, its position
        in that outcome's block; the index of the `cycle`; and whether it `failed`.
        """
        outcomes, of_table = self.outcomes, [] if self.many else self.samples.warnings
        if self.finds_period and self.search:  # this fit is needed for nothing else
            outcomes = [fitting.fit_found(outcomes[0], self.options)]
        pieces = []
        for outcome in outcomes:
            block = outcome.block
            shared = {
                "number": block.numbers,
                "outcome": outcome,
                "member": range(block.numbers.size),
                "failed": outcome.failed,
                "n": block.usable.sum(axis=1),
                "note": [_as_sentences([*of_table, *notes]) for notes in outcome.notes],
            }
            for cycle, statistics in enumerate(outcome.statistics):
                pieces.append(pd.DataFrame({**shared, **statistics, "cycle": cycle}))
        columns = [*SUMMARY_COLUMNS, "error", "probability", *shared, "cycle"]
        rows = self._named(pd.concat(pieces), columns)
        rows.loc[~(rows.amplitude > 0), PEAK_COLUMNS] = np.nan  # a flat curve has no peak
        rows["q_value"] = q_values(rows.p_value)
        return rows

    @property
    def summary_table(self) -> pd.DataFrame:
        """A row for each series and cycle. The q-values are Benjamini and Hochberg's."""
        of_search = ["error", "probability"] if self.search_mode else []
        return self.rows.reindex(columns=[*SUMMARY_COLUMNS, *of_search, "note"])

    @cached_property
    def by_series(self) -> pd.DataFrame:
        """One of `rows` for each series: that of its most significant cycle."""
        return self.rows.sort_values(["number", "p_value"]).drop_duplicates("number")

    def counts(self) -> dict[str, int]:
        """Count the series: all, those with a cycle, those with a note, and those that failed.

        Returns
        -------
        dict

        Examples
        --------
        >>> import trigreg
        >>> table = trigreg.read_table(trigreg.resources.data("sunspots.csv"))
        >>> job = Job.from_table(table, period=11)
        >>> job.counts()["series"]
        1
        """
        rows = self.by_series
        return {
            "series": len(rows),
            "with a cycle": sum(rows.q_value <= FALSE_DISCOVERY_RATE),
            "with a note": sum(rows.note != ""),
            "failed": sum(rows.failed),
        }

    def curves(
        self,
        points: int | None = None,
        derivative: bool = False,
        trend: bool = False,
        parts: bool = False,
        total: bool = False,
    ) -> pd.DataFrame:
        """Tabulate the fitted curves with their 95 % bands, one series after another.

        A series with no curve keeps its samples. One that could not be read has no rows.

        Parameters
        ----------
        points : int, optional
            Use this many equispaced points of the longest period, in place of the samples.
        derivative, trend : bool
            Add that column.
        parts : bool
            Add a column for each cycle, for their interaction, and for their change.
        total : bool
            Add the trend; the whole model, total = fit + trend + change; and total_lower and
            total_upper, the 95 % prediction limits within which the samples should lie.

        Returns
        -------
        DataFrame
            Columns x, y, fit, lower and upper, and those that were asked for.

        Examples
        --------
        >>> import trigreg
        >>> table = trigreg.read_table(trigreg.resources.data("sunspots.csv"))
        >>> job = Job.from_table(table, period=11)
        >>> list(job.curves(points=50, derivative=True))
        ['x', 'y', 'fit', 'lower', 'upper', 'derivative']
        """
        extras = ["derivative"] * derivative + ["trend"] * (trend or total)
        # Series that find their own periods need names for their cycles that all can share.
        lettered = self.many and self.search_mode == "all"
        pieces = []
        for outcome in self.outcomes:
            block, fit = outcome.block, outcome.fit
            x, columns, grid = block.x, {"y": block.y}, None
            if points is not None:
                x = grid = _grid(fit, points) if fit else []
                columns = {}
            if not (n := len(x)):
                continue
            if fit:
                lower, upper = fit.band(grid)
                curve = fit.values if grid is None else fit(grid)
                columns = {**columns, "fit": curve, "lower": lower, "upper": upper}
                columns |= {name: getattr(fit, name)(grid) for name in extras}
                if parts:
                    columns |= _parts(fit, grid, lettered)
                if total:
                    columns.update(zip(TOTAL_COLUMNS, fit.predict(grid), strict=True))
            piece = pd.DataFrame({name: np.ravel(values) for name, values in columns.items()})
            series, sample = np.divmod(piece.index, n)
            pieces.append(piece.assign(x=x[sample], number=block.numbers[series]))
        table = pd.concat(pieces or [pd.DataFrame({"number": np.arange(0)})])
        last = table.filter(["interaction", "change", *TOTAL_COLUMNS])
        return self._named(table, [*CURVE_COLUMNS, *extras, *table.filter(regex="^cycle"), *last])

    def candidates(self) -> pd.DataFrame:
        """Tabulate the periods that the search found, one series after another.

        The strongest cycle comes first, then its rivals, then any other cycles. Among many
        series, one with no period has a single row, whose relation is "none" or "failed".

        Returns
        -------
        DataFrame
            Columns period, error, probability, relation and unit.

        Examples
        --------
        >>> import trigreg
        >>> table = trigreg.read_table(trigreg.resources.data("sunspots.csv"))
        >>> Job.from_table(table, "period", bounds=(9, 13)).candidates().relation[0]
        'best'
        """
        rows: list[tuple[Any, ...]] = []
        nan = np.nan
        for outcome in self.outcomes:
            search, (number,) = outcome.search, outcome.block.numbers
            if search is None:
                rows.append((number, nan, nan, nan, "failed", nan))
            elif search.cycles:
                found: list[Any] = [*search.candidates, *search.cycles[1:]]
                for one in found:
                    period, error = map(search.length, (one.period, one.error))
                    relation = getattr(one, "relation", "another cycle")
                    error = float(f"{error:.3g}")
                    rows.append((number, period, error, one.probability, relation, search.unit))
            elif self.many:
                rows.append((number, nan, nan, search.no_period, "none", search.unit))
        table = pd.DataFrame(rows, columns=["number", *CANDIDATE_COLUMNS])
        return self._named(table.round({"probability": 4}), CANDIDATE_COLUMNS)

    def _named(self, table: pd.DataFrame, columns: Iterable[str]) -> pd.DataFrame:
        """These columns, sorted by the column `number`. Many series get their names in front."""
        table = table.sort_values("number", kind="stable", ignore_index=True)
        table = table.assign(series=pd.Series(self.names).take(table.number).array)
        return table.reindex(columns=dict.fromkeys(["series", *columns] if self.many else columns))

    def table(self, *columns: Any, **more_columns: Any) -> pd.DataFrame:
        """Tabulate the job's result, with dates and text as they are written to a CSV file.

        Parameters
        ----------
        *columns, **more_columns
            The arguments of `curves`.

        Returns
        -------
        DataFrame
            The curves or, for the command "period", the candidates.

        Examples
        --------
        >>> import trigreg
        >>> table = trigreg.read_table(trigreg.resources.data("sunspots.csv"))
        >>> job = Job.from_table(table, period=11)
        >>> job.table().shape
        (309, 5)
        """
        return files.for_csv(self._result(*columns, **more_columns))

    def _result(self, *columns: Any, **more_columns: Any) -> pd.DataFrame:
        return self.candidates() if self.finds_period else self.curves(*columns, **more_columns)

    def summary(self) -> str:
        """Describe the result in a few lines, followed by any notes and warnings.

        Returns
        -------
        str

        Examples
        --------
        >>> import trigreg
        >>> table = trigreg.read_table(trigreg.resources.data("sunspots.csv"))
        >>> job = Job.from_table(table, period=11)
        >>> job.summary().splitlines()[1]
        'columns            x = year, y = sunspots'
        """
        data = self.samples
        sigma = data.sigma_name and f", sigma = {data.sigma_name}"
        columns = f"{'columns':<19}x = {data.x_name}, y = {data.y_name}{sigma}"
        notes = data.notes[:MAX_LISTED] if self.many else data.notes
        remarks = [f"note: {note}" for note in notes] + [f"warning: {w}" for w in self.warnings]
        if self.many:
            lines = self._describe_many(columns, remarks)
        elif self.fit:
            lines = [self._describe_rows(self.fit), columns, *self._describe_fit(), *remarks]
        else:
            lines = [columns, repr(self.search), *remarks]
        return "\n".join(lines)

    def _describe_rows(self, fit: Fit) -> str:
        (outcome,) = self.outcomes
        usable, outliers = outcome.block.usable, self.samples.lines[fit.outliers]
        n_usable = usable.sum()
        text = f"{'rows':<19}{fit.n_used} used, {usable.size - n_usable} missing"
        if outliers.size:
            lines = cells.listed(map(str, outliers), MAX_LISTED)
            text += f", {outliers.size} set aside as outliers (line {lines})"
        if copies := n_usable - fit.n_used - outliers.size:
            text += f", {copies} left out as repeating other rows"
        return text

    def _describe_fit(self) -> list[str]:
        """The fit's own summary, less the lines for which the job has more exact words."""
        (outcome,) = self.outcomes
        others = outcome.other_cycles
        replaced = ("samples", "another cycle") if others else "samples"
        lines = [line for line in repr(self.fit).splitlines() if not line.startswith(replaced)]
        if self.search:
            chances = ", ".join("{probability:.2f}".format(**one) for one in outcome.statistics)
            subject = "the periods are" if outcome.statistics[1:] else "the period is"
            best = f"{subject} the best from {self.search.range_text}, with probability {chances}"
            lines += [f"note: {note}" for note in (best, others) if note]
        return lines

    def _describe_many(self, columns: str, remarks: list[str]) -> list[str]:
        counts, rows = self.counts(), self.rows
        cyclic = f"{counts['with a cycle']} (q <= {FALSE_DISCOVERY_RATE:g})"
        fields = {**counts, "with a cycle": cyclic}
        lines = [*(f"{name:<19}{text}" for name, text in fields.items() if text), columns]
        if len(rows) > MAX_LISTED:
            lines.append(f"The {MAX_LISTED} with the least p-values; `summary` has them all:")
            rows = rows.sort_values("p_value", kind="stable").head(MAX_LISTED)
        # Failures come first, since they are the series that the result lacks.
        noted = self.by_series.query("note != ''").sort_values(
            "failed", ascending=False, kind="stable"
        )
        notes = [f"{row.series!r}: {row.note}" for row in noted.head(MAX_LISTED).itertuples()]
        if (more := len(noted) - MAX_LISTED) > 0:
            notes.append(f"and {more} more series with a note; see `summary`")
        return [*lines, _as_text(rows), *remarks, *notes]

    def layout(self) -> Layout:
        """Arrange `panels` in a grid.

        Returns
        -------
        panels : list of Panel
        columns : int
        height : float
            That of a row, in inches.

        Examples
        --------
        >>> import trigreg
        >>> table = trigreg.read_table(trigreg.resources.data("sunspots.csv"))
        >>> job = Job.from_table(table, period=11)
        >>> job.layout().columns
        2
        """
        from trigreg.series import pictures  # matplotlib is slow to load

        return pictures.layout(self)

    def panels(self) -> list[Panel]:
        """Picture the result, for `trigreg.plots.show`.

        Returns
        -------
        list of Panel
            For one fit: the curve, its slope, the residuals and any other parts. For one search:
            the evidence and the folded data. For many series: a panel each, or heat maps.

        Examples
        --------
        >>> import trigreg
        >>> table = trigreg.read_table(trigreg.resources.data("sunspots.csv"))
        >>> job = Job.from_table(table, period=11)
        >>> job.panels()[0].title
        'Data and curve'
        """
        return self.layout().panels

    def draw(self, path: str | Path, by_period: pd.DataFrame | None = None) -> None:
        """Save a picture of the result.

        Parameters
        ----------
        path : str or Path
            Its suffix sets the format.
        by_period : DataFrame, optional
            That table, to draw as well if there is a single series.

        Examples
        --------
        >>> import tempfile
        >>> import trigreg
        >>> table = trigreg.read_table(trigreg.resources.data("sunspots.csv"))
        >>> job = Job.from_table(table, period=11)
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     job.draw(f"{folder}/sunspots.svg")
        """
        from trigreg.series import pictures

        pictures.save(pictures.board(self, by_period), path)

    def save(
        self,
        csv: files.Target,
        plot: str | Path | None = None,
        *columns: Any,
        summary: files.Target = None,
        reword: Callable[[str], str] = str,
        by_period: files.Target = None,
        threshold: float | None = None,
        by_subject: files.Target = None,
        **more_columns: Any,
    ) -> None:
        """Write the results. If any of them fails, no file is changed.

        Parameters
        ----------
        csv, summary : str, Path, text stream or None
            Where `table` and `summary_table` go. `files.write_table` lists the formats.
        plot : str or Path, optional
            Where the picture goes.
        reword : callable
            Applied to the summary's notes, to name options as the user knows them.
        by_period, by_subject : str, Path, text stream or None
            Where the tables of `Fit.by_period` and `Fit.by_subject` go. Of several periods, the
            first is taken.
        threshold : float, optional
            As for `Fit.by_period`.
        *columns, **more_columns
            The arguments of `curves`.

        Examples
        --------
        >>> import sys
        >>> import trigreg
        >>> table = trigreg.read_table(trigreg.resources.data("sunspots.csv"))
        >>> job = Job.from_table(table, period=11)
        >>> job.save(sys.stdout, points=2)  # doctest: +ELLIPSIS
        x,y,fit,lower,upper
        1700.0,,...
        1705.5,,...
        """
        tables, periods = [], None
        if csv:
            tables.append((csv, self._result(*columns, **more_columns)))
        if summary:
            rows = self.summary_table
            tables.append((summary, rows.assign(note=rows.note.map(reword))))
        if by_period:
            periods = self._breakdown(lambda fit: fit.cycles[0].by_period(threshold))
            tables.append((by_period, periods))
        if by_subject:
            tables.append((by_subject, self._breakdown(lambda fit: fit.by_subject())))
        files.write_results(tables, plot, partial(self.draw, by_period=periods))

    def _breakdown(self, table_of: Callable[[Fit], pd.DataFrame]) -> pd.DataFrame:
        """A table by period or by subject, for one series after another."""
        pieces = []
        for outcome in self.outcomes:
            if outcome.fit and not np.all(outcome.failed):
                table = table_of(outcome.fit)
                pieces.append(table.assign(number=outcome.block.numbers[table.get("series", 0)]))
        return self._named(pd.concat(pieces), table.columns)

    def save_all(self, stem: str | Path) -> list[str]:
        """Write the curves with all their parts, the picture and, for many series, the summary.

        Where there is a trend or another part, the table has the trend and the total too. No file
        is replaced: if one with other content is in the way, the names get a number.

        Parameters
        ----------
        stem : str or Path
            The names are this, followed by ".csv", "_summary.csv" and ".png".

        Returns
        -------
        list of str
            The paths that were written.

        Examples
        --------
        >>> import tempfile
        >>> import trigreg
        >>> table = trigreg.read_table(trigreg.resources.data("sunspots.csv"))
        >>> job = Job.from_table(table, period=11)
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     [Path(path).name for path in job.save_all(f"{folder}/sunspots")]
        ['sunspots.csv', 'sunspots.png']
        """
        endings = [".csv", "_summary.csv", ".png"] if self.many else [".csv", ".png"]
        parts = self.has_parts
        with tempfile.TemporaryDirectory() as folder:
            drafts = {ending: Path(folder, f"draft{ending}") for ending in endings}
            self.save(
                drafts[".csv"],
                drafts[".png"],
                summary=drafts.get("_summary.csv"),
                derivative=True,
                parts=parts,
                total=parts or self.drifts,
            )
            return files.copy_without_replacing(drafts, stem)


ManyJob = Job  # the name that notebook 15 of release 0.2 imports


def q_values(p: pd.Series) -> pd.Series:
    """Benjamini and Hochberg's: q(i) = min over j >= i of m p(j) / j, for p(1) <= ... <= p(m).

    SciPy has this too, but scipy.stats takes longer to load than most jobs take to run.
    """
    falling = p.dropna().sort_values(ascending=False)
    return (falling * falling.size / np.arange(falling.size, 0, -1)).cummin()


def _as_sentences(notes: list[str]) -> str:
    """Notes share one cell, so each needs its full stop."""
    return " ".join(f"{note.removesuffix('.')}." for note in dict.fromkeys(notes) if note)


def _grid(fit: Fit, points: int) -> Any:
    """Equispaced x over the longest period, close enough that no shorter cycle is aliased."""
    *shorter, longest = sorted(fit.cycles, key=lambda cycle: cycle.period)
    grid = longest.grid(points)
    for cycle in shorter:
        if points < (least := int(2 * (longest.period / cycle.period)) + 1):
            raise ValueError(
                f"`points` cover the longest period, {longest.period_text}, and {points} would "
                f"step over the cycle of {cycle.period_text}; give at least {least}"
            )
    return grid


def _parts(fit: Fit, x: Any, lettered: bool) -> dict[str, Any]:
    """Columns such as cycle_day and cycle_12.42_hours or, if `lettered`, cycle_a and cycle_b."""
    if not (lettered or fit.cycles[1:]):
        return {"cycle": fit.cycles[0](x), "change": fit.change(x)}
    names = (cycle.period_text.removeprefix("1 ").replace(" ", "_") for cycle in fit.cycles)
    named = zip(string.ascii_lowercase if lettered else names, fit.cycles, strict=False)
    cycles = {f"cycle_{name}": cycle(x) for name, cycle in named}
    return {**cycles, "interaction": fit.interaction(x), "change": fit.change(x)}


def _as_text(rows: pd.DataFrame) -> str:
    """The main columns of the summary table, rounded for a terminal."""

    def peak_text(peak: Any) -> str:
        if isinstance(peak, pd.Timestamp):
            return f"{peak:%Y-%m-%d %H:%M}"
        if isinstance(peak, pd.Timedelta):
            return files.clock_time(peak.round("s"))
        # x may be far from 0, so the period sets the decimals.
        return f"{peak:.{max(3 - int(np.log10(rows.period.min())), 0)}f}"

    table = rows[["series", "n", "period", "mean", "amplitude"]].assign(
        series=[cells.quote(f"{name}")[1:-1] for name in rows.series],
        peak=[peak_text(peak) if pd.notna(peak) else "" for peak in rows.peak],
        q_value=rows.q_value.map("{:.2g}".format, na_action="ignore"),
    )
    return table.to_string(index=False, float_format="%.5g", na_rep="")
