"""A temporary alias, until the widgets import from `x_columns`."""

from trigreg.reading.x_columns import ROW

__all__ = ["ROW"]
