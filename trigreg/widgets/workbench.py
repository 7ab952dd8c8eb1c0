"""The form of notebook 15: choose a file, a column and a period, and see and keep the curve."""

import html
import io
import os
import statistics
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import ipywidgets as w
import numpy as np

from trigreg import options
from trigreg.job import Job
from trigreg.plots import periods
from trigreg.plots.fits import arrange
from trigreg.reading.table import read_table
from trigreg.widgets.form import Download, Form, Upload
from trigreg.widgets.live import Picture, Viewport, move, row

PICTURE_WIDTH, CURVE_HEIGHT, PANEL_HEIGHT = 6.25, 3.3, 2.4  # inches
MAX_SLIDER_LAMBDA = 1e6  # constant data have an infinite λ
# The three ways of splitting a table exclude each other, and two need no column of values.
_EXCLUDES: dict[str, dict[str, Any]] = {
    "each": {"each_column": False, "each_row": False},
    "each_column": {"each": "", "each_row": False, "y": ""},
    "each_row": {"each": "", "each_column": False, "y": "", "x": ""},
}
_GROUPS_NOTE = "\nnote: `groups` serves the search alone; `each` gives each group its own curve"
_DOWNLOADS = {
    "Download CSV": ".csv",
    "Download picture": ".png",
    "Download summary": "_summary.csv",
}
# The buttons that stand for the options of the command's output, where a message names one.
_LABELS_OF_OUTPUTS = {
    "trend": "Download CSV",
    "total": "Download CSV",
    "parts": "Download CSV",
    "summary": "Download summary",
}


def _action(method: Callable[..., str]) -> Callable[..., None]:
    """Make a callback of a method of `Workbench`, which shows the method's message or its error."""

    def callback(self: "Workbench", *event: object) -> None:
        if self._busy:  # a control that the action moves starts no other action
            return
        # Whatever happens now, the last fit no longer belongs to what the controls show.
        self._busy, self.job, self.saved.value = True, None, ""
        _reveal(self._evidence_fold, False)
        message = "Error: trigreg failed; JupyterLab's log console has the details."
        try:
            message = method(self, *event)
        except (ValueError, OSError, MemoryError) as error:
            message = f"Error: {str(error) or 'out of memory'}"
        finally:
            self._busy = False
            self._present(options.in_labels(message, self._labels))

    return callback


class Workbench(w.HBox):
    """A form that reads a table, fits its curve, and saves or downloads the result.

    An error never leaves the form: it is shown above the picture, with the control that would
    help. A new file starts from the default settings.

    Parameters
    ----------
    file : str or Path, optional
        The table to start with.
    y, x : str, optional
        Its columns of values and of times or positions.
    period : optional
        As for `trigreg.smooth`. If it is left empty, the form searches for one and offers it.
    output_dir : str or Path
        Where Save writes. No file is ever replaced.
    **settings
        Other options of `trigreg.options.OPTIONS`, such as `robust` or `decimal`.

    Attributes
    ----------
    table : Table or None
        The file, as it was read.
    job : trigreg.job.Job or None
        The result that is shown.
    y, period, method, ... : widgets
        The control of each option, under the option's name.

    Examples
    --------
    >>> from trigreg import resources
    >>> form = Workbench(resources.data("seattle-weather.csv"), "temp_max", period="year")
    >>> form.y.value = "wind"
    >>> form.job.samples.y_name
    'wind'
    """

    def __init__(
        self,
        file: str | Path | None = None,
        y: str | None = None,
        x: str | None = None,
        period: Any = None,
        output_dir: str | Path = "output",
        **settings: Any,
    ) -> None:
        self.output_dir, self._busy = Path(output_dir), False
        self.table: Any = None
        self.job: Job | None = None
        self._source: Path | bytes | None = Path(file) if file else None
        self._name, self._is_new_file, self._found = Path(file or "").name, False, ""
        self.form = Form()
        self.form.fill({"y": y, "x": x, "period": period, **settings})
        self.__dict__.update(self.form.controls, automatic=self.form.automatic)
        self._labels = {name: control.description for name, control in self.form.controls.items()}
        self._labels |= _LABELS_OF_OUTPUTS

        self.upload, self._download = Upload(), Download()
        self.path = w.Text(placeholder="or type a path, then Enter", continuous_update=False)
        self.find = w.Button(description="Find the period")
        self.offer = w.Button(button_style="primary")
        self.save = w.Button(description=f"Save in {self.output_dir.name}/")
        self.downloads = {end: w.Button(description=label) for label, end in _DOWNLOADS.items()}
        self.status, self.summary, self.saved = w.HTML(), w.HTML(), w.HTML()
        self.picture, self._checks, self._evidence = (Picture(PICTURE_WIDTH) for _ in range(3))
        self._checks_fold = w.Accordion([self._checks], titles=["Residuals and other parts"])
        self._evidence_fold = w.Accordion([self._evidence], titles=["Evidence for the period"])
        self._keep = row(*self.downloads.values(), self.save)

        main = w.VBox([self.upload, self.path, self.y, self.period, self.find])
        controls = w.VBox([main.add_class("trigreg-main"), self.form.sections])
        viewport = Viewport(self.picture, self._checks, self._evidence)
        above = [viewport, self.status, self.offer, self.picture, self._keep, self.saved]
        below = [self.summary, self._checks_fold, self._evidence_fold, self._download]
        result = w.VBox([*above, *below]).add_class("trigreg-result")
        super().__init__([controls.add_class("trigreg-form"), result])
        self.add_class("trigreg-app").layout.flex_flow = "row wrap"

        for name, control in [*self.form.controls.items(), ("automatic", self.automatic)]:
            control.observe(partial(self._changed, name), "value")
        self.upload.observe(self._await_upload, "status")
        self.upload.observe(self._take_upload, "value")
        self.path.observe(self._take_path, "value")
        self.find.on_click(self._find)
        self.offer.on_click(self._take_offer)
        self.save.on_click(self._save)
        for end, button in self.downloads.items():
            button.on_click(partial(self._hand_over, end))
        self._open()

    def _present(self, message: str) -> None:
        """Put remarks above the picture, where they are seen, and the numbers below it."""
        job, lines = self.job, message.splitlines()
        numbers = [line for line in lines if job and not line.startswith(("note:", "warning:"))]
        remarks = [line for line in lines if line not in numbers]
        text = "".join(f"<span>{html.escape(line)}\n</span>" for line in numbers)
        self.summary.value = f"<pre>{text}</pre>"
        self._say(*remarks, style="problem" if not job or job.warnings else "")
        if not job:
            self.form.unfold_for(message)
        self.offer.description = f"These data seem to repeat. Use the period found: {self._found}"
        _reveal(self.offer, self._found and not self.period.value)
        _reveal(self.picture, job)
        _reveal(self._keep, job)
        _reveal(self._checks_fold, job and not job.many)
        _reveal(self.downloads["_summary.csv"], job and job.many)

    def _say(self, *lines: str, style: str = "busy") -> None:
        text = "</p><p>".join(map(html.escape, lines))
        self.status.value = (
            f'<div class="trigreg-message {style}" role="status">'
            f"<b>{html.escape(self._name)}</b><p>{text}</p></div>"
        )

    def _start_over(self, name: str, source: Path | bytes | None) -> None:
        """Forget all that belonged to the last file."""
        self._name, self._source, self._is_new_file = Path(name).name, source, True
        self.table, self._found = None, ""
        self.form.fill({})
        if not isinstance(source, Path):
            self.path.value = ""

    @_action
    def _open(self) -> str:
        return self._read()

    @_action
    def _await_upload(self, _: object) -> str:
        self._start_over("", None)
        return self.upload.status

    @_action
    def _take_upload(self, _: object) -> str:
        (upload,) = self.upload.value
        self._start_over(upload["name"], bytes(upload["content"]))
        return self._read()

    @_action
    def _take_path(self, _: object) -> str:
        text = self.path.value.strip(" \"'")
        self._start_over(text, Path(os.path.expanduser(text)) if text else None)
        return self._read()

    def _take_offer(self, _: object) -> None:
        self.period.value = self._found

    @_action
    def _changed(self, name: str, change: Any) -> str:
        if name in ("lam", "s"):
            self.automatic.value = False
        if change.new:
            for other, blank in _EXCLUDES.get(name, {}).items():
                self.form.controls[other].value = blank
        if self.table is None or name in options.pick(self.form.controls, "reading"):
            return self._read()
        return self._suggest() if name in ("y", "x", "period") else self._fit()

    def _read(self) -> str:
        self.table = None
        if self._source is None:
            return "Upload a file, or type its path."
        self._say("Reading the file…")
        source = io.BytesIO(self._source) if isinstance(self._source, bytes) else self._source
        self.table = table = read_table(source, **options.pick(self.form.values(), "reading"))
        # Columns that share a name go by their numbers.
        pairs = zip(table.columns, table.column_numbers, strict=True)
        self.form.list_columns([f"{n if table.columns.count(n) == 1 else k}" for n, k in pairs])
        return self._suggest()

    def _suggest(self) -> str:
        """Fit; but if no period is given, first search for one to offer.

        An empty period means that the record is one whole period, as a scan through 360° is. A
        record with dates seldom is, so for a new file of that kind the offer is taken at once.
        """
        self._found = ""
        if not (self.period.value or self._is_split()):
            try:
                search = self._search()
                adopt, self._is_new_file = self._is_new_file and search.unit == "days", False
                if adopt and self._found:
                    note = f"note: no period was given, and the search found {self._found}."
                    return f"{note}\n{self._accept()}"
            except ValueError:  # a period that cannot be fitted is no offer; the fit tells the rest
                self.period.value = self._found = ""
        return self._fit()

    def _is_split(self) -> bool:
        return any(self.form.controls[name].value for name in _EXCLUDES)

    def _search(self) -> Any:
        """Search, draw the evidence, and keep the text of the strongest cycle's period."""
        self._say("Searching for the period…")
        job = Job.from_table(self.table, "period", **self.form.values())
        search = job.search
        self._found = search.text(search.cycles[0]) if search.cycles else ""
        self._show_evidence(job)
        return search

    def _show_evidence(self, job: Job) -> None:
        if job.search and job.search.candidates:
            evidence, *folds = periods.panels(job.search, job.samples.x_name, job.samples.y_name)
            evidence.span = 2
            self._evidence.show([evidence, *folds], arrange(folds, 2), PANEL_HEIGHT)
            _reveal(self._evidence_fold, True)

    @_action
    def _find(self, _: object) -> str:
        """Fit the strongest cycle, or every one if the period says "all"."""
        if self.table is None:
            return self._read()
        if self.period.value.strip().lower() == "all":
            return self._fit()
        if self._is_split():  # each series gets its own
            self.period.value = "auto"
            return self._fit()
        search = self._search()
        if not self._found:
            self._evidence_fold.selected_index = 0
            return f"No period from {search.range_text} stands out from the noise."
        return f"{self._accept()}\n\nThe search\n{search!r}"

    def _accept(self) -> str:
        self.period.value = self._found
        return self._fit()

    def _fit(self) -> str:
        def progress(done: int, total: int) -> None:
            self._say(f"Fitting… {done:,} of {total:,} series")

        self._say("Fitting…")
        job = Job.from_table(self.table, progress=progress, **self.form.values())
        panels, columns, height = job.layout()
        if not job.many:
            count = len(job.fit.cycles)
            panels, checks = panels[:count], panels[count:]
            self._checks.show(checks, arrange(checks, 2), PANEL_HEIGHT)
            columns, height = arrange(panels, 2), CURVE_HEIGHT if count == 1 else PANEL_HEIGHT
        self.picture.show(panels, min(columns, 2), height)
        self._show_evidence(job)
        self._move_sliders(job)
        self.job = job
        return job.summary() + (_GROUPS_NOTE if self.groups.value else "")

    def _move_sliders(self, job: Job) -> None:
        """To the automatic choice: of many series or cycles, the one with the median λ."""
        pairs = [
            pair
            for fit in job.fits
            for pair in np.broadcast(fit.lam, fit.s)
            if not np.isnan(sum(pair))
        ]
        if pairs:
            lam, self.s.value = statistics.median_high(pairs)
            degree = max(fit.values.shape[-1] for fit in job.fits) / 2
            # At the left end, even the highest frequency has a filter factor of 0.99.
            lowest = -2 * self.s.value * np.log10(degree) - 2
            move(self.lam, min(lam, MAX_SLIDER_LAMBDA), lowest, 3)

    def _write(self, folder: Path) -> list[str]:
        """Write the result's files, and say if that fails."""
        try:
            folder.mkdir(parents=True, exist_ok=True)
            # A click may have been on its way when the fit was dropped.
            stem = Path(folder, f"{Path(self._name).stem}_smoothed")
            return self.job.save_all(stem) if self.job else []
        except (ValueError, OSError) as error:
            self.saved.value = html.escape(f"Not saved: {error}")
            return []

    def _save(self, _: object) -> None:
        if written := self._write(self.output_dir):
            self.saved.value = html.escape(f"Saved {' and '.join(written)}")

    def _hand_over(self, end: str, _: object) -> None:
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            self._write(folder)
            for path in folder.glob(f"*_smoothed{end}"):
                self._download.send({"name": path.name}, [path.read_bytes()])


def _reveal(widget: w.Widget, shown: object) -> None:
    widget.layout.display = None if shown else "none"
