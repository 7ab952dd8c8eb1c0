"""The steps of `trigreg reproduce`.

`settings` reads what the user set, and `plan` turns that into runs, which `folders` names. `batch`
takes each through `execution`, keeps its `record`, and gathers the `results`.
"""
