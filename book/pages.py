"""Gathering the book's sources: every notebook, every page of the manual, and what they link to.

Each keeps its place in the clone, so that a link that works on GitHub works in the book.
"""

import re
import shutil
from collections.abc import Iterable
from pathlib import Path
from urllib.parse import unquote

import nbformat

from book import api, sliders
from trigreg import files

LINK = re.compile(r"(?<=\]\()(?![a-z]+:)[^\s)#]+")  # the path in a Markdown link, unless a URL
CODE = re.compile(r"(?ms)(^```.*?^```|`[^`\n]*`)")
LISTED = {".py": "python", ".toml": "toml", ".yml": "yaml", ".cff": "yaml", "": "text"}
NOT_IN_CONTENTS = "---\norphan: true\n---\n\n"


def gather(clone: Path, source: Path) -> None:
    notebooks = sorted(clone.glob("notebooks/*.ipynb"))
    manual = [clone / "README.md", *_in_readme_order(clone, clone.glob("docs/*.md"))]
    gatherer = Gatherer(clone, source, [*notebooks, *manual])
    for path in notebooks + manual:
        gatherer.add(path)
    files.write_text(source / "reference.rst", api.page())

    chapters = [f"{path.name[:2]} · {_title(path)} <notebooks/{path.stem}>" for path in notebooks]
    guides = ["Install and start <README>", *(f"docs/{path.stem}" for path in manual[1:])]
    front = (clone / "book/index.md").read_text(encoding="utf-8")
    front += _contents("Notebooks", chapters) + _contents("Manual", [*guides, "reference"])
    files.write_text(source / "index.md", front)


class Gatherer:
    """Copies files from the clone into the book's source, and follows their links."""

    def __init__(self, clone: Path, source: Path, in_contents: list[Path]) -> None:
        self.clone, self.source, self.in_contents = clone.resolve(), source, in_contents
        self._added: set[Path] = set()

    def add(self, path: Path) -> None:
        if path in self._added:
            return
        self._added.add(path)
        name = path.relative_to(self.clone)
        target = self.source / f"{name}{_added_suffix(path)}"
        if path.suffix == ".ipynb":
            files.write_text(target, self._notebook(path))
        elif target.suffix == ".md":
            start = "" if path in self.in_contents else NOT_IN_CONTENTS
            files.write_text(target, start + self._markdown(path))
        else:
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(path, target)

    def _markdown(self, path: Path) -> str:
        name = path.relative_to(self.clone).as_posix()
        if path.is_dir():
            inside = sorted(one.name for one in path.glob("[!._]*"))
            items = "".join(f"- [{one}]({path.name}/{one})\n" for one in inside)
            return self._followed(f"# {name}/\n\n{items}", path.parent)
        text = path.read_text(encoding="utf-8")
        if path.suffix == ".md":
            return self._followed(text, path.parent)
        return f"# `{name}`\n\n``````{LISTED[path.suffix]}\n{text}``````\n"

    def _notebook(self, path: Path) -> str:
        notebook = nbformat.read(path, as_version=4)
        for cell in notebook.cells:
            if cell.cell_type == "markdown":
                cell.source = self._followed(cell.source, path.parent)
        sliders.add_to(notebook, self.source / "_static/frames", "../_static/frames")
        print(f"Gathered {path.stem}", flush=True)
        return str(nbformat.writes(notebook))

    def _followed(self, text: str, folder: Path) -> str:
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


def _added_suffix(path: Path) -> str:
    """A source file or a folder is shown as a page; a picture or a data file stays as it is."""
    return ".md" if path.is_dir() or path.suffix in LISTED else ""


def _in_readme_order(clone: Path, paths: Iterable[Path]) -> list[Path]:
    """In the order of the README's table of pages; those that it lacks come last."""
    readme = (clone / "README.md").read_text(encoding="utf-8")
    rows = re.findall(r"(?m)^\| \[.*?\]\(docs/(.*?)\)", readme)
    places = {name: place for place, name in enumerate(rows)}
    return sorted(paths, key=lambda path: (places.get(path.name, len(rows)), path.name))


def _title(notebook: Path) -> str:
    heading: str = nbformat.read(notebook, as_version=4).cells[0].source.splitlines()[0]
    return heading.lstrip("# ")


def _contents(caption: str, entries: list[str]) -> str:
    listed = "\n".join(entries)
    return f"\n```{{toctree}}\n:caption: {caption}\n:maxdepth: 1\n\n{listed}\n```\n"
