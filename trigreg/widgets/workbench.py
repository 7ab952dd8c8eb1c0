"""Upload a file, pick its columns, adjust the curve and save it."""

import html
import io
import math
from collections.abc import Callable
from functools import partial
from pathlib import Path

import ipywidgets as w

from trigreg.job import Job, parse_period
from trigreg.reading.selection import ROW
from trigreg.reading.table import Table, read_table
from trigreg.widgets.live import Picture, lam_slider, move, rests_at, row, slider

_MOST = 1e6  # on the slider; constant data have an infinite lambda


class Workbench(w.VBox):
    """Starts from `file` and these settings. Results are saved in `output_dir`."""

    def __init__(
        self,
        file: str | Path | None = None,
        y: str | None = None,
        x: str | None = None,
        period: str | float | None = None,
        output_dir: str | Path = "output",
    ) -> None:
        self.output_dir, self._busy = Path(output_dir), False
        self._name, self._content = "", b""
        self.table: Table | None = None
        self.job: Job | None = None
        self.upload = w.FileUpload(description="Upload")
        self.x, self.y = w.Dropdown(description="x"), w.Dropdown(description="y")
        self.sigma = w.Dropdown(description="errors")
        hint = "year, day, 12.42h, 360"
        self.period = w.Text(str(period or ""), description="period", placeholder=hint)
        self.period.continuous_update = False
        self.decimal = _picker("decimal", {"point": ".", "comma": ","})
        self.date_order = _picker("date order", {order: order for order in ("dmy", "mdy", "ymd")})
        self.robust = w.Checkbox(description="set outliers aside")
        self.automatic = w.Checkbox(True, description="automatic")
        self.lam, self.s = lam_slider(), slider("s", 0.5, 8, 2, 0.1)
        self.save = w.Button(description="Save")
        self.picture, self.status = Picture(columns=2, height=2.9), w.HTML()
        rows = [
            row(self.upload, self.decimal, self.date_order),
            row(self.x, self.y, self.sigma),
            row(self.period, self.robust),
            row(self.lam, self.s, self.automatic),
        ]
        super().__init__([*rows, self.status, self.picture, self.save])

        steps = [
            ([self.upload], self._take_upload),
            ([self.decimal, self.date_order], self._reread),
            ([self.x, self.y, self.sigma, self.period, self.robust, self.automatic], self._fit),
            ([self.lam, self.s], self._fit_by_hand),
        ]
        for controls, step in steps:
            for control in controls:
                control.observe(partial(self._run, step), "value")
        self.save.on_click(partial(self._run, self._save))
        self.picture.layout.display, self.save.disabled = "none", True
        if file:
            self._name, self._content = Path(file).name, Path(file).read_bytes()
            self._run(partial(self._read, y, x))

    def _run(self, step: Callable[[], str], _: object = None) -> None:
        """Show a step's message or its error; controls that it moves start no other step."""
        if self._busy:
            return
        self._busy = True
        try:
            message = step()
        except ValueError as error:
            self.job, message = None, f"Error: {error}"
        except OSError as error:
            message = f"Error: {error}"
        finally:
            self._busy = False
        self.picture.layout.display = None if self.job else "none"
        self.save.disabled = self.job is None
        text = html.escape(f"{self._name}\n{message}")
        self.status.value = f'<pre style="line-height:1.3;white-space:pre-wrap">{text}</pre>'

    def _take_upload(self) -> str:
        if self.upload.value:
            upload = self.upload.value[-1]
            self._name, self._content = Path(upload["name"]).name, bytes(upload["content"])
            self.period.value, self.automatic.value = "", True  # they belonged to the last file
            self.decimal.value = self.date_order.value = ""
        return self._read()

    def _reread(self) -> str:
        return self._read(self.y.value, self.x.value)

    def _read(self, y: str | None = None, x: str | None = None) -> str:
        self.table = None
        decimal, order = self.decimal.value or None, self.date_order.value or None
        self.table = table = read_table(
            io.BytesIO(self._content), decimal=decimal, date_order=order
        )
        columns = [(name, name) for name in table.columns]
        self.x.options = [("(detect)", ""), ("(row number)", ROW), *columns]
        self.y.options, self.sigma.options = (
            [("(detect)", ""), *columns],
            [("(none)", ""), *columns],
        )
        self.sigma.value = ""
        for picker, name in ((self.y, y), (self.x, x)):
            known = dict(picker.options).values()
            picker.value = (
                name if name in known else table.columns[table.find(name)] if name else ""
            )
        return self._fit()

    def _fit_by_hand(self) -> str:
        fit = self.job.fit if self.job and self.automatic.value else None
        if (
            self.job
            and fit
            and rests_at(self.lam, min(fit.lam, _MOST))
            and abs(self.s.value - fit.s) < 0.05
        ):
            return self.job.summary()  # only the browser's echo of the automatic choice
        self.automatic.value = False
        return self._fit()

    def _fit(self) -> str:
        if self.table is None:
            raise ValueError("upload a CSV, text or xlsx file that can be read")
        samples = self.table.select(
            self.y.value or None, self.x.value or None, self.sigma.value or None
        )
        lam, s = (None, None) if self.automatic.value else (self.lam.value, self.s.value)
        period = parse_period(self.period.value)
        self.job = job = Job(samples, period=period, robust=self.robust.value, lam=lam, s=s)
        if self.automatic.value:
            self.s.value = job.fit.s
        lowest = -2 * self.s.value * math.log10(samples.y.size / 2) - 2
        move(self.lam, min(job.fit.lam, _MOST), lowest, 3)
        self.picture.show(job.panels())
        return job.summary()

    def _save(self) -> str:
        if self.job is None:
            raise ValueError("there is no curve to save yet")
        stem, copy = self.output_dir / f"{Path(self._name).stem}_smoothed", 1
        path = stem
        while any(Path(f"{path}.{suffix}").exists() for suffix in ("csv", "png")):
            copy += 1
            path = Path(f"{stem}_{copy}")
        self.output_dir.mkdir(parents=True, exist_ok=True)
        self.job.save(f"{path}.csv", f"{path}.png")
        return f"{self.job.summary()}\nSaved {path}.csv and {path}.png"


def _picker(label: str, options: dict[str, str]) -> w.Dropdown:
    return w.Dropdown(options=[("(detect)", ""), *options.items()], value="", description=label)
