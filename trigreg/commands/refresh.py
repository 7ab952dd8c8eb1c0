"""`python -m trigreg.commands.refresh DIR`: copy a run's outputs into a clone."""

import sys
from pathlib import Path

import nbformat

from trigreg import files


def refresh(run: Path, clone: Path) -> None:
    """Only outputs are taken from the run, so that no time or path of it is stored."""
    for made in sorted(run.iterdir()):
        if made.suffix != ".ipynb":
            files.copy(made, clone / "figures" / made.name)
            continue
        path = clone / "notebooks" / made.name
        stored = nbformat.read(path, as_version=4)
        executed = {cell.id: cell for cell in nbformat.read(made, as_version=4).cells}
        count = 0
        for cell in (cell for cell in stored.cells if cell.cell_type == "code"):
            skipped = "skip-execution" in cell.metadata.get("tags", [])
            count += not skipped
            cell.execution_count = None if skipped else count
            cell.outputs = [] if skipped else _joined(executed[cell.id].outputs, count)
        files.write_text(path, nbformat.writes(stored) + "\n")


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


if __name__ == "__main__":
    refresh(Path(sys.argv[1]), Path.cwd())
