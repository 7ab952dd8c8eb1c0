import pytest
from gestures import after, drag
from playwright.sync_api import expect

pytestmark = pytest.mark.browser


def printed_lambdas(text):
    return {line.split()[0]: line.split()[3] for line in text.splitlines()}


def test_the_explorer(run_notebook, root):
    widget = run_notebook("12")
    picture, steps = widget.locator("img.widget-image"), widget.locator("ol")
    for part in (widget.locator(".noUi-handle").first, picture, steps):
        expect(part).to_be_in_viewport(ratio=0.99)  # Run All has landed here, with no scrolling
    assert steps.bounding_box()["x"] > picture.bounding_box()["x"] + picture.bounding_box()["width"]
    start = printed_lambdas(widget.locator("pre").inner_text())
    moved = printed_lambdas(after(widget, lambda: drag(widget, "λ", 35)))
    assert float(moved["current"]) > float(start["current"]) and moved["GCV"] == start["GCV"]
    sharper = printed_lambdas(after(widget, lambda: drag(widget, "s", 40)))
    assert float(sharper["GCV"]) < float(start["GCV"])
    jumped = printed_lambdas(after(widget, widget.get_by_role("button", name="GCV").click))
    assert jumped["current"] == jumped["GCV"] != sharper["current"]
    widget.screenshot(path=root / "build/explorer.png")


def test_the_explorer_is_legible_in_a_narrow_window(run_notebook, root):
    widget = run_notebook("12")
    widget.page.set_viewport_size({"width": 700, "height": 1100})
    picture = widget.locator("img.widget-image")
    widget.screenshot(path=root / "build/explorer-narrow.png")
    box = picture.bounding_box()
    assert box["x"] + box["width"] <= 700
    assert box["width"] > 0.8 * picture.evaluate("image => image.naturalWidth")
