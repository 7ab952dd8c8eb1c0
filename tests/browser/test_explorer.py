import numpy as np
import pytest
from gestures import after, drag, picture_of, wait_until_unscaled
from playwright.sync_api import expect

from trigreg.plots.scene import Scene

pytestmark = pytest.mark.browser

# The lengths of the dark horizontal strokes in the lower half of a picture: its x axes.
LOWER_AXES = """image => {
    const [width, height] = [image.naturalWidth, image.naturalHeight];
    const context = new OffscreenCanvas(width, height).getContext("2d");
    context.drawImage(image, 0, 0);
    const { data } = context.getImageData(0, 0, width, height), lengths = [];
    for (let y = height >> 1; y < height; y++) {
        for (let x = 0, run = 0; x < width; x++) {
            if (data[4 * (y * width + x) + 2] < 235) run++;
            else { if (run > 120) lengths.push(run); run = 0; }
        }
        if (lengths.length == 3) return lengths;
        lengths.length = 0;
    }
}"""


def printed_lambdas(text):
    return {line.split()[0]: line.split()[3] for line in text.splitlines()}


def test_the_explorer(lab, lab_page, root):
    widget = lab.run(lab_page, "12")
    wait_until_unscaled(widget)
    picture, report = picture_of(widget), widget.locator("pre")
    for part in (
        widget.locator(".noUi-handle").first,
        picture,
        report,
        widget.get_by_text("Try 6"),
    ):
        expect(part).to_be_in_viewport(ratio=0.99)  # Run All has landed here, with no scrolling
    assert np.min(picture.evaluate(LOWER_AXES)) > 215
    start = printed_lambdas(report.inner_text())
    moved = printed_lambdas(after(widget, lambda: drag(widget, "λ", 35)))
    assert float(moved["current"]) > float(start["current"]) and moved["GCV"] == start["GCV"]
    sharper = printed_lambdas(after(widget, lambda: drag(widget, "s", 40)))
    assert float(sharper["GCV"]) < float(start["GCV"])
    jumped = printed_lambdas(after(widget, widget.get_by_role("button", name="GCV").click))
    assert jumped["current"] == jumped["GCV"] != sharper["current"]
    lab_page.screenshot(path=root / "build/explorer.png")

    lab_page.set_viewport_size({"width": 1000, "height": 1100})
    wait_until_unscaled(widget)  # so it is as legible in a narrow window
    assert picture.bounding_box()["width"] < 600
    lab_page.screenshot(path=root / "build/explorer-narrow.png")


def test_a_button_pressed_straight_after_a_drag_uses_the_last_s(lab, lab_page):
    widget = lab.run(lab_page, "12", strategies="gcv,upre")
    wait_until_unscaled(widget)
    for label, key, distance in [("UPRE", "upre", 60), ("GCV", "gcv", -30)]:
        box = widget.get_by_role("button", name=label).bounding_box()
        drag(widget, "s", distance, steps=8)
        lab_page.mouse.click(box["x"] + 9, box["y"] + 9)
        s = float(widget.locator(".widget-readout").first.inner_text())
        wanted = Scene("f2", 501, 20, s, 0, key).choices[key]
        expect(widget.locator("pre")).to_contain_text(f"current  λ = {wanted:.2e}")
        lab_page.wait_for_timeout(2000)  # no late echo of the slider undoes it
        assert f"current  λ = {wanted:.2e}" in widget.locator("pre").inner_text()
        after(widget, lambda: drag(widget, "λ", 35))
        expect(widget.locator("button.mod-primary")).to_have_count(0)
