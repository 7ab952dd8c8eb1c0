"""The parameters that a user sets, by flag or in a YAML file, and the values that they mean."""

import ast
import csv
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml


@dataclass(frozen=True)
class Setting:
    """A parameter as it was written. What that means depends on the notebook's default."""

    name: str
    written: str | yaml.Node
    source: str  # "-p", "--sweep" or the path of a file

    def is_sweep(self, default: Any) -> bool:
        if isinstance(self.written, str):
            return self.source == "--sweep"
        return isinstance(self.written, yaml.SequenceNode) and not isinstance(default, list | tuple)

    def values(self, default: Any) -> list[Any]:
        """The values of a sweep, or else the one value."""
        pieces: Sequence[str | yaml.Node] = [self.written]
        if self.is_sweep(default):
            pieces = _split(self.written) if isinstance(self.written, str) else self.written.value
        if not pieces:
            raise ValueError(f"the sweep of {self.name} has no values")
        return [
            (_from_text if isinstance(piece, str) else _from_yaml)(self.name, piece, default)
            for piece in pieces
        ]


def gather(
    fixed: Sequence[Sequence[str]], sweeps: Sequence[Sequence[str]], paths: Sequence[Path]
) -> list[Setting]:
    """The settings of -p, --sweep and -f together, each parameter once."""
    settings = [setting for path in paths for setting in _read(path)]
    settings += [Setting(name, text, "-p") for name, text in fixed]
    settings += [Setting(name, text, "--sweep") for name, text in sweeps]
    first: dict[str, Setting] = {}
    for setting in settings:
        earlier = first.setdefault(setting.name, setting)
        if earlier is not setting:
            sources = " and ".join(dict.fromkeys([earlier.source, setting.source]))
            raise ValueError(
                f"parameter {setting.name} is set twice, by {sources}; "
                f"to run several values, give them once, as in --sweep {setting.name} A,B"
            )
    return settings


def _read(path: Path) -> list[Setting]:
    # Nodes keep what loading would lose: a repeated name, and the text of a value such as 5:30.
    try:
        document = yaml.compose(path.read_bytes(), yaml.SafeLoader)
    except yaml.YAMLError as error:
        raise ValueError(f"{path} is not valid YAML: {_one_line(error)}") from None
    if document is None:
        return []
    if not isinstance(document, yaml.MappingNode):
        raise ValueError(f"{path} must hold a line for each parameter, as in 's: [1, 2, 3]'")
    return [Setting(str(name.value), value, str(path)) for name, value in document.value]


def _one_line(error: yaml.YAMLError) -> str:
    if isinstance(error, yaml.MarkedYAMLError) and error.problem_mark:
        return f"line {error.problem_mark.line + 1}: {error.problem}"
    return str(error).splitlines()[0]


def _split(text: str) -> list[str]:
    """The values between commas. A value in double quotes may hold a comma itself."""
    lines = csv.reader(text.splitlines(), skipinitialspace=True)
    return [value for line in lines for value in line]


def _from_text(name: str, text: Any, default: Any) -> Any:
    if isinstance(default, str):
        return text
    if isinstance(default, bool):
        return _checked(name, {"true": True, "false": False}.get(text.lower(), text), default)
    try:
        value = ast.literal_eval(text)
    except (ValueError, SyntaxError, TypeError):
        value = text
    return _checked(name, value, default)


def _from_yaml(name: str, node: Any, default: Any) -> Any:
    if isinstance(node, yaml.ScalarNode):
        kind = node.tag.rpartition(":")[2]
        if isinstance(default, str):
            return "" if kind == "null" else node.value
        if kind in ("str", "timestamp"):  # to YAML, 1e-3 is text too
            stays_text = node.style and not isinstance(default, int | float)
            return node.value if stays_text else _from_text(name, node.value, default)
    try:
        return _checked(name, yaml.SafeLoader("").construct_document(node), default)
    except yaml.YAMLError as error:
        problem = getattr(error, "problem", error)
        raise ValueError(f"the value of parameter {name} cannot be read: {problem}") from None


def _checked(name: str, value: Any, default: Any) -> Any:
    """The value, if it is of the default's kind."""
    if isinstance(default, bool) and not isinstance(value, bool):
        raise ValueError(f"parameter {name} must be true or false, got {value!r}")
    if isinstance(default, int | float) and not isinstance(value, int | float):
        hint = "; to run several values, use --sweep" if isinstance(value, tuple) else ""
        raise ValueError(f"parameter {name} must be a number, got {value!r}{hint}")
    if isinstance(default, str) and not isinstance(value, str):
        raise ValueError(f"parameter {name} must be text, got {value!r}")
    return value
