import os
import subprocess
import sys
import tomllib
import zipfile

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name


@pytest.fixture
def project(root):
    return tomllib.loads((root / "pyproject.toml").read_text())["project"]


def test_environment_yml_matches_pyproject(root, project):
    *conda, pip = yaml.safe_load((root / "environment.yml").read_text())["dependencies"]
    assert any(line.startswith("matplotlib-base") for line in conda)  # "matplotlib" brings Qt
    for on_conda, on_pypi in [("jupyter_client", "jupyter-client"), ("-base", "")]:
        conda = [line.replace(on_conda, on_pypi) for line in conda]
    name, version = conda.pop(0).split("=")  # the one form that repo2docker recognises
    assert name == "python" and version in Requirement(name + project["requires-python"]).specifier
    wanted = [*project["dependencies"], "pip", "--editable ."]
    assert sorted(conda + pip["pip"]) == sorted(wanted)


def test_the_citation_has_the_version_of_pyproject(root, project):
    assert yaml.safe_load((root / "CITATION.cff").read_text())["version"] == project["version"]


def pins(path):
    """The versions that the lock installs on this machine."""
    lines = [Requirement(line) for line in path.read_text().splitlines()]
    return {canonicalize_name(pin.name): next(iter(pin.specifier)).version for pin in here(lines)}


def here(requirements, **machine):
    return [one for one in requirements if not one.marker or one.marker.evaluate(machine)]


@pytest.mark.parametrize(
    "folder, extras", [(".", ["dev"]), ("book", ["book"]), ("benchmarks", ["dev", "bench"])]
)
def test_the_locks_satisfy_pyproject(root, project, folder, extras):
    pinned = pins(root / folder / "requirements.lock")
    optional = [line for extra in extras for line in project["optional-dependencies"][extra]]
    for wanted in here(map(Requirement, project["dependencies"] + optional)):
        assert pinned[canonicalize_name(wanted.name)] in wanted.specifier


def test_installing_the_book_moves_no_version(root):
    main, book = pins(root / "requirements.lock"), pins(root / "book/requirements.lock")
    assert main | book == book | main and "sphinx" in book.keys() - main.keys()


@pytest.mark.parametrize(
    "system, processor, installed",
    [
        ("linux", "x86_64", True),
        ("linux", "aarch64", True),
        ("win32", "AMD64", True),
        ("win32", "ARM64", False),
        ("darwin", "arm64", False),
        ("darwin", "x86_64", False),
    ],
)
def test_finufft_is_required_only_where_it_has_wheels(root, project, system, processor, installed):
    for lines in (project["dependencies"], (root / "requirements.lock").read_text().splitlines()):
        wanted = here(map(Requirement, lines), sys_platform=system, platform_machine=processor)
        assert ("finufft" in {one.name for one in wanted}) == installed


def test_the_wheel_runs_its_own_notebooks_and_data_from_any_folder(root, project, tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=root, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
        packed = {name.rpartition("/")[2] for name in wheel.namelist() if name.endswith(".ipynb")}
        assert packed == {path.name for path in root.glob("notebooks/*.ipynb")}
    script = """
import pathlib, trigreg_core, trigreg.cli, trigreg.resources as r
assert "site" in r.data("elnino.csv").parts
assert pathlib.Path(trigreg_core.__file__).parent.name == "site"
raise SystemExit(trigreg.cli.main(["reproduce", "15"]))
"""
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, env=environment, check=True)
    assert "1461 used" in (tmp_path / "output/15_your_data.ipynb").read_text()
    command = [sys.executable, "-m", "trigreg", "--version"]
    said = subprocess.check_output(command, cwd=tmp_path, env=environment, text=True)
    assert said == f"trigreg {project['version']}\n"
