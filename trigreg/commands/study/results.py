"""results.csv: a row for each run and result, with a column for each parameter."""

import csv
import io
from collections.abc import Sequence
from pathlib import Path

from trigreg import files
from trigreg.commands.study import own_files
from trigreg.commands.study.own_files import OUTPUT_DIR, RUN_COLUMNS
from trigreg.commands.study.plan import Run
from trigreg.commands.study.record import Entry
from trigreg.files import inert

RESULT_COLUMNS = ["result", "value", "text", "note"]


def path_in(out: Path, runs: Sequence[Run]) -> Path:
    """Where the table goes. It may replace only an earlier table, and none that a run reads."""
    inputs = {name for run in runs for name in run.inputs()}
    return next(
        path
        for path in map(out.joinpath, own_files.table_names())
        if not path.exists() or (own_files.is_table(path) and not files.is_among(path, inputs))
    )


def write(path: Path, ended: Sequence[tuple[Run, Entry]]) -> None:
    """Write the table. A run with no results still has a row."""
    used = dict.fromkeys(name for _, entry in ended for name in entry["parameters"])
    names = [name for name in used if name != OUTPUT_DIR]
    taken = RUN_COLUMNS + RESULT_COLUMNS
    headings = [f"parameter {name}" if name in taken else name for name in names]

    text = io.StringIO()
    table = csv.writer(text)  # its line ending makes it quote a lone carriage return too
    table.writerow(RUN_COLUMNS + headings + RESULT_COLUMNS)
    for run, entry in ended:
        start = [run.notebook.stem, run.subfolder or ".", entry["status"]]
        start += [entry["parameters"].get(name) for name in names]
        for result in entry["results"] or [{"note": entry["error"]}]:
            name, value, words, note = map(result.get, RESULT_COLUMNS)
            table.writerow([*map(inert, [*start, name]), value, inert(words), inert(note)])

    with files.replacing(path) as draft:
        draft.write_bytes(text.getvalue().encode(errors="backslashreplace"))
