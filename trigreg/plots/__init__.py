"""Figures: a `Panel` says what to draw, and `show` lays panels out. No pyplot state is used."""

from trigreg.plots.board import Board, show
from trigreg.plots.fits import fit_panel, residual_panels
from trigreg.plots.panel import NAMES, Math, Panel, register_strategies

__all__ = [
    "NAMES",
    "Board",
    "Math",
    "Panel",
    "fit_panel",
    "register_strategies",
    "residual_panels",
    "show",
]
