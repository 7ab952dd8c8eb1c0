"""What the book is made from. tests/browser/test_book.py looks at the site itself."""

import json
import re

import ipywidgets as w
import numpy as np
import pytest
from nbformat.v4 import new_code_cell, new_notebook
from PIL import Image

from book import pages, sliders
from book.stops import stops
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


def test_each_frame_is_the_view_at_its_stop(tmp_path):
    view = """from trigreg.plots import Panel
from trigreg.widgets import live, slider
def view(a, b):
    return [Panel(f"{a} {b}").line([0, 1], [a, b]), Panel("still").line([0, 1], [0, 1])]"""
    widgets = ["live(view, a=slider('A', 1, 2, 2), b=slider('B', 3, 5, 3))", "Workbench()"]
    cells = [new_code_cell(text, metadata={"tags": ["skip-execution"]}) for text in widgets]
    chapter = new_notebook(cells=[new_code_cell(view), *cells])
    sliders.add_to(chapter, tmp_path, "frames")
    played, left_out = (cell.outputs[0].data["text/html"] for cell in chapter.cells[1:])
    film = json.loads(re.search(r'json">(.*?)</script>', played)[1])
    assert [(one["name"], one["start"]) for one in film["sliders"]] == [("A", 1), ("B", 0)]
    moving, still = zip(*(frame["pictures"] for frame in film["frames"]), strict=True)
    assert [one["title"] for one in moving] == ["1 3", "1 4", "1 5", "2 3", "2 4", "2 5"]
    first, last = (np.asarray(Image.open(tmp_path / moving[k]["file"])) for k in (0, -1))
    assert (first != last).any() and len({one["file"] for one in still}) == 1
    assert "needs a running notebook" in left_out


def test_links_are_followed_and_code_is_left_alone(tmp_path):
    clone, source = tmp_path / "clone", tmp_path / "source"
    for folder in ("docs", "code"):
        (clone / folder).mkdir(parents=True)
    (clone / "code/a.py").write_text("x = 1\n")
    (clone / "data.csv").write_text("1")
    links = "[a](../code/a.py) [all](../code/) [data](../data.csv) `f[0](../code/a.py)` [b](b.md#c)"
    (clone / "docs/page.md").write_text(links)
    pages.Gatherer(clone, source, [clone / "docs/page.md"]).add(clone / "docs/page.md")
    expected = links.replace("a.py) [", "a.py.md) [").replace("code/)", "code.md)")
    assert (source / "docs/page.md").read_text() == expected
    assert "x = 1" in (source / "code/a.py.md").read_text() and (source / "data.csv").exists()
    assert "[a.py](code/a.py.md)" in (source / "code.md").read_text()
