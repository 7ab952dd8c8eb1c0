"""Temporary aliases, until their users have moved to the new modules."""

from trigreg.reading.selection import note_pooling

noted = note_pooling
