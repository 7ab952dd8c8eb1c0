"""From a table to results, for one series or for many.

`from_table` cuts a table into a `collection` of series, with `headers` to read times such as ZT4.
`fitting` fits them, or searches for their periods. `job` presents the outcome as text and tables,
and `pictures` draws it. The public functions are in `trigreg.job`.
"""
