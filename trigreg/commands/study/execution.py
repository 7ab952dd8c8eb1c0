"""One run through papermill."""

import json
import logging
import re
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import nbformat
import papermill
from papermill.translators import PythonTranslator

from trigreg import files, ledger
from trigreg.commands.study.kernels import Kernels
from trigreg.commands.study.own_files import OUTPUT_DIR
from trigreg.commands.study.plan import Run

# Jupyter picks free ports, and another process may take one before the kernel has opened it.
PORT_TAKEN = re.compile(r"before replying to kernel_info.*Address (already )?in use")
STARTS = 3


@dataclass(frozen=True)
class Execution:
    """What came of running a notebook."""

    error: str  # empty on success
    outputs: list[Path]
    results: list[dict[str, Any]]


class _Translator(PythonTranslator):
    """Writes any Python literal as itself. papermill's own knows only JSON, and quotes the rest."""

    @classmethod
    def translate(cls, value: Any) -> str:
        if isinstance(value, tuple):
            return f"({', '.join(map(cls.translate, value))}{',' * (len(value) == 1)})"
        if isinstance(value, dict):
            pairs = (f"{cls.translate(key)}: {cls.translate(item)}" for key, item in value.items())
            return "{" + ", ".join(pairs) + "}"
        if isinstance(value, set) and value:
            return "{" + ", ".join(sorted(map(cls.translate, value))) + "}"
        if isinstance(value, set | bytes | complex):
            return repr(value)
        return super().translate(value)


def execute(run: Run, kernels: Kernels, timeout: int, keep: Sequence[str]) -> Execution | None:
    """Run in a scratch folder, which is published only on success. None if it was stopped.

    The run fails rather than replace a file in `keep`.
    """
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        executed, scratch = Path(folder, "executed.ipynb"), Path(folder, "figures")
        ledger_path, log = Path(folder, "ledger"), Path(folder, "log")
        scratch.mkdir()
        for _ in range(STARTS):
            with kernels.manager(ledger_path, log) as manager:
                error = _papermill(run, executed, scratch, manager, timeout, log)
            if kernels.stopped or not PORT_TAKEN.search(error):
                break
        if error and kernels.stopped:
            return None

        made = sorted(filter(Path.is_file, scratch.rglob("*")))
        targets = {path: run.figures / path.relative_to(scratch) for path in made}
        good_copy = run.folder / run.notebook.name
        failed_copy = run.folder / f"{run.notebook.stem}.failed.ipynb"
        for target in [*targets.values(), good_copy]:
            if not error and files.is_among(target, keep):
                error = f"it would replace its own input, {target}; choose another --out"

        outputs = []
        for path in [] if error else made:
            outputs.append(targets[path])
            files.copy(path, targets[path])
        failed_copy.unlink(missing_ok=True)
        if executed.exists():
            outputs.append(failed_copy if error else good_copy)
            files.write_text(outputs[-1], _portable(executed, run, error))
        return Execution(error, outputs, [] if error else ledger.read(ledger_path))


def _papermill(
    run: Run, executed: Path, scratch: Path, manager: type, timeout: int, log: Path
) -> str:
    """What went wrong, if anything."""
    for library in ("papermill", "asyncio"):  # each would report a timeout in its own words
        logging.getLogger(library).setLevel(logging.CRITICAL)
    try:
        values = _injected(run, scratch)
        prepared = papermill.execute_notebook(
            _literal(run.notebook),
            None,
            ledger.plain(values),
            kernel_name="python3",
            prepare_only=True,
        )
        _write_values(prepared, values)
        nbformat.write(prepared, executed)
        papermill.execute_notebook(
            _literal(executed),
            _literal(executed),
            kernel_name="python3",
            kernel_manager_class=manager,
            progress_bar=False,
            request_save_on_cell_execute=True,  # or a timeout would leave nothing to look at
            execution_timeout=timeout,
            shutdown_kernel="immediate",
        )
    except papermill.PapermillExecutionError as failure:
        return re.sub(r"\x1b\[[0-9;]*m", "", f"{failure.ename}: {failure.evalue}")
    except TimeoutError:
        return f"a cell timed out after {timeout} s; raise --timeout"
    except Exception as failure:  # a dead kernel or a damaged notebook must stop no other run
        said = log.read_text("utf-8", "replace").strip().splitlines() if log.exists() else []
        last_words = f"; its last message was: {said[-1]}" if said else ""
        return (str(failure) or type(failure).__name__) + last_words
    return ""


def _literal(path: Path) -> str:
    """papermill takes a path for a template, and would fill in its braces."""
    return str(path.absolute()).replace("{", "{{").replace("}", "}}")


def _injected(run: Run, figures: Path) -> dict[str, Any]:
    return run.given | ({OUTPUT_DIR: str(figures)} if OUTPUT_DIR in run.defaults else {})


def _write_values(notebook: dict[str, Any], values: dict[str, Any]) -> None:
    """Rewrite the cell that papermill has added for these values."""
    for cell in notebook["cells"] if values else []:
        if "injected-parameters" in cell["metadata"].get("tags", []):
            cell["source"] = _Translator.codify(values)


def _portable(executed: Path, run: Run, error: str) -> str:
    """The executed notebook, without the scratch folder that is about to vanish."""
    notebook = json.loads(executed.read_text(encoding="utf-8"))
    notebook["metadata"].get("kernelspec", {})["name"] = "python3"
    notebook["metadata"]["papermill"]["input_path"] = run.notebook.name
    notebook["metadata"]["papermill"].pop("output_path", None)
    notebook["metadata"]["papermill"].get("parameters", {}).pop(OUTPUT_DIR, None)
    _write_values(notebook, _injected(run, run.figures))
    if error and not notebook["metadata"]["papermill"].get("exception"):
        _show_failure(notebook, error)
    return json.dumps(notebook, indent=1, ensure_ascii=False) + "\n"


def _show_failure(notebook: dict[str, Any], error: str) -> None:
    """A failure that is no exception leaves no trace, so put it under the last cell that began."""
    code = [cell for cell in notebook["cells"] if cell["cell_type"] == "code"]
    begun = [cell for cell in code if cell["metadata"].get("papermill", {}).get("start_time")]
    for cell in begun[-1:]:
        cell["outputs"].append(
            nbformat.v4.new_output("error", ename="Failed", evalue=error, traceback=[error])
        )
