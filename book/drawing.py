"""Running a notebook to draw what it does not store, and a cache of the result.

A notebook stores each figure at the width of a page, and nothing for its sliders. So the book runs
it again, to draw each panel at the width of a phone, and a frame for each setting of the sliders.
That takes most of a build's time. The pictures are therefore kept, and drawn again only when the
notebook's code, a module that it imported, the data or a library has changed.
"""

import ast
import contextlib
import hashlib
import io
import json
import multiprocessing
import os
import shutil
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from dataclasses import asdict, dataclass, field
from importlib import metadata
from pathlib import Path
from typing import Any
from unittest import mock

import nbformat
from nbformat import NotebookNode
from threadpoolctl import threadpool_limits

LIBRARIES = ("matplotlib", "numpy", "pandas", "pillow", "scipy")
MANIFEST = "drawings.json"
MOST_WORKERS = 4


@dataclass
class Drawings:
    """One notebook's pictures. Both lists have an entry for each code cell.

    `stills` holds, for each figure that the cell showed, its panels as `frames.still` describes
    them. `films` holds the cell's sliders as `frames.film` describes them, or None.
    """

    stills: list[list[list[dict[str, Any]]]] = field(default_factory=list)
    films: list[dict[str, Any] | None] = field(default_factory=list)
    code: str = ""  # a checksum of the notebook's code and the libraries' versions
    sources: dict[str, str] = field(default_factory=dict)  # checksums of the files that it used


class Cache:
    """A folder for each notebook, with its pictures and their `Drawings`."""

    def __init__(self, clone: Path, folder: Path) -> None:
        self.clone, self.folder = clone, folder

    def update(self, notebooks: list[Path]) -> None:
        """Draw those whose pictures are out of date, each in a fresh interpreter."""
        stale = [path for path in notebooks if not self.is_current(path)]
        workers = min(os.cpu_count() or 1, MOST_WORKERS)
        spawn = multiprocessing.get_context("spawn")
        with ProcessPoolExecutor(workers, spawn, max_tasks_per_child=1) as pool:
            for path, _ in zip(stale, pool.map(self.draw, stale), strict=True):
                print(f"Drew {path.stem}", flush=True)

    def is_current(self, notebook: Path) -> bool:
        drawings = self.drawings(notebook)
        return bool(drawings.code) and drawings.sources == self._checksums(drawings.sources)

    def drawings(self, notebook: Path) -> Drawings:
        """What was last drawn for the notebook; nothing if its code has changed since."""
        manifest = self.folder / notebook.stem / MANIFEST
        if not manifest.exists():
            return Drawings()
        drawings = Drawings(**json.loads(manifest.read_bytes()))
        return drawings if drawings.code == _code_checksum(notebook) else Drawings()

    def copy_pictures(self, notebook: Path, target: Path) -> None:
        if self.drawings(notebook).code:
            ignore = shutil.ignore_patterns(MANIFEST)
            shutil.copytree(self.folder / notebook.stem, target, ignore=ignore, dirs_exist_ok=True)

    def draw(self, notebook: Path) -> None:
        """Run the notebook in this process. The manifest comes last, and so marks a whole entry."""
        folder = self.folder / notebook.stem
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir(parents=True)
        drawings = _run(notebook, folder)
        modules = [getattr(module, "__file__", None) for module in list(sys.modules.values())]
        used = [Path(name) for name in modules if name] + list(self.clone.glob("data/*.csv"))
        ours = [path for path in used if path.is_relative_to(self.clone)]
        drawings.code = _code_checksum(notebook)
        drawings.sources = self._checksums(
            path.relative_to(self.clone).as_posix()
            for path in ours
            if "site-packages" not in path.parts
        )
        draft = folder / f".{MANIFEST}"
        draft.write_text(json.dumps(asdict(drawings)), encoding="utf-8")
        draft.replace(folder / MANIFEST)

    def _checksums(self, names: Any) -> dict[str, str]:
        paths = {name: self.clone / name for name in names}
        return {name: _checksum(path.read_bytes()) for name, path in paths.items() if path.exists()}


def code_cells(notebook: NotebookNode) -> list[NotebookNode]:
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def is_widget(cell: NotebookNode) -> bool:
    return "skip-execution" in cell.metadata.get("tags", [])


def calls(cell: NotebookNode, name: str) -> bool:
    """Whether the cell calls a function or method of that name."""
    nodes = (node for node in ast.walk(ast.parse(cell.source)) if isinstance(node, ast.Call))
    return any(ast.unparse(node.func).split(".")[-1] == name for node in nodes)


def _run(notebook: Path, folder: Path) -> Drawings:
    from book import frames  # which loads Matplotlib, and is not needed when all is cached

    def show(*panels: Any, **layout: Any) -> None:
        drawings.stills[-1].append([frames.still(panel, folder) for panel in panels])

    drawings, names = Drawings(), {"__name__": "__main__", "display": lambda *outputs: None}
    cells = code_cells(nbformat.read(notebook, as_version=4))
    with (
        tempfile.TemporaryDirectory() as scratch,
        contextlib.chdir(scratch),
        contextlib.redirect_stdout(io.StringIO()),
        mock.patch("trigreg.plots.show", show),
        threadpool_limits(1),  # the workers fill the cores
    ):
        for number, cell in enumerate(cells, 1):
            drawings.stills.append([])
            drawings.films.append(None)
            place = f"<{notebook.name}, code cell {number}>"  # for a traceback
            if not is_widget(cell):
                exec(compile(cell.source, place, "exec"), names)
            elif calls(cell, "live"):
                widget = _last_value(cell.source, place, names)
                drawings.films[-1] = frames.film(widget.film(), folder)
    return drawings


def _last_value(source: str, place: str, names: dict[str, Any]) -> Any:
    """What Jupyter would display for the cell."""
    *before, last = ast.parse(source).body
    exec(compile(ast.Module(before, []), place, "exec"), names)
    return eval(compile(ast.unparse(last), place, "eval"), names)


def _code_checksum(notebook: Path) -> str:
    cells = code_cells(nbformat.read(notebook, as_version=4))
    code = [(ast.unparse(ast.parse(cell.source)), is_widget(cell)) for cell in cells]
    return _checksum(json.dumps([code, [metadata.version(name) for name in LIBRARIES]]).encode())


def _checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
