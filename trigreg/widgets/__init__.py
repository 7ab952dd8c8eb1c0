"""Sliders for the notebooks. Each picture is one image that is swapped, so it cannot flicker."""

from trigreg.widgets.explorer import Explorer
from trigreg.widgets.live import lam_slider, live, slider
from trigreg.widgets.workbench import Workbench

__all__ = ["Explorer", "Workbench", "lam_slider", "live", "slider"]
