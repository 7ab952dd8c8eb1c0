"""Run a notebook's code in this process, with other parameters and no drawing, which is quick."""

import contextlib
import io
import re
import tempfile
from types import SimpleNamespace
from unittest import mock

import nbformat

from trigreg.commands import runner


def run(number, edit=("", ""), **parameters):
    """Its variables, what it printed as `text`, and the outcome of each claim as `verdicts`."""
    names, printed = {}, io.StringIO()
    with (
        tempfile.TemporaryDirectory() as folder,
        mock.patch("trigreg.plots.show"),
        contextlib.redirect_stdout(printed),
    ):
        for cell in nbformat.read(runner.find([number])[0], 4).cells:
            tags = cell.metadata.get("tags", [])
            if cell.cell_type == "code" and "skip-execution" not in tags:
                exec(cell.source.replace(*edit), names)
            if "parameters" in tags:
                assert parameters.keys() <= names.keys()
                names |= parameters | {"output_dir": folder}
    text = printed.getvalue()
    verdicts = dict(re.findall(r"(?m)^(\S.*): (holds|does not hold|not tested)", text))
    return SimpleNamespace(**names | {"text": text, "verdicts": verdicts})
