"""Gathering the book's sources: every notebook, every page of the manual, and what they link to.

Each keeps its place in the clone, so that a link that works on GitHub works in the book.
"""

import re
import shutil
from pathlib import Path
from urllib.parse import unquote

import nbformat

from book import api, cells, contents, figures, package, widgets
from book.drawing import Cache

LINK = re.compile(r"(?<=\]\()(?![a-z]+:)[^\s)#]+")  # the path in a Markdown link, unless a URL
CODE = re.compile(r"(?ms)(^```.*?^```|`[^`\n]*`)")
# The files that are shown as a page of source code, and their languages. Others are downloads.
LISTED = {".py": "python", ".js": "js", ".toml": "toml", ".yml": "yaml", ".cff": "yaml", "": "text"}
NOT_IN_CONTENTS = "---\norphan: true\n---\n\n"
NOT_IN_SEARCH = "---\norphan: true\nnosearch: true\n---\n\n"  # code would drown the prose


def gather(clone: Path, source: Path, cache: Cache) -> None:
    in_contents = contents.notebooks(clone) + contents.manual(clone)
    gatherer = Gatherer(clone, source, in_contents, cache)
    for path in in_contents:
        gatherer.add(path)
    _write(source / "install.md", gatherer.followed(package.add(clone, source / "_static"), clone))
    _write(source / "reference.rst", api.page())
    _write(source / "index.md", contents.first_page(clone))


def dead_links(clone: Path) -> list[str]:
    """The links of the notebooks and the manual that lead to no file, as after a move."""
    texts = {path: path.read_text(encoding="utf-8") for path in contents.manual(clone)}
    for path in contents.notebooks(clone):
        prose = [cell for cell in nbformat.read(path, 4).cells if cell.cell_type == "markdown"]
        texts[path] = "\n\n".join(cell.source for cell in prose)
    return [
        f"{path.relative_to(clone).as_posix()} links to {link}, which does not exist"
        for path, text in texts.items()
        for link in LINK.findall("".join(CODE.split(text)[::2]))
        if not (path.parent / unquote(link)).exists()
    ]


class Gatherer:
    """Copies files from the clone into the book's source, and follows their links."""

    def __init__(self, clone: Path, source: Path, in_contents: list[Path], cache: Cache) -> None:
        self.clone, self.source, self.in_contents = clone.resolve(), source, in_contents
        self.cache = cache
        self._added: set[Path] = set()

    def add(self, path: Path) -> None:
        if path in self._added:
            return
        self._added.add(path)
        name = path.relative_to(self.clone)
        target = self.source / f"{name}{_added_suffix(path)}"
        if path.suffix == ".ipynb":
            _write(target, self._notebook(path))
        elif target.suffix == ".md":
            start = NOT_IN_CONTENTS if path.suffix == ".md" else NOT_IN_SEARCH
            start = "" if path in self.in_contents else start
            _write(target, start + self._markdown(path))
        else:
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(path, target)

    def _markdown(self, path: Path) -> str:
        name = path.relative_to(self.clone).as_posix()
        if path.is_dir():
            inside = sorted(one.name for one in path.glob("[!._]*"))
            items = "".join(f"- [{one}]({path.name}/{one})\n" for one in inside)
            return self.followed(f"# {name}/\n\n{items}", path.parent)
        text = path.read_text(encoding="utf-8")
        if path.suffix == ".md":
            return self.followed(text, path.parent)
        return f"# `{name}`\n\n``````{LISTED[path.suffix]}\n{text}``````\n"

    def _notebook(self, path: Path) -> str:
        notebook = nbformat.read(path, as_version=4)
        for cell in notebook.cells:
            if cell.cell_type == "markdown":
                cell.source = self.followed(cell.source, path.parent)
        static, drawings = self.source / "_static", self.cache.drawings(path)
        _write(static / "notebooks" / path.name, package.without_outputs(path))
        self.cache.copy_pictures(path, static / "pictures")
        cells.name_folds(notebook)
        figures.add_to(notebook, drawings, static / "pictures", "../_static/pictures")
        widgets.add_to(notebook, drawings, "../_static/pictures")
        cells.arrange(notebook, f"../_static/notebooks/{path.name}")
        return str(nbformat.writes(notebook))

    def followed(self, text: str, folder: Path) -> str:
        """Add what the text links to, and point each link at the page that shows it."""

        def follow(link: re.Match[str]) -> str:
            path = (folder / unquote(link[0])).resolve()
            if not (path.exists() and path.is_relative_to(self.clone)):
                return link[0]  # Sphinx will name it
            if path not in self.in_contents:
                self.add(path)
            return link[0].rstrip("/") + _added_suffix(path)

        pieces = CODE.split(text)
        pieces[::2] = [LINK.sub(follow, prose) for prose in pieces[::2]]
        return "".join(pieces)


def _write(path: Path, text: str) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, encoding="utf-8")


def _added_suffix(path: Path) -> str:
    """A source file or a folder is shown as a page; a picture or a data file stays as it is."""
    return ".md" if path.is_dir() or path.suffix in LISTED else ""
