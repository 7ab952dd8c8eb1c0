"""scripts/store_outputs.py, which `make figures` runs."""

import copy
import importlib.util

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook
from toy_notebooks import notebook

from trigreg.cli import main


@pytest.fixture
def script(root, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    spec = importlib.util.spec_from_file_location("store", root / "scripts/store_outputs.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def test_two_runs_give_the_same_bytes(tmp_path, root, script):
    name, results = "09_fig2_lcurves.ipynb", []
    for run in (tmp_path / "a", tmp_path / "b"):
        (run / "notebooks").mkdir(parents=True)
        (run / "notebooks" / name).write_bytes((root / "notebooks" / name).read_bytes())
        assert main(["reproduce", "09", "--out", str(run / "out")]) == 0
        script.store(run / "out", run)
        made = [run / "notebooks" / name, *sorted((run / "figures").iterdir())]
        assert made[1].name == "README.md"
        results.append([path.read_bytes() for path in made])
    assert len(results[0]) == 4 and results[0] == results[1]


def test_the_papers_figures_are_kept_apart_from_ours(tmp_path, script):
    (tmp_path / "notebooks").mkdir()
    names = ["figure1_a.png", "table2.csv", "figure10.png", "tables_compared.png"]
    body = f"for name in {names}:\n    open(f'{{output_dir}}/{{name}}', 'w').close()"
    assert main(["reproduce", notebook("notebooks/20_new.ipynb", body)]) == 0
    script.store(tmp_path / "output", tmp_path)
    assert {path.name for path in tmp_path.glob("figures/*.*")} == {"README.md", *names[:2]}
    assert {path.name for path in tmp_path.glob("figures/beyond/*")} == set(names[2:])
    row = "| Table 2 | [table2.csv](table2.csv) | [20_new](../notebooks/20_new.ipynb) |"
    assert row in (tmp_path / "figures/README.md").read_text()


def test_a_notebook_is_prepared_for_jupyterlab(script):
    def code(source, *tags):
        return new_code_cell(source, metadata={"tags": list(tags)})

    cells = [new_markdown_cell("# Title"), code("n = 1", "parameters", "hide-input")]
    cells += [code("import os", "hide-input"), code("n + 1"), code("live(n)", "skip-execution")]
    made = new_notebook(cells=cells)
    script.prepare(made)
    nbformat.validate(made)
    _, notice, *rest = made.cells
    assert "Run All Cells" in notice.source and notice.metadata.tags == ["remove-cell"]
    assert ["jupyter" in cell.metadata for cell in rest] == [False, True, False, False]
    assert "Run All Cells" in rest[-1].outputs[0].data["text/plain"]
    with pytest.raises(AssertionError, match="Run All Cells"):
        exec(rest[-1].source, {})
    exec(rest[-1].source, {"live": print, "n": 1})

    once = copy.deepcopy(made)
    script.prepare(made)
    assert made == once
