import datetime
import io

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from trigreg import read_table
from trigreg.reading import MAX_BYTES, MAX_ROWS, sources

X, Y = [0, 1.5, 3, 4.5, 6, 7.5], [1234.5, -2.25, 0.5, 987654.125, 12, 3.75]


def text(delimiter=",", header=("angle", "value"), number=str, end="\n"):
    rows = [header] * bool(header) + [(number(x), number(y)) for x, y in zip(X, Y, strict=True)]
    return "".join(delimiter.join(row) + end for row in rows)


def read(content, **options):
    content = content.encode() if isinstance(content, str) else content
    return read_table(io.BytesIO(content), **options)


def column(*cells, **options):
    return read("a;b\n" + "".join(f"{i};{cell}\n" for i, cell in enumerate(cells)), **options)["b"]


def german(value):
    return f"{value:,}".translate(str.maketrans(",.", ".,"))


def under_header(line):
    return text().replace("value\n", f"value\n{line}\n")


SAVED = {
    "tabs": text("\t"),
    "bars": text("|"),
    "aligned": text("  ", number=lambda v: f"{v:>12}"),
    "spaced commas": text(" , "),
    "windows lines": text(end="\r\n"),
    "old mac lines": text(end="\r"),
    "trailing delimiter": text(end=",\n"),
    "double spaced": text(end="\n\n"),
    "bom": text().encode("utf-8-sig"),
    "utf-16": text("\t").encode("utf-16"),
    "utf-16 without a mark": text().encode("utf-16-be"),
    "decimal commas": text(";", number=lambda v: str(v).replace(".", ",")),
    "decimal commas and spaces": text(" ", number=lambda v: str(v).replace(".", ",")),
    "german thousands": text(";", number=german),
    "quoted german": text(number=lambda v: f'"{german(v)}"'),
    "english thousands": text(number=lambda v: f'"{v:,}"'),
    "swiss thousands": text(";", number=lambda v: f"{v:,}".replace(",", "'")),
    "french thousands": text(";", number=lambda v: german(v).replace(".", "\u202f")),
    "unicode minus": text().replace("-", "−"),
    "excel's sep line": "sep=;\n" + text(";"),
    "titles": "Scan 7, of 2020\nOperator: none\n\n" + text(),
    "metadata": "Station,42\nHeight,3.5\n" + text(),
    "comments": "# made, by, a, logger\n"
    + text().replace("\n3,", "\n# restart, 5\n3,")
    + "% end\n",
    "commented header": "# " + text(" "),
    "empty rows": "\n" + text().replace("\n3,", "\n,\n\n3,") + "\n\n",
    "units": under_header("deg,°C"),
    "bracketed units": under_header("(turns),[widgets]"),
    "dashes for units": under_header("-,-"),
    "no header": text(header=None),
    "pandas index": pd.DataFrame({"angle": X, "value": Y}).to_csv(),
}


@pytest.mark.parametrize("content", SAVED.values(), ids=SAVED)
def test_files_as_people_save_them(content):
    samples = read(content).select()
    assert_array_equal([samples.x, samples.y], [X, Y])


@pytest.mark.parametrize(
    "name, encoding",
    [("Température °C", "cp1252"), ("Größe", "cp1252"), ("Температура воздуха", "cp1251")],
)
def test_code_pages(name, encoding):
    assert_array_equal(read(text(header=("angle", name)).encode(encoding))[name], Y)


def test_names_match_loosely():
    table = read(text(header=(" Angle ", "Air  Temp (°C)")))
    for name in ("air temp (°c)", "AIR_TEMP", 2, "2"):
        assert_array_equal(table[name], Y)
    with pytest.raises(ValueError, match="no column 'rain'.*'Angle', 'Air Temp"):
        table["rain"]
    with pytest.raises(ValueError, match="columns 1 and 2 are all named"):
        read(text(header=("t", "t")))["t"]


def test_workbooks():
    book = openpyxl.Workbook()
    book.active.append(["About this file"])
    sheet, days = book.create_sheet("Log"), pd.date_range("2020-03-01", periods=6)
    for row in [["A title"], [], ["day", "value"], *zip(days, [1.234, None, *Y[2:]], strict=True)]:
        sheet.append(row)
    book.save(content := io.BytesIO())
    samples = read(content.getvalue()).select()
    assert list(samples.x) == list(days) and list(samples.lines) == [4, 5, 6, 7, 8, 9]
    assert_array_equal(samples.y, [1.234, np.nan, *Y[2:]])
    with pytest.raises(ValueError, match="no sheet 'x'; the sheets are Sheet, Log"):
        read(content.getvalue(), sheet="x")


@pytest.mark.parametrize("spelling", ["", "NA", "n/a", "NaN", "null", "None", "-", "#N/A", "?"])
def test_missing_values(spelling):
    assert_array_equal(column(spelling, "1.5", spelling, "2"), [np.nan, 1.5, np.nan, 2])
    lone = read(f"v\n1.5\n{spelling or chr(34) * 2}\n2\n3\n")
    assert_array_equal(lone["v"], [1.5, np.nan, 2, 3])


def test_fill_values_are_missing_only_when_far_out_and_are_noted():
    samples = read("v\n1.5\n-999\n2\n3\n").select()
    assert np.isnan(samples.y[1]) and "-999" in samples.notes[0]
    assert read("v\n-1500\n-999\n-200\n3\n").select().y[1] == -999
    assert_array_equal(column("1.5", "dry", "7.0", missing=["dry", "7"]), [1.5, np.nan, np.nan])


@pytest.mark.parametrize(
    "spelling",
    [
        "%Y-%m-%d %H:%M",
        "%Y-%m-%dT%H:%M:%S.%f",
        "%Y/%m/%d %H:%M:%S",
        "%d/%m/%Y %H:%M",
        "%d.%m.%Y %H:%M",
    ]
    + ["%m/%d/%Y %I:%M %p", "%m/%d/%y %H:%M", "%d-%b-%Y %H:%M", "%d %B %Y %H:%M", "%b %d, %Y %H:%M"]
    + ["%Y%m%d%H%M", "%a, %d %b %Y %H:%M:%S", "%d-%b-%y %H:%M"],
)
def test_dates(spelling):
    stamps = pd.date_range("2020-03-10 00:30", periods=9, freq="13h")
    assert list(column(*stamps.strftime(spelling))) == list(stamps)


def test_a_date_order_applies_only_to_dates_that_need_one():
    days = column("2020:03:01 00:00:00", "2020:03:02 00:00:00", date_order="dmy")
    assert list(days) == list(pd.date_range("2020-03-01", periods=2))


def test_zones_clock_times_and_split_stamps():
    stamps = pd.date_range("2021-03-28", periods=6, freq="h", tz="Europe/Berlin")
    assert list(column(*map(pd.Timestamp.isoformat, stamps))) == list(stamps)
    assert column("2020-01-02 23:59:58.000000123")[0].nanosecond == 123
    assert list(column("12:30 AM", "1:00 pm", "13:00:30").total_seconds()) == [1800, 46800, 46830]
    for header, gap in [("Date,Time,T", ","), ("when T", " "), ("date time T", " ")]:
        rows = "".join(f"2020-01-02{gap}0{h}:00{gap}{h}.5\n" for h in range(5))
        assert read(f"{header}\n{rows}").select().x[3] == datetime.datetime(2020, 1, 2, 3)


def test_ambiguity_names_the_flag_that_settles_it():
    days = ("03/04/2020", "04/04/2020", "05/04/2020")
    with pytest.raises(
        ValueError, match="line 2.*03/04/2020.*date_order='dmy' or date_order='mdy'"
    ):
        column(*days)
    assert [column(*days, date_order=order)[0].month for order in ("dmy", "mdy")] == [4, 3]
    for cells in (("1,234", "2,500"), ("1.234", "2.500")):
        with pytest.raises(ValueError, match="line 2.*ambiguous.*decimal=','"):
            column(*cells)
    assert [column("1,234", "2,500", decimal=mark)[0] for mark in ",."] == [1.234, 1234]
    assert read("a;b\n0,5;1,234\n1,5;2,500\n")["b"][0] == 1.234
    with pytest.raises(ValueError, match="one number or two columns.*decimal=','"):
        read("1,5\n7,25\n2,5\n")
    assert list(read("v\n1,5\n7,25\n2,5\n")["v"]) == [1.5, 7.25, 2.5]
    assert read("1,5\n2,25\n3,5\n").columns == ["column 1", "column 2"]
    gap = "v\n1\n2\n\n3\n4\n"
    with pytest.raises(ValueError, match="line 4 is empty.*empty_rows="):
        read(gap)
    assert [len(read(gap, empty_rows=fate)) for fate in ("missing", "skip")] == [5, 4]


@pytest.mark.parametrize(
    "content, message",
    [
        (
            "# note\n\n" + text().replace("0.5", "O.5"),
            "line 6, column 'value': 'O.5' is not a number",
        ),
        (text().replace("1234.5", "broken"), "line 2, column 'value': 'broken'"),
        (text(header=None).replace("1234.5", "broken"), "line 1, .*'broken'"),
        ("v\nabout 1.5\n2\n3\n4\n", "line 2, .*'about 1.5'"),
        (text().replace("0.5", "inf"), "line 4, .*'inf'"),
        (text().replace("0.5", "1_0"), "line 4, .*'1_0'"),
        (text().replace("0.5", '"1,234"'), "line 4, .*'1,234'"),
        (text().replace("0.5", "0,5"), "line 4 has 3 cells"),
        (text().replace("0.5", "0,5,6,7,8"), "line 4 has 6 cells"),
        (text(" ").replace(" 0.5", ""), "line 4 has 1 cells"),
        (text().replace("\n3,", "\nTotal,99\n3,"), "line 4, column 'angle': 'Total'"),
        (text().replace("3.75", "broken"), "line 7, column 'value': 'broken'"),
        (text().replace("7.5,", "7.5x,"), "line 7, column 'angle': '7.5x'"),
        (text().replace("0.5", "0.5k"), "line 4, .*'0.5k'"),
        (text().replace("0.5", '"0.5'), "line 4 has a quotation mark"),
        ('t,v,n\n0,1,"a\n1,2,b\n2,3,c"\n3,4,d\n4,5,e\n', "line 2 has a quotation mark"),
        ('t,v,n\n0,1,"two\nlines"\n1,2,a\n2,x,b\n3,4,c\n4,5,c\n', "line 5, .*'x'"),
        ("t,v\n1,5,7\n2,3,8\n3,1,2\n", "2 names, but the rows have 3"),
        ("d,v\n2020-02-28,1\n2020-02-30,2\n2020-03-01,3\n", "line 3, .*'2020-02-30'"),
        ("d,v\n2020-02-27,1\n020-02-28,2\n2020-03-01,3\n", "line 3, .*'020-02-28'"),
        ("d,v\n13/01/2020,1\n14/01/2020,2\n01/15/2020,3\n", "line 4, .*'01/15/2020'"),
        ("d,v\n2020-01-01 00:00Z,1\n2020-01-01 01:00,2\n", "line 3, .*time zone"),
        ("t,v\n0,\n1,\n2,\n", "'v' has no values"),
        ("a,b,c\n1,5,3\n2,4,9\n0,1,1\n", "`x` and `y`; the columns are 'a', 'b', 'c'"),
        ("", "empty"),
        ("t:v\n0:1.5:a\n1:2.5:b\n2:0.5:c\n", "no column of numbers.*`delimiter`"),
        (b"\x89PNG\x00\x00\x01\x02" * 9, "binary|decode"),
        (b"PK\x03\x04 and so on", "not an .xlsx"),
        (b"\xd0\xcf\x11\xe0", "damaged or has a password"),
    ],
)
def test_faults_are_reported_with_line_and_content(content, message):
    with pytest.raises(ValueError, match=message):
        read(content).select()


def test_skipped_lines_are_noted():
    notes = " ".join(read("My scan\n" + under_header("deg,mV").replace("\n3,", "\n\n3,")).notes)
    assert all(part in notes for part in ("line 1 'My scan'", "line 3 'deg mV'", "from line 6"))


def test_a_header_that_could_be_a_damaged_row_is_noted():
    assert "took line 1 'oops 5' as the header" in read("oops,5\n1,2\n2,4.5\n3,1\n").notes[-1]
    assert "took line 2 'oops' as the header" in read("v\noops\n1\n2\n3\n").notes[-1]


def test_choosing_columns():
    table = read("t,mag,err,band\n3,5.5,0.1,g\n1,5.7,0.2,g\n2,5.1,0,g\n")
    assert table.select("mag").x_name == "t" and table.select("mag", "row").x_name == "row number"
    assert table.select("mag", sigma="0.5").sigma == 0.5
    with pytest.raises(ValueError, match="line 4, column 'err': '0' is not a positive"):
        table.select(sigma="err")
    assert read("month,v\nJan,1\nFeb,2\nMar,4\n").select().x_name == "row number"
    assert read("v,pos\n5,1\n2,2\n7,3\n").select().x_name == "pos"


def test_size_limits(tmp_path, monkeypatch):
    assert MAX_ROWS > 2e7
    with open(tmp_path / "huge.csv", "wb") as sparse:
        sparse.truncate(MAX_BYTES + 1)
    with pytest.raises(ValueError, match="over the limit of 2 GiB"):
        read_table(tmp_path / "huge.csv")
    monkeypatch.setattr(sources, "MAX_ROWS", 5)
    with pytest.raises(ValueError, match="over the limit of 5 rows"):
        read(text())


@pytest.mark.parametrize(
    "content, options",
    [
        ("a,b\n", {}),
        ("a,b\n", {"header": 1}),
        ("time;PM2.5\n\n\n", {}),
        ("Station 5\ndate\train\nday\tmm\n", {}),
        ("# made in 2020\n# t v\n", {}),
        ("t,v\n,\nNA,NA\n", {}),
    ],
)
def test_a_file_without_rows_is_told_just_that(content, options):
    with pytest.raises(ValueError, match="^the file has no rows of numbers$"):
        read(content, **options)


def test_a_wrong_path_is_named_in_plain_words(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(FileNotFoundError) as caught:
        read_table("rain.csv")
    assert str(caught.value) == f"there is no file 'rain.csv' in the folder '{tmp_path}'"
    with pytest.raises(OSError, match="^cannot read .*: it is a folder$"):
        read_table(tmp_path)
