"""What the book is made from. tests/browser/test_book.py looks at the site itself."""

import json
import re
import subprocess
import zipfile
from pathlib import Path

import ipywidgets as w
import nbformat
import numpy as np
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output
from PIL import Image

from book import cells, contents, docstrings, equations, figures, package, pages, widgets
from book.drawing import Cache
from book.stops import stops
from trigreg.study.plan import find_notebooks
from trigreg.widgets import lam_slider, slider


@pytest.mark.parametrize(
    "control, most, labels",
    [
        (lambda: slider("s", 0.5, 5, 2.0, 0.1), 5, "1 2 3 4 5"),
        (lambda: slider("s", 0, 0.3, 0.2, 0.1), 9, "0 0.1 0.2 0.3"),
        (lambda: slider("L", 0, 10, 7), 3, "0 7 10"),
        (lambda: lam_slider(0.02, -3, 0), 4, "0.001 0.02 0.1 1"),
        (lambda: w.Dropdown(options=[("one", 1), ("two", 2)]), 5, "one two"),
        (lambda: w.Checkbox(True), 5, "no yes"),
    ],
)
def test_a_slider_stops_at_round_values_and_at_its_own(control, most, labels):
    control = control()
    found = dict(stops(control, most))
    assert list(found.values()) == labels.split() and control.value in found


VIEW = """from trigreg.plots import Panel, show
from trigreg.widgets import live, slider
def view(a, b):
    return [Panel(f"{a} {b}").line([0, 1], [a, b]), Panel("still").line([0, 1], [0, 1])]
show(*view(7, 8))"""


def test_each_frame_is_the_view_at_its_stop_and_a_figure_has_its_panels(tmp_path):
    calls = ["live(view, a=slider('A', 1, 2, 2), b=slider('B', 3, 5, 3))", "Workbench()"]
    controls = [new_code_cell(text, metadata={"tags": ["skip-execution"]}) for text in calls]
    chapter, path = new_notebook(cells=[new_code_cell(VIEW), *controls]), tmp_path / "one.ipynb"
    nbformat.write(chapter, path)
    cache = Cache(tmp_path, tmp_path / "cache")
    cache.draw(path)
    widgets.add_to(chapter, cache.drawings(path), "frames")
    played, left_out = (cell.outputs[0].data["text/html"] for cell in chapter.cells[1:])
    film = json.loads(re.search(r'json">(.*?)</script>', played)[1])
    assert [(one["name"], one["start"]) for one in film["sliders"]] == [("A", 1), ("B", 0)]
    moving, still = zip(*(frame["pictures"] for frame in film["frames"]), strict=True)
    assert [one["title"] for one in moving] == ["1 3", "1 4", "1 5", "2 3", "2 4", "2 5"]
    folder = tmp_path / "cache/one"
    first, last = (np.asarray(Image.open(folder / moving[k]["file"])) for k in (0, -1))
    assert (first != last).any() and len({one["file"] for one in still}) == 1
    assert "get the package" in left_out
    (panels,) = cache.drawings(path).stills[0]
    assert [one["title"] for one in panels] == ["7 8", "still"]
    assert all(300 < one["width"] < 375 and (folder / one["file"]).exists() for one in panels)


def test_pictures_are_drawn_again_only_if_the_code_or_what_it_uses_changes(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    for name in ("used_by_a_chapter", "unused"):
        (tmp_path / f"{name}.py").write_text("x = 1")
    path, cache = tmp_path / "one.ipynb", Cache(tmp_path, tmp_path / "cache")

    def is_current(prose, code):
        nbformat.write(new_notebook(cells=[new_markdown_cell(prose), new_code_cell(code)]), path)
        return cache.is_current(path)

    assert not is_current("Words", "import used_by_a_chapter")
    cache.draw(path)
    (tmp_path / "unused.py").write_text("x = 2")
    assert not is_current("Words", "import used_by_a_chapter; y = 2")
    assert is_current("Other words", "import used_by_a_chapter  # and a comment")
    (tmp_path / "used_by_a_chapter.py").write_text("x = 2")
    assert not cache.is_current(path)


def test_a_notebook_is_rearranged_as_a_chapter():
    printed = (
        "n = 3\nA < B: holds once corrected.\n    One\n    two.\nC: does not hold in this run.\n"
    )
    chapter = new_notebook(
        cells=[
            new_markdown_cell(
                "# T\n\n*Source of the helpers:* a\n\n**In JupyterLab,** run\nit.\n\nStays"
            ),
            new_markdown_cell("Upload", metadata={"tags": ["jupyter-only"]}),
            new_code_cell("show()"),
            new_markdown_cell("**Figure 1.** Curves.\n\nProse\n\n## Verdict"),
            new_code_cell("report.verdict()", outputs=[new_output("stream", text=printed)]),
        ]
    )
    cells.name_folds(chapter)
    cells.arrange(chapter, "one.ipynb")
    first, opening, _, caption, verdicts, checks, last = chapter.cells
    assert first.source.split()[-2:] == ["it.</p>", "Stays"] and "helpers:* a" in last.source
    assert opening.source == "<figure>" and re.search(r"Curves.\s+</figcaption>", caption.source)
    shown = re.findall(r">([^<]*[^< ])<", verdicts.source)
    assert shown == [
        "A &lt; B",
        "holds once corrected",
        "One two.",
        "C",
        "does not hold in this run",
    ]
    assert checks.outputs[0].text == "n = 3\n" and checks.metadata.tags == ["hide-input"]


def test_a_docstring_with_formulas_in_plain_text_is_valid_rst():
    docutils = pytest.importorskip("docutils")  # it comes with the book's requirements
    pytest.importorskip("docutils.core")
    docstring = """Scale |z_k| by 2 * beta_, as in [1]_ and `a*b`.

    V = |r|^2 /
        trace

Parameters
----------
y, x : array_like
    The samples,
    in two lines.
**options
    Passed on.

Returns
-------
float

Examples
--------
Then:
>>> 2 * 3
6

References
----------
.. [1] Hansen,
   a book.
"""
    strict = {"halt_level": 2}
    tree = docutils.core.publish_doctree(docstrings.as_rst(docstring), settings_overrides=strict)

    def texts(kind):
        return [node.astext() for node in tree.findall(getattr(docutils.nodes, kind))]

    assert texts("paragraph")[0] == "Scale |z_k| by 2 * beta_, as in [1] and a*b."
    assert texts("literal_block") == ["V = |r|^2 /\n    trace"]
    assert texts("rubric") == ["Parameters", "Returns", "Examples", "References"]
    assert texts("term") == ["y, x", "**options", "float"] and texts("classifier") == ["array_like"]
    assert texts("doctest_block") == [">>> 2 * 3\n6"]


@pytest.mark.parametrize("in_git", [True, False])
def test_the_download_has_the_project_and_nothing_else(tmp_path, monkeypatch, in_git):
    clone = tmp_path / "clone"
    (clone / "output").mkdir(parents=True)
    (clone / "pyproject.toml").write_text('[project]\nname = "trigreg"\nversion = "9"')
    (clone / ".gitignore").write_text("output/\n")
    (clone / "output/mine.csv").write_text("1")
    if in_git:
        for command in (["init", "-q"], ["add", "."]):
            subprocess.run(["git", *command], cwd=clone, check=True)
        (clone / "private.csv").write_text("1")
    for name in ("TRIGREG_REPOSITORY_URL", "TRIGREG_BOOK_URL"):
        monkeypatch.delenv(name, raising=False)
    assert "http" not in package.add(clone, tmp_path)  # no address is made up
    names = zipfile.ZipFile(tmp_path / "trigreg-9.zip").namelist()
    assert names == ["trigreg-9/.gitignore", "trigreg-9/pyproject.toml"]
    monkeypatch.setenv("TRIGREG_REPOSITORY_URL", "https://example.org/trigreg")
    monkeypatch.setenv("TRIGREG_BOOK_URL", "https://example.org/book/")
    page = package.add(clone, tmp_path)
    assert "git clone https://example.org/trigreg\n" in page
    assert "pip install https://example.org/book/_static/trigreg-9.zip\n" in page


def test_every_link_leads_to_a_file(root, tmp_path):
    assert pages.dead_links(root) == []
    (tmp_path / "README.md").write_text("[moved](old.py) `f[0](x)` [web](https://example.org)")
    assert pages.dead_links(tmp_path) == ["README.md links to old.py, which does not exist"]


def test_links_are_followed_and_code_is_left_alone(tmp_path):
    clone, source = tmp_path / "clone", tmp_path / "source"
    for folder in ("docs", "code"):
        (clone / folder).mkdir(parents=True)
    (clone / "code/a.py").write_text("x = 1\n")
    (clone / "data.csv").write_text("1")
    links = "[a](../code/a.py) [all](../code/) [data](../data.csv) `f[0](../code/a.py)` [b](b.md#c)"
    (clone / "docs/page.md").write_text(links)
    pages.Gatherer(clone, source, [clone / "docs/page.md"], None).add(clone / "docs/page.md")
    expected = links.replace("a.py) [", "a.py.md) [").replace("code/)", "code.md)")
    assert (source / "docs/page.md").read_text() == expected
    assert "x = 1" in (source / "code/a.py.md").read_text() and (source / "data.csv").exists()
    assert "[a.py](code/a.py.md)" in (source / "code.md").read_text()


@pytest.mark.parametrize("path", find_notebooks([]), ids=lambda path: path.name[:2])
def test_a_notebook_has_a_title_in_two_halves_and_a_sentence_for_each_picture(path):
    notebook = nbformat.read(path, as_version=4)
    assert re.match(r"# [^:\n]+: .+\?\n", notebook.cells[0].source)
    for cell in notebook.cells:
        sentences = cell.metadata.get("alt", [])
        assert len(sentences) == len(figures.pictures(cell)), cell.source
        assert all(len(sentence.split()) > 3 for sentence in sentences), cell.source


def test_a_new_notebook_joins_the_part_that_its_number_falls_in(monkeypatch):
    monkeypatch.setattr(contents, "PARTS", {0: "first", 5: "second"})
    found = [contents.part_of(Path(f"{number}_new.ipynb")) for number in ("00", "04", "05", "20")]
    assert found == ["first", "first", "second", "second"]


@pytest.mark.parametrize(
    "tex, expected",
    [
        (r"a = b + c, \qquad d \le -e", [[["a "], ["= b ", "+ c,"]], [["d "], [r"\le -e"]]]),
        (r"\frac{a + b}{c} (d - e) \left| f - g \right| x^-", None),
        (r"\begin{aligned} a &= b \\ c &= d \end{aligned}", None),
        (r"-\langle f + g, h\rangle \{a = b\}", None),
    ],
)
def test_an_equation_may_break_only_outside_its_brackets(tex, expected):
    assert equations.statements(tex) == (expected or [[[tex]]])


def test_aligned_lines_are_run_together_for_a_phone():
    aligned = r"\begin{aligned} a &= b \\ &\quad + c, \\ d &= e \end{aligned}"
    assert " ".join(equations.unaligned(aligned).split()) == r"a = b + c, \qquad d = e"
    assert equations.unaligned(f"x = {aligned}") == f"x = {aligned}"
