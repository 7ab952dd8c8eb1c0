"""The site that `make book` built, opened from the disk with the network off."""

import json
from urllib.parse import unquote, urlsplit

import pytest
from bs4 import BeautifulSoup
from playwright.sync_api import expect

from trigreg.commands import runner

pytestmark = pytest.mark.browser
LARGEST_SITE = 25e6  # bytes
PHONE = {"width": 375, "height": 740}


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

    def go(name):
        page.goto((site / name).as_uri())
        page.evaluate("async () => { await window.MathJax?.startup?.promise }")
        return page

    yield go
    assert faults == []


def chapters(root):
    notebooks = [f"notebooks/{path.stem}.html" for path in runner.find([])]
    return notebooks, [f"docs/{path.stem}.html" for path in root.glob("docs/*.md")]


def test_every_link_anchor_and_frame_exists_and_the_site_is_small(site):
    pages = {path: BeautifulSoup(path.read_bytes(), "html.parser") for path in site.rglob("*.html")}
    anchors = {path: {tag["id"] for tag in page.find_all(id=True)} for path, page in pages.items()}
    broken = []
    for path, page in pages.items():
        links = [tag[key] for key in ("href", "src") for tag in page.find_all(attrs={key: True})]
        for film in (json.loads(tag.string) for tag in page.select(".film script")):
            names = {one["file"] for frame in film["frames"] for one in frame["pictures"]}
            links += [f"{film['folder']}/{name}" for name in names]
        for link in (link for link in map(urlsplit, set(links)) if not link.scheme):
            target = (path.parent / unquote(link.path)).resolve() if link.path else path
            lost = link.fragment and unquote(link.fragment) not in anchors.get(target, ())
            if lost or not (target.is_file() and target.is_relative_to(site)):
                broken.append((path.name, link.geturl()))
    assert broken == [] and len(pages) > len(runner.find([]))
    assert sum(path.stat().st_size for path in site.rglob("*") if path.is_file()) < LARGEST_SITE


def test_next_leads_through_every_chapter_and_each_fits_a_phone(visit, root, site):
    page, seen, formulas = visit("index.html"), [], 0
    page.set_viewport_size(PHONE)
    while page.locator("a.next-page").count():
        following = page.locator("a.next-page").evaluate("link => link.href")
        seen.append(following.removeprefix(f"{site.as_uri()}/"))
        visit(seen[-1])
        assert page.locator("a.prev-page").count() == 1
        width = page.locator("div.content").evaluate("content => content.scrollWidth")
        assert width <= PHONE["width"], seen[-1]
        rendered = page.locator("article .math mjx-container > svg").count()
        assert rendered == page.locator("article .math").count(), seen[-1]
        assert page.locator("[data-mml-node=merror]").count() == 0, seen[-1]
        formulas += rendered
    notebooks, manual = chapters(root)
    assert seen[: len(notebooks)] == notebooks and set(manual) < set(seen) and formulas > 100


@pytest.mark.parametrize("name", ["00_start_here", "02_sec3_solution", "12_explorer"])
def test_the_sliders_for_lambda_and_s_change_the_picture(name, visit, root):
    film = visit(f"notebooks/{name}.html").locator(".film")
    pictures = film.locator(".film-pictures")

    def look():
        pictures.locator("img").evaluate_all("all => Promise.all(all.map(one => one.decode()))")
        return pictures.screenshot()

    first = look()
    for slider in (film.get_by_role("slider", name=label, exact=True) for label in "λs"):
        slider.press("ArrowRight")
        assert look() != first
        slider.press("ArrowLeft")
        assert look() == first
    film.screenshot(path=root / f"build/book-{name}.png")


def test_on_a_phone_the_sliders_follow_the_panels_down(visit):
    page = visit("notebooks/12_explorer.html")
    page.set_viewport_size(PHONE)
    page.locator(".film-pictures img").last.scroll_into_view_if_needed()
    expect(page.locator(".film-pictures img").first).not_to_be_in_viewport(ratio=1, timeout=5000)
    expect(page.get_by_role("slider", name="λ")).to_be_in_viewport(timeout=5000)


def test_the_explorer_starts_where_the_notebook_does(visit):
    page = visit("notebooks/12_explorer.html")
    stored = page.locator(".output.stream").first.inner_text().strip()
    assert page.locator(".film-caption").inner_text().strip() == stored
    page.get_by_role("slider", name="λ").press("ArrowLeft")
    assert "current  λ = 1.00e-07" in page.locator(".film-caption").inner_text()


def test_search_finds_a_notebook_and_the_reference_has_the_docstrings(visit):
    page = visit("index.html")
    page.get_by_placeholder("Search").fill("Morozov")
    page.keyboard.press("Enter")
    expect(page.locator("#search-results a[href*='05_sec5_morozov']").first).to_be_visible()
    for name in ("trigreg.smooth", "trigreg.Fit.band", "trigreg_core.gcv"):
        assert len(visit("reference.html").locator(f"[id='{name}'] + dd").inner_text()) > 20
