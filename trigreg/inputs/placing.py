"""A temporary alias: use `samples.is_dated`."""

from trigreg.inputs.samples import is_dated  # noqa: F401
