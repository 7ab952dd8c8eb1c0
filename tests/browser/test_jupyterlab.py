"""The notebooks as a newcomer meets them after `make lab`."""

import posixpath
import re

import nbformat
import pytest
from gestures import PIXELS, drag, picture_of
from playwright.sync_api import expect

pytestmark = pytest.mark.browser


def test_every_relative_link_leads_to_a_file_that_the_server_has(lab, lab_page):
    targets = set()
    for path in lab.clone.glob("notebooks/*.ipynb"):
        folder = path.parent.relative_to(lab.root).as_posix()
        cells = nbformat.read(path, 4).cells
        prose = "\n".join(cell.source for cell in cells if cell.cell_type == "markdown")
        links = re.findall(r"\]\((?!\w+:|#)([^)#\s]+\.\w+)[)#]", prose)
        targets |= {posixpath.normpath(f"{folder}/{link}") for link in links}
    assert {"trigreg_core.py", "docs/replication.md"} < targets
    targets |= {"data", "figures"}
    assert [one for one in targets if not lab.api(lab_page, f"contents/{one}?content=0").ok] == []


def test_the_tour_says_how_to_begin_and_its_links_open(lab, lab_page, root):
    lab.open(lab_page, "00")
    first_step = lab_page.locator(".jp-RenderedMarkdown").get_by_text("To begin, choose Run")
    expect(first_step).to_be_in_viewport(ratio=0.99)
    lab_page.screenshot(path=root / "build/lab-tour.png")
    parameters, imports = (lab_page.locator(".jp-CodeCell").nth(k) for k in (0, 1))
    expect(parameters.locator(".cm-content")).to_contain_text("seed = ")
    expect(parameters.locator(".jp-InputPlaceholder")).to_have_count(0)
    expect(imports.locator(".jp-InputPlaceholder")).to_have_count(1)

    slider_cell = lab_page.locator(".jp-CodeCell", has_text="The controls appear here").first
    slider_cell.get_by_text("The controls appear here").click()
    lab_page.keyboard.press("Control+Enter")
    error = lab_page.locator('[data-mime-type="application/vnd.jupyter.stderr"]')
    expect(error).to_contain_text("AssertionError: Choose Run ▸ Run All Cells first.")

    tabs = lab_page.locator("#jp-main-dock-panel .lm-TabBar-tab")
    for name in ("trigreg_core.py", "replication.md"):
        lab_page.locator(f'.jp-MarkdownCell a[href*="{name}"]').first.click()
        expect(tabs.filter(has_text=name)).to_be_visible()
        tabs.filter(has_text="00_start_here").click()
    expect(lab_page.locator(".jp-Dialog")).to_have_count(0)


def test_the_sliders_of_notebook_20(lab, lab_page):
    widget = lab.run(lab_page, "20", draws=1)
    picture = picture_of(widget)
    for label in ("jumps", "λ"):
        before = picture.evaluate(PIXELS), picture.get_attribute("src")
        drag(widget, label, -60)
        expect(picture).not_to_have_attribute("src", before[1])
        assert picture.evaluate(PIXELS) != before[0]
