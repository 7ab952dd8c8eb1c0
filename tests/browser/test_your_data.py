"""Notebook 15 in JupyterLab, at 1280 x 800.

Opening and running it takes seconds, so tests share one form: each upload starts it afresh.
"""

import numpy as np
import pandas as pd
import pytest
from gestures import after, drag, picture_of, wait_until_unscaled
from playwright.sync_api import expect

from trigreg import resources, smooth

pytestmark = pytest.mark.browser
WEATHER = str(resources.data("seattle-weather.csv"))
# Keeps each message that the form has shown, however briefly.
RECORD_MESSAGES = """form => {
    window.messages = [];
    const keep = () => messages.push(form.querySelector(".trigreg-message").innerText);
    new MutationObserver(keep).observe(form, { subtree: true, childList: true });
}"""


@pytest.fixture(scope="module")
def widget(lab, lab_page):
    return lab.run(lab_page, "15")


def upload(widget, path):
    with widget.page.expect_file_chooser() as chooser:
        widget.get_by_role("button", name="Upload a file").click()
    chooser.value.set_files(path)


def enter(box, text):
    box.fill(text)
    box.press("Enter")


def control(widget, label):
    return widget.get_by_label(label, exact=True)


def unfold(widget, title):
    widget.locator(".jupyter-widget-Collapse-header", has_text=title).click()


def download(widget, what="CSV"):
    with widget.page.expect_download(timeout=90_000) as started:
        widget.get_by_role("button", name=f"Download {what}").click()
    return started.value


def parts(widget):
    return widget.locator(".trigreg-message"), widget.locator("pre")


def test_the_form_and_the_curve_are_in_view_together(widget, lab_page, root):
    wait_until_unscaled(widget)
    (message, summary), picture = parts(widget), picture_of(widget)
    inputs = widget.locator("input:visible, select:visible")
    expect(inputs).to_have_count(3)  # a file, a column and a period
    sections = widget.locator(".trigreg-form .jupyter-widget-Collapse-header")
    for part in (*inputs.all(), *sections.all(), message, picture, widget.get_by_text("Save in")):
        expect(part).to_be_in_viewport(ratio=0.99)
    lab_page.screenshot(path=root / "build/workbench.png")

    widget.evaluate(RECORD_MESSAGES)
    after(widget, lambda: control(widget, "Column to smooth").select_option("wind"))
    assert any("Fitting…" in text for text in lab_page.evaluate("messages"))
    expect(summary).to_contain_text("y = wind")
    assert download(widget, "picture").path().read_bytes()[1:4] == b"PNG"

    unfold(widget, "Smoothing by hand")
    expect(widget.get_by_role("checkbox", name="automatically")).to_be_checked()
    assert "set by hand" in after(widget, lambda: drag(widget, "Smoothing λ", -30))
    expect(picture).to_be_in_viewport(ratio=0.99)
    lab_page.screenshot(path=root / "build/workbench_by_hand.png")

    enter(widget.get_by_placeholder("type a path"), "nowhere.csv")
    expect(message).to_contain_text("Error")
    expect(message).to_be_in_viewport(ratio=0.99)
    assert "nowhere.csv" in message.inner_text() and "Errno" not in message.inner_text()


def test_upload_adjust_and_download(widget, lab, lab_page, tmp_path, root, rng):
    message, summary = parts(widget)
    period = control(widget, "Period")

    angle = np.arange(0, 360, 4)
    power = np.cos(np.radians(angle)) ** 3 + rng.normal(0, 0.1, 90)
    scan = pd.DataFrame({"angle": angle, "power": power})
    scan.to_csv(tmp_path / "scan.csv", sep=";", decimal=",", index=False)
    upload(widget, tmp_path / "scan.csv")
    expect(summary).to_contain_text("x = angle, y = power")
    expect(period).to_have_value("")
    result = download(widget)
    assert result.suggested_filename == "scan_smoothed.csv"
    assert np.allclose(pd.read_csv(result.path()).y, power)
    unfold(widget, "Noise, outliers and shape")
    control(widget, "Method").select_option("morozov")
    expect(message).to_contain_text("needs the noise level")

    # Two weeks of hourly temperatures that rise, with no period, and after a method that fails.
    hours = pd.date_range("2024-05-01 09:00", periods=14 * 24, freq="h")
    day = 4 * np.sin(2 * np.pi * hours.hour.to_numpy() / 24)
    warmth = day + np.linspace(10, 25, hours.size) + rng.normal(0, 0.5, hours.size)
    pd.DataFrame({"time": hours, "temp": warmth}).to_csv(tmp_path / "hourly.csv", index=False)
    upload(widget, tmp_path / "hourly.csv")
    expect(summary).to_contain_text("336 used")
    expect(period).to_have_value("1 day")
    expect(message).to_contain_text("found 1 day")
    lab_page.screenshot(path=root / "build/workbench_found.png")
    widget.get_by_role("button", name="Save").click()
    expect(widget).to_contain_text("Saved output/hourly_smoothed.csv")
    saved = pd.read_csv(lab.clone / "notebooks/output/hourly_smoothed.csv")
    assert saved.equals(pd.read_csv(download(widget).path()))
    wanted = smooth(warmth, hours, period="day")
    assert np.allclose([saved.fit, saved.trend], [wanted.values, wanted.trend()])
    assert saved.y.between(saved.total_lower, saved.total_upper).mean() > 0.9

    after(widget, lambda: enter(period, "5h"))
    widget.get_by_role("button", name="Find the period").click()
    expect(period).to_have_value("1 day")
    unfold(widget, "Evidence for the period")
    expect(widget.locator("img.widget-image:visible")).to_have_count(2)

    pd.DataFrame({"temp": warmth}).to_csv(tmp_path / "undated.csv", index=False)
    upload(widget, tmp_path / "undated.csv")
    offer = widget.get_by_role("button", name="Use the period found: 24")
    expect(offer).to_be_visible()
    lab_page.screenshot(path=root / "build/workbench_offer.png")
    after(widget, offer.click)
    expect(period).to_have_value("24")

    wave = np.sin(np.arange(2000) * 2 * np.pi / 2000) + rng.normal(0, 0.1, 2000)
    pd.DataFrame({"wave": wave, "remark": "x" * 6000}).to_csv(tmp_path / "big.csv", index=False)
    assert (tmp_path / "big.csv").stat().st_size > 11 << 20
    upload(widget, tmp_path / "big.csv")
    expect(summary).to_contain_text("2000 used")
    assert np.allclose(pd.read_csv(download(widget).path()).y, wave)

    days = "".join(f"0{day}/04/2020,{day % 3}\n" for day in range(1, 9))
    (tmp_path / "days.csv").write_text(f"d,v\n{days}")
    upload(widget, tmp_path / "days.csv")
    expect(message).to_contain_text("[Date order] = “dmy”")
    expect(widget.get_by_role("button", name="Save")).to_be_hidden()
    lab_page.screenshot(path=root / "build/workbench_error.png")
    control(widget, "Date order").select_option("dmy")  # its section has opened by itself
    expect(summary).to_contain_text("8 used")

    (tmp_path / "empty.csv").write_text("time,temp\n")
    upload(widget, tmp_path / "empty.csv")
    expect(message).to_contain_text("no rows")
    assert "elimiter" not in message.inner_text()


def test_many_series(widget, lab_page, root):
    cases = root / "tests/cases"
    message, summary = parts(widget)
    upload(widget, cases / "two_towns.csv")
    expect(message).to_contain_text("[Series are named in] = “town”")
    unfold(widget, "Many series in one file")
    enter(control(widget, "Series are named in"), "town")
    enter(control(widget, "Period"), "year")
    expect(summary).to_contain_text("with a cycle       2")
    lab_page.screenshot(path=root / "build/workbench_towns.png")

    upload(widget, cases / "genes.csv")
    expect(message).to_contain_text("Error")
    enter(control(widget, "Period"), "24")
    widget.get_by_role("checkbox", name="Each row is a series").check()
    expect(summary).to_contain_text("with a cycle       10")
    lab_page.screenshot(path=root / "build/workbench_genes.png")
    assert pd.read_csv(download(widget).path()).series.nunique() == 40
    assert len(pd.read_csv(download(widget, "summary").path())) == 40


def test_run_all_asks_for_a_missing_column_and_never_replaces_a_result(lab, lab_page, root):
    """It comes last, since it replaces the form that the others share."""
    widget = lab.run(lab_page, "15", file=WEATHER, period="year", output_dir="kept")
    expect(parts(widget)[0]).to_contain_text("[Column to smooth]")
    expect(widget.get_by_role("button", name="Upload a file")).to_be_in_viewport()
    assert lab_page.locator('[data-mime-type="application/vnd.jupyter.stderr"]').count() == 0
    assert "[y_column]" in lab_page.locator(".jp-OutputArea", has_text="No curve").text_content()
    lab_page.screenshot(path=root / "build/workbench_no_column.png")
    control(widget, "Column to smooth").select_option("wind")
    widget.get_by_role("button", name="Save").click()
    expect(widget).to_contain_text("Saved kept/seattle-weather_smoothed.csv")

    lab.run(lab_page, "15", file=WEATHER, y_column="temp_min", period="year", output_dir="kept")
    expect(lab_page.locator(".jp-OutputArea", has_text="Saved seattle")).to_be_attached()
    first, second = map(pd.read_csv, sorted(lab.clone.glob("notebooks/kept/*.csv")))
    weather = pd.read_csv(WEATHER)
    assert first.y.equals(weather.wind) and second.y.equals(weather.temp_min)
