"""Temporary aliases, until their users have moved to the new modules."""

from trigreg.reading.x_columns import is_equispaced

is_even = is_equispaced
