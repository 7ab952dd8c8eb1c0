"""Finding notebooks, and reading their parameters without running them."""

import ast
import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from trigreg import resources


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


def defaults(notebook: Path, tag: str = "parameters") -> dict[str, Any]:
    """The names and values in the cell with this tag."""
    values: dict[str, Any] = {}
    try:
        cells = json.loads(notebook.read_text(encoding="utf-8"))["cells"]
        tagged = [cell for cell in cells if tag in cell["metadata"].get("tags", [])]
        statements = ast.parse("".join(tagged[0]["source"])).body if tagged else []
    except (ValueError, KeyError, TypeError, SyntaxError) as error:
        raise ValueError(f"{notebook} is not a notebook that can be run: {error}") from None
    for node in statements:
        if isinstance(node, ast.Assign | ast.AnnAssign):
            target = node.targets[0] if isinstance(node, ast.Assign) else node.target
            values[ast.unparse(target)] = _value(node.value) if node.value else None
    return values


def _value(source: ast.expr) -> Any:
    try:
        return ast.literal_eval(source)
    except (ValueError, TypeError):  # only the kernel can tell the value of 2 * np.pi
        return {"expression": ast.unparse(source)}
