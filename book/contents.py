"""The book's parts, and the first page: the explorer, then the contents."""

import itertools
import re
from pathlib import Path

import nbformat

from book import explorer

OURS = "Beyond the paper"  # begins a title, and goes without saying in the contents
# Each part starts at the notebook of this number, and runs on until the next part starts.
PARTS = {
    0: "Start here",
    1: "The method",
    5: "Choosing λ",
    8: "The paper's experiments",
    13: OURS,
    18: "Going further",
    21: "Your own research",
}
GUIDE_ROW = re.compile(r"(?m)^\| \[.*?\]\(docs/(?P<file>.*?)\) \| (?P<subject>.*) \|")


def notebooks(clone: Path) -> list[Path]:
    return sorted(clone.glob("notebooks/*.ipynb"))


def manual(clone: Path) -> list[Path]:
    """The README, then the pages in the order of its table; those that it lacks come last."""
    places = {name: place for place, name in enumerate(_subjects(clone))}
    pages = sorted(clone.glob("docs/*.md"))
    return [clone / "README.md", *sorted(pages, key=lambda one: places.get(one.name, len(places)))]


def part_of(notebook: Path) -> str:
    return PARTS[max(start for start in PARTS if start <= int(notebook.name[:2]))]


def first_page(clone: Path) -> str:
    parts = [
        _part(name, [_chapter(path) for path in paths])
        for name, paths in itertools.groupby(notebooks(clone), part_of)
    ]
    subjects = _subjects(clone)
    guides = [
        ("install.md", "Get the package", "A download, and how to run the notebooks"),
        ("README.md", "Overview", "The commands, the results and the limits"),
    ]
    for path in manual(clone)[1:]:
        title = _heading(path.read_text(encoding="utf-8"))
        guides.append((f"docs/{path.name}", title, subjects.get(path.name, "")))
    guides.append(("reference.rst", "Reference", "Every public name"))
    parts.append(_part("Manual", guides))
    page = (clone / "book/index.md").read_text(encoding="utf-8")
    return page.replace("{explorer}", explorer.on_first_page()).replace("{parts}", "\n".join(parts))


def _chapter(notebook: Path) -> tuple[str, str, str]:
    """A notebook's title is "Section and method: question?"."""
    title = _heading(nbformat.read(notebook, as_version=4).cells[0].source)
    topic, _, question = title.partition(": ")
    topic = _capitalized(topic.removeprefix(f"{OURS}, "))
    return f"notebooks/{notebook.name}", f"{notebook.name[:2]} · {topic}", _capitalized(question)


def _capitalized(text: str) -> str:
    return re.sub("^[a-z]", lambda letter: letter[0].upper(), text)  # but never λ


def _part(name: str, entries: list[tuple[str, str, str]]) -> str:
    """From each file, name and description: a list for the page, and a tree for the sidebar."""
    items = "".join(f"- [{title}]({file}) {about}\n" for file, title, about in entries)
    tree = "".join(f"{_short(title)} <{file}>\n" for file, title, _ in entries)
    return f"### {name}\n\n{items}\n```{{toctree}}\n:caption: {name}\n:hidden:\n\n{tree}```\n"


def _short(title: str) -> str:
    """For the sidebar, where the paper's sections would double the length of the list."""
    number, dot, topic = title.replace("`", "").rpartition(" · ")
    return number + dot + _capitalized(re.sub(r"^Sections? [^,]*, ", "", topic))


def _subjects(clone: Path) -> dict[str, str]:
    rows = GUIDE_ROW.finditer((clone / "README.md").read_text(encoding="utf-8"))
    return {row["file"]: row["subject"] for row in rows}


def _heading(markdown: str) -> str:
    return markdown.splitlines()[0].lstrip("# ")
