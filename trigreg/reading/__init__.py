"""Reading tables as people save them. The way in is `trigreg.read_table`.

In order: `packed` unpacks; `sources` or `workbook` give a `page` of lines, in which `layout` and
`header` find the table and `grid` cuts it into cells; `parquet` and `json_table` give `named`
columns; `numbers`, `codes`, `limits` and `times` convert one; `selection` picks y, and `positions`
picks x.
"""

MAX_ROWS = 50_000_000
MAX_COLUMNS = 500_000
MAX_BYTES = 2 << 30
