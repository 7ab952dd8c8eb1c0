"""Running notebooks through papermill, with this interpreter as the kernel."""

import ast
import json
import logging
import os
import re
import sys
import tempfile
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from trigreg import files, resources

KERNEL = "trigreg-runner"


def reproduce(names: Sequence[str], settings: Mapping[str, str], out: Path, timeout: int) -> bool:
    """Run the notebooks and put what they make in `out`; True if all succeeded."""
    if timeout < 1:
        raise ValueError(f"--timeout must be at least 1 second, got {timeout}")
    notebooks = {path: defaults(path) for path in find(names)}
    known = sorted({name for own in notebooks.values() for name in own})
    for name in settings.keys() - known:
        raise ValueError(
            f"no chosen notebook has a parameter {name!r}; there are: {', '.join(known)}"
        )
    if any(path.resolve().parent == out.resolve() for path in notebooks):
        raise ValueError(f"{out} holds the notebooks themselves; choose another folder for --out")
    parameters = {
        path: {
            name: _typed(name, text, own[name]) for name, text in settings.items() if name in own
        }
        for path, own in notebooks.items()
    }
    out.mkdir(parents=True, exist_ok=True)

    failed = []
    with _own_kernel():
        for number, path in enumerate(notebooks, 1):
            print(f"[{number}/{len(notebooks)}] {path.stem} ... ", end="", flush=True)
            start = time.perf_counter()
            error = _run(path, parameters[path], "output_dir" in notebooks[path], out, timeout)
            print(
                f"{'FAILED' if error else 'ok'} ({time.perf_counter() - start:.0f} s)", flush=True
            )
            if error:
                failed.append(path.stem)
                print(f"trigreg: {path.stem} failed: {error}", file=sys.stderr)
    print(f"{len(notebooks) - len(failed)} of {len(notebooks)} notebooks ran; results are in {out}")
    return not failed


def find(names: Sequence[str]) -> list[Path]:
    """Notebooks by path, number or an unambiguous part of the name; all, if none is named."""
    bundled = sorted(resources.folder("notebooks").glob("*.ipynb"))
    found = []
    for name in names:
        stem = name.removesuffix(".ipynb")
        if name != stem and Path(name).is_file():
            matches = [Path(name)]
        elif stem.isdecimal():
            matches = [path for path in bundled if path.stem.startswith(f"{int(stem):02}_")]
        else:
            matches = [path for path in bundled if stem.lower() in path.stem]
        if len(matches) != 1:
            listed = ", ".join(path.stem for path in matches or bundled)
            raise ValueError(
                f"{name!r} names {len(matches) or 'no'} notebooks; choose from {listed}"
            )
        found += matches
    return list(dict.fromkeys(found)) or bundled


def defaults(notebook: Path) -> dict[str, Any]:
    """The names and values in the cell tagged "parameters"."""
    values: dict[str, Any] = {}
    try:
        cells = json.loads(notebook.read_text(encoding="utf-8"))["cells"]
        tagged = [cell for cell in cells if "parameters" in cell["metadata"].get("tags", [])]
        statements = ast.parse("".join(tagged[0]["source"])).body if tagged else []
    except (ValueError, KeyError, TypeError, SyntaxError) as error:
        raise ValueError(f"{notebook} is not a notebook that can be run: {error}") from None
    for node in statements:
        if isinstance(node, ast.Assign | ast.AnnAssign):
            target = node.targets[0] if isinstance(node, ast.Assign) else node.target
            values[ast.unparse(target)] = getattr(node.value, "value", None)
    return values


def _typed(name: str, text: str, default: Any) -> Any:
    """The value that `text` means for a parameter with this default."""
    if isinstance(default, str):
        return text
    if isinstance(default, bool):
        if text.lower() not in ("true", "false"):
            raise ValueError(f"parameter {name} must be true or false, got {text!r}")
        return text.lower() == "true"
    try:
        value = ast.literal_eval(text)
    except (ValueError, SyntaxError):
        value = text
    if isinstance(default, int | float) and not isinstance(value, int | float):
        raise ValueError(f"parameter {name} must be a number, got {text!r}")
    return value


def _run(notebook: Path, parameters: dict[str, Any], writes: bool, out: Path, timeout: int) -> str:
    """Run one notebook in a scratch folder, which is published only on success."""
    import papermill

    figures, error = Path(parameters.get("output_dir", out)), ""
    with tempfile.TemporaryDirectory() as folder:
        executed, scratch = Path(folder, notebook.name), Path(folder, "figures")
        scratch.mkdir()
        logging.getLogger("papermill").setLevel(logging.CRITICAL)
        try:
            papermill.execute_notebook(
                notebook,
                executed,
                parameters | ({"output_dir": str(scratch)} if writes else {}),
                kernel_name=KERNEL,
                progress_bar=False,
                request_save_on_cell_execute=False,
                execution_timeout=timeout,
                shutdown_kernel="immediate",
            )
        except papermill.PapermillExecutionError as failure:
            error = f"{failure.ename}: {failure.evalue}"
        except TimeoutError:
            error = f"a cell timed out after {timeout} s; raise --timeout"
        except RuntimeError as failure:  # the kernel died, or never started
            error = str(failure)
        if not error:
            for made in (path for path in scratch.rglob("*") if path.is_file()):
                files.copy(made, figures / made.relative_to(scratch))
        failed_copy = out / f"{notebook.stem}.failed.ipynb"
        failed_copy.unlink(missing_ok=True)
        if executed.exists():
            text = _portable(executed, figures)
            files.write_text(failed_copy if error else out / notebook.name, text)
    return re.sub(r"\x1b\[[0-9;]*m", "", error)


def _portable(executed: Path, figures: Path) -> str:
    """The executed notebook, without the scratch folder and kernel that are about to vanish."""
    notebook = json.loads(executed.read_text(encoding="utf-8"))
    notebook["metadata"]["kernelspec"]["name"] = "python3"
    notebook["metadata"].get("papermill", {}).get("parameters", {}).pop("output_dir", None)
    for cell in notebook["cells"]:
        if "injected-parameters" in cell["metadata"].get("tags", []):
            cell["source"] = [
                f"output_dir = {str(figures)!r}\n" if line.startswith("output_dir =") else line
                for line in cell["source"]
            ]
    return json.dumps(notebook, indent=1, ensure_ascii=False) + "\n"


@contextmanager
def _own_kernel() -> Iterator[None]:
    """A kernel for sys.executable; the one named python3 may belong to another environment."""
    before = os.environ.get("JUPYTER_PATH")
    with tempfile.TemporaryDirectory() as folder:
        launch = ["-m", "ipykernel_launcher", "-f", "{connection_file}", "--log-level=ERROR"]
        spec = {"argv": [sys.executable, *launch], "display_name": KERNEL, "language": "python"}
        files.write_text(Path(folder, "kernels", KERNEL, "kernel.json"), json.dumps(spec))
        os.environ["JUPYTER_PATH"] = os.pathsep.join(filter(None, [folder, before]))
        try:
            yield
        finally:
            os.environ.pop("JUPYTER_PATH")
            if before is not None:
                os.environ["JUPYTER_PATH"] = before
