"""Small notebooks for testing `trigreg reproduce`."""

import nbformat
from nbformat.v4 import new_code_cell, new_notebook

DEFAULTS = 'flag = True\nlam = 1.0\noutput_dir = "x"'


def notebook(name, body="", defaults=DEFAULTS):
    cells = [new_code_cell(defaults, metadata={"tags": ["parameters"]}), new_code_cell(body)]
    metadata = {"kernelspec": {"name": "python3", "language": "python", "display_name": "Python"}}
    nbformat.write(new_notebook(cells=cells, metadata=metadata), name)
    return name
