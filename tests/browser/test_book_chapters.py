"""A chapter as its reader meets it: its controls, figures, captions, verdicts and downloads."""

import io
import re
import unicodedata

import numpy as np
import pytest
from bs4 import BeautifulSoup
from PIL import Image
from playwright.sync_api import expect

from book import contents, explorer
from trigreg import signals
from trigreg.experiment import Draw

pytestmark = pytest.mark.browser
EXPLORER = "notebooks/12_explorer.html"
NEEDS_JUPYTER = re.compile(r"(?i)\b(upload|run all|button|press|click|tick(ing)? the)\b")


@pytest.fixture(scope="module")
def articles(root, site):
    paths = {
        path.name[:2]: site / f"notebooks/{path.stem}.html" for path in contents.notebooks(root)
    }
    return {
        name: BeautifulSoup(path.read_bytes(), "html.parser").article
        for name, path in paths.items()
    }


def number(text):
    """The last number in a text of the explorer's, such as "λ 4.5×10⁻⁸"."""
    return float(
        unicodedata.normalize("NFKC", text.split()[-1]).replace("×10", "e").replace("−", "-")
    )


def test_no_chapter_asks_for_a_control_that_it_lacks(articles):
    asking = []
    for name, article in articles.items():
        for paragraph in article.select("p"):
            found = NEEDS_JUPYTER.search(paragraph.text)
            is_met = found and name == "12" and found[0].lower() in ("button", "press")
            if found and not is_met and "JupyterLab" not in paragraph.text:
                asking.append((name, paragraph.text))
    assert asking == []
    assert articles["15"].select_one("a[href='../install.html']")
    for name, article in articles.items():
        promised = [p for p in article.select("p > strong") if p.text == "Sliders."]
        assert len(article.select(".film, #explorer")) >= len(promised), name


def test_chapter_12_has_the_notebooks_explorer_with_the_same_numbers(visit):
    page = visit(EXPLORER, "laptop")
    assert list(signals.GALLERY) == explorer.CHAPTER_SIGNALS
    assert page.evaluate("explorer.lam") == 1e-6 and page.get_by_label("f₂").is_checked()
    for k, (name, signal) in enumerate(signals.GALLERY.items()):
        n, snr_db, s = 300 + 37 * k, 10 + 3 * k, 1.5 + k / 10
        page.locator(f"[name=signal][value={name}]").check()
        for control, value in [("n", n), ("noise", snr_db), ("s", s)]:
            page.locator(f"#explorer-{control}").fill(f"{value:g}")
        draw = Draw(signal, n, snr_db, 0, s)
        np.testing.assert_allclose(
            page.evaluate("[...explorer.record.samples.y]"), draw.y, atol=1e-7
        )
        page.get_by_role("button", name="GCV").click()
        lam = page.evaluate("explorer.lam")
        assert draw.problem.gcv(lam) <= draw.problem.gcv(np.geomspace(1e-9, 1, 50)).min() * 1.0001
        shown = number(page.locator("#explorer-summary").inner_text())
        assert shown == pytest.approx(draw.l2_error(lam), rel=6e-3)
        assert page.locator("#explorer figure > svg .current").count() >= 3
        assert "NaN" not in page.locator("#explorer-pictures").inner_html()


def test_chapter_12s_explorer_fits_a_phone_and_has_its_steps_below(visit):
    page = visit(EXPLORER, "phone")
    box = page.locator("#explorer").bounding_box()
    assert box["height"] < page.viewport_size["height"]
    step = page.locator("ol > li", has_text="GCV").first.bounding_box()
    assert 0 < step["y"] - box["y"] - box["height"] < 200


def test_back_returns_to_the_same_sliders_and_pictures(visit):
    page = visit("notebooks/02_sec3_solution.html")
    film = page.locator(".film").first

    def state():
        sliders = film.locator("input").evaluate_all("all => all.map(one => one.value)")
        pictures = film.locator("img").evaluate_all("all => all.map(one => one.src)")
        return sliders, film.locator("output").all_text_contents(), pictures

    start = state()
    for slider in film.get_by_role("slider").all():
        slider.press("End")
    left = state()
    page.locator("a.next-page").click()
    page.wait_for_url("**/03_*")
    page.go_back()
    assert state() == left and all(one != other for one, other in zip(start, left, strict=True))


def test_helper_links_come_last_and_a_verdict_opens_with_words(articles):
    with_helpers = with_verdicts = 0
    for name, article in articles.items():
        if "Source of the helpers" in article.text:
            assert article.select("p")[-1].text.startswith("Source of the helpers"), name
            with_helpers += 1
        if verdict := article.select_one("section#verdict"):
            assert verdict.h2.find_next_sibling().name in ("p", "ul"), name
            assert verdict.select(".verdicts li") and ": holds" not in verdict.text, name
            with_verdicts += 1
    assert with_helpers > 15 and with_verdicts > 15


@pytest.mark.parametrize(
    "chapter, title, files",
    [
        ("08", "Figure 1.", ["figure1_error_curves.pdf"]),
        ("09", "Figure 2.", ["figure2_lcurves.pdf"]),
        ("10", "Table 1.", ["table1.csv", "table1.tex"]),
        ("10", "Table 2.", ["table2.csv", "table2.tex"]),
        ("11", "Figure 3.", ["figure3_tsunami.pdf"]),
    ],
)
def test_the_papers_figures_and_tables_have_captions_and_files(
    articles, root, site, chapter, title, files
):
    captions = articles[chapter].select("figure > figcaption")
    (caption,) = (one for one in captions if one.text.strip().startswith(title))
    assert caption.parent.select_one("table" if "Table" in title else "img")
    for name in files:
        link = caption.select_one(f"a[href$='{name}']")["href"]
        assert (site / "notebooks" / link).read_bytes() == (root / "figures" / name).read_bytes()


@pytest.mark.parametrize(
    "name, selector",
    [
        ("notebooks/08_fig1_error_curves", ".picture img"),
        ("notebooks/02_sec3_solution", ".film img"),
        ("README", "article img"),
    ],
)
def test_a_plot_has_the_pages_own_background_in_light_and_dark(visit, name, selector):
    page = visit(f"{name}.html", "laptop")
    picture = page.locator(selector).last
    picture.scroll_into_view_if_needed()
    picture.evaluate("one => one.decode()")
    for system, switch in [
        ("light", "auto"),
        ("dark", "auto"),
        ("light", "dark"),
        ("dark", "light"),
    ]:
        page.emulate_media(color_scheme=system)
        page.evaluate("theme => document.body.dataset.theme = theme", switch)
        grey = np.asarray(Image.open(io.BytesIO(picture.screenshot())).convert("L"), float)
        is_dark = "dark" in (switch, system) and switch != "light"
        assert np.median(grey) == pytest.approx(20 if is_dark else 255, abs=6), (system, switch)
        assert np.ptp(grey) > 150  # the ink still stands out


def test_on_a_phone_every_figure_is_shown_as_panels_at_their_own_size(articles, visit):
    for name, article in articles.items():
        assert len(article.select(".picture + .panels")) == len(article.select(".picture")), name
        # Then text of 9 points, or 12 pixels, keeps at least 9 pixels on a screen 375 wide.
        assert all(int(panel["width"]) < 343 * 12 / 9 for panel in article.select(".panels img")), (
            name
        )
    page = visit("notebooks/08_fig1_error_curves.html", "phone")
    expect(page.locator(".picture").first).to_be_hidden(timeout=5000)
    panels = page.locator(".panels").first.locator("img").all()
    assert len(panels) == 4 and all(panel.bounding_box()["width"] > 320 for panel in panels)
