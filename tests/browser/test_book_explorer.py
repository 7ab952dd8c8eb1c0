"""The explorer on the book's first page: its numbers against trigreg_core, and its controls.

The tests that take `page` or `open_first_page` run in Chromium and in Firefox.
"""

import functools
import re
import time
import unicodedata
import warnings

import numpy as np
import pytest

import trigreg_core as core
from trigreg import signals

pytestmark = pytest.mark.browser
AGREEMENT = 1e-9
PICTURES = ("fit", "spectrum", "lcurve")
SIZES, LARGEST_SIZES = [8, 9, 64, 365, 500, 501, 2000], [9973, 10_000]
# At the largest sizes V is so flat that the core's own choice moves by 4e-9 if y is only rescaled.
AGREEMENT_AT_A_FLAT_MINIMUM = 1e-7
DIGITS = [3, 1, 4, 1, 5, 9, 2, 6]


@pytest.fixture(params=["visit", "visit_in_firefox"], ids=["chromium", "firefox"])
def open_first_page(request):
    return functools.partial(request.getfixturevalue(request.param), "index.html")


@pytest.fixture
def page(open_first_page):
    return open_first_page("laptop")


def followed(page):
    return [one.get_attribute("data-strategy") for one in page.locator("[aria-pressed=true]").all()]


def paste(page, text):
    page.get_by_label("Your numbers").check()
    # As a paste does it. Playwright's `fill` types line by line, which takes minutes.
    page.get_by_label("Numbers to smooth").evaluate(
        "(box, text) => { box.value = text; box.dispatchEvent(new Event('input')) }", text
    )
    return page.locator("#explorer-message").inner_text()


def column(values):
    return "\n".join(map(str, values))


def drawn(page):
    return [page.locator(f"#explorer-{name}").inner_html() for name in PICTURES]


def all_differ(before, after):
    return all(one != other for one, other in zip(before, after, strict=True))


def choices(page):
    found = page.evaluate("explorer.scene.choices")
    return {name: choice.get("lam") for name, choice in found.items()}


def core_choices(problem, sigma):
    with warnings.catch_warnings(action="ignore", category=core.RangeWarning):
        return {
            "morozov": core.morozov(problem, sigma),
            "lcurve": core.lcurve(problem),
            "gcv": core.gcv(problem),
        }


def noisy_bump(n, rng):
    return signals.GALLERY["bump"](core.nodes(n) - 1) + rng.normal(0, 1, n)


@pytest.mark.parametrize("n", SIZES + LARGEST_SIZES)
def test_pasted_numbers_give_what_the_core_gives(page, n, rng):
    y = noisy_bump(n, rng)
    assert paste(page, column(y)) == f"Read {n:,} numbers."
    page.get_by_label("σ of the noise").fill("1")
    for s in (0.5, 2, 3.3, 5):
        page.get_by_label("sharpness").fill(str(s))
        problem = core.Problem(y, s)
        found, expected = choices(page), core_choices(problem, 1)
        for name in ("morozov", "lcurve"):
            assert found[name] == pytest.approx(expected[name], rel=AGREEMENT, abs=0)
        assert problem.gcv(found["gcv"]) == pytest.approx(problem.gcv(expected["gcv"]), 1e-13, 0)

        lams = core.scan(problem)[::25]
        found = page.evaluate(
            "all => all.map(lam => explorer.scene.problem.formulas(lam))", [*lams]
        )
        formulas = {"J": problem.residual, "K": problem.penalty, "V": problem.gcv}
        for name, formula in (formulas | {"trace": problem.trace}).items():
            np.testing.assert_allclose(
                [float(at[name]) for at in found], formula(lams), rtol=AGREEMENT
            )
        kappa = [at["kappa"] for at in found]  # it passes through zero
        np.testing.assert_allclose(kappa, problem.curvature(lams), AGREEMENT, AGREEMENT / 1000)

        for lam, points in [(0, n), (0, 2 * n + 1), (n**-s, n), (n**-s, 16384)]:
            script = "([lam, points]) => explorer.scene.problem.fit(lam, points).join(' ')"
            fit = np.array(page.evaluate(script, [lam, points]).split(), float)
            np.testing.assert_allclose(fit, problem.solve(lam).sample(points), 0, AGREEMENT)


@pytest.mark.parametrize("n", SIZES + LARGEST_SIZES)
def test_gcv_chooses_the_cores_lambda(page, n, rng):
    y = noisy_bump(n, rng)
    paste(page, column(y))
    agreement = AGREEMENT if n in SIZES else AGREEMENT_AT_A_FLAT_MINIMUM
    for s in (0.5, 2, 3.3, 5):
        page.get_by_label("sharpness").fill(str(s))
        expected = core_choices(core.Problem(y, s), 1)["gcv"]
        assert choices(page)["gcv"] == pytest.approx(expected, rel=agreement, abs=0)


@pytest.mark.parametrize("unit, offset", [(1e90, 0), (1e-90, 0), (1, 1e9)])
def test_the_units_of_pasted_numbers_do_not_matter(page, unit, offset, rng):
    y = offset + unit * (signals.f1(core.nodes(100)) + rng.normal(0, 0.2, 100))
    paste(page, column(y))
    page.get_by_label("σ of the noise").fill(str(0.2 * unit))
    expected = core_choices(core.Problem((y - offset) / unit), 0.2)
    assert choices(page) == pytest.approx(expected, rel=AGREEMENT, abs=0)
    labels = page.locator("#explorer-fit .tick.end").all_text_contents()
    assert len(set(labels)) == len(labels) > 1 and "NaN" not in "".join(drawn(page))


def test_each_signal_has_its_stated_noise_and_the_cores_choices(page):
    x = core.nodes(501)
    for name in ("bump", "f1", "f2", "triangle", "square"):
        page.locator(f"[value={name}]").check()
        for snr_db in (0, 20, 50):
            page.get_by_label("Noise", exact=True).fill(str(-snr_db))
            y, clean = (
                np.array(page.evaluate("[...explorer.record.samples.y]")),
                signals.GALLERY[name](x),
            )
            sigma, problem = signals.rms(y - clean), core.Problem(y)
            assert 20 * np.log10(signals.rms(clean) / sigma) == pytest.approx(snr_db, abs=1)
            found = choices(page)
            best = found.pop("best")
            assert found == pytest.approx(core_choices(problem, sigma), rel=AGREEMENT, abs=0)

            lams = [best, *core.scan(problem)[::5]]
            errors = [signals.rms(problem.solve(lam).sample(501) - clean) for lam in lams]
            assert errors[0] <= min(errors) * (1 + AGREEMENT)
            shown = page.locator("[data-strategy=best] .error").inner_text().split()[1]
            shown = unicodedata.normalize("NFKC", shown).replace("×10−", "e-")
            assert float(shown) == pytest.approx(errors[0], rel=5e-3)


def test_the_curve_and_the_marks_are_drawn_where_the_axes_say(page):
    def pixels(picture, selector):
        path = page.locator(f"#explorer-{picture} {selector}").first
        text = path.get_attribute("transform") or path.get_attribute("d")
        return np.array(re.findall(r"[\d.]+", text), float)

    def labelled(picture, side, attribute):
        ticks = page.locator(f"#explorer-{picture} .tick.{side}").all()
        return np.array(
            [[float(t.get_attribute(attribute)), float(t.text_content())] for t in ticks]
        )

    problem = core.Problem(page.evaluate("[...explorer.record.samples.y]"))
    heights = pixels("fit", ".line.fit")[1::2]
    to_value = np.polyfit(*labelled("fit", "end", "y").T, 1)
    expected = problem.solve(core.gcv(problem)).sample(heights.size)
    np.testing.assert_allclose(np.polyval(to_value, heights + 4), expected, atol=0.02)  # baseline

    places, frequencies = labelled("spectrum", "middle", "x").T
    to_log = np.polyfit(places, np.log(frequencies), 1)
    for name, lam in choices(page).items():
        cut = np.exp(np.polyval(to_log, pixels("spectrum", f".marker.{name}")[0]))
        assert lam * cut**4 == pytest.approx(1)
        page.locator(f"[data-strategy={name}]").click()
        on_the_curve = pixels("lcurve", ".current")
        assert pixels("lcurve", f".marker.{name}") == pytest.approx(on_the_curve)


@pytest.mark.parametrize("screen", ["phone", "laptop"])
def test_the_lcurves_markers_have_a_legend_that_hides_none_of_them(open_first_page, screen):
    page = open_first_page(screen)
    for signal in ("bump", "f2", "square"):
        page.locator(f"[value={signal}]").check()
        for snr_db in (3, 20, 60):
            page.get_by_label("Noise", exact=True).fill(str(-snr_db))
            names = page.locator("#explorer-lcurve .legend text").all_text_contents()
            assert sorted(names) == ["Best", "GCV", "L-curve", "Morozov"]
            key = page.locator("#explorer-lcurve .legend rect").bounding_box()
            for marker in page.locator("#explorer-lcurve > g > .marker").all():
                box = marker.bounding_box()
                x, y = (
                    box["x"] + box["width"] / 2 - key["x"],
                    box["y"] + box["height"] / 2 - key["y"],
                )
                assert not (0 < x < key["width"] and 0 < y < key["height"]), (signal, snr_db)


def test_the_page_explains_the_terms_that_the_explorer_shows(page):
    shown = page.locator("#explorer").inner_text()
    defined = page.locator("#what-you-are-looking-at strong").all_text_contents()
    for term in ("SNR", "degrees of freedom", "L-curve"):
        assert term in shown and term in defined


def test_the_keyboard_reaches_every_control_and_each_moves_all_three_pictures(page):
    def press(key):
        before = drawn(page)
        page.keyboard.press(key)
        return all_differ(before, drawn(page))

    page.get_by_label("Bump").focus()
    assert press("ArrowRight")
    for name, key in [
        ("lam", "PageUp"),
        ("s", "ArrowRight"),
        ("noise", "End"),
        ("redraw", "Enter"),
    ]:
        page.keyboard.press("Tab")
        assert page.locator(":focus").get_attribute("id") == f"explorer-{name}" and press(key)
    assert page.locator("#explorer [aria-pressed=true]").count() == 0
    for name in ("morozov", "lcurve", "gcv", "best"):
        page.keyboard.press("Tab")
        assert press("Space") and page.evaluate("explorer.lam") == choices(page)[name]
        assert page.locator("[aria-pressed=true]").get_attribute("data-strategy") == name
    assert page.get_by_label("Noise", exact=True).get_attribute("aria-valuetext") == "SNR 0 dB"

    page.get_by_label("Square").focus()
    for key in ("ArrowRight", "Tab"):
        page.keyboard.press(key)
    page.keyboard.type(column(DIGITS))
    assert page.evaluate("[...explorer.record.samples.y]") == DIGITS


def test_lambda_follows_a_strategy_until_it_is_dragged(page):
    page.get_by_label("sharpness").fill("3")
    assert page.evaluate("explorer.lam") == choices(page)["gcv"]
    ticks = page.locator("#explorer-spectrum .tick.middle").all()
    (label,) = (tick.bounding_box() for tick in ticks if tick.text_content() == "100")
    page.mouse.move(label["x"] - 100, label["y"] - 50)
    page.mouse.down()
    page.mouse.move(label["x"] + label["width"] / 2, label["y"])
    dragged = page.evaluate("explorer.lam")
    assert dragged ** (-1 / 6) == pytest.approx(100, rel=0.03)
    page.mouse.up()
    page.get_by_label("Noise", exact=True).fill("-30")
    assert page.evaluate("explorer.lam") == pytest.approx(dragged, rel=0.2, abs=0)
    lcurve = page.locator("#explorer-lcurve").bounding_box()
    page.mouse.move(lcurve["x"] + 380, lcurve["y"] + 150)
    page.mouse.down()
    page.mouse.up()
    assert page.evaluate("explorer.lam") > 0.01


@pytest.mark.parametrize("way_back", ["go_back", "reload"])
@pytest.mark.parametrize("by_hand", [False, True])
def test_back_returns_to_the_same_controls_curve_and_numbers(page, way_back, by_hand):
    def state():
        controls = (
            "[...document.querySelectorAll('#explorer input')].map(i => [i.value, i.checked])"
        )
        numbers = page.locator("#explorer").inner_text()
        return page.evaluate(controls), drawn(page), numbers, followed(page)

    start = state()
    page.get_by_label("Ripple").check()
    page.get_by_label("Noise", exact=True).fill("-44")
    page.get_by_label("sharpness").fill("3.2")
    page.get_by_role("button", name="Redraw").click()
    page.locator("[data-strategy=morozov]").click()
    if by_hand:
        page.locator("#explorer-lam").press("PageUp")
    left = state()
    if way_back == "go_back":
        page.get_by_role("link", name="The L-curve criterion").click()
        assert "06_sec5" in page.evaluate("location.href")
    getattr(page, way_back)()
    assert state() == left and all(one != other for one, other in zip(start, left, strict=True))


@pytest.mark.parametrize("picture", ["spectrum", "lcurve", "lam"])
def test_a_finger_scrolls_the_page_and_moves_lambda_only_sideways(browser, site, picture):
    """In Chromium alone, whose protocol has real touches."""
    page = browser.new_page(viewport={"width": 390, "height": 740}, has_touch=True, is_mobile=True)
    page.goto((site / "index.html").as_uri())
    screen = page.context.new_cdp_session(page)

    def swipe(across, down):
        box = page.locator(f"#explorer-{picture}").bounding_box()
        x, y = box["x"] + box["width"] / 4, box["y"] + box["height"] / 2
        for step in range(21):
            points = [{"x": x + across * step / 20, "y": y + down * step / 20}]
            kind = "touchMove" if step else "touchStart"
            screen.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
        page.wait_for_timeout(200)  # or the page would glide on
        screen.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})

    lam = page.evaluate("explorer.lam")
    swipe(12, -120)
    page.wait_for_function("scrollY > 50")
    assert page.evaluate("explorer.lam") == lam and followed(page) == ["gcv"]
    swipe(70, 3)
    assert page.evaluate("explorer.lam") != lam and followed(page) == []
    lam = page.evaluate("explorer.lam")
    page.locator(f"#explorer-{picture}").tap(position={"x": 60, "y": 12})
    page.wait_for_function("before => explorer.lam !== before", arg=lam, timeout=10_000)


def test_the_keyboard_opens_and_closes_the_menu_on_a_phone(open_first_page):
    page = open_first_page("phone")
    menu, chapter = page.get_by_role("button", name="Menu"), page.locator(".sidebar-tree a").first
    assert not chapter.is_visible()  # so that Tab does not wander off the screen
    for _ in range(2):  # past "Skip to content"
        page.keyboard.press("Tab")
    assert menu.evaluate("one => one === document.activeElement")
    for key in ("Enter", "Space"):
        page.keyboard.press(key)
        assert chapter.is_visible() and menu.get_attribute("aria-expanded") == "true"
        assert page.locator(".sidebar-drawer :focus").count() == 1
        page.keyboard.press("Escape")
        assert not chapter.is_visible() and menu.evaluate("one => one === document.activeElement")


@pytest.mark.parametrize("screen", ["phone", "laptop"])
def test_all_of_it_is_on_the_first_screen(open_first_page, screen, root):
    page = open_first_page(screen)
    page.screenshot(path=root / f"build/book-explorer-{screen}.png")
    parts = page.locator("#explorer :is(input, button, figure > svg)").all()
    shown = [part for part in parts if part.is_visible()]
    assert len(shown) > 15
    for part in shown:
        box = part.bounding_box()
        assert 0 <= box["x"] <= page.viewport_size["width"] - box["width"]
        assert 0 <= box["y"] <= page.viewport_size["height"] - box["height"]
        assert min(box["width"], box["height"]) >= 24  # the least target that WCAG allows


def test_a_column_is_read_as_people_paste_it(page):
    values = [3.5, -1.25, 4, 1e-3, 5, 9, 2, 6]
    plain = column(values)
    for text, note in [
        (f"\n{plain}\n\n".replace("\n", " \r\n"), ""),
        (f"Height (m)\n{plain}", "“Height (m)” was taken for a heading"),
        (plain.replace(".", ","), "Commas were read as decimal points"),
        (plain.replace(".", ",").replace("\n", ";"), "Commas were read as decimal points"),
        (plain.replace("-", "−").replace("0.001", "1E-3"), ""),
        *((plain.replace("\n", separator), "") for separator in ("\t", ",", ", ", " ", ";")),
        (str(values), ""),
        (str(values).replace("4, ", "4,\n "), ""),
        (np.array2string(np.array(values), max_line_width=40), ""),
    ]:
        message = paste(page, text)
        assert message.startswith("Read 8 numbers.") and note in message, text
        assert page.evaluate("[...explorer.record.samples.y]") == values, text


def test_what_cannot_be_read_gets_a_reason_and_no_curve(page):
    good = column(DIGITS)
    for text, reason in [
        ("no numbers\nat all", "Line 2, “at all”, is not a number"),
        ("hello", "“hello”, is not a number"),
        (f"\n{good}\n5 kg", "Line 10, “5 kg”, is not a number"),
        (f"{good}\n0x10", "is not a number"),
        (f"inf\n{good}", "Line 1, “inf”, is not a number"),
        (f"1..5\n{good}", "Line 1, “1..5”, is not a number"),
        (f"NaN\n{good}", "Line 1 has no value"),
        (f"1\n\n{good}", "Line 2 has no value"),
        ("1\t\t" + good.replace("\n", "\t"), "Entry 2 has no value"),
        (column(f"{k}\t{y}" for k, y in enumerate(DIGITS)), "more than one value"),
        (column(f"{k},{y}" for k, y in enumerate(DIGITS)), "more than one value"),
        ("x,y\n" + column(f"{y},{y}" for y in DIGITS), "more than one value"),
        (column(f"2024-01-0{y},{y}.5" for y in DIGITS), "more than one value"),
        (column(f"{y},250" for y in DIGITS), "may mark thousands"),
        ("1\n2\n3", "At least 8 numbers are needed; found 3"),
        (column(range(10_001)), "10,001 entries, and this page takes 10,000 at most"),
        (column([7] * 20), "all equal"),
        (f"{good}\n1e999", "too large"),
        (column(f"{y}e-200" for y in DIGITS), "too small"),
        (f"{good}\n<b>bold</b>", "“<b>bold</b>”, is not a number"),  # shown, and not obeyed
    ]:
        paste(page, good)
        assert all(drawn(page))
        assert reason in paste(page, text), text[:50]
        assert not any(drawn(page)) and page.locator("[data-strategy]:enabled").count() == 0
        assert page.get_by_label("Numbers to smooth").input_value() == text


@pytest.mark.parametrize(
    "positions",
    [
        [1, 2, 4],
        [1, 2, 4, 5, 7, 8, 11, 12],
        [1, 1, 2, 2, 3, 3, 4, 4],
        [9, 10, 11, 12, 1, 2, 3, 4, 5],
        [2024, 2023, 2021, 2020, 2019, 2016, 2015, 2014],
    ],
)
def test_pairs_are_not_read_as_decimals_unless_the_reader_says_so(page, positions):
    pairs = list(zip(positions, [12, 15, 18, 21, 19, 16, 13, 11, 10], strict=False))
    assert "more than one value" in paste(page, column(f"{x},{y}" for x, y in pairs))
    assert not any(drawn(page))
    page.get_by_role("button", name="Read commas as decimal points").click()
    if len(pairs) >= 8:
        assert page.evaluate("[...explorer.record.samples.y]") == [
            float(f"{x}.{y}") for x, y in pairs
        ]
    assert "more than one value" in paste(page, column(f"{x},{y}" for x, y in pairs[1:]))


def test_the_curve_of_pasted_numbers_downloads(page, rng):
    y = noisy_bump(100, rng)
    paste(page, column(y))
    page.get_by_label("sharpness").fill("3")
    button = page.get_by_role("button", name="Download the curve")
    if hasattr(page, "downloads"):  # Firefox saves it there
        button.click()
        path, deadline = page.downloads / "curve.csv", time.monotonic() + 30
        while not (path.exists() and path.stat().st_size) and time.monotonic() < deadline:
            time.sleep(0.1)
    else:
        with page.expect_download() as download:
            button.click()
        path = download.value.path()
    table, problem = np.genfromtxt(path, delimiter=",", names=True), core.Problem(y, 3)
    assert list(table["sample"]) == list(range(1, 101)) and list(table["y"]) == list(y)
    assert set(table["s"]) == {3} and table["lam"][0] == pytest.approx(core.gcv(problem))
    np.testing.assert_allclose(table["fit"], problem.solve(table["lam"][0]).sample(100), 0, 1e-9)


def test_pasted_numbers_are_neither_sent_nor_stored(visit):
    page = visit("index.html")
    requests, kept = [], "[location.href, document.cookie, {...localStorage}, {...sessionStorage}]"
    page.on("request", requests.append)
    before = page.evaluate(kept)
    paste(page, column([987654, *DIGITS]))
    page.get_by_label("σ of the noise").fill("456789")
    page.get_by_label("σ of the noise").press("Enter")
    assert all(drawn(page)) and page.evaluate(kept) == before and requests == []
    assert not re.search("987654|456789", page.evaluate("JSON.stringify(history.state)"))


def test_morozov_stays_chosen_while_sigma_is_retyped(page, rng):
    y, sigma = noisy_bump(200, rng), page.get_by_label("σ of the noise")
    paste(page, column(y))
    sigma.fill("1")
    page.locator("[data-strategy=morozov]").click()
    lam = page.evaluate("explorer.lam")
    sigma.press("End")
    page.keyboard.press("Backspace")
    assert followed(page) == ["morozov"] and page.evaluate("explorer.lam") == lam
    assert "λ stays where it was" in page.locator("#explorer-remarks").inner_text()
    page.keyboard.type("0.9")  # which passes through 0
    assert followed(page) == ["morozov"]
    assert page.evaluate("explorer.lam") == pytest.approx(core.morozov(core.Problem(y), 0.9))


def test_a_strategy_with_no_choice_or_one_at_its_limit_says_why(page):
    remarks, morozov = page.locator("#explorer-remarks"), page.locator("[data-strategy=morozov]")
    paste(page, column(DIGITS))
    assert morozov.is_disabled() and "needs σ, the size of the noise" in remarks.inner_text()
    page.get_by_label("σ of the noise").fill("3")
    assert morozov.is_disabled() and f"below {np.std(DIGITS):.2f}" in remarks.inner_text()
    page.get_by_label("σ of the noise").fill("1")
    assert not morozov.is_disabled()
    for y in (np.sin(core.nodes(64)), [1, -1] * 8, [1] + [0] * 15):
        paste(page, column(y))
        assert "ran to the end of its range" in remarks.inner_text()
        assert "NaN" not in page.locator("#explorer").inner_html()


def test_an_lcurve_with_no_corner_says_so(page):
    page.get_by_label("Noise", exact=True).fill("0")
    found = []
    for s in (0.5, 2):
        page.get_by_label("sharpness").fill(str(s))
        problem = core.Problem(page.evaluate("[...explorer.record.samples.y]"), s)
        found.append(problem.curvature(core.scan(problem)).max() <= 0)
        assert ("no corner" in page.locator("#explorer-remarks").inner_text()) == found[-1]
    assert found == [True, False]


def test_what_the_page_says_to_try_happens(page):
    def cuts():
        return {name: lam**-0.25 for name, lam in choices(page).items() if lam}

    page.get_by_label("Ripple").check()
    assert cuts()["lcurve"] > 30
    page.get_by_label("Noise", exact=True).fill("-60")
    assert cuts()["lcurve"] < 5 and cuts()["gcv"] > 60
    page.get_by_label("Your numbers").check()
    page.get_by_role("button", name="Seattle").click()
    assert page.locator("#explorer-message").inner_text() == "Read 365 numbers."
    assert cuts()["lcurve"] < 5 and cuts()["gcv"] > 60
