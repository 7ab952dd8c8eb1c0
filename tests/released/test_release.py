"""What was written against a release keeps working."""

import json
import os
import subprocess
import sys
from pathlib import Path

import papermill

from trigreg import resources

HERE = Path(__file__).parent


def test_a_program_for_the_release_runs(tmp_path):
    command, environment = [sys.executable, HERE / "program_0_1.py"], {"MPLBACKEND": "Agg"}
    result = subprocess.run(
        command, cwd=tmp_path, env=os.environ | environment, capture_output=True, text=True
    )
    assert result.returncode == 0, result.stderr


def test_the_notebooks_keep_their_names_and_parameters():
    for name, parameters in json.loads((HERE / "parameters_0_1.json").read_text()).items():
        path = resources.folder("notebooks") / f"{name}.ipynb"
        assert set(parameters) <= set(papermill.inspect_notebook(path))
