"""One run through papermill, in a kernel that ends with all the processes that it has started."""

import errno
import json
import logging
import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import nbformat
import papermill
import psutil
from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager
from papermill.iorw import load_notebook_node
from papermill.parameterize import parameterize_notebook

from trigreg import files, ledger
from trigreg.study.plan import OUTPUT_DIR, Run

# Jupyter picks free ports, and another process may take one before the kernel has opened it.
_PORT_TAKEN = re.compile(r"before replying to kernel_info.*Address (already )?in use")
_MAX_KERNEL_STARTS = 3
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)  # a full disk, a quota, a limit on file size
# Two kernels that each start a thread for every core run many times slower than one.
_ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1", "MKL_NUM_THREADS": "1"}
# This interpreter, since the kernel that is registered as python3 may be another environment's.
_KERNEL_COMMAND = [sys.executable, "-P", f"{Path(__file__).with_name('launcher.py')}"]
_KERNEL_FLAGS = ["-f", "{connection_file}", "--log-level=ERROR"]


class Execution(NamedTuple):
    """What came of running a notebook."""

    error: str  # empty on success
    outputs: list[Path]
    results: list[dict[str, Any]]


class Kernels:
    """Starts a kernel for each run, and can end them all from another thread."""

    def __init__(self, side_by_side: bool) -> None:
        self.stopped = False
        self._environment = {**(_ONE_THREAD if side_by_side else {}), **os.environ}
        self._running: dict[Path, psutil.Process] = {}  # by the log of each

    @contextmanager
    def manager(self, ledger_path: Path, log: Path) -> Iterator[type[AsyncKernelManager]]:
        """A class with which papermill can start one kernel.

        The kernel does not share our streams, whose reader may leave. Its errors go to `log`.
        """
        environment = {**self._environment, ledger.PATH_VARIABLE: f"{ledger_path}"}
        kernels, search_path = self, json.dumps([*map(os.path.abspath, sys.path)])
        command = [*_KERNEL_COMMAND, search_path, *_KERNEL_FLAGS]

        class Manager(AsyncKernelManager):
            kernel_spec = KernelSpec(argv=command, language="python")

            async def start_kernel(self, **options: Any) -> None:  # type: ignore[override]
                with log.open("wb") as errors:
                    ours = {"env": environment, "stdout": subprocess.DEVNULL, "stderr": errors}
                    await super().start_kernel(**options | ours)
                provisioner: Any = self.provisioner
                kernels._running[log] = psutil.Process(provisioner.pid)
                if kernels.stopped:
                    kernels._end(log)

            async def shutdown_kernel(self, now: bool = False, restart: bool = False) -> None:  # type: ignore[override]
                kernels._end(log)  # first, while its children can still be traced to it
                await super().shutdown_kernel(now, restart)

        try:
            yield Manager
        finally:
            self._end(log)  # papermill does not shut down a kernel that has died

    def stop(self) -> None:
        """End every kernel, and any that starts later."""
        self.stopped = True
        for log in [*self._running]:
            self._end(log)

    def _end(self, log: Path) -> None:
        if kernel := self._running.pop(log, None):
            family = [kernel]
            with suppress(psutil.Error):
                family = [kernel, *kernel.children(recursive=True)]
            for process in family:
                with suppress(psutil.Error):
                    process.kill()
            if sys.platform != "win32":  # the kernel leads a group, which also holds its orphans
                with suppress(OSError):
                    os.killpg(kernel.pid, signal.SIGKILL)


def execute(run: Run, kernels: Kernels, timeout: int, keep: Sequence[str]) -> Execution | None:
    """Run the notebook in a scratch folder, whose files are copied out only on success.

    The run fails rather than replace a file in `keep`. The result is None if it was stopped.
    """
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        executed, scratch, ledger_path, log = (
            Path(folder, name) for name in ("executed.ipynb", "figures", "ledger", "log")
        )
        scratch.mkdir()
        log.touch()
        for _ in range(_MAX_KERNEL_STARTS):
            with kernels.manager(ledger_path, log) as manager:
                error = _run_papermill(run, executed, scratch, manager, timeout, log)
            if kernels.stopped or not _PORT_TAKEN.search(error):
                break
        if error and kernels.stopped:
            return None

        made = sorted(filter(Path.is_file, scratch.rglob("*")))
        good_copy = run.folder / run.notebook.name
        copies = {run.figures / path.relative_to(scratch): path for path in made}
        copies[good_copy] = executed
        failed_copy = good_copy.with_suffix(".failed.ipynb")
        for target in copies:
            if not error and files.is_among(target, keep):
                error = f"it would replace its own input, {target}; choose another --out"
        failed_copy.unlink(missing_ok=True)
        if error:
            if not executed.exists():
                return Execution(error, [], [])
            copies = {failed_copy: executed}
        _tidy_notebook(executed, run, error)
        for target in copies:
            target.parent.mkdir(parents=True, exist_ok=True)
        files.write_all({target: partial(shutil.copyfile, copies[target]) for target in copies})
        return Execution(error, [*copies], [] if error else ledger.read(ledger_path))


def _run_papermill(
    run: Run, executed: Path, scratch: Path, manager: type, timeout: int, log: Path
) -> str:
    """Write the executed notebook to `executed`, and return what went wrong, if anything."""
    for library in ("papermill", "asyncio"):  # each would report a timeout in its own words
        logging.getLogger(library).setLevel(logging.CRITICAL)
    template = re.sub("[{}]", r"\g<0>\g<0>", f"{executed}")  # papermill would fill in its braces
    try:
        notebook = load_notebook_node(f"{run.notebook.absolute()}")
        nbformat.write(_with_values(notebook, run, scratch), executed)
        papermill.execute_notebook(
            template,
            template,
            kernel_name="python3",
            kernel_manager_class=manager,
            progress_bar=False,
            request_save_on_cell_execute=True,  # or a timeout would leave nothing to look at
            execution_timeout=timeout,
            shutdown_kernel="immediate",
        )
    except papermill.PapermillExecutionError as failure:
        return re.sub(r"\x1b\[[0-9;]*m", "", f"{failure.ename}: {failure.evalue}")  # no colours
    except TimeoutError:
        return f"a cell timed out after {timeout} s; raise --timeout"
    except Exception as failure:  # a dead kernel or a damaged notebook must stop no other run
        if isinstance(failure, OSError) and failure.errno in _NO_ROOM:
            executed.unlink(missing_ok=True)  # it was cut short
            folder = tempfile.gettempdir()
            return f"{failure.strerror}: make room in {folder}, or set TMPDIR to another folder"
        reason = f"{failure}" or type(failure).__name__
        *_, last_line = log.read_text("utf-8", "replace").strip().rpartition("\n")
        return f"{reason}; its last message was: {last_line}" if last_line else reason
    return ""


def _with_values(notebook: Any, run: Run, figures: Path, is_new: bool = True) -> Any:
    """The notebook with a cell that sets the run's values; `is_new` if it has yet to be added.

    papermill would write a value that JSON lacks, such as a tuple, as text. Here any Python
    literal is written as itself.
    """
    values = {**run.given, OUTPUT_DIR: f"{figures}"} if OUTPUT_DIR in run.defaults else run.given
    if not values:
        return notebook
    if is_new:
        notebook = parameterize_notebook(notebook, ledger.plain(values), kernel_name="python3")
    code = "".join(f"{name} = {value!r}\n" for name, value in values.items())
    if re.search(r"\b(inf|nan)\b", code):  # the two floats whose repr is no literal
        code = f"from math import inf, nan\n{code}"
    for cell in notebook.cells:
        if "injected-parameters" in cell.metadata.tags:
            cell.source = f"# Parameters\n{code}"
    return notebook


def _tidy_notebook(executed: Path, run: Run, error: str) -> None:
    """Rewrite the executed notebook, without any mention of the scratch folder."""
    notebook = _with_values(load_notebook_node(f"{executed}"), run, run.figures, is_new=False)
    notebook.metadata.get("kernelspec", {})["name"] = "python3"
    notes = notebook.metadata.papermill
    notes.input_path = run.notebook.name
    notes.pop("output_path", None)
    notes.parameters.pop(OUTPUT_DIR, None)
    if error and not notes.get("exception"):
        # A timeout or a dead kernel leaves no trace, so show it under the last cell that began.
        for cell in reversed(notebook.cells):
            if cell.cell_type == "code" and cell.metadata.papermill.get("start_time"):
                failure = {"ename": "Failed", "evalue": error, "traceback": [error]}
                cell.outputs.append(nbformat.v4.new_output("error", **failure))
                break
    files.write_text(executed, f"{nbformat.writes(notebook)}\n")
