"""Temporary aliases, until their users have moved to the new modules."""

from trigreg.reading.selection import Samples

__all__ = ["Samples"]
