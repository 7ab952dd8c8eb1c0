"""The values of parameters: a notebook's defaults, and what the user sets by flag or in YAML."""

import ast
import csv
import itertools
import json
import re
import reprlib
from collections.abc import Sequence
from functools import cache
from numbers import Real
from pathlib import Path
from typing import Any, NamedTuple

import yaml

# An alias repeats a value, and ten aliases of ten aliases of ... soon outgrow any memory.
MAX_YAML_CHARACTERS = 1_000_000  # of the file, and of its values with every alias written out
MAX_YAML_DEPTH = 20  # lists or mappings within one another
_TEXT_TAG = "tag:yaml.org,2002:str"
_BOOLEANS = {"true": True, "false": False}
_TYPE_WORDS = {bool: "true or false", Real: "a number", str: "text"}  # that a value must share


class _Loader(yaml.SafeLoader):
    """Takes 1e-3 for a number, which to YAML 1.1 is text, and leaves dates as text."""


_Loader.add_implicit_resolver(
    "tag:yaml.org,2002:float", re.compile(r"[-+]?(\d+\.?\d*|\.\d+)[eE][-+]?\d+$"), "-+.0123456789"
)
_Loader.add_constructor("tag:yaml.org,2002:timestamp", _Loader.construct_yaml_str)


def defaults(notebook: Path, tag: str = "parameters") -> dict[str, Any]:
    """The names and values in a notebook's cell with this tag, read without running it.

    Only a kernel can evaluate a value such as 2 * np.pi, so that gives {"expression": its text}.
    """
    try:
        cells = json.loads(notebook.read_bytes())["cells"]
        tagged = (cell["source"] for cell in cells if tag in cell["metadata"].get("tags", []))
        statements = ast.parse("".join(next(tagged, ""))).body
    except (ValueError, KeyError, TypeError, SyntaxError) as error:
        raise ValueError(f"{notebook} is not a notebook that can be run: {error}") from None
    values = {}
    for node in statements:
        match node:
            case ast.Assign(targets=[target, *_]) | ast.AnnAssign(target=target):
                text = ast.unparse(node.value) if node.value else "None"
                values[ast.unparse(target)] = _literal(text, otherwise={"expression": text})
    return values


class Setting(NamedTuple):
    """A parameter as the user wrote it. What that means depends on the notebook's default."""

    name: str
    written: Any  # text, or a YAML node
    source: str  # "-p", "--sweep" or the path of a YAML file

    def read(self, default: Any) -> tuple[list[Any], bool]:
        """The values, of the default's kind, and whether they are a sweep or a single value."""
        if self.source == "--sweep":
            pieces = _split(self.written, default)
        elif isinstance(self.written, yaml.SequenceNode) and not isinstance(default, (list, tuple)):
            pieces = self.written.value
        else:
            return [_convert(self.name, self.written, default)], False
        if not pieces:
            raise ValueError(f"the sweep of {self.name} has no values")
        return [_convert(self.name, piece, default) for piece in pieces], True


def gather(
    fixed: Sequence[Sequence[str]], sweeps: Sequence[Sequence[str]], yaml_files: Sequence[Path]
) -> dict[str, Setting]:
    """The settings of -p, --sweep and -f by name. A parameter may be set only once."""
    sources = [(f"{path}", _read_yaml(path)) for path in yaml_files]
    settings: dict[str, Setting] = {}
    for source, pairs in [*sources, ("-p", fixed), ("--sweep", sweeps)]:
        for name, written in pairs:
            if earlier := settings.get(name):
                both = source if source == earlier.source else f"{earlier.source} and {source}"
                raise ValueError(
                    f"parameter {name} is set twice, by {both}; "
                    f"to run several values, give them once, as in --sweep {name} A,B"
                )
            settings[name] = Setting(name, written, source)
    return settings


def _split(text: str, default: Any) -> list[str]:
    """The values between commas. A value in double quotes stays whole, as do lists and tuples."""
    values = [] if isinstance(default, str) else _literal(f"[{text}]", otherwise=[])
    if any(isinstance(value, (list, tuple, set, dict)) for value in values):
        return [f"{value!r}" for value in values]
    return [*itertools.chain(*csv.reader(text.splitlines(), skipinitialspace=True))]


def _literal(text: str, otherwise: Any) -> Any:
    """The value of a Python literal."""
    try:
        return ast.literal_eval(text)
    except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
        return otherwise


def _convert(name: str, written: Any, default: Any) -> Any:
    """One value, from text or a YAML node. Where the default is text, it stays as written."""
    node = yaml.ScalarNode(_TEXT_TAG, written) if isinstance(written, str) else written
    if isinstance(default, str) and isinstance(node, yaml.ScalarNode):
        return "" if node.tag.endswith(":null") else node.value
    try:
        value = _Loader("").construct_document(node)
    except yaml.MarkedYAMLError as error:
        raise ValueError(f"the value of parameter {name} cannot be read: {error.problem}") from None
    match default, value, node:
        case bool(), str(), _:
            value = _BOOLEANS.get(value.lower(), value)
        case (Real(), str(), _) | (_, str(), yaml.ScalarNode(style=None)):  # None if it is unquoted
            value = _literal(value, otherwise=value)
        case tuple(), list(), _:  # YAML has no tuples
            value = tuple(value)
    for kind, words in _TYPE_WORDS.items():
        if isinstance(default, kind) and not isinstance(value, kind):
            hint = "; to run several values, use --sweep" if isinstance(value, tuple) else ""
            raise ValueError(f"parameter {name} must be {words}, got {reprlib.repr(value)}{hint}")
    return value


def _read_yaml(path: Path) -> list[tuple[str, yaml.Node]]:
    """Each parameter's name and value.

    Nodes keep what loading would lose: a repeated name, and the text of a value such as 5:30.
    """

    @cache  # an alias is the same node as its anchor, and so is measured once
    def expanded_size(node: yaml.Node, depth: int) -> int:
        if isinstance(node, yaml.ScalarNode):
            return 1 + len(node.value)
        if depth > MAX_YAML_DEPTH:
            raise RecursionError
        parts = itertools.chain(*node.value) if isinstance(node, yaml.MappingNode) else node.value
        return 1 + sum(expanded_size(part, depth + 1) for part in parts)

    with path.open("rb") as file:
        content, rest = file.read(MAX_YAML_CHARACTERS), file.read(1)
    try:
        document = None if rest else yaml.compose(content, _Loader)
        if rest or (document and expanded_size(document, 0) > MAX_YAML_CHARACTERS):
            raise ValueError(
                f"{path} is over the limit of {MAX_YAML_CHARACTERS:,} characters, with any aliases "
                "written out"
            )
    except yaml.MarkedYAMLError as error:
        mark: Any = error.problem_mark
        raise ValueError(
            f"{path} is not valid YAML: line {mark.line + 1}: {error.problem}"
        ) from None
    except yaml.reader.ReaderError as error:  # a byte or a character that text cannot hold
        raise ValueError(f"{path} is not valid YAML: {error.reason}") from None
    except RecursionError:
        raise ValueError(
            f"{path} has a value that holds itself, or is nested over {MAX_YAML_DEPTH} deep"
        ) from None
    match document:
        case None:
            return []
        case yaml.MappingNode(value=pairs):
            return [(f"{name.value}", value) for name, value in pairs]
    raise ValueError(f"{path} must hold a line for each parameter, as in 's: [1, 2, 3]'")
