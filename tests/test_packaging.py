import os
import subprocess
import sys
import tomllib
import zipfile

import pytest
import yaml
from packaging.requirements import Requirement


@pytest.fixture
def project(root):
    return tomllib.loads((root / "pyproject.toml").read_text())["project"]


def test_environment_yml_matches_pyproject(root, project):
    *conda, pip = yaml.safe_load((root / "environment.yml").read_text())["dependencies"]
    wanted = [
        *project["dependencies"],
        "python" + project["requires-python"],
        "pip",
        "--editable .",
    ]
    assert sorted(conda + pip["pip"]) == sorted(wanted)
    assert yaml.safe_load((root / "CITATION.cff").read_text())["version"] == project["version"]


def test_the_locks_satisfy_pyproject_and_agree(root, project):
    main, bench = (
        (root / f).read_text().splitlines()
        for f in ("requirements.lock", "benchmarks/requirements.lock")
    )
    assert set(main) <= set(bench)
    pins = {pin.name: next(iter(pin.specifier)).version for pin in map(Requirement, main)}
    for wanted in map(
        Requirement, project["dependencies"] + project["optional-dependencies"]["dev"]
    ):
        assert pins[wanted.name] in wanted.specifier


def test_the_wheel_runs_its_own_notebooks_and_data_from_any_folder(root, tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=root, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
        packed = {name.rpartition("/")[2] for name in wheel.namelist() if name.endswith(".ipynb")}
        assert packed == {path.name for path in root.glob("notebooks/*.ipynb")}
    script = """
import trigreg_core, trigreg.cli, trigreg.resources as r
assert "site" in r.data("elnino.csv").parts
assert trigreg_core.__file__.endswith("site/trigreg_core.py")
raise SystemExit(trigreg.cli.main(["reproduce", "15"]))
"""
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, env=environment, check=True)
    assert "1461 used" in (tmp_path / "output/15_your_data.ipynb").read_text()
