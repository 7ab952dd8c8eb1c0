import datetime
import io

import openpyxl
import pytest
from numpy.testing import assert_array_equal

from trigreg import read_table


def workbook(rows, change=lambda sheet: None):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    change(book.active)
    book.save(content := io.BytesIO())
    return io.BytesIO(content.getvalue())


def test_a_formula_without_a_result_matters_only_where_it_is_used():
    rows = [["t", "v", "twice"], *([t, t / 4, f"=2*B{t + 2}"] for t in range(8))]
    table = read_table(workbook([*rows, ["Total", "=SUM(B2:B9)"]]))
    assert_array_equal(table["v"], [t / 4 for t in range(8)])
    assert "below the table: line 10" in table.notes[0]
    with pytest.raises(ValueError, match="'twice' holds formulas that were never computed.*row 2"):
        table["twice"]
    counted = [["t", "v"], [datetime.date(2024, 1, 1), 1], *([f"=A{r}+1", r] for r in range(2, 9))]
    with pytest.raises(ValueError, match="'t' holds formulas.*row 3"):
        read_table(workbook(counted)).select(period="week")


def test_a_merged_title_is_no_header_and_merged_years_fill_down():
    rows = [["Rainfall"], ["Year", "Month", "mm"]]
    rows += [[2020 + m // 12 if m % 12 == 0 else None, m % 12 + 1, m + 0.5] for m in range(24)]

    def merge(sheet):
        for cells in ("A1:C1", "A3:A14", "A15:A26"):
            sheet.merge_cells(cells)

    table = read_table(workbook(rows, merge))
    assert table.columns == ["Year", "Month", "mm"] and "merged cells" in table.notes[0]
    assert table.select(period="year").x[23] == datetime.datetime(2021, 12, 1)


def test_a_stray_cell_in_the_far_corner_is_refused_before_it_fills_the_memory():
    content = workbook([[1], [2], [3], [4]], lambda sheet: sheet.cell(1_000_000, 16_000, "x"))
    with pytest.raises(ValueError, match="row 1,000,000 and column 16,000"):
        read_table(content)
