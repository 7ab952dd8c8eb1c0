"""From notebooks and settings to a list of runs. Every mistake shows here, before any starts."""

import glob
import itertools
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from trigreg.commands import runner
from trigreg.commands.study import folders
from trigreg.commands.study.settings import Setting

OUTPUT_DIR = "output_dir"  # the parameter that tells a notebook where to save


@dataclass(frozen=True)
class Run:
    """One notebook at one setting."""

    notebook: Path
    defaults: dict[str, Any]
    given: dict[str, Any]
    out: Path
    subfolder: str  # named for the swept values; empty if there are none

    @property
    def folder(self) -> Path:
        return self.out / self.subfolder

    @property
    def figures(self) -> Path:
        return Path(self.given.get(OUTPUT_DIR, self.out), self.subfolder)

    @property
    def label(self) -> str:
        return f"{self.notebook.stem} {self.subfolder}".strip()


def runs(notebooks: Sequence[Path], settings: Sequence[Setting], out: Path) -> list[Run]:
    """Each notebook at every combination of the swept parameters that it has."""
    defaults = {path: runner.defaults(path) for path in notebooks}
    known = sorted({name for own in defaults.values() for name in own})
    for name in (setting.name for setting in settings if setting.name not in known):
        raise ValueError(
            f"no chosen notebook has a parameter {name!r}; there are: {', '.join(known)}"
        )
    for one, other in itertools.combinations(notebooks, 2):
        if one.stem.casefold() == other.stem.casefold():
            raise ValueError(f"{one} and {other} would overwrite each other's results; rename one")
    planned = [run for path in notebooks for run in _runs_of(path, defaults[path], settings, out)]
    homes = {path.resolve().parent for path in notebooks}
    for folder in (run.folder for run in planned if run.folder.resolve() in homes):
        raise ValueError(f"{folder} holds the notebooks themselves; choose another for --out")
    return planned


def _runs_of(
    notebook: Path, defaults: dict[str, Any], settings: Sequence[Setting], out: Path
) -> Iterator[Run]:
    fixed: dict[str, Any] = {}
    swept: dict[str, list[tuple[Any, str]]] = {}  # each value with its label
    for setting in (setting for setting in settings if setting.name in defaults):
        name, default = setting.name, defaults[setting.name]
        values, is_sweep = setting.values(default), setting.is_sweep(default)
        are_files = (name == "file" or name.endswith("_file")) and isinstance(default, str)
        if are_files and setting.source != "-p":
            matched = [path for value in values for path in _files(value, out)]
            values, is_sweep = matched, is_sweep or matched != values
        if is_sweep:
            _check_sweep(name, values)
            swept[name] = list(zip(values, folders.labels(values, are_files), strict=True))
        else:
            fixed[name] = values[0]
    if not (fixed or swept or OUTPUT_DIR in defaults):
        # With nothing to inject, papermill keeps the values of a notebook that it has run before.
        defaults = defaults | runner.defaults(notebook, "injected-parameters")
    for combination in itertools.product(*swept.values()):
        chosen = dict(zip(swept, combination, strict=True))
        given = fixed | {name: value for name, (value, _) in chosen.items()}
        subfolder = folders.name({name: label for name, (_, label) in chosen.items()})
        yield Run(notebook, defaults, given, out, subfolder)


def _check_sweep(name: str, values: list[Any]) -> None:
    if name == OUTPUT_DIR:
        raise ValueError(f"{OUTPUT_DIR} cannot be swept; each run gets its own folder in --out")
    for place, value in enumerate(values):
        if value in values[:place]:
            raise ValueError(f"the sweep of {name} has the value {value!r} twice")


def _files(text: str, out: Path) -> list[str]:
    """The files in a folder or matching a pattern; any other text is one file's name."""
    path = os.path.expanduser(text)
    if os.path.isdir(path):
        pattern = os.path.join(glob.escape(path), "*")
    elif os.path.exists(path) or glob.escape(path) == path:
        return [path]
    else:
        pattern = path
    matches = sorted(filter(os.path.isfile, glob.glob(pattern, recursive=True)))
    matches = [match for match in matches if not _is_result(Path(match), out)]
    if not matches:
        raise ValueError(f"no file matches {text!r}")
    return matches


def _is_result(path: Path, out: Path) -> bool:
    """Whether a sweep put this file in `out`; the next one must not take it for data."""
    path, out = path.resolve(), out.resolve()
    in_a_run = path.parent.parent == out and (path.parent / "run.json").exists()
    return path == out / "results.csv" or (in_a_run and "=" in path.parent.name)
