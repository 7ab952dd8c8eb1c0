"""What stands in the book for a notebook's widgets, which would need a kernel."""

import itertools
import json
from typing import Any

from nbformat import NotebookNode
from nbformat.v4 import new_output

from book import explorer
from book.drawing import Drawings, calls, code_cells, is_widget

NEEDS_A_KERNEL = (
    '<p class="needs-kernel">In JupyterLab, the notebook has controls here. They need Python, so '
    '<a href="../install.html">get the package</a> to use them. To smooth one period of equally '
    "spaced numbers in your browser, paste them into "
    '<a href="../index.html">the first page</a>.</p>'
)
EXPLORER_PARAMETERS = ("signal", "n", "snr_db", "s", "lam", "seed")


def add_to(notebook: NotebookNode, drawings: Drawings, url: str) -> None:
    """Give each widget cell an output. The chapter reaches the frames' folder at `url`."""
    for cell, film in itertools.zip_longest(code_cells(notebook), drawings.films):
        if not is_widget(cell) or "jupyter-only" in cell.metadata.tags:
            continue
        if film:
            html = _player(film | {"folder": url})
        elif calls(cell, "Explorer"):
            parameters = _parameters(notebook)
            html = explorer.in_chapter(**{name: parameters[name] for name in EXPLORER_PARAMETERS})
            _move_steps_below(cell, notebook)
        else:
            html = NEEDS_A_KERNEL
        cell.outputs = [new_output("display_data", {"text/html": html})]
        # The line that reminds a reader to run the earlier cells has no use here.
        lines = cell.source.splitlines()
        cell.source = "\n".join(line for line in lines if " in dir(), " not in line)


def _parameters(notebook: NotebookNode) -> dict[str, Any]:
    (cell,) = (cell for cell in notebook.cells if "parameters" in cell.metadata.get("tags", []))
    values: dict[str, Any] = {}
    exec(cell.source, values)
    return values


def _move_steps_below(widget: NotebookNode, notebook: NotebookNode) -> None:
    """In JupyterLab the list of things to try is part of the explorer, so keep them together."""
    for cell in code_cells(notebook):
        if calls(cell, "things_to_try"):
            notebook.cells.remove(cell)
            cell.metadata.tags = ["remove-input"]
            notebook.cells.insert(notebook.cells.index(widget) + 1, cell)


def _player(description: dict[str, Any]) -> str:
    data = json.dumps(description, separators=(",", ":")).replace("<", "\\u003c")
    return (
        f'<div class="film"><script type="application/json">{data}</script>'
        "<noscript>These sliders need JavaScript.</noscript></div>"
    )
