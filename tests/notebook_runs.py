"""Run a notebook's code in this process, with other parameters and no drawing, which is quick."""

import contextlib
import io
import re
import tempfile
from types import SimpleNamespace
from unittest import mock

import nbformat
from fit_cache import FIND_PERIOD, SMOOTH

import trigreg
from trigreg import gallery
from trigreg.study import plan


@contextlib.contextmanager
def shared_fits():
    """A parameter changes few of a notebook's fits, so its runs need not repeat the others."""
    with (
        mock.patch.multiple(trigreg, smooth=SMOOTH, find_period=FIND_PERIOD),
        mock.patch.object(gallery, "smooth", SMOOTH),
    ):
        yield


def run(number, edit=("", ""), until=None, **parameters):
    """Its variables, what it printed as `text`, and the outcome of each claim as `verdicts`.

    The run ends early, after the cell that defines the variable `until`.
    """
    names, printed = {}, io.StringIO()
    with (
        tempfile.TemporaryDirectory() as folder,
        mock.patch("trigreg.plots.show"),
        shared_fits(),
        contextlib.redirect_stdout(printed),
    ):
        for cell in nbformat.read(plan.find_notebooks([number])[0], 4).cells:
            tags = cell.metadata.get("tags", [])
            if cell.cell_type == "code" and "skip-execution" not in tags:
                exec(cell.source.replace(*edit), names)
            if "parameters" in tags:
                assert parameters.keys() <= names.keys()
                names |= parameters | {"output_dir": folder}
            if until in names:
                break
    text = printed.getvalue()
    verdicts = dict(re.findall(r"(?m)^(\S.*): (holds|does not hold|not tested)", text))
    return SimpleNamespace(**names | {"text": text, "verdicts": verdicts})
