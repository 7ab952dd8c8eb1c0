"""The project as a download, and the page that offers it.

trigreg is on no package index, and a copy of the book may be served from anywhere. So the book
carries the source itself. It names the repository and its own address only when the build is told
them, as .github/workflows/book.yml does.
"""

import os
import subprocess
import tomllib
import zipfile
from pathlib import Path

import jinja2
import nbformat

from book.drawing import code_cells, is_widget

RUN_FIRST = "> **To begin, choose *Run ▸ Run All Cells* in the menu.**"
TIMELESS = (1980, 1, 1, 0, 0, 0)  # the earliest date in a zip file, so that rebuilds agree


def add(clone: Path, static: Path) -> str:
    """Write the archive in the folder `static`, and return the page as Markdown."""
    project = tomllib.loads((clone / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    folder = f"{project['name']}-{project['version']}"
    archive = static / f"{folder}.zip"
    with zipfile.ZipFile(archive, "w") as packed:
        for path in _files(clone):
            name = path.relative_to(clone)
            if name.parts[0] == "figures" and path.suffix in (".png", ".pdf"):
                continue  # `make figures` draws them
            entry = zipfile.ZipInfo(f"{folder}/{name.as_posix()}", TIMELESS)
            entry.external_attr = path.stat().st_mode << 16
            is_chapter = name.parts[0] == "notebooks" and path.suffix == ".ipynb"
            content = without_outputs(path).encode() if is_chapter else path.read_bytes()
            packed.writestr(entry, content, zipfile.ZIP_DEFLATED, 9)
    text = Path(__file__).with_name("install.md").read_text(encoding="utf-8")
    return jinja2.Template(text, trim_blocks=True).render(
        folder=folder,
        megabytes=f"{archive.stat().st_size / 1e6:.1f}",
        repository=os.environ.get("TRIGREG_REPOSITORY_URL", "").rstrip("/"),
        site=os.environ.get("TRIGREG_BOOK_URL", "").rstrip("/"),
    )


def without_outputs(path: Path) -> str:
    """The notebook, ready to run. Its outputs are 95 % of its size, and the chapter shows them."""
    notebook = nbformat.read(path, as_version=4)
    for cell in code_cells(notebook):
        if not is_widget(cell):  # whose output only says how to begin
            cell.outputs, cell.execution_count = [], None
    for cell in notebook.cells:
        if cell.get("id") == "run-first":  # it speaks of stored results
            cell.source = RUN_FIRST
    return f"{nbformat.writes(notebook)}\n"


def _files(clone: Path) -> list[Path]:
    """What git tracks, so that nobody's own data is published; outside git, all but products."""
    if (clone / ".git").exists():
        listed = subprocess.run(
            ["git", "ls-files", "-z"], cwd=clone, capture_output=True, check=True
        )
        paths = [clone / os.fsdecode(name) for name in listed.stdout.split(b"\0")]
        return [path for path in paths if path.is_file()]
    ignored = [line.strip("/") for line in (clone / ".gitignore").read_text("utf-8").split()]
    found = []
    for folder, inner, names in os.walk(clone):
        inner[:] = [name for name in inner if not any(map(Path(name).match, ignored))]
        found += [Path(folder, name) for name in names if not any(map(Path(name).match, ignored))]
    return sorted(found)
