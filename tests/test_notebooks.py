"""What nbval does not check: that the notebooks are executed, and that it can fail."""

import re
import subprocess
import sys

import nbformat
import papermill
import pytest

from trigreg import report
from trigreg.study.parameters import defaults
from trigreg.study.plan import find_notebooks

NOTEBOOKS = find_notebooks([])
LESSONS = [path for path in NOTEBOOKS if not 15 <= int(path.stem[:2]) <= 20 or "sec7" in path.stem]
CHAPTERS = [path for path in NOTEBOOKS if "your_data" not in path.stem]


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_stored_notebooks_are_executed_and_clean(path):
    cells = [cell for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]
    widgets = [cell for cell in cells if "skip-execution" in cell.metadata.get("tags", [])]
    counts = [cell.execution_count for cell in cells if cell not in widgets]
    outputs = [output for cell in cells if cell not in widgets for output in cell.outputs]
    assert counts == list(range(1, len(counts) + 1))
    assert all("nbval-ignore-output" in cell.metadata.tags for cell in widgets)
    assert bool(widgets) == any("trigreg.widgets" in cell.source for cell in cells)
    assert any("image/png" in output.get("data", {}) for output in outputs)
    assert {output.get("name") for output in outputs} == {"stdout", None}
    assert not re.search(r"/(tmp|home|root|Users)/", "".join(o.get("text", "") for o in outputs))
    assert set(papermill.inspect_notebook(path)) == set(defaults(path)) != set()


@pytest.mark.parametrize("path", LESSONS, ids=lambda path: path.stem)
def test_a_lesson_guides_its_reader(path):
    cells = nbformat.read(path, 4).cells
    prose = "\n".join(cell.source for cell in cells if cell.cell_type == "markdown")
    for following in NOTEBOOKS[NOTEBOOKS.index(path) + 1 :][:1]:
        assert re.search(rf"\*\*Next:\*\* \[.+\]\({following.name}\)", prose)
    assert not any(cell.source.endswith("## Verdict") for cell in cells)  # prose comes first
    assert "](../trigreg/" in prose and "isprint" not in cells[0].source
    assert prose.count("**Try**") == prose.count("<details>")
    assert all(line.startswith("> ") for line in prose.splitlines() if "isprint" in line)
    for before, cell in zip(cells, cells[1:], strict=False):
        if "skip-execution" in cell.metadata.get("tags", []):
            assert "**Sliders.**" in before.source


@pytest.mark.parametrize("path", CHAPTERS, ids=lambda path: path.stem)
def test_a_notebook_is_ready_for_the_book(path):
    cells = nbformat.read(path, 4).cells
    title = cells[0].source.splitlines()[0]
    assert re.fullmatch(r"# (A tour|(Sections? \d|Beyond the paper).*, .+): .+\?", title)
    for cell in (cell for cell in cells if cell.cell_type == "code"):
        tags = cell.metadata.get("tags", [])
        if "parameters" in tags or re.search(r"\b(import |show\(|live\()", cell.source):
            assert "hide-input" in tags, cell.source
        pictures = [output for output in cell.outputs if "image/png" in output.get("data", {})]
        assert len(cell.metadata.get("alt", [])) == len(pictures), cell.source
        printed = "".join(output.get("text", "") for output in cell.outputs)
        assert [line for line in printed.splitlines() if len(line) > report.LINE] == []


def test_nbval_rejects_a_changed_number_and_passes_the_other_cells(tmp_path):
    notebook = nbformat.read(find_notebooks(["09"])[0], 4)
    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    number, output = next(
        (number, output)
        for number, cell in enumerate(cells)
        for output in cell.outputs
        if "curvature" in output.get("text", "")
    )
    output.text = re.sub(r"(?<=curvature )\d", lambda d: str(9 - int(d[0])), output.text, count=1)
    nbformat.write(notebook, tmp_path / "copy.ipynb")
    command = [sys.executable, "-m", "pytest", "-q", "-p", "trigreg.study"]
    command += ["--nbval", "--nbval-current-env", "copy.ipynb"]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert result.returncode == 1 and "Cell outputs differ" in result.stdout
    assert re.findall(r"(?m)^FAILED copy.ipynb::Cell (\d+)", result.stdout) == [str(number)]
    assert f"1 failed, {len(cells) - 1} passed" in result.stdout
