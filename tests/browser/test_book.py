"""The site that `make book` built, opened from the disk with the network off."""

import functools
import json
import re
import subprocess
import sys
import threading
import zipfile
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import unquote, urlsplit

import nbformat
import pytest
from bs4 import BeautifulSoup
from playwright.sync_api import expect

from book import contents
from trigreg.study.plan import find_notebooks

pytestmark = pytest.mark.browser
LARGEST_SITE = 30e6  # bytes


def parsed(path):
    return BeautifulSoup(path.read_bytes(), "html.parser")


def chapters(root):
    notebooks = [f"notebooks/{path.stem}.html" for path in find_notebooks([])]
    return notebooks, [f"docs/{path.stem}.html" for path in root.glob("docs/*.md")]


def test_every_link_anchor_and_frame_exists_and_the_site_is_small(site):
    pages = {path: parsed(path) for path in site.rglob("*.html")}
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
    assert broken == [] and len(pages) > len(find_notebooks([]))
    assert sum(path.stat().st_size for path in site.rglob("*") if path.is_file()) < LARGEST_SITE


def test_next_leads_through_every_chapter(root, site):
    path, seen = site / "index.html", []
    while following := parsed(path).select_one("a.next-page"):
        path = (path.parent / following["href"]).resolve()
        seen.append(path.relative_to(site).as_posix())
    notebooks, manual = chapters(root)
    assert seen[: len(notebooks)] == notebooks and set(manual) < set(seen)


def test_the_contents_are_in_parts_and_name_each_method(site):
    page = parsed(site / "index.html")
    parts = [*contents.PARTS.values(), "Manual"]
    captions = [caption.text for caption in page.select(".sidebar-tree .caption-text")]
    assert len(captions) > 5 and captions == [part for part in parts if part in captions]
    for place in (".sidebar-tree", "#contents"):
        for word, chapter in [("Morozov", "05_"), ("L-curve", "06_"), ("GCV", "07_")]:
            assert word in page.select_one(f"{place} li a[href*='{chapter}']").text


@pytest.mark.parametrize("notebook", find_notebooks([]), ids=lambda path: path.name[:2])
def test_a_chapter_has_its_notebook_and_folds_what_is_tagged(notebook, site):
    page = parsed(site / f"notebooks/{notebook.stem}.html")
    download = site / "notebooks" / page.select_one("a[download]")["href"]
    stored, offered = nbformat.read(notebook, 4).cells, nbformat.read(download, 4).cells
    assert download.name == notebook.name
    for one, other in zip(stored, offered, strict=True):
        assert one.id == "run-first" or (one.source, one.metadata) == (other.source, other.metadata)
    cells = [cell for cell in stored if cell.cell_type == "code"]
    cells = [cell for cell in cells if "jupyter-only" not in cell.metadata.get("tags", [])]
    folded = {
        "".join(code.text.split()): bool(code.find_parent("details", open=False))
        for code in page.select(".cell_input")
    }
    for cell in cells:
        if not re.search(r"verdict\(|things_to_try\(| in dir\(\)", cell.source):  # always folded
            tagged = "hide-input" in cell.metadata.get("tags", [])
            assert folded["".join(cell.source.split())] == tagged
    sentences = [alt for cell in cells for alt in cell.metadata.get("alt", [])]
    assert [picture["alt"] for picture in page.select(".picture img")] == sentences


@pytest.fixture
def published(site):
    """The site's address on loopback. A browser downloads only from a server."""
    handler = functools.partial(SimpleHTTPRequestHandler, directory=site)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


def test_a_fold_opens_and_a_notebook_downloads_by_keyboard(browser, published):
    page = browser.new_page()
    page.goto(f"{published}/notebooks/07_sec5_gcv.html")
    fold = page.locator("details.hide", has_text="Parameters")
    assert not fold.locator("pre").is_visible()
    fold.locator("summary").press("Enter")
    expect(fold.locator("pre")).to_be_visible(timeout=5000)
    with page.expect_download(timeout=10_000) as download:
        page.get_by_role("link", name="Download this notebook").press("Enter")
    assert download.value.suggested_filename == "07_sec5_gcv.ipynb"


def test_every_picture_has_alt_text(site):
    """Where there is none, Sphinx puts in the name of the file."""
    pictures = [(path.name, one) for path in site.rglob("*.html") for one in parsed(path)("img")]
    lacking = [(name, one["src"]) for name, one in pictures if len(one["alt"].split()) < 3]
    assert lacking == [] and len(pictures) > len(find_notebooks([]))


@pytest.mark.parametrize("name", ["00_start_here", "02_sec3_solution"])
def test_the_sliders_for_lambda_and_s_change_the_picture(name, visit, root):
    film = visit(f"notebooks/{name}.html").locator(".film").first
    pictures = film.locator(".film-pictures")

    def look():
        pictures.locator("img").evaluate_all("all => Promise.all(all.map(one => one.decode()))")
        return pictures.screenshot(style=".film-controls { opacity: 0 }")  # they may overlap

    first = look()
    for slider in (film.get_by_role("slider", name=label, exact=True) for label in "λs"):
        slider.press("ArrowRight")
        assert look() != first
        slider.press("ArrowLeft")
        assert look() == first
    film.screenshot(path=root / f"build/book-{name}.png")


def test_on_a_phone_the_sliders_follow_the_panels_down(visit):
    page = visit("notebooks/06_sec5_lcurve.html", "phone")
    film = page.locator(".film").first
    film.locator("img").evaluate_all("all => Promise.all(all.map(one => one.decode()))")
    film.locator("img").last.evaluate("one => one.scrollIntoView({ block: 'center' })")
    expect(film.locator("img").first).not_to_be_in_viewport(ratio=1, timeout=5000)
    expect(film.get_by_role("slider").first).to_be_in_viewport(timeout=5000)


@pytest.mark.parametrize(
    "query, first",
    [
        ("L-curve", "06_sec5_lcurve.html"),
        ("gcv", "07_sec5_gcv.html"),
        ("barycentric", "03_sec3_barycentric.html"),
        ("find_period", "#trigreg.find_period"),
    ],
)
def test_a_search_gives_its_subject_first_and_no_raw_tex(browser, published, query, first):
    page = browser.new_page()
    faults = []
    page.on("pageerror", lambda error: faults.append(error.message))
    page.goto(f"{published}/search.html?q={query}")
    expect(page.locator(".search-summary")).to_contain_text("Search finished")
    page.wait_for_load_state("networkidle")
    assert faults == []
    assert page.locator("ul.search a").first.get_attribute("href").endswith(first)
    expect(page.locator("ul.search .context").first).to_contain_text(query, ignore_case=True)
    assert not re.search(r"\\[a-z(]|\$", page.locator("ul.search").inner_text())
    if query == "L-curve":
        expect(page.locator("ul.search .context mjx-container").first).to_be_visible()


def test_a_reader_downloads_the_package_and_it_builds_and_runs(browser, published, tmp_path):
    page = browser.new_page()
    page.goto(published)
    page.get_by_role("link", name="get the package", exact=True).click()
    with page.expect_download() as download:
        page.get_by_role("link", name="Download trigreg").click()
    name = download.value.suggested_filename
    assert f"pip install {name}" in page.locator("article").inner_text()
    zipfile.ZipFile(download.value.path()).extractall(tmp_path)
    folder = tmp_path / name.removesuffix(".zip")
    assert (folder / "Makefile").exists() and (folder / "requirements.lock").exists()

    # As pip builds it, but with the hatchling that is already here.
    subprocess.run(
        [sys.executable, "-m", "hatchling", "build", "-t", "wheel"], cwd=folder, check=True
    )
    (wheel,) = folder.glob("dist/*.whl")
    zipfile.ZipFile(wheel).extractall(tmp_path / "installed")
    program = """import trigreg
print(trigreg.__file__, len(list(trigreg.resources.folder("notebooks").glob("*.ipynb"))))
print(len(trigreg.read_table(trigreg.resources.data("seattle-weather.csv"))["wind"]))"""
    printed = subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path / "installed")
    home, notebooks, days = printed.decode().rsplit(maxsplit=2)
    assert "installed" in home and (int(notebooks), int(days)) == (len(find_notebooks([])), 1461)


def test_search_finds_a_notebook_and_the_reference_has_the_docstrings(visit):
    page = visit("index.html")
    page.get_by_placeholder("Search").fill("Morozov")
    page.keyboard.press("Enter")
    expect(page.locator("#search-results a[href*='05_sec5_morozov']").first).to_be_visible()
    for name in ("trigreg.smooth", "trigreg.Fit.band", "trigreg_core.gcv"):
        assert len(visit("reference.html").locator(f"[id='{name}'] + dd").inner_text()) > 20
