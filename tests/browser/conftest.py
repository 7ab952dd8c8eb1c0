"""A headless Chromium; the built book; and real JupyterLab, served on loopback."""

import os
import shutil

import lab_server
import pytest
from playwright.sync_api import expect, sync_playwright

expect.set_options(timeout=90_000)
QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
]
SCREENS = {"phone": {"width": 375, "height": 740}, "laptop": {"width": 1280, "height": 720}}


@pytest.fixture(scope="session")
def lab(root, tmp_path_factory):
    with lab_server.serving(root, tmp_path_factory.mktemp("lab")) as server:
        yield server


@pytest.fixture
def browser(chromium):
    """Chromium with nothing open. A file's tests share it, since starting it takes seconds."""
    yield chromium
    for context in chromium.contexts:
        context.close()


@pytest.fixture(scope="module")
def chromium(root):
    (root / "build").mkdir(exist_ok=True)  # for screenshots
    names = [
        os.environ.get("TRIGREG_CHROMIUM", ""),
        "chromium",
        "chromium-browser",
        "google-chrome",
    ]
    program = next(filter(None, map(shutil.which, names)), None)
    assert program, "install Chromium, or give its path in TRIGREG_CHROMIUM"
    with sync_playwright() as playwright:
        launched = playwright.chromium.launch(executable_path=program, args=QUIET)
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


@pytest.fixture(scope="module")
def lab_page(chromium):
    """For JupyterLab, on a laptop's screen. A file's tests share it, and so its cached scripts."""
    return chromium.new_page(viewport=lab_server.SCREEN)
