"""Upload a file, pick its columns, adjust the curve and save it."""

import html
import io
import os
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import ipywidgets as w
import numpy as np

from trigreg import remedies
from trigreg.api import METHODS
from trigreg.inputs import several
from trigreg.job import Job, SearchJob, parse_bounds, parse_floor, parse_period, parse_turn
from trigreg.periods import auto
from trigreg.plots import periods
from trigreg.reading.positions import ROW
from trigreg.reading.table import Table, read_table
from trigreg.series import from_table
from trigreg.series.collection import Split
from trigreg.series.job import ManyJob
from trigreg.smoothing.fit import Fit
from trigreg.widgets.filter_sliders import FilterSliders
from trigreg.widgets.live import Picture, row
from trigreg.widgets.series_form import SeriesForm
from trigreg.widgets.table_form import TableForm, entry, picker
from trigreg.widgets.upload import Upload

_POOLED = "`groups` serves the search alone; `each` gives each group a curve of its own"


class Workbench(w.VBox):
    """Starts from `file` and these settings. Results are saved in `output_dir`.

    `reading` takes the options of read_table.
    """

    def __init__(
        self,
        file: str | Path | None = None,
        y: str | None = None,
        x: str | None = None,
        period: Any = None,
        output_dir: str | Path = "output",
        *,
        sigma: str | float | None = None,
        sigma_column: str | int | None = None,
        method: str = "auto",
        noise: str = "auto",
        robust: bool = False,
        wrap: str | float | None = None,
        floor: str | float | None = None,
        jumps: bool = True,
        change: bool = True,
        each: str | None = None,
        each_column: bool = False,
        each_row: bool = False,
        **reading: Any,
    ) -> None:
        self.output_dir, self._busy, self._name = Path(output_dir), False, ""
        self._source: Path | bytes | None = None
        self.table: Table | None = None
        self.job: Job | ManyJob | None = None
        self._wanted = {"y": y, "x": x, "sigma": sigma, "sigma_column": sigma_column}

        self.upload, self.path = Upload(), entry("or path", "of a file where Jupyter runs")
        self.form = TableForm()
        self.form.fill(reading)
        self.decimal, self.date_order = (self.form.controls[k] for k in ("decimal", "date_order"))
        self.y, self.x = picker("y", {}), picker("x", {})
        self.joined = entry("or join", "Year+Month+Day")
        self.series = SeriesForm(Split(each or None, each_column, each_row))
        self.period = entry("period", "year; 360; day,week; all")
        self.period.value = str(period or "")
        self.find = w.Button(description="Find the period")
        self.between = entry("between", "if known: 20h to 28h")
        self.groups = picker("groups", {}, "(none)")
        self.search_picture = Picture(columns=periods.FOLDED, height=2.6)
        self.search_view = w.VBox()  # holds that picture just after a search
        self.sigma, self.level = picker("errors", {}, "(none)"), entry("noise level", "if known")
        self.method = w.Dropdown(options=METHODS, value=method, description="method")
        self.noise = w.Dropdown(options=("auto", "white", "ar1"), value=noise, description="noise")
        self.robust = w.Checkbox(robust, description="set outliers aside")
        self.jumps = w.Checkbox(jumps, description="allow jumps")
        self.change = w.Checkbox(change, description="allow change")
        self.wrap = entry("full turn", "if y is an angle: 360")
        self.wrap.value = str(wrap or "")
        self.floor = entry("floor", "if y cannot go below: 0")
        self.floor.value = "" if floor is None else str(floor)
        self.automatic = w.Checkbox(True, description="automatic", layout={"width": "190px"})
        self.sliders = FilterSliders(partial(self._run, self._fit_by_hand))
        self.save, self.saved = w.Button(description="Save", disabled=True), w.HTML()
        self.picture, self.status = Picture(columns=2, height=2.9), w.HTML()
        self.view = w.VBox()  # holds the picture while there is a fit
        self.progress = w.Label()
        super().__init__(
            [
                row(self.upload, self.path),
                self.form,
                row(self.y, self.x, self.joined),
                self.series,
                row(self.period, self.between, self.groups),
                row(self.find, self.progress),
                row(self.sigma, self.level, self.wrap),
                row(self.method, self.noise, self.floor),
                row(self.robust, self.jumps, self.change),
                row(self.sliders, self.automatic),
                self.view,
                self.status,
                self.search_view,
                row(self.save, self.saved),
            ]
        )
        self._connect()
        if file:
            self._name, self._source = Path(file).name, Path(file)
            self._run(self._read)

    @property
    def lam(self) -> w.Widget:
        return self.sliders.lam

    @property
    def s(self) -> w.Widget:
        return self.sliders.s

    def _connect(self) -> None:
        # The control for each option that a message may name as its remedy.
        options = {"y": self.y, "x": self.x, "period": self.period, "method": self.method}
        options |= {"sigma_column": self.sigma, "sigma": self.level}
        options |= {"noise": self.noise, "robust": self.robust, "wrap": self.wrap}
        options |= {"floor": self.floor, "jumps": self.jumps, "change": self.change}
        options["groups"] = self.groups
        named = options | self.form.controls | self.series.controls | {"lam": self.lam, "s": self.s}
        named |= {"bounds": self.between, "summary": self.save}
        self._wording = remedies.as_controls({k: c.description for k, c in named.items()})
        steps = [
            ([self.upload], self._take_upload),
            ([self.path], self._take_path),
            (self.form.controls.values(), self._read),
            ([*options.values(), self.joined, self.automatic], self._fit),
        ]
        for controls, step in steps:
            for control in controls:
                control.observe(partial(self._run, step), "value")
        for control in self.series.controls.values():
            control.observe(partial(self._run, partial(self._split_by, control)), "value")
        self.upload.observe(partial(self._run, self._await_upload), "status")
        self.find.on_click(partial(self._run, self._find))
        self.save.on_click(self._save)

    def _run(self, step: Callable[[], str], _: object = None) -> None:
        """Show a step's message or its error; controls that it moves start no other step."""
        if self._busy:
            return
        # Whatever happens now, the last fit no longer belongs to what the controls show.
        self._busy, self.job, self.saved.value = True, None, ""
        self.search_view.children = ()
        message = "Error: trigreg failed; the log has the details"
        try:
            message = remedies.reword(step(), self._wording)
        except (ValueError, OSError, MemoryError) as error:
            message = f"Error: {remedies.reword(str(error) or 'out of memory', self._wording)}"
            self.form.open_for(message)
        finally:
            self._busy = False
            self.progress.value = ""
            if self.job is None:
                self.view.children = ()
            self.save.disabled = self.job is None
            text = html.escape(f"{self._name}\n{message}".strip())
            self.status.value = f'<pre style="line-height:1.3;white-space:pre-wrap">{text}</pre>'

    def _start_over(self, name: str, source: Path | bytes | None) -> None:
        """Forget all that belonged to the last file."""
        self._name, self._source, self.table, self._wanted = name, source, None, {}
        self.form.fill({})
        self.series.fill(Split())
        for control in (
            self.period,
            self.between,
            self.wrap,
            self.floor,
            self.joined,
            self.level,
            self.y,
            self.x,
            self.sigma,
            self.groups,
        ):
            control.value = ""
        self.automatic.value = True
        if not isinstance(source, Path):
            self.path.value = ""

    def _await_upload(self) -> str:
        self._start_over("", None)
        return self.upload.status

    def _take_upload(self) -> str:
        upload = self.upload.value[-1]
        self._start_over(Path(upload["name"]).name, bytes(upload["content"]))
        return self._read()

    def _take_path(self) -> str:
        text = self.path.value.strip().strip("\"'")
        self._start_over(Path(text).name, Path(os.path.expanduser(text)) if text else None)
        return self._read()

    def _read(self) -> str:
        self.table = None
        if self._source is None:
            return "Upload a file, or give its path."
        source = io.BytesIO(self._source) if isinstance(self._source, bytes) else self._source
        self.table = table = read_table(source, **self.form.options())
        # Columns that share a name go by their numbers.
        columns = [
            (name, name if table.columns.count(name) == 1 else str(c))
            for c, name in zip(table.column_numbers, table.columns, strict=True)
        ]
        for control, fixed in [
            (self.y, [("(detect)", "")]),
            (self.x, [("(detect)", ""), ("(row number)", ROW)]),
            (self.sigma, [("(none)", "")]),
            (self.groups, [("(none)", "")]),
        ]:
            before, control.options = control.value, fixed + columns
            control.value = before if before in [value for _, value in control.options] else ""
        self.series.each.options = [value for _, value in columns]
        self._choose_wanted(table, [value for _, value in columns])
        return self._fit()

    def _choose_wanted(self, table: Table, values: list[str]) -> None:
        """Set the controls to the columns that the notebook named, once the file has been read."""
        wanted = {name: str(value) for name, value in self._wanted.items() if value}
        self._wanted = {}
        if "sigma" in wanted and table.matches(wanted["sigma"]):
            wanted["sigma_column"] = wanted.pop("sigma")
        self.level.value = wanted.get("sigma", self.level.value)
        if "x" in wanted and not table.matches(wanted["x"]):
            if "+" in wanted["x"]:
                self.joined.value = wanted.pop("x")
            elif wanted["x"].lower() == ROW:
                self.x.value = wanted.pop("x").lower()
        for name, control in (("y", self.y), ("x", self.x), ("sigma_column", self.sigma)):
            if name in wanted:
                control.value = values[table.find(wanted[name])]

    def _fit_by_hand(self) -> str:
        self.automatic.value = False
        return self._fit()

    def _split_by(self, chosen: w.Widget) -> str:
        """Choices that the new way of splitting has no use for are dropped."""
        self.series.keep_only(chosen)
        split = self.series.split
        if split.each_column or split.each_row:
            self.y.value = ""
        if split.each_row and self.x.value != ROW:
            self.x.value = self.joined.value = ""
        return self._fit()

    def _columns(self, period: Any) -> dict[str, Any]:
        """The arguments of Table.select."""
        return {
            "y": self.y.value or None,
            "x": self.joined.value.strip() or self.x.value or None,
            "sigma": self.level.value.strip() or None,
            "period": period,
            "sigma_column": self.sigma.value or None,
            "groups": self.groups.value or None,
        }

    def _find(self) -> str:
        """Search, put the best period in its box, or all of them if that says "all", and fit it."""
        if self.table is None:
            return self._read()
        word = "all" if self.period.value.strip().lower() == "all" else "auto"
        if self.series.split:  # each series gets its own
            self.period.value = word
            return self._fit()
        self.progress.value = "Searching…"
        bounds = parse_bounds(self.between.value)
        samples = self.table.select(**self._columns(bounds and bounds[0]))
        found = SearchJob(samples, bounds, parse_turn(self.wrap.value))
        if found.search.candidates:
            self.search_picture.show(found.panels())
            self.search_view.children = (self.search_picture,)
        if found.search.period is None:
            return found.summary()
        chosen = several.split(auto.chosen(found.search, word)[0])
        cycles = [one for one in found.search.cycles if one.period in chosen]
        self.period.value = ", ".join(map(found.search.text, cycles))
        return f"The search\n{found.search!r}\n\nThe fit\n{self._fit()}"

    def _fit(self) -> str:
        if self.table is None:
            return self._read()
        options = self._options()
        if self.series.split:
            self.job = self._fit_many(self.table, options)
        else:
            job = Job(self.table.select(**self._columns(options["period"])), **options)
            self._move_sliders([job.fit])
            self.picture.show(job.panels())
            self.view.children, self.job = (self.picture,), job
        return self.job.summary() + f"\nnote: {_POOLED}" * bool(self.groups.value)

    def _options(self) -> dict[str, Any]:
        """The arguments of trigreg.smooth."""
        options = {"period": parse_period(self.period.value), "wrap": parse_turn(self.wrap.value)}
        options |= {"noise": self.noise.value, "robust": self.robust.value}
        options |= {"jumps": self.jumps.value, "change": self.change.value}
        options["floor"] = parse_floor(self.floor.value)
        if not self.automatic.value:
            return options | {"lam": self.lam.value, "s": self.s.value}
        if self.method.value == "morozov" and not (self.level.value.strip() or self.sigma.value):
            raise ValueError("method='morozov' needs `sigma` or `sigma_column`")
        return options | {"method": self.method.value}

    def _fit_many(self, table: Table, options: dict[str, Any]) -> ManyJob:
        def report(done: int, total: int) -> None:
            self.progress.value = f"{done:,} of {total:,} series"

        period = options["period"]
        if auto.is_auto(period) and (bounds := parse_bounds(self.between.value)):
            options, period = options | {"bounds": bounds}, bounds[0]
        found = from_table.collect(table, self.series.split, **self._columns(period))
        job = ManyJob(found, report=report, **options)
        self._move_sliders([part.fit for part in job.results.parts if part.fit])
        panels, columns, height = job.layout()
        picture = Picture(columns, height)
        picture.show(panels)
        for old in set(self.view.children) - {self.picture}:
            old.close()
        self.view.children = (picture,)
        return job

    def _move_sliders(self, fits: list[Fit]) -> None:
        """To the automatic choice: of many series or cycles, the one with the median lambda."""
        samples = max((fit.values.shape[-1] for fit in fits), default=0)
        pairs = [
            pair for fit in fits for pair in zip(*map(np.ravel, (fit.lam, fit.s)), strict=True)
        ]
        pairs = sorted(pair for pair in pairs if not np.isnan(pair).any())
        if pairs and self.automatic.value:
            lam, s = pairs[len(pairs) // 2]
            self.sliders.show(float(lam), float(s), samples)
        elif pairs:
            self.sliders.widen(samples)

    def _save(self, _: object) -> None:
        if self.job is None:  # the click was on its way when the fit was dropped
            return
        stem, copy = self.output_dir / f"{Path(self._name).stem}_smoothed", 1
        path = stem
        while any(Path(f"{path}{end}").exists() for end in (".csv", ".png", "_summary.csv")):
            copy += 1
            path = Path(f"{stem}_{copy}")
        try:
            self.output_dir.mkdir(parents=True, exist_ok=True)
            written = self.job.save_all(path)
        except OSError as error:
            self.saved.value = html.escape(f"Not saved: {error}")
        else:
            self.saved.value = html.escape(f"Saved {' and '.join(written)}")
