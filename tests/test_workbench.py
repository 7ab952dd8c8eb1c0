import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import trigreg_core as core
from trigreg import resources, signals, smooth
from trigreg.options import OPTIONS
from trigreg.reading import MAX_BYTES
from trigreg.widgets import Workbench

WEATHER = resources.data("seattle-weather.csv")
TURN = 2 * np.pi


def upload(bench, name, content):
    text = content if isinstance(content, str) else content.to_csv(index=False)
    bench.upload.value = ({"name": name, "content": memoryview(text.encode())},)


def shown(widget):
    return widget.layout.display != "none"


def open_section(bench):
    sections = bench.form.sections
    return sections.titles[sections.selected_index]


def test_from_upload_to_save(tmp_path, rng):
    bench = Workbench(WEATHER, "Temp_Max", "", "year", tmp_path)
    assert "y = temp_max" in bench.summary.value and bench.lam.value == bench.job.fit.lam
    bench.y.value = "wind"
    assert "y = wind" in bench.summary.value

    y = np.round(signals.f1(core.nodes(60)) + rng.normal(0, 0.1, 60), 4)
    upload(bench, "<b>scan.csv", pd.DataFrame({"v": y}))
    assert "&lt;b&gt;" in bench.status.value and bench.s.value == smooth(y).s
    bench.lam.value = 0.01
    assert not bench.automatic.value
    bench.save.click()
    bench.automatic.value = True
    assert bench.saved.value == ""
    bench.save.click()
    assert "scan_smoothed_2.csv" in bench.saved.value and len(list(tmp_path.iterdir())) == 4
    by_hand, automatic = map(pd.read_csv, sorted(tmp_path.glob("*.csv")))
    assert_allclose(by_hand.fit, smooth(y, lam=0.01, s=bench.s.value).values)
    assert_allclose(automatic.fit, smooth(y).values)
    assert_allclose(automatic.derivative, bench.job.fit.derivative())


def test_a_download_is_what_save_would_write_and_leaves_no_file(tmp_path, monkeypatch):
    bench, sent = Workbench(WEATHER, "wind", period="year", output_dir=tmp_path), []
    monkeypatch.setattr("trigreg.widgets.form.Download.send", lambda _, *both: sent.append(both))
    bench.downloads[".csv"].click()
    (((about, (content,))),) = sent
    assert list(tmp_path.iterdir()) == []
    bench.save.click()
    assert (tmp_path / about["name"]).read_bytes() == content
    assert len(pd.read_csv(io.BytesIO(content))) == 1461


def test_a_failure_to_save_is_told(tmp_path):
    (tmp_path / "taken").touch()
    bench = Workbench(WEATHER, "wind", period="year", output_dir=tmp_path / "taken")
    bench.save.click()
    assert "Not saved" in bench.saved.value and bench.job


def test_errors_are_shown_in_place_and_the_form_recovers():
    bench = Workbench()
    upload(bench, "a.csv", "d,v\n" + "".join(f"0{d}/04/2020,{d % 3}\n" for d in range(1, 9)))
    assert "[Date order] = “dmy”" in bench.status.value and not shown(bench.picture)
    assert open_section(bench) == "How the file is read"
    bench.date_order.value = "dmy"
    assert "8 used" in bench.summary.value and shown(bench.picture)
    bench.period.value = "fortnightly"
    assert "needs a unit" in bench.status.value and bench.job is None
    upload(bench, "flat.csv", "1\n" * 9)
    assert "9 used" in bench.summary.value
    assert "no column" in Workbench(WEATHER, "snow").status.value
    with pytest.raises(TypeError, match="no setting 'colour'"):
        Workbench(colour="red")


def test_each_option_of_a_fit_has_a_control_that_is_in_the_form():
    def descendants(widget):
        return {widget}.union(*map(descendants, getattr(widget, "children", ())))

    bench = Workbench()
    elsewhere = ("curves", "output", "comparison")
    names = [name for name, one in OPTIONS.items() if one.section not in elsewhere]
    assert len(names) > 25 and {getattr(bench, name) for name in names} < descendants(bench)


def test_every_parameter_reaches_the_fit_and_none_the_next_file(root):
    cases, options = root / "tests/cases", {"method": "gcv", "noise": "white", "robust": True}
    reading = {"lines": ":146", "missing": ["99", "15.0"], "header": 1}
    bench = Workbench(
        cases / "buoy.txt", "atmp", "YY+MM+DD+hh+mm", "day", sigma=0.3, **options, **reading
    )
    samples = bench.job.samples
    assert samples.y.size == 144 and np.isnan(samples.y[2]) and samples.sigma == 0.3
    wanted = smooth(samples.y, samples.x, period="day", sigma=0.3, **options)
    assert_allclose(bench.job.fit.values, wanted.values)
    bench.method.value = "morozov"
    upload(bench, "next.csv", "1\n2\n3\n2\n1\n0\n")
    assert bench.form.values() == Workbench().form.values() and bench.job.fit.method == "auto"
    star = Workbench(cases / "star.dat", "2", "1", 3.7, sigma_column=3)
    assert "sigma = column 3" in star.summary.value


def test_no_fit_outlives_its_file(tmp_path):
    for disturb, said in [
        ({"ticket": "a", "name": "big.csv", "size": 1 << 25}, "Receiving big.csv: 0%"),
        ({"ticket": "a", "name": "huge.csv", "size": MAX_BYTES + 1}, "huge.csv is over 2 GiB"),
        (str(tmp_path / "absent.csv"), "Error"),
    ]:
        bench = Workbench(WEATHER, "wind", None, "year", tmp_path)
        if isinstance(disturb, str):
            bench.path.value = disturb
        else:
            bench.upload._handle_custom_msg(disturb, [])
        assert said in bench.status.value and "Errno" not in bench.status.value
        bench.period.value = "year"
        bench.save.click()
        assert list(tmp_path.iterdir()) == []
    bench.path.value = str(WEATHER)
    assert "[Column to smooth]" in bench.status.value


def test_an_empty_period_is_found_and_offered(rng):
    hours = pd.date_range("2024-05-01", periods=14 * 24, freq="h")
    y = 15 + 4 * np.sin(TURN * hours.hour.to_numpy() / 24) + rng.normal(0, 0.5, hours.size)
    bench = Workbench()
    upload(bench, "dated.csv", pd.DataFrame({"time": hours, "temp": y}))
    assert bench.job.fit.period == pd.Timedelta(days=1) and "found 1 day" in bench.status.value
    bench.period.value = ""  # the user insists on one whole period
    assert bench.job.fit.period == pd.Timedelta(days=14) and shown(bench.offer)

    upload(bench, "undated.csv", pd.DataFrame({"temp": y}))
    assert bench.period.value == "" and bench.offer.description.endswith(" 24")
    bench.offer.click()
    assert bench.job.fit.period == 24 and not shown(bench.offer)
    upload(bench, "one.csv", pd.DataFrame({"v": np.cos(core.nodes(99)) + rng.normal(0, 0.1, 99)}))
    assert bench.job and not shown(bench.offer)


def test_the_button_finds_the_period_and_fits_it():
    bench = Workbench(WEATHER, "temp_max", period="week")
    bench.find.click()
    assert bench.period.value == "1 year" and bench.job.fit.period == pd.Timedelta(days=365.25)
    assert "candidate 1" in bench.summary.value
    bench.bounds.value = "2 days to 20 days"
    bench.find.click()
    assert "No period from 2 days to 20 days" in bench.status.value and bench.job is None
    bench.bounds.value = "2 20"
    bench.find.click()
    assert "[Search between] needs a unit" in bench.status.value


def test_several_periods_and_groups(tmp_path, rng):
    t = np.arange(600.0)
    y = np.sin(TURN * t / 11.3) + np.sin(TURN * t / 29.7) + rng.normal(0, 0.2, t.size)
    bench = Workbench(output_dir=tmp_path)
    upload(bench, "modes.csv", pd.DataFrame({"t": t, "y": y}))
    bench.period.value = "all"
    assert_allclose(sorted(one.period for one in bench.job.fit.cycles), [11.3, 29.7], atol=0.1)
    bench.period.value, bench.lam.value = "11.3, 29.7", 1e-3
    assert bench.job.fit.lam == (1e-3, 1e-3)
    bench.save.click()
    assert "cycle_11.3" in pd.read_csv(tmp_path / "modes_smoothed.csv")

    t, band = np.sort(rng.uniform(0, 100, 150)), rng.integers(0, 2, 150)
    y = np.sin(TURN * t / 3.3) + 20 * band + rng.normal(0, 0.1, 150)
    upload(bench, "bands.csv", pd.DataFrame({"t": t, "y": y, "band": np.array(["g", "r"])[band]}))
    bench.groups.value, bench.bounds.value = "band", "1 to 9"
    bench.find.click()
    assert float(bench.period.value) == pytest.approx(3.3, abs=0.02)
    assert "serves the search alone" in bench.status.value


def test_many_series(root, tmp_path):
    bench = Workbench(root / "tests/cases/two_towns.csv", period="year", output_dir=tmp_path)
    assert "[Series are named in] = “town”" in bench.status.value
    bench.each.value = "town"
    bench.save.click()
    summary = pd.read_csv(tmp_path / "two_towns_smoothed_summary.csv")
    assert_allclose(summary.amplitude, [4, 14], atol=0.3)
    bench.lam.value = 1
    assert (bench.job.summary_table.amplitude < 0.6 * summary.amplitude).all()

    bench.path.value = str(root / "tests/cases/plate.csv")
    assert bench.each.value == "" and not shown(bench.picture)
    bench.each_row.value = True
    bench.each_column.value = True
    bench.bounds.value = "20 to 30"
    bench.find.click()
    assert_allclose(bench.job.summary_table.period, [22, 24.5, 27, np.nan], atol=0.1)


def test_the_floor_reaches_the_fit():
    bench = Workbench(WEATHER, "temp_min", period="year", floor=5)
    assert bench.job.fit.values.min() == 5
    bench.floor.value = "low"
    assert "[Lowest possible value] must be a number" in bench.status.value
    assert open_section(bench) == "Noise, outliers and shape"
    bench.floor.value = ""
    assert bench.job.fit.values.min() < 5
