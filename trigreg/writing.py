"""A temporary alias: `inert` is now in trigreg.files."""

from trigreg.files import inert

__all__ = ["inert"]
