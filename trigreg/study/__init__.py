"""The steps of `trigreg reproduce`. A study is a set of runs, each one notebook at one setting.

scheduler
    Carries out the runs, several at once, and resumes after an interruption.
records
    Writes run.json and results.csv, and tells whether a run is already finished.
execution
    Takes one run through papermill, in a kernel of its own.
launcher
    The script that such a kernel starts from.
plan
    Turns the chosen notebooks and the parameters into a list of runs.
parameters
    Reads the values in flags, in YAML files and in a notebook's parameters cell.
"""

import sys

# nbformat loads jsonschema, which loads this optional package if JupyterLab has installed it. It
# spends over a second on parsers for web addresses, which no notebook is checked against. Only
# the command's own process imports this module, so the notebooks are not affected.
sys.modules.setdefault("rfc3987_syntax", None)  # type: ignore[arg-type]
