"""How a notebook's cells are rearranged to read as a chapter. docs/development.md has the rules."""

import ast
import html
import itertools
import re

from nbformat import NotebookNode
from nbformat.v4 import new_markdown_cell

from book import figures
from book.drawing import calls, is_widget

FOR_JUPYTER = re.compile(r"(?m)^(> )?\*\*In JupyterLab.*(\n.+)*")  # each is a whole paragraph
HELPERS = re.compile(r"(?m)^\*Source of the helpers:\*.*(\n.+)*")
CAPTION = re.compile(r"\s*(\*\*(Figure|Table) \d+\.\*\*.*(\n.+)*)")
# The outcomes that trigreg.report.verdict prints, and the class that colours each.
OUTCOMES = {
    "holds": "holds",
    "holds once corrected": "corrected",
    "does not hold in this run": "fails",
    "not tested in this run": "untested",
}
VERDICT = re.compile(rf"(?m)^(\S.*): ({'|'.join(OUTCOMES)})\.\n((?:    .*\n)*)")


def arrange(notebook: NotebookNode, download_url: str) -> None:
    """Make every change. Call it last, since it adds and removes cells."""
    _drop_what_is_for_jupyter(notebook)
    _move_helpers_to_the_foot(notebook)
    _add_download(notebook, download_url)
    _set_captions(notebook)
    _set_verdicts(notebook)


def name_folds(notebook: NotebookNode) -> None:
    """Fold the widgets' code and the verdicts' too, and say what each folded cell holds."""
    for cell in [*filter(is_widget, notebook.cells), *_verdict_cells(notebook)]:
        cell.metadata["tags"] = list(dict.fromkeys([*cell.metadata.get("tags", []), "hide-input"]))
    for cell in notebook.cells:
        if "hide-input" in cell.metadata.get("tags", []):
            name = _kind(cell)
            cell.metadata["mystnb"] = {"code_prompt_show": name, "code_prompt_hide": name}


def _drop_what_is_for_jupyter(notebook: NotebookNode) -> None:
    notebook.cells = [
        cell
        for cell in notebook.cells
        if {"jupyter-only", "remove-cell"}.isdisjoint(cell.metadata.get("tags", []))
    ]
    for cell in _prose(notebook):
        cell.source = FOR_JUPYTER.sub("", cell.source)


def _move_helpers_to_the_foot(notebook: NotebookNode) -> None:
    for cell in _prose(notebook):
        if found := HELPERS.search(cell.source):
            cell.source = cell.source.replace(found[0], "")
            notebook.cells.append(
                new_markdown_cell(f'<div class="helpers">\n\n{found[0]}\n\n</div>')
            )


def _add_download(notebook: NotebookNode, url: str) -> None:
    """Under the title."""
    title, _, rest = notebook.cells[0].source.partition("\n")
    links = (
        f'<p class="download"><a download href="{url}">Download this notebook</a>, and '
        '<a href="../install.html">get the package</a> to run it.</p>'
    )
    notebook.cells[0].source = f"{title}\n\n{links}\n\n{rest}"


def _set_captions(notebook: NotebookNode) -> None:
    """A code cell and the caption that follows it become one <figure>."""
    for before, cell in list(itertools.pairwise(notebook.cells)):
        found = cell.cell_type == "markdown" and CAPTION.match(cell.source)
        if found and before.cell_type == "code":
            notebook.cells.insert(notebook.cells.index(before), new_markdown_cell("<figure>"))
            rest = cell.source[found.end() :]
            cell.source = f"<figcaption>\n\n{found[1]}\n\n</figcaption></figure>\n{rest}"


def _set_verdicts(notebook: NotebookNode) -> None:
    """The printed verdicts become a list, above the code that reached them."""
    for cell in _verdict_cells(notebook):
        items = ""
        for output in (output for output in cell.outputs if "text" in output):
            items += "".join(_item(*verdict) for verdict in VERDICT.findall(output.text))
            output.text = VERDICT.sub("", output.text)
        cell.outputs = [output for output in cell.outputs if output.get("text") != ""]
        if items:
            verdicts = new_markdown_cell(f'<ul class="verdicts">{items}</ul>')
            notebook.cells.insert(notebook.cells.index(cell), verdicts)


def _item(claim: str, outcome: str, evidence: str) -> str:
    words = html.escape(" ".join(evidence.split()))
    return (
        f'<li><span class="claim">{html.escape(claim)}</span> '
        f'<b class="{OUTCOMES[outcome]}">{outcome}</b> <span class="evidence">{words}</span></li>'
    )


def _verdict_cells(notebook: NotebookNode) -> list[NotebookNode]:
    """The code cells that print verdicts under the heading "Verdict"."""
    found, heading = [], ""
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            heading = [heading, *re.findall(r"(?m)^## (.*)", cell.source)][-1]
        elif cell.cell_type == "code" and heading.startswith("Verdict") and calls(cell, "verdict"):
            found.append(cell)
    return found


def _prose(notebook: NotebookNode) -> list[NotebookNode]:
    return [cell for cell in notebook.cells if cell.cell_type == "markdown"]


def _kind(cell: NotebookNode) -> str:
    if "parameters" in cell.metadata.tags:
        return "Parameters"
    if is_widget(cell):
        return "Code for the controls"
    if figures.pictures(cell):
        return "Code for the figure"
    if calls(cell, "verdict"):
        return "Code for the checks"
    if any(isinstance(line, ast.Import | ast.ImportFrom) for line in ast.parse(cell.source).body):
        return "Imports"
    return "Code"
