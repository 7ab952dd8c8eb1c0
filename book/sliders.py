"""Giving a notebook's widget cells an output that needs no kernel."""

import ast
import contextlib
import io
import json
import re
import tempfile
from pathlib import Path
from typing import Any
from unittest import mock

from nbformat import NotebookNode
from nbformat.v4 import new_output

from book import frames

FILMED = re.compile(r"\b(live|Explorer)\(")  # the widgets that have a `film`
NEEDS_A_KERNEL = (
    '<p class="needs-kernel">This widget needs a running notebook. '
    "In a clone, <code>make lab</code> starts one.</p>"
)


def add_to(notebook: NotebookNode, folder: Path, url: str) -> None:
    """Save the frames in `folder`, which the notebook's page will reach at `url`."""
    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    for cell in filter(_is_widget, cells):
        _set_html(cell, NEEDS_A_KERNEL)
    filmed = [place for place, cell in enumerate(cells) if _is_filmed(cell)]
    if not filmed:
        return
    names: dict[str, Any] = {}
    with (
        tempfile.TemporaryDirectory() as scratch,
        contextlib.chdir(scratch),
        contextlib.redirect_stdout(io.StringIO()),
        mock.patch("trigreg.plots.show"),  # the still pictures are already stored
    ):
        for cell in cells[: filmed[-1] + 1]:
            if _is_filmed(cell):
                film = _last_value(cell.source, names).film()
                _set_html(cell, _player(frames.draw(film, folder) | {"folder": url}))
            elif not _is_widget(cell):
                exec(cell.source, names)


def _is_widget(cell: NotebookNode) -> bool:
    return "skip-execution" in cell.metadata.get("tags", [])


def _is_filmed(cell: NotebookNode) -> bool:
    return _is_widget(cell) and bool(FILMED.search(cell.source))


def _last_value(source: str, names: dict[str, Any]) -> Any:
    """What Jupyter would display for the cell."""
    *before, last = ast.parse(source).body
    exec(ast.unparse(ast.Module(before, [])), names)
    return eval(ast.unparse(last), names)


def _player(description: dict[str, Any]) -> str:
    data = json.dumps(description, separators=(",", ":")).replace("<", "\\u003c")
    return (
        f'<div class="film"><script type="application/json">{data}</script>'
        "<noscript>These sliders need JavaScript.</noscript></div>"
    )


def _set_html(cell: NotebookNode, html: str) -> None:
    cell.outputs = [new_output("display_data", {"text/html": html})]
