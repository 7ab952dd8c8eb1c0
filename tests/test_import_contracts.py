"""The contracts in pyproject.toml, which `make lint` checks, do catch a wrong import."""

import os
import shutil
import subprocess
import sys

import pytest

LINT = "from importlinter.cli import lint_imports_command; lint_imports_command(['--no-cache'])"


@pytest.mark.parametrize(
    "imports, contract",
    [
        ({"numerics/extra.py": "from trigreg import job"}, "Imports run one way"),
        ({"grids.py": "from trigreg.inputs import arrays"}, "need only trigreg_core"),
        (
            {
                "inputs/one.py": "from trigreg.inputs import two",
                "inputs/two.py": "def later():\n    from trigreg.inputs import one",
            },
            "No circles among the files of a folder",
        ),
    ],
)
def test_a_wrong_import_breaks_its_contract(imports, contract, root, tmp_path):
    shutil.copytree(root / "trigreg", tmp_path / "trigreg", ignore=lambda *_: ["__pycache__"])
    shutil.copy(root / "pyproject.toml", tmp_path)
    for name, line in imports.items():
        (tmp_path / "trigreg" / name).write_text(line + "\n")
    result = subprocess.run(
        [sys.executable, "-c", LINT],
        cwd=tmp_path,
        env=os.environ | {"COLUMNS": "200", "PYTHONUTF8": "1"},
        capture_output=True,
        encoding="utf-8",
    )
    assert result.returncode == 1 and f"{contract} BROKEN" in result.stdout
    assert all(name.removesuffix(".py").split("/")[-1] in result.stdout for name in imports)
