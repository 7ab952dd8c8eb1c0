"""What a table hands to the smoother."""

from dataclasses import dataclass, field
from typing import Any

from trigreg_core import Array


@dataclass(frozen=True)
class Samples:
    """Arguments for trigreg.smooth, a value for each row, and where they came from."""

    x: Any
    y: Array
    sigma: Array | float | None
    x_name: str
    y_name: str
    sigma_name: str
    lines: Array
    notes: list[str]
    warnings: list[str] = field(default_factory=list)
    months: bool = False  # x is 1 to 12 for January to December
    groups: Array | None = None  # a label for each row, for trigreg.find_period
