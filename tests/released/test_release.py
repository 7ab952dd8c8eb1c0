"""What was written against a release keeps working."""

import json
import os
import subprocess
import sys
from pathlib import Path
from unittest import mock

import nbformat
import papermill
import pytest
from notebook_runs import shared_fits

from trigreg import ledger, resources
from trigreg.study.parameters import defaults

HERE = Path(__file__).parent
# The code cells as they were released. A notebook whose code had not changed is stored once.
COPIES = sorted(HERE.glob("*/notebooks/*.ipynb"), key=lambda path: path.name)
each_copy = pytest.mark.parametrize(
    "copy", COPIES, ids=lambda path: f"{path.parts[-3]}-{path.stem}"
)


@pytest.mark.parametrize("program", ["program_0_1.py", "484e724/program.py", "e156bfd/program.py"])
def test_a_program_for_the_release_runs(program, tmp_path):
    command, environment = [sys.executable, HERE / program], {"MPLBACKEND": "Agg"}
    result = subprocess.run(
        command, cwd=tmp_path, env=os.environ | environment, capture_output=True, text=True
    )
    assert result.returncode == 0, result.stderr


def test_the_notebooks_keep_their_names_and_parameters():
    for name, parameters in json.loads((HERE / "parameters_0_1.json").read_text()).items():
        path = resources.folder("notebooks") / f"{name}.ipynb"
        assert set(parameters) <= set(papermill.inspect_notebook(path))


@each_copy
def test_the_notebooks_keep_their_released_parameters(copy):
    then, now = defaults(copy), defaults(resources.folder("notebooks") / copy.name)
    # -p reads a value as text or as a number according to the default.
    assert {(name, isinstance(value, str)) for name, value in then.items()} <= {
        (name, isinstance(value, str)) for name, value in now.items()
    }


@each_copy
def test_a_users_copy_of_a_notebook_runs(copy, tmp_path, monkeypatch):
    """Every cell, sliders too, with no drawing. The long simulations are cut short."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv(ledger.PATH_VARIABLE, "ledger")
    is_cut_short = "draws" in defaults(copy)
    names = {}
    with mock.patch("trigreg.plots.show", autospec=True), shared_fits():
        for cell in nbformat.read(copy, 4).cells:
            exec(cell.source, names)
            if is_cut_short and "parameters" in cell.metadata.get("tags", []):
                names |= {"draws": 2, "n": 101}
    results = ledger.read(Path("ledger"))
    failed = [one["result"] for one in results if one["text"] == "does not hold in this run"]
    assert results and (is_cut_short or not failed)
