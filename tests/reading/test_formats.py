"""Packed tables, Parquet and JSON give what the plain CSV gives."""

import bz2
import gzip
import io
import json
import lzma
import tarfile
import zipfile

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from trigreg import read_table
from trigreg.reading import MAX_COLUMNS, sources
from trigreg.widgets.workbench import Workbench

HOURS = pd.date_range("2021-03-27", periods=48, freq="h")
V = np.round(5 + 3 * np.sin(np.arange(48) / 3.8), 3)
V[7] = np.nan
FRAME = pd.DataFrame({"time": HOURS, "v": V})
SERIES = FRAME.set_index("time").rename_axis(None)
CSV = FRAME.to_csv(index=False).encode()
RECORDS = json.loads(FRAME.to_json(orient="records", date_format="iso"))
COLUMNS = {name: [record[name] for record in RECORDS] for name in FRAME}
MILLISECONDS = HOURS.as_unit("ms").asi8.tolist()


def read(content, **options):
    if not isinstance(content, bytes | str):
        content = json.dumps(content, indent=1)
    return read_table(
        io.BytesIO(content.encode() if isinstance(content, str) else content), **options
    )


def zipped(files, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(content := io.BytesIO(), "w", method) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return content.getvalue()


def tarred():
    with tarfile.open(fileobj=(content := io.BytesIO()), mode="w:gz") as archive:
        archive.addfile(tarfile.TarInfo("a.csv"))
    return content.getvalue()


def with_password():
    content = bytearray(zipped({"a.csv": CSV}))
    content[content.index(b"PK\x01\x02") + 8] |= 1  # the flag in the zip's directory
    return bytes(content)


def as_xlsx():
    FRAME.to_excel(content := io.BytesIO(), index=False)
    return content.getvalue()


SAVED = {
    "gz": lambda: gzip.compress(CSV),
    "gz in two members": lambda: gzip.compress(CSV[:99]) + gzip.compress(CSV[99:]),
    "gz of utf-16": lambda: gzip.compress(CSV.decode().encode("utf-16")),
    "bz2": lambda: bz2.compress(CSV),
    "xz": lambda: lzma.compress(CSV),
    "zip": lambda: zipped({"a.csv": CSV}),
    "zip from a mac": lambda: zipped({"d/": "", "d/a.csv": CSV, "__MACOSX/d/._a.csv": "\0"}),
    "zip with a readme": lambda: zipped({"README.txt": "1 2", "a.csv": CSV}),
    "zip of a workbook": lambda: zipped({"a.xlsx": as_xlsx()}),
    "zip of gz": lambda: zipped({"a.csv.gz": gzip.compress(CSV)}),
    "parquet": FRAME.to_parquet,
    "parquet, zstd in groups": lambda: FRAME.to_parquet(compression="zstd", row_group_size=9),
    "parquet with an index": SERIES.to_parquet,
    "parquet with periods": lambda: SERIES.to_period("h").to_parquet(),
    "parquet with row numbers": lambda: FRAME.set_axis(np.arange(48) ** 2).to_parquet(),
    "parquet of float32": lambda: FRAME.astype({"v": "float32"}).to_parquet(),
    "parquet of text": lambda: FRAME.astype(str).assign(site="a").to_parquet(),
    "parquet with lists": lambda: FRAME.assign(tags=[[1, 2]] * 48).iloc[:, ::-1].to_parquet(),
    "parquet in a zone": lambda: SERIES.tz_localize("+02:00").to_parquet(),
    "records": lambda: RECORDS,
    "records with keys left out": lambda: [{k: v for k, v in r.items() if v} for r in RECORDS],
    "records in a wrapper": lambda: {"units": ["UTC", "K"], "n": 48, "result": {"rows": RECORDS}},
    "nested records": lambda: [{"time": r["time"], "air": {"v": r["v"]}} for r in RECORDS],
    "a record a line": lambda: "\n".join(map(json.dumps, RECORDS)),
    "columns": lambda: COLUMNS,
    "columns beside facts": lambda: {
        "station": "a",
        "links": [{"to": "b"}],
        "xy": [3, 4],
        **COLUMNS,
    },
    "columns in a wrapper": lambda: [{"units": {"time": "UTC", "v": "K"}, "hourly": COLUMNS}],
    "rows": lambda: list(zip(MILLISECONDS, COLUMNS["v"], strict=True)),
    "rows under names": lambda: [["time", "v"], *zip(*COLUMNS.values(), strict=True)],
    "a value for each time": lambda: dict(zip(*COLUMNS.values(), strict=True)),
    "json with a bom, packed": lambda: gzip.compress(json.dumps(RECORDS).encode("utf-8-sig")),
    "json, pasted": lambda: f"```json\n// hourly\n{json.dumps(COLUMNS)}\n```\n",
    "text padded with zero bytes": lambda: CSV.replace(b"\n", b",a\0\0\n"),
    "text under a json header": lambda: b'{"station": "a"}\n' + CSV,
    "text under a section": lambda: b"[Data]\n" + CSV,
}
for orient in ("columns", "index", "split", "table"):
    for name, frame in (("frame", FRAME), ("series", SERIES)):
        SAVED[f"{orient} of a {name}"] = lambda f=frame, o=orient: f.to_json(
            orient=o, date_format="iso"
        )


@pytest.mark.parametrize("name", SAVED)
def test_every_format_gives_the_same_samples(name):
    samples = read(SAVED[name]()).select("v" if "table" in name else None, period="day")
    assert list(samples.x.tz_localize(None)) == list(HOURS)
    assert_array_equal(samples.y, V)


@pytest.mark.parametrize("name", ["gz", "zip", "parquet", "a record a line"])
def test_the_widget_takes_them_as_uploads(name, tmp_path):
    content, bench = SAVED[name](), Workbench(output_dir=tmp_path)
    content = content.encode() if isinstance(content, str) else content
    bench.upload.value = ({"name": "upload", "content": content},)
    assert_array_equal(bench.job.samples.y, V)


@pytest.mark.parametrize("start", [0, -3, 20_000])
def test_durations_in_parquet(start):
    elapsed = pd.to_timedelta(start + np.arange(48), unit="h")
    content = pd.DataFrame({"elapsed": elapsed, "v": V}).to_parquet()
    assert list(read(content).select(period="day").x) == list(elapsed)


def test_a_stored_number_is_never_taken_for_thousands():
    columns = {"a": ["0,5", "1,5", "2,5"], "b": [1.234, 2.345, 3.456]}
    for content in (columns, pd.DataFrame(columns).to_parquet()):
        assert list(read(content)["b"]) == columns["b"]


def test_options_apply_to_json():
    days = {"t": [0, 1, 2, 3], "v": [4, 5, 6, 7]}
    table = read({"hourly": COLUMNS, "daily": days})
    assert len(table) == 48 and "at 'hourly'" in table.notes[0] and "'daily'" in table.notes[0]
    assert list(read({"hourly": COLUMNS, "daily": days}, sheet="daily", lines="2:3")["v"]) == [5, 6]
    assert_array_equal(
        read({"v": [1.5, "<1", -999, 2]}, missing="<")["v"], [1.5, np.nan, np.nan, 2]
    )


@pytest.mark.parametrize(
    "make, message",
    [
        (lambda: gzip.compress(CSV)[:-20], "packed, but damaged or cut short"),
        (lambda: zipped({"a.csv": CSV})[:-30], "whole .zip"),
        (lambda: zipped({"a.csv": CSV, "b.csv": CSV}), "2 files, 'a.csv', 'b.csv'"),
        (lambda: zipped({}), "no file"),
        (lambda: zipped({"a.csv": CSV}, zipfile.ZIP_BZIP2), "rare compression"),
        (with_password, "has a password.*encrypted"),
        (tarred, "tar archive"),
        (lambda: FRAME.to_parquet()[:-9], "Parquet file is damaged"),
        (lambda: FRAME[:0].to_parquet(), "no rows"),
        (lambda: json.dumps(RECORDS, indent=1)[:-30], "JSON is damaged or cut short at line 19"),
        (lambda: '{"v": 1}\n{"v": 2}\nv": 3}\n{"v": 4}', "JSON is damaged .* line 3"),
        (lambda: "[" * 100_000, "nested too deeply"),
        (lambda: {"name": "a", "height": 3}, "holds no table"),
        (lambda: {"t": [0, 1, 2, 3, 4], "v": [4, 5, 6, 7]}, "lengths.*'t' has 5, 'v' has 4"),
        (lambda: [[0, 1], [1, 2], [2], [3, 1], [4, 2]], "row 3 .* 1 values"),
        (lambda: {"t": [0, 1, 2, 3], "v": [4, "x", 6, 7]}, "line 2, column 'v': 'x'"),
    ],
)
def test_faults_are_named(make, message):
    with pytest.raises(ValueError, match=message):
        read(make()).select()


LONG = b"v\n" + b"1.5\n" * 30_000


@pytest.mark.parametrize(
    "make",
    [
        lambda: gzip.compress(LONG),
        lambda: bz2.compress(LONG),
        lambda: lzma.compress(LONG),
        lambda: zipped({"a.csv": LONG}),
        lambda: pd.DataFrame({"v": np.ones(30_000)}).to_parquet(),
        lambda: pd.DataFrame({"v": ["long " * 200] * 200}).to_parquet(),
        lambda: json.dumps([{f"k{k}": 1} for k in range(200)]).encode(),
    ],
)
def test_the_size_limit_applies_to_what_a_file_unpacks_to(make, monkeypatch):
    monkeypatch.setattr(sources, "MAX_BYTES", 100_000)
    with pytest.raises(ValueError, match="once unpacked, the file is over the limit"):
        read(make())


@pytest.mark.parametrize("delimiter", ",;\t ")
def test_a_table_that_is_too_wide_is_refused(delimiter):
    with pytest.raises(ValueError, match="over the limit of 500,000 columns"):
        read((delimiter.join("1" * (MAX_COLUMNS + 1)) + "\n") * 4)


def test_a_wide_header_over_short_rows_is_refused():
    with pytest.raises(ValueError, match="20,000 columns wide, but its rows are far shorter"):
        read(";".join(f"c{k}" for k in range(20_000)) + "\n" + "1;2\n" * 20_000)


def test_the_width_limit_holds_for_every_format(monkeypatch):
    monkeypatch.setattr(sources, "MAX_COLUMNS", 1)
    for content in (FRAME.to_parquet(), RECORDS, COLUMNS, as_xlsx()):
        with pytest.raises(ValueError, match="over the limit of 1 columns"):
            read(content)


def test_a_table_of_numbers_under_two_lines_of_json():
    table = read('{"device": 1}\n{"rate": 2}\n0,1.5\n1,2.5\n2,3.5\n3,0.5\n')
    assert_array_equal(table.select().y, [1.5, 2.5, 3.5, 0.5])
