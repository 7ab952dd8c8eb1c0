"""How a notebook hands its results to `trigreg reproduce`, which runs it in another process.

They go through a file, a line of JSON for each, so that the notebook's outputs stay as they are.
"""

import json
import math
import os
from pathlib import Path
from typing import Any

PATH_VARIABLE = "TRIGREG_LEDGER"  # set for the kernel; without it, nothing is kept


def append(result: dict[str, Any]) -> None:
    if path := os.environ.get(PATH_VARIABLE):
        with open(path, "a", encoding="utf-8") as ledger:
            ledger.write(json.dumps(plain(result)) + "\n")


def read(path: Path) -> list[dict[str, Any]]:
    lines = path.read_text(encoding="utf-8").splitlines() if path.exists() else []
    return [json.loads(line) for line in lines]


def plain(value: Any) -> Any:
    """The value as strict JSON can hold it. What it cannot, such as infinity, becomes text."""
    match value:
        case dict():
            return {str(key): plain(item) for key, item in value.items()}
        case list() | tuple():
            return [plain(item) for item in value]
        case set():
            return sorted(map(plain, value), key=repr)
        case float() if math.isfinite(value):
            return value
        case str() | int() | None:
            return value
    return str(value)
