import numpy as np
import pandas as pd
import pytest
from gestures import after, drag
from playwright.sync_api import expect

pytestmark = pytest.mark.browser


def test_upload_adjust_and_save(run_notebook, lab, tmp_path, root):
    angle = np.arange(0, 360, 4)
    power = np.cos(np.radians(angle)) ** 3 + np.random.default_rng(0).normal(0, 0.1, 90)
    scan = pd.DataFrame({"angle": angle, "power": power})
    scan.to_csv(tmp_path / "scan.csv", sep=";", decimal=",", index=False)
    widget = run_notebook("15")

    def choose_file():
        with widget.page.expect_file_chooser() as chooser:
            widget.get_by_role("button", name="Upload").click()
        chooser.value.set_files(tmp_path / "scan.csv")

    uploaded = after(widget, choose_file)
    assert "x = angle, y = power" in uploaded and "by hand" not in uploaded
    assert "lambda set by hand" in after(widget, lambda: drag(widget, "λ", 15))
    widget.get_by_role("button", name="Save").click()
    expect(widget.locator("pre")).to_contain_text("Saved")
    assert np.allclose(pd.read_csv(lab[0] / "output/scan_smoothed.csv").y, power)
    widget.screenshot(path=root / "build/workbench.png")
