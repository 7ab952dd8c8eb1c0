"""The widgets in real JupyterLab, served on loopback to a headless Chromium."""

import json
import os
import secrets
import shutil
import subprocess
import sys
import time

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect, sync_playwright

from trigreg import runner

pytestmark = pytest.mark.browser
expect.set_options(timeout=90_000)
QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
]
SETTINGS = {
    "@jupyterlab/apputils-extension:notification": {"fetchNews": "false", "checkForUpdates": False},
    "@jupyterlab/notebook-extension:tracker": {"windowingMode": "none"},
}


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    home, token = tmp_path_factory.mktemp("lab"), secrets.token_hex()
    for name, settings in SETTINGS.items():
        path = home / "settings" / f"{name.replace(':', '/')}.jupyterlab-settings"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(settings))
    folders = {
        "JUPYTER_RUNTIME_DIR": "runtime",
        "JUPYTER_CONFIG_DIR": "config",
        "JUPYTER_DATA_DIR": "data",
        "JUPYTERLAB_SETTINGS_DIR": "settings",
        "JUPYTERLAB_WORKSPACES_DIR": "workspaces",
    }
    environment = os.environ | {name: str(home / folder) for name, folder in folders.items()}
    command = [sys.executable, "-m", "jupyterlab", "--no-browser", "--allow-root", "--ip=127.0.0.1"]
    command += [
        "--port=0",
        f"--IdentityProvider.token={token}",
        "--LabApp.extension_manager=readonly",
    ]
    with open(home / "log", "w") as log:
        server = subprocess.Popen(command, cwd=home, env=environment, stdout=log, stderr=log)
    try:
        deadline = time.monotonic() + 60
        while not (found := [p for p in home.glob("runtime/jpserver-*.json") if p.stat().st_size]):
            assert server.poll() is None and time.monotonic() < deadline, (home / "log").read_text()
            time.sleep(0.2)
        yield home, f"http://127.0.0.1:{json.loads(found[0].read_text())['port']}", token
    finally:
        server.terminate()
        server.wait(30)


@pytest.fixture
def run_notebook(lab, root):
    home, url, token = lab
    (root / "build").mkdir(exist_ok=True)
    names = [
        os.environ.get("TRIGREG_CHROMIUM", ""),
        "chromium",
        "chromium-browser",
        "google-chrome",
    ]
    chromium = next(filter(None, map(shutil.which, names)), None)
    assert chromium, "install Chromium, or give its path in TRIGREG_CHROMIUM"
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=QUIET)
        page = browser.new_page(viewport={"width": 1180, "height": 1100})

        def run(number):
            name = runner.find([number])[0]
            shutil.copy(name, home)
            page.goto(f"{url}/doc/tree/{name.name}?token={token}")
            expect(page.get_by_text("(ipykernel) | Idle")).to_be_visible()
            page.get_by_role("menuitem", name="Run", exact=True).click()
            page.locator('.lm-Menu [data-command="runmenu:run-all"]').click()
            widget = page.locator(".jp-OutputArea-output > .widget-vbox")
            expect(widget.locator("img.widget-image")).to_be_visible()
            return widget

        yield run
        browser.close()


def drag(widget, label, distance):
    handle = widget.locator(".widget-slider", has=widget.page.get_by_text(label, exact=True))
    handle = handle.locator(".noUi-handle")
    handle.hover()
    box, mouse = handle.bounding_box(), widget.page.mouse
    mouse.down()
    mouse.move(box["x"] + distance, box["y"], steps=3)
    mouse.up()


def after(widget, action):
    """Do something, and wait until the picture and the text have both changed and settled."""
    picture, text = widget.locator("img.widget-image"), widget.locator("pre")
    before, said = picture.screenshot(), text.inner_text()
    action()
    expect(text).not_to_have_text(said)
    while said != (said := text.inner_text()):
        widget.page.wait_for_timeout(700)
    assert picture.screenshot() != before
    return said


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
