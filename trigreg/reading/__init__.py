"""Reading tables as people save them. The way in is `trigreg.read_table`.

A file becomes a `table.Table` in these steps:

1. `sources` loads it, decompresses it and decodes its text.
2. `parquet` and `json_table` give named columns at once. A text file or a `workbook` gives a
   `page` of lines instead; `layout` finds the table and its header there, and `splitting` cuts the
   rows into cells.
3. Each of the table's `columns` is converted when it is needed, by `numbers` or `dates`.

`Table.select` then picks y in `selection`, and x in `x_columns` and `time_columns`.
"""

MAX_ROWS = 50_000_000
MAX_COLUMNS = 500_000
MAX_BYTES = 2**31
