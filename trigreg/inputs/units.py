"""Quantities of astropy and pint, told by their class so that neither library is imported."""

from functools import lru_cache
from typing import Any


def comes_from(value: Any, library: str) -> bool:
    kind: type = type(value)
    return library in _libraries(kind)


@lru_cache(maxsize=64)
def _libraries(kind: type) -> set[str]:
    return {one.__module__.partition(".")[0] for one in kind.__mro__}


def unit_of(value: Any) -> Any:
    """The unit of a quantity, or of the first in a list of them; None for plain numbers."""
    if isinstance(value, list | tuple):
        return unit_of(value[0]) if value else None
    if comes_from(value, "astropy"):
        return getattr(value, "unit", None)
    if comes_from(value, "xarray"):
        return unit_of(getattr(value, "data", None))  # a Dataset has none
    return value.units if comes_from(value, "pint") else None


def bare(value: Any) -> Any:
    """A pint quantity's numbers. Those of astropy are arrays already."""
    if comes_from(value, "xarray") and unit_of(value) is not None:
        value = value.data
    return value.magnitude if comes_from(value, "pint") else value


def factor(name: str, given: Any, other: str, wanted: Any) -> float:
    """What turns a difference in the unit `given`, that of `name`, into the unit of `other`."""
    if given is None or (wanted is not None and given == wanted):
        return 1.0
    try:
        if comes_from(given, "pint"):
            # Less the image of zero, because a scale of temperature has an offset.
            one, zero = ((size * given).m_as(wanted or "") for size in (1.0, 0.0))
            return float(one - zero)
        # A difference of two AB magnitudes is in plain magnitudes.
        given, wanted = (getattr(unit, "function_unit", unit) for unit in (given, wanted))
        return float(given.to("" if wanted is None else wanted))
    except (TypeError, ValueError):
        has = "has no unit" if wanted is None else f"is in {wanted}"
        raise ValueError(
            f"{name} is in {given}, but {other} {has}. Give both in units of one kind, or both "
            "as plain numbers."
        ) from None
