"""A headless Chromium; the built book; and real JupyterLab, served on loopback."""

import json
import os
import secrets
import shutil
import subprocess
import sys
import time

import pytest
from playwright.sync_api import expect, sync_playwright

from trigreg.commands import runner

expect.set_options(timeout=90_000)
QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
]
SCREENS = {"phone": {"width": 375, "height": 740}, "laptop": {"width": 1280, "height": 720}}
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
def browser(root):
    (root / "build").mkdir(exist_ok=True)  # for screenshots
    names = [
        os.environ.get("TRIGREG_CHROMIUM", ""),
        "chromium",
        "chromium-browser",
        "google-chrome",
    ]
    chromium = next(filter(None, map(shutil.which, names)), None)
    assert chromium, "install Chromium, or give its path in TRIGREG_CHROMIUM"
    with sync_playwright() as playwright:
        launched = playwright.chromium.launch(executable_path=chromium, args=QUIET)
        yield launched
        launched.close()


@pytest.fixture(scope="module")
def firefox(tmp_path_factory):
    from firefox import Page

    names = [os.environ.get("TRIGREG_FIREFOX", ""), "firefox-esr", "firefox"]
    program = next(filter(None, map(shutil.which, names)), None)
    assert program, "install Firefox, or give its path in TRIGREG_FIREFOX"
    page = Page(os.path.realpath(program), tmp_path_factory.mktemp("firefox"))
    yield page
    page.close()


@pytest.fixture
def visit_in_firefox(firefox, site):
    """Like `visit`. A script's error fails the test, once the page has loaded."""

    def go(name, screen="laptop"):
        firefox.goto("about:blank")  # or the last test's settings would be restored
        firefox.set_viewport_size(SCREENS[screen])
        firefox.goto((site / name).as_uri())
        firefox.evaluate("window.faults = []; onerror = (message) => faults.push(message); 0")
        return firefox

    yield go
    assert not firefox.evaluate("window.faults")


@pytest.fixture(scope="module")
def site(root):
    assert (root / "build/book/index.html").exists(), "run `make book` first"
    return root / "build/book"


@pytest.fixture
def visit(browser, site):
    """Opens a page. A script's error, a missing file or any use of the network fails the test."""
    page, faults = browser.new_context(offline=True).new_page(), []

    def requested(request):
        if not request.url.startswith(("file:", "data:")):
            faults.append(request.url)

    def failed(request):
        if "NOT_FOUND" in request.failure:
            faults.append(request.url)

    page.on("request", requested)
    page.on("requestfailed", failed)
    page.on("pageerror", lambda error: faults.append(error.message))

    def go(name, screen=None):
        if screen:
            page.set_viewport_size(SCREENS[screen])
        page.goto((site / name).as_uri())
        page.evaluate("async () => { await window.MathJax?.startup?.promise }")
        return page

    yield go
    assert faults == []


@pytest.fixture
def run_notebook(lab, browser):
    home, url, token = lab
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

    return run
