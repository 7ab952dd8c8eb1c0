"""The files that the commands write: their formats, and what becomes of them when writing fails."""

import errno
import gzip
import os
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import trigreg
from trigreg.cli import main

SMOOTH = ["smooth", "in.csv", "--period", "day"]


@pytest.fixture(autouse=True)
def record(tmp_path, monkeypatch, rng):
    """Six days across the start of summer time, with a peak at 08:00 on the local clock."""
    monkeypatch.chdir(tmp_path)
    time = pd.date_range("2024-03-28", periods=144, freq="h", tz="Europe/Berlin")
    y = np.cos(2 * np.pi * (time.hour - 8) / 24) + rng.normal(0, 0.1, time.size)
    frame = pd.DataFrame({"time": time, "y": y.to_numpy().round(3)})
    frame.to_csv("in.csv", index=False)
    return frame


def folder():
    return {path.name: path.read_bytes() for path in Path().iterdir() if path.name != "in.csv"}


@pytest.mark.parametrize(
    "name, read",
    [
        ("a.parquet", pd.read_parquet),
        ("A.PARQUET", pd.read_parquet),
        ("a.tsv", pd.read_table),
        ("a.tsv.gz", pd.read_table),
        ("a.json", pd.read_json),
        ("a.zip", pd.read_csv),
        ("a.csv.xz", pd.read_csv),
        ("a.txt", pd.read_csv),
        ("a", pd.read_csv),
    ],
)
def test_the_name_sets_the_format(name, read, record):
    assert main([*SMOOTH, "-o", "plain.csv"]) == main([*SMOOTH, "-o", name]) == 0
    plain, table = pd.read_csv("plain.csv"), read(name)
    assert list(table) == list(plain) and set(folder()) == {"plain.csv", name}
    assert_allclose(table.iloc[:, 1:], plain.iloc[:, 1:], rtol=1e-12)
    assert (pd.to_datetime(table.x, utc=True) == record.time).all()
    assert_allclose(trigreg.read_table(name)["fit"], plain.fit, rtol=1e-12)


def test_an_archive_names_its_content_after_itself():
    for name in ("result.zip", "b.tsv.zip", "c.csv.gz"):
        assert main([*SMOOTH, "-o", name]) == 0
    for name, member in {"result.zip": "result.csv", "b.tsv.zip": "b.tsv"}.items():
        with zipfile.ZipFile(name) as archive:
            assert archive.namelist() == [member]
    packed = Path("c.csv.gz").read_bytes()
    assert packed[10:16] == b"c.csv\0" and gzip.decompress(packed).startswith(b"x,y,fit")


@pytest.mark.parametrize("flag", ["-o", "--summary"])
@pytest.mark.parametrize(
    "name, said",
    [("new/", "new/ is a folder"), ("new/.", "is a folder")]
    + [(name, "ends in .csv") for name in ("a.ods", "a.png", "a.h5", "a.csv.zst", "a.parquet.gz")],
)
def test_a_name_that_promises_something_else_is_refused(flag, name, said, capsys):
    assert main([*SMOOTH, flag, name]) == 1
    assert said in capsys.readouterr().err and not folder()


@pytest.mark.parametrize(
    "flag, name", [("-o", "a.csv"), ("--summary", "a.csv"), ("--plot", "a.png")]
)
def test_a_write_protected_file_is_kept(flag, name, capsys):
    Path(name).write_text("mine")
    Path(name).chmod(0o444)
    assert main([*SMOOTH, flag, name]) == 1
    assert capsys.readouterr().err == f"trigreg: error: {name}: the file is write-protected\n"
    assert folder() == {name: b"mine"}


@pytest.mark.parametrize("links", [True, False], ids=["with hard links", "without"])
@pytest.mark.parametrize("locked", ["a.csv", "s.csv", "a.svg"])
def test_a_locked_file_is_named_and_no_other_changes(locked, links, monkeypatch, capsys):
    """As on Windows, where a file that is open in another program cannot be replaced."""
    replace = os.replace

    def replace_unless_locked(source, target):
        if Path(target) == Path(locked).resolve():
            raise PermissionError(errno.EACCES, "Access is denied", source, None, target)
        replace(source, target)

    def no_link(source, target):
        raise OSError(errno.EPERM, "Operation not permitted")

    monkeypatch.setattr(os, "replace", replace_unless_locked)
    if not links:
        monkeypatch.setattr(os, "link", no_link)
    for name in ("a.csv", locked):
        Path(name).write_text("old")
    before = folder()
    assert main([*SMOOTH, "-o", "a.csv", "--summary", "s.csv", "--plot", "a.svg"]) == 1
    assert capsys.readouterr().err.endswith(f"trigreg: error: {locked}: Access is denied\n")
    assert folder() == before


def test_a_full_disk_is_reported_with_the_users_name_for_the_file(monkeypatch, capsys):
    def fill_the_disk(*_, **__):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(pd.DataFrame, "to_csv", fill_the_disk)
    assert main([*SMOOTH, "-o", "a.csv", "--plot", "a.svg"]) == 1
    assert capsys.readouterr().err.endswith("error: a.csv: No space left on device\n")
    assert not folder()


@pytest.mark.skipif(os.name == "nt", reason="needs links and modes")
def test_a_link_and_a_mode_survive():
    Path("real").write_text("old")
    Path("real").chmod(0o640)
    Path("a.tsv").symlink_to("real")
    assert main([*SMOOTH, "-o", "a.tsv"]) == 0
    assert Path("a.tsv").is_symlink() and Path("real").stat().st_mode & 0o777 == 0o640
    assert Path("real").read_text().startswith("x\ty\tfit")


@pytest.mark.parametrize("source", ["in.csv", "in.parquet", "frame"])
def test_a_summary_across_summer_time_can_be_read_back_from_parquet(source, record):
    record.to_parquet("in.parquet")
    table = record if source == "frame" else trigreg.read_table(source)
    summary = trigreg.smooth_each(table, each_column=True, period="day")
    summary.to_parquet("python.parquet")
    file = "in.parquet" if source == "frame" else source
    flags = ["--period", "day", "--summary", "s.parquet", "-o", "c.parquet"]
    assert main(["smooth", file, *flags]) == 0
    assert (pd.read_parquet("c.parquet").x == record.time).all()
    for name in ("python.parquet", "s.parquet"):
        peak = pd.read_parquet(name).peak
        assert abs(peak[0] - pd.Timestamp("2024-03-28 08:00+01:00")) < pd.Timedelta("15min")
        assert source == "in.csv" or str(peak.dt.tz) == "Europe/Berlin"


def test_the_summary_leads_with_the_curve_and_not_with_the_method(capsys):
    assert main(SMOOTH) == 0
    labels = [line.split()[0] for line in capsys.readouterr().err.splitlines()]
    assert labels[:3] == ["rows", "columns", "period"]
    assert {"mean", "amplitude", "peak"} <= set(labels[3:7]) and "lambda" not in labels[:8]
