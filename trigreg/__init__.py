"""Smooth noisy periodic data. Start with `trigreg.smooth`; the paper itself is `trigreg_core`."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from trigreg import resources

if TYPE_CHECKING:
    from trigreg.api import smooth
    from trigreg.comparison import Difference, compare
    from trigreg.exceptions import SmoothingWarning
    from trigreg.job import find_period_each, smooth_each
    from trigreg.periods.find import find_period
    from trigreg.periods.result import Search
    from trigreg.reading.table import read_table
    from trigreg.smoothing.fit import Fit

__all__ = [
    "Difference",
    "Fit",
    "Search",
    "SmoothingWarning",
    "compare",
    "find_period",
    "find_period_each",
    "read_table",
    "resources",
    "smooth",
    "smooth_each",
]

# Loaded on first use, so that `trigreg --help` does not wait for SciPy and pandas.
_HOMES = {
    "Difference": "comparison",
    "Fit": "smoothing.fit",
    "Search": "periods.result",
    "SmoothingWarning": "exceptions",
    "compare": "comparison",
    "find_period": "periods.find",
    "find_period_each": "job",
    "read_table": "reading.table",
    "smooth": "api",
    "smooth_each": "job",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'trigreg' has no attribute {name!r}")
    globals()[name] = getattr(import_module(f"trigreg.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return __all__
