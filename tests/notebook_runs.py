"""Run a notebook's code in this process, with other parameters and no drawing, which is quick."""

import contextlib
import hashlib
import io
import pickle
import re
import tempfile
import warnings
from types import SimpleNamespace
from unittest import mock

import nbformat

import trigreg
from trigreg import gallery
from trigreg.study import plan


def remembering(function):
    """The function, but a call that it has had before gets the same result and warnings again."""
    known = {}

    def call(*arguments, **options):
        key = hashlib.sha256(pickle.dumps((arguments, options))).digest()
        if key not in known:
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", trigreg.SmoothingWarning)
                known[key] = function(*arguments, **options), caught
        result, caught = known[key]
        for warning in caught:
            warnings.warn(warning.message, stacklevel=2)
        return result

    return call


SMOOTH, FIND_PERIOD = remembering(trigreg.smooth), remembering(trigreg.find_period)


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
