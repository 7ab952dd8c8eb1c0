import pytest
from gestures import after, drag

pytestmark = pytest.mark.browser


def printed_lambdas(text):
    return {line.split()[0]: line.split()[3] for line in text.splitlines()}


def test_the_explorer(run_notebook, root):
    widget = run_notebook("12")
    start = printed_lambdas(widget.locator("pre").inner_text())
    moved = printed_lambdas(after(widget, lambda: drag(widget, "λ", 35)))
    assert float(moved["current"]) > float(start["current"]) and moved["GCV"] == start["GCV"]
    sharper = printed_lambdas(after(widget, lambda: drag(widget, "s", 40)))
    assert float(sharper["GCV"]) < float(start["GCV"])
    jumped = printed_lambdas(after(widget, widget.get_by_role("button", name="GCV").click))
    assert jumped["current"] == jumped["GCV"] != sharper["current"]
    widget.screenshot(path=root / "build/explorer.png")
