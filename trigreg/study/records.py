"""The two records of a study, whose formats docs/studies.md describes.

run.json, in each folder, has an entry for each notebook: what went into its run and what came out.
results.csv has a row for each result of each run, and a column for each parameter.
"""

import csv
import hashlib
import itertools
import json
import os
import platform
import threading
from collections.abc import Sequence
from functools import cache
from importlib import metadata, util
from pathlib import Path
from typing import Any

from trigreg import files, ledger, resources
from trigreg.study import plan
from trigreg.study.execution import Execution
from trigreg.study.plan import OUTPUT_DIR, RUN_COLUMNS, Run

FORMAT_VERSION = 1  # of run.json; raise it when a field goes or changes its meaning
RESULT_COLUMNS = ["result", "value", "text", "note"]
_RECORDED_PACKAGES = [
    *("trigreg", "numpy", "scipy", "pandas"),
    *("matplotlib", "finufft", "pywavelets", "papermill"),
]

Entry = dict[str, Any]
_writing = threading.Lock()  # notebooks that run side by side may share a folder


class RunRecord:
    """A run's `entry` in its folder's run.json, as it is now. With none, the entry is empty."""

    def __init__(self, run: Run) -> None:
        self.run = run
        usual, spare = run.folder / plan.RECORD_NAME, run.folder / plan.SPARE_RECORD_NAME
        is_taken = usual.exists() and _read_entries(usual) is None  # by a file of the user's
        self._path = spare if is_taken or spare.exists() else usual
        self._entries = _read_entries(self._path) or {}
        self.entry = self._entries.get(run.notebook.stem, {})
        succeeded = self.entry.get("status") == "ok"
        self.is_current = succeeded and not self.entry.get("outdated")
        self.last_success = self.entry if succeeded else self.entry.get("last_success", {})
        self._saved = [run.folder / name for name in self.last_success.get("outputs", {})]

    def is_finished(self) -> bool:
        """Whether the run succeeded under today's conditions, and its outputs are untouched."""
        if not self.is_current:
            return False
        return self.entry == {
            **self.entry,
            **conditions(self.run),
            "outputs": _checksums(self._saved, self.run.folder),
        }

    def own_outputs(self) -> list[str]:
        """Files that a parameter names only for the notebook to save, as its last success did."""
        named = plan.input_files(self.last_success.get("parameters", {}), self.run.out)
        return [name for name in named if files.is_among(Path(name), self._saved)]

    def outdate(self) -> None:
        """Note that the run is to be repeated, so that its entry does not count if we stop."""
        if self.is_current:
            self.write({**self.entry, "outdated": True})

    def write(self, entry: Entry) -> None:
        """Replace the run's entry, and keep those of other notebooks."""
        entries = dict(sorted({**self._entries, self.run.notebook.stem: entry}.items()))
        document = {"format_version": FORMAT_VERSION, "notebooks": entries}
        files.write_text(self._path, f"{json.dumps(document, indent=1)}\n")


def conditions(run: Run) -> Entry:
    """All that decides the run's results, as far as can be known before it starts."""
    parameters = run.parameters
    if OUTPUT_DIR in parameters:
        parameters[OUTPUT_DIR] = _relative_if_inside(run.figures, run.folder)
    return {
        "parameters": ledger.plain(parameters),
        **_installation(),
        "notebook": files.checksum(run.notebook),
        "inputs": {name: files.checksum(Path(name)) for name in run.inputs()},
    }


def save(run: Run, before: Entry, execution: Execution) -> Entry:
    """Add the run to its folder's run.json. `before` is its `conditions` when it started."""
    error, outputs, results = execution
    entry = {
        "status": "failed" if error else "ok",
        "error": error,
        **before,
        "outputs": _checksums(outputs, run.folder),
        "results": results,
    }
    with _writing:
        record = RunRecord(run)
        if error and record.last_success:  # its figures are still in the folder
            entry["last_success"] = record.last_success
        record.write(entry)
    return entry


def _read_entries(path: Path) -> dict[str, Entry] | None:
    """None unless the file is a run.json in this format."""
    try:
        document = json.loads(path.read_bytes())
        entries = {name: {**entry} for name, entry in document["notebooks"].items()}
        return entries if document["format_version"] == FORMAT_VERSION else None
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return None


def _checksums(paths: list[Path], folder: Path) -> dict[str, str]:
    """Those of the files that exist, by their names in the folder's record."""
    return {_relative_if_inside(one, folder): files.checksum(one) for one in paths if one.is_file()}


def _relative_if_inside(path: Path, folder: Path) -> str:
    """Relative paths let the folder be moved."""
    path, home = Path(os.path.abspath(path)), os.path.abspath(folder)
    return (path.relative_to(home) if path.is_relative_to(home) else path).as_posix()


@cache
def _installation() -> Entry:
    versions: dict[str, str | None] = {"python": platform.python_version()}
    for package in _RECORDED_PACKAGES:
        try:
            versions[package] = metadata.version(package)
        except metadata.PackageNotFoundError:
            versions[package] = None
    # The code has a checksum too, since in a clone it changes while its version does not.
    core: Any = util.find_spec("trigreg_core")
    code = [*sorted(Path(resources.__file__).parent.rglob("*.py")), Path(core.origin)]
    data = resources.folder("data")
    return {
        "versions": versions,
        "platform": f"{platform.system()} {platform.machine()}",
        "source": hashlib.sha256("".join(map(files.checksum, code)).encode()).hexdigest(),
        "bundled_data": _checksums(sorted(data.glob("*.csv")), data),
    }


def table_path(out: Path, runs: Sequence[Run]) -> Path:
    """Where results.csv goes. It may replace only an earlier table, and none that a run reads."""
    inputs = {name for run in runs for name in run.inputs()}
    prefixes = itertools.chain(["trigreg-"], map("trigreg-{}-".format, itertools.count(2)))
    path = out / plan.TABLE_NAME
    while path.exists() and (not plan.is_results_table(path) or files.is_among(path, inputs)):
        path = out / f"{next(prefixes)}{plan.TABLE_NAME}"
    return path


def write_table(path: Path, ended: Sequence[tuple[Run, Entry]]) -> None:
    """Write results.csv. A run with no results still has a row."""
    headings = {
        name: f"parameter {name}" if name in (*RUN_COLUMNS, *RESULT_COLUMNS) else name
        for _, entry in ended
        for name in entry["parameters"]
        if name != OUTPUT_DIR
    }
    rows = [[*RUN_COLUMNS, *headings.values(), *RESULT_COLUMNS]]
    for run, entry in ended:
        start = [run.notebook.stem, run.subfolder or ".", entry["status"]]
        values = [*map(entry["parameters"].get, headings)]
        for result in entry.get("results") or [{"note": entry["error"]}]:
            name, number, *texts = map(result.get, RESULT_COLUMNS)
            rows += [[*map(files.inert, [*start, *values, name]), number, *map(files.inert, texts)]]
    with (
        files.replacing(path) as draft,
        draft.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file,
    ):
        csv.writer(file).writerows(
            rows
        )  # its line ending makes it quote a lone carriage return too
