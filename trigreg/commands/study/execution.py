"""One run through papermill, with this interpreter as the kernel."""

import json
import logging
import os
import re
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import papermill
from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager
from papermill.translators import PythonTranslator

from trigreg import files, ledger
from trigreg.commands.study.plan import OUTPUT_DIR, Run

# Two kernels that each start a thread for every core run many times slower than one.
ONE_THREAD = dict.fromkeys(["OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"], "1")


@dataclass(frozen=True)
class Outcome:
    error: str  # empty on success
    outputs: list[Path]
    results: list[dict[str, Any]]


class Kernels:
    """Starts a kernel for each run, and can end them all from another thread."""

    def __init__(self, side_by_side: bool) -> None:
        self.stopped = False
        self._environment = (ONE_THREAD if side_by_side else {}) | dict(os.environ)
        self._processes: list[Any] = []

    def manager(self, ledger_path: Path) -> type[AsyncKernelManager]:
        """A class for papermill to start. The kernel named python3 may be another environment's."""
        environment = self._environment | {ledger.PATH_VARIABLE: str(ledger_path)}
        launch = ["-m", "ipykernel_launcher", "-f", "{connection_file}", "--log-level=ERROR"]
        spec = KernelSpec(argv=[sys.executable, *launch], language="python")
        started = self._started

        class Manager(AsyncKernelManager):
            @property
            def kernel_spec(self) -> KernelSpec:
                return spec

            async def start_kernel(self, **options: Any) -> None:  # type: ignore[override]
                await super().start_kernel(**options | {"env": environment})
                started(self.provisioner)

        return Manager

    def _started(self, provisioner: Any) -> None:
        self._processes.append(provisioner.process)
        if self.stopped:
            provisioner.process.kill()

    def stop(self) -> None:
        self.stopped = True
        for process in self._processes:
            process.kill()  # does nothing to one that has ended


def execute(run: Run, kernels: Kernels, timeout: int) -> Outcome | None:
    """Run in a scratch folder, which is published only on success. None if it was stopped."""
    with tempfile.TemporaryDirectory() as folder:
        executed, scratch = Path(folder, "executed.ipynb"), Path(folder, "figures")
        ledger_path = Path(folder, "ledger")
        scratch.mkdir()
        error = _papermill(run, executed, scratch, kernels.manager(ledger_path), timeout)
        if error and kernels.stopped:
            return None
        outputs = []
        for made in [] if error else sorted(filter(Path.is_file, scratch.rglob("*"))):
            outputs.append(run.figures / made.relative_to(scratch))
            files.copy(made, outputs[-1])
        failed_copy = run.folder / f"{run.notebook.stem}.failed.ipynb"
        failed_copy.unlink(missing_ok=True)
        if executed.exists():
            outputs.append(failed_copy if error else run.folder / run.notebook.name)
            files.write_text(outputs[-1], _portable(executed, run))
        return Outcome(error, outputs, [] if error else ledger.read(ledger_path))


def _papermill(run: Run, executed: Path, scratch: Path, manager: type, timeout: int) -> str:
    """What went wrong, if anything."""
    logging.getLogger("papermill").setLevel(logging.CRITICAL)
    try:
        papermill.execute_notebook(
            _literal(run.notebook),
            _literal(executed),
            _injected(run, scratch),
            kernel_name="python3",
            kernel_manager_class=manager,
            progress_bar=False,
            request_save_on_cell_execute=False,
            execution_timeout=timeout,
            shutdown_kernel="immediate",
        )
    except papermill.PapermillExecutionError as failure:
        return re.sub(r"\x1b\[[0-9;]*m", "", f"{failure.ename}: {failure.evalue}")
    except TimeoutError:
        return f"a cell timed out after {timeout} s; raise --timeout"
    except Exception as failure:  # a dead kernel or a damaged notebook must stop no other run
        return str(failure) or type(failure).__name__
    return ""


def _literal(path: Path) -> str:
    """papermill takes a path for a template, and would fill in its braces."""
    return str(path.absolute()).replace("{", "{{").replace("}", "}}")


def _injected(run: Run, figures: Path) -> dict[str, Any]:
    return run.given | ({OUTPUT_DIR: str(figures)} if OUTPUT_DIR in run.defaults else {})


def _portable(executed: Path, run: Run) -> str:
    """The executed notebook, without the scratch folder that is about to vanish."""
    notebook = json.loads(executed.read_text(encoding="utf-8"))
    notebook["metadata"].get("kernelspec", {})["name"] = "python3"
    notebook["metadata"]["papermill"].pop("output_path", None)
    notebook["metadata"]["papermill"].get("parameters", {}).pop(OUTPUT_DIR, None)
    for cell in notebook["cells"] if OUTPUT_DIR in run.defaults else []:
        if "injected-parameters" in cell["metadata"].get("tags", []):
            source = PythonTranslator.codify(_injected(run, run.figures))
            cell["source"] = source.splitlines(keepends=True)
    return json.dumps(notebook, indent=1, ensure_ascii=False) + "\n"
