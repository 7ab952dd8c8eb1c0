"""A temporary alias: use `durations.split_periods`."""

from trigreg.inputs.durations import split_periods as split  # noqa: F401
