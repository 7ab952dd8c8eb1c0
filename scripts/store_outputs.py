"""Run the notebooks, and store their outputs and figures in this clone.

    python scripts/store_outputs.py          # all of them, as `make figures` does
    python scripts/store_outputs.py 08 12    # only these

Each stored notebook is also made ready for a reader who opens it in JupyterLab; see `prepare`.
"""

import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import nbformat
from nbformat.v4 import new_markdown_cell, new_output

# The paper has three figures and two tables. Whatever else a notebook saves is ours.
IN_THE_PAPER = re.compile(r"(figure[1-3]|table[12])[_.]")
DRAWN_WITH = ["trigreg", "numpy", "scipy", "matplotlib"]

README = """# Figures and tables

The paper's figures and tables, by its numbers. `make figures` writes them, and this page.

| In the paper | Files | Notebook |
|---|---|---|
{paper}

Those in `beyond/` are ours.

| File | Notebook |
|---|---|
{ours}

Made with {versions}.
"""

RUN_FIRST = (
    '<div class="alert alert-info"><b>To begin, choose Run ▸ Run All Cells in the menu.</b> '
    "The results below are stored from an earlier run. Controls appear, and single cells can be "
    "run, only after that step.</div>"
)
PLACEHOLDER = "The controls appear here when you choose Run ▸ Run All Cells."
PLACEHOLDER_STYLE = "border:1px dashed #888;border-radius:4px;padding:1.5em;text-align:center"
GUARD = 'assert "{}" in dir(), "Choose Run ▸ Run All Cells first."\n'
WIDGET_CALL = re.compile(r"\b(live|Explorer|Workbench)\(")


def store(run: Path, clone: Path) -> None:
    """Store the outputs and figures of each notebook that succeeded in the folder `run`."""
    record = run / "run.json"
    recorded = json.loads(record.read_bytes())["notebooks"] if record.exists() else {}
    entries = {
        name: entry
        for name, entry in recorded.items()
        if entry["status"] == "ok" and not entry.get("outdated")
    }
    if not entries:
        raise ValueError(f"{run} holds no finished run of trigreg reproduce")
    makers: dict[str, str] = {}
    for notebook, entry in entries.items():
        _store_outputs(run / f"{notebook}.ipynb", clone / "notebooks" / f"{notebook}.ipynb")
        makers |= {name: notebook for name in entry["outputs"] if not name.endswith(".ipynb")}
    for name in makers:
        target = clone / "figures" / _place(name)
        target.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(run / name, target)
    if entries.keys() == {path.stem for path in clone.glob("notebooks/*.ipynb")}:
        versions = next(iter(entries.values()))["versions"]
        _write(clone / "figures/README.md", _readme(makers, versions))


def prepare(notebook: nbformat.NotebookNode) -> None:
    """Make a notebook ready to be opened in JupyterLab. Doing so twice changes nothing more.

    A notebook with stored outputs looks as if it had run, so a notice under the introduction
    gives the first step, and each widget's place repeats it. JupyterLab ignores the tag
    `hide-input`, so those cells are collapsed in its own way, but for the parameters.
    """
    notice = new_markdown_cell(RUN_FIRST, id="run-first", metadata={"tags": ["remove-cell"]})
    notebook.cells = [cell for cell in notebook.cells if cell.get("id") != notice.id]
    notebook.cells.insert(1, notice)
    for cell in (cell for cell in notebook.cells if cell.cell_type == "code"):
        tags = cell.metadata.get("tags", [])
        cell.metadata.pop("jupyter", None)
        if "hide-input" in tags and "parameters" not in tags:
            cell.metadata["jupyter"] = {"source_hidden": True}
        if "skip-execution" in tags:
            html = f'<p style="{PLACEHOLDER_STYLE}">{PLACEHOLDER}</p>'
            cell.outputs = [
                new_output("display_data", {"text/html": html, "text/plain": PLACEHOLDER})
            ]
            cell.execution_count = 0  # shown as not run; nbval refuses an output with no count
            called = WIDGET_CALL.search(cell.source)
            if called and GUARD.format(called[1]) not in cell.source:
                cell.source = GUARD.format(called[1]) + cell.source


def _place(name: str) -> str:
    return name if IN_THE_PAPER.match(name) else f"beyond/{name}"


def _readme(makers: dict[str, str], versions: dict[str, str]) -> str:
    """`makers` gives the notebook that saved each file."""
    numbered: dict[tuple[str, str], list[str]] = {}
    ours = []
    for name, notebook in makers.items():
        link, source = f"[{name}]({_place(name)})", f"[{notebook}](../notebooks/{notebook}.ipynb)"
        if found := IN_THE_PAPER.match(name):
            title = f"{found[1][:-1].capitalize()} {found[1][-1]}"
            numbered.setdefault((title, source), []).append(link)
        else:
            ours.append(f"| {link} | {source} |")
    paper = [
        f"| {title} | {', '.join(links)} | {source} |"
        for (title, source), links in sorted(numbered.items())
    ]
    drawn_with = ", ".join(f"{package} {versions[package]}" for package in DRAWN_WITH)
    return README.format(paper="\n".join(paper), ours="\n".join(ours), versions=drawn_with)


def _store_outputs(made: Path, path: Path) -> None:
    """Only outputs are taken from the run, so that no time or path of it is stored."""
    stored = nbformat.read(path, as_version=4)
    executed = {cell.id: cell for cell in nbformat.read(made, as_version=4).cells}
    cells = [
        cell
        for cell in stored.cells
        if cell.cell_type == "code" and "skip-execution" not in cell.metadata.get("tags", [])
    ]
    for count, cell in enumerate(cells, 1):
        cell.execution_count, cell.outputs = count, _joined(executed[cell.id].outputs, count)
    prepare(stored)
    _write(path, nbformat.writes(stored) + "\n")


def _joined(outputs: list[nbformat.NotebookNode], count: int) -> list[nbformat.NotebookNode]:
    """Where a stream is cut into messages depends on timing, so join the pieces."""
    joined: list[nbformat.NotebookNode] = []
    for output in outputs:
        if "execution_count" in output:
            output.execution_count = count
        if output.output_type == "stream" and joined and joined[-1].get("name") == output.name:
            joined[-1].text += output.text
        else:
            joined.append(output)
    return joined


def _write(path: Path, text: str) -> None:
    """Through a draft, so that an interruption cannot leave half a notebook."""
    path.parent.mkdir(exist_ok=True)
    draft = path.with_name(f".{path.name}")
    draft.write_text(text, encoding="utf-8", newline="\n")
    draft.replace(path)


def main(names: list[str]) -> int:
    """Run the named notebooks, or all. Those that succeed are stored even if another fails."""
    clone = Path(__file__).resolve().parents[1]
    run = clone / "build/reproduce"
    shutil.rmtree(run, ignore_errors=True)
    command = [sys.executable, "-m", "trigreg", "reproduce", *names, "--out", str(run)]
    status = subprocess.run(command, cwd=clone).returncode
    try:
        store(run, clone)
    except ValueError as error:
        sys.exit(str(error))
    return status


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
