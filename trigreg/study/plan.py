"""From notebooks and settings to a list of runs, each with its folder and its input files.

Every mistake shows here, before any run starts.
"""

import glob
import hashlib
import itertools
import math
import os
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from fnmatch import fnmatch
from pathlib import Path
from typing import Any

from trigreg import resources
from trigreg.study import parameters
from trigreg.study.parameters import Setting

MAX_RUNS = 50_000  # in one command; at three seconds each, two days of work
OUTPUT_DIR = "output_dir"  # the parameter that tells a notebook where to save
RECORD_NAME, SPARE_RECORD_NAME = "run.json", "trigreg-run.json"  # if the user has the first
TABLE_NAME = "results.csv"
RUN_COLUMNS = ["notebook", "folder", "status"]  # with which the table begins
_TABLE_START = ",".join(RUN_COLUMNS).encode()
_MAX_LABEL_BYTES = 60
_MAX_FOLDER_BYTES = 200  # file systems allow 255


@dataclass(frozen=True)
class Run:
    """One notebook at one setting."""

    notebook: Path
    defaults: dict[str, Any]  # the notebook's own values
    given: dict[str, Any]  # those that the user set
    out: Path
    subfolder: str  # named for the swept values; empty if there are none

    @property
    def parameters(self) -> dict[str, Any]:
        """The value of every parameter."""
        return self.defaults | self.given

    @property
    def folder(self) -> Path:
        """Where the executed notebook and its record go."""
        return self.out / self.subfolder

    @property
    def figures(self) -> Path:
        """Where the files that the notebook saves go."""
        return Path(self.given.get(OUTPUT_DIR, self.out), self.subfolder)

    @property
    def label(self) -> str:
        """Its name in messages."""
        return f"{self.notebook.stem} {self.subfolder}".strip()

    def inputs(self) -> list[str]:
        """The files that its parameters name."""
        return input_files(self.parameters, self.out)


def find_notebooks(names: Sequence[str]) -> list[Path]:
    """Notebooks by path, number or an unambiguous part of the name; all, if none is named.

    Examples
    --------
    >>> [path.stem for path in find_notebooks(["8", "fig2"])]
    ['08_fig1_error_curves', '09_fig2_lcurves']
    """
    bundled = sorted(resources.folder("notebooks").glob("*.ipynb"))
    found = []
    for name in names:
        stem, path = name.removesuffix(".ipynb"), Path(name)
        pattern = f"{int(stem):02}_*" if stem.isdecimal() else f"*{stem.lower()}*"
        is_file = name != stem and path.is_file()
        matches = [path] if is_file else [one for one in bundled if fnmatch(one.stem, pattern)]
        if (count := len(matches)) != 1:
            listed = ", ".join(path.stem for path in matches or bundled)
            raise ValueError(f"{name!r} names {count or 'no'} notebooks; choose from {listed}")
        found += matches
    return [*dict.fromkeys(found or bundled)]


def runs(notebooks: Sequence[Path], settings: dict[str, Setting], out: Path) -> list[Run]:
    """Each notebook at every combination of the swept parameters that it has."""
    all_defaults = [parameters.defaults(notebook) for notebook in notebooks]
    known = sorted({*itertools.chain(*all_defaults)})
    for name in settings:
        if name not in known:
            raise ValueError(
                f"no chosen notebook has a parameter {name!r}; there are: {', '.join(known)}"
            )
    for one, other in itertools.combinations(notebooks, 2):
        if one.stem.casefold() == other.stem.casefold():
            raise ValueError(f"{one} and {other} would overwrite each other's results; rename one")
    grids = [
        [_choices(settings[name], defaults[name], out) for name in settings if name in defaults]
        for defaults in all_defaults
    ]
    count = sum(math.prod(map(len, grid)) for grid in grids)
    if count > MAX_RUNS:
        raise ValueError(
            f"the sweeps make {count:,} runs, and the limit is {MAX_RUNS:,}; sweep fewer values"
        )

    planned, homes = [], {notebook.resolve().parent for notebook in notebooks}
    for notebook, defaults, grid in zip(notebooks, all_defaults, grids, strict=True):
        if not (grid or OUTPUT_DIR in defaults):
            # With nothing to inject, papermill keeps the values of a notebook that it ran before.
            defaults |= parameters.defaults(notebook, "injected-parameters")
        for chosen in itertools.product(*grid):
            given = {name: value for name, value, _ in chosen}
            subfolder = folder_name(
                f"{name}={label}" for name, _, label in chosen if label is not None
            )
            run = Run(notebook, defaults, given, out, subfolder)
            if run.folder.resolve() in homes:
                raise ValueError(
                    f"{run.folder} holds the notebooks themselves; choose another for --out"
                )
            planned.append(run)
    return planned


def _choices(setting: Setting, default: Any, out: Path) -> list[tuple[str, Any, str | None]]:
    """The parameter's name, with each of its values and that value's label if it is swept."""
    name, (values, is_sweep) = setting.name, setting.read(default)
    are_files = f"_{name}".endswith("_file") and isinstance(default, str)
    if are_files and setting.source != "-p":
        matched = [path for value in values for path in _files(value, out)]
        values, is_sweep = matched, is_sweep or matched != values
    if not is_sweep:
        return [(name, values[0], None)]
    _check_sweep(name, values)
    return [(name, *pair) for pair in zip(values, folder_labels(values, are_files), strict=True)]


def _check_sweep(name: str, values: list[Any]) -> None:
    if name == OUTPUT_DIR:
        raise ValueError(f"{OUTPUT_DIR} cannot be swept; each run gets its own folder in --out")
    seen = set()
    for value in values:
        key = value if isinstance(value, (int, float)) else f"{value!r}"  # 1 is 1.0
        if key in seen:
            raise ValueError(f"the sweep of {name} has the value {value!r} twice")
        seen.add(key)


def _files(text: str, out: Path) -> list[str]:
    if matches := matching_files(text, out):
        return matches
    raise ValueError(f"no file matches {text!r}")


def folder_labels(values: Sequence[Any], are_files: bool) -> list[str]:
    """A distinct label for each value of a sweep, fit for a folder's name on any system.

    A file is labelled by its name alone. A label that had to be changed, or that looks like
    another, ends in a digest of the true value.

    Examples
    --------
    >>> folder_labels([2, "a/b"], are_files=False)
    ['2', 'a_b~...']
    """
    texts = [Path(value).name if are_files else f"{value}" for value in values]
    # macOS and Windows ignore case, and macOS ignores how an accent is encoded.
    folded = [unicodedata.normalize("NFC", text).casefold() for text in texts]
    counts, found = Counter(folded), []
    for value, text, key in zip(values, texts, folded, strict=True):
        label = _truncate(re.sub(r"[^\w.+-]|\.$", "_", text), _MAX_LABEL_BYTES)
        found.append(label if label == text and counts[key] == 1 else _with_digest(label, value))
    return found


def folder_name(parts: Iterable[str]) -> str:
    """The folder for parts such as s=2 and snr_db=40; empty for none."""
    whole = ",".join(parts)
    short = _truncate(whole, _MAX_FOLDER_BYTES)
    return whole if short == whole else _with_digest(short, whole)


def _truncate(text: str, size: int) -> str:
    return text.encode()[:size].decode(errors="ignore")


def _with_digest(label: str, value: Any) -> str:
    return f"{label}~{hashlib.sha256(f'{value!a}'.encode()).hexdigest():.8}"


def is_results_table(path: Path) -> bool:
    """Whether the file is a results.csv that a study wrote, and not the user's own."""
    if path.name.endswith(TABLE_NAME) and path.is_file():
        with path.open("rb") as file:
            return file.read(len(_TABLE_START)) == _TABLE_START
    return False


def matching_files(text: str, out: Path) -> list[str]:
    """The files in a folder, or those that match a pattern. Other text is one file's name.

    What earlier sweeps wrote to `out` is left out, so that it is not taken for data.
    """
    pattern = os.path.expanduser(text)
    if os.path.isdir(pattern):
        pattern = os.path.join(glob.escape(pattern), "*")
    elif os.path.exists(pattern) or not glob.has_magic(pattern):
        return [pattern]
    matches = sorted(filter(os.path.isfile, glob.glob(pattern, recursive=True)))
    return [name for name in matches if not _is_output(Path(name).resolve(), out.resolve())]


def _is_output(path: Path, out: Path) -> bool:
    if path.parent == out:
        return is_results_table(path)
    for folder in path.parents:
        if folder.parent == out and "=" in folder.name:
            return (folder / RECORD_NAME).exists() or (folder / SPARE_RECORD_NAME).exists()
    return False


def input_files(parameters: dict[str, Any], out: Path) -> list[str]:
    """The readable files that any text names, at any depth in these parameters."""
    found = []
    for text in _texts([value for name, value in parameters.items() if name != OUTPUT_DIR]):
        # A bare ".", "/" or "*" is a symbol, as for decimals. A column may be named like --out.
        is_path = re.fullmatch(r"[^\0\w]*\w[^\0]*", text)
        if is_path and os.path.abspath(text) != os.path.abspath(out):
            found += matching_files(text, out)
        # A function such as "rules:mine" may come from a module in the working folder.
        for module in re.findall(r"(\w[\w.]*):[^\W\d]", text):
            found.append(f"{module.replace('.', '/')}.py")
    return [name for name in found if os.path.isfile(name) and os.access(name, os.R_OK)]


def _texts(value: Any) -> Iterator[str]:
    match value:
        case str():
            yield value
        case dict():
            yield from _texts([*value.items()])
        case list() | tuple() | set():
            for item in value:
                yield from _texts(item)
