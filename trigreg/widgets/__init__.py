"""Sliders for the notebooks. Each picture is one image that is swapped, so it cannot flicker."""

from typing import TYPE_CHECKING, Any

from trigreg.widgets.explorer import Explorer
from trigreg.widgets.live import lam_slider, live, slider

if TYPE_CHECKING:
    from trigreg.widgets.workbench import Workbench

__all__ = ["Explorer", "Workbench", "lam_slider", "live", "slider"]


def __getattr__(name: str) -> Any:
    """Load the form on first use: the paper's notebooks need neither files nor the estimator."""
    if name != "Workbench":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from trigreg.widgets.workbench import Workbench

    return Workbench
