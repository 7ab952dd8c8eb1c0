"""Arrays, masked arrays and quantities as plain floats. Nothing here alters the caller's data.

Objects of astropy, pint and xarray are recognized by their classes and attributes, so that none of
these libraries has to be installed. A parameter `name` is the argument's name, for error messages.
"""

from numbers import Real
from typing import Any

import numpy as np

from trigreg_core import Array


def comes_from(value: Any, library: str) -> bool:
    """Whether the class of the value, or one of its bases, is defined in that library.

    Examples
    --------
    >>> comes_from(np.ones(2), "numpy"), comes_from([1], "numpy")
    (True, False)
    """
    return any(f"{kind.__module__}.".startswith(f"{library}.") for kind in type(value).__mro__)


def unit_of(value: Any) -> Any:
    """The unit of a quantity, or of the first in a list of them; None for plain numbers.

    Examples
    --------
    >>> unit_of(np.ones(2)) is None
    True
    """
    if isinstance(value, (list, tuple)) and value:
        return unit_of(value[0])
    if comes_from(value, "xarray"):
        return unit_of(getattr(value, "data", None))  # a Dataset has no data
    if comes_from(value, "astropy"):
        return getattr(value, "unit", None)
    return value.units if comes_from(value, "pint") else None


def conversion_factor(name: str, given: Any, other: str, wanted: Any) -> float:
    """The factor that converts a difference from the unit `given` to the unit `wanted`.

    Parameters
    ----------
    name, other : str
        The two arguments.
    given, wanted : unit or None
        Their units, from astropy or pint. None stands for plain numbers.

    Returns
    -------
    float
        1 if `given` is None, since plain numbers are taken to be in the other's unit already.

    Examples
    --------
    >>> conversion_factor("sigma", None, "y", "m")
    1.0
    """
    if given is None:
        return 1.0
    try:
        if comes_from(given, "pint"):
            # Temperature scales have an offset, which a difference does not share.
            one, zero = ((size * given).m_as(wanted or "") for size in (1.0, 0.0))
            return one - zero
        # A difference of two AB magnitudes is in plain magnitudes.
        given, wanted = (getattr(unit, "function_unit", unit) for unit in (given, wanted))
        return given.to("" if wanted is None else wanted)
    except (TypeError, ValueError):
        has = "has no unit" if wanted is None else f"is in {wanted}"
        raise ValueError(
            f"{name} is in {given}, but {other} {has}. Give both in units of one kind, or both "
            "as plain numbers."
        ) from None


def as_floats(name: str, value: Any, finite: bool = True) -> Array:
    """Convert to floats, with NaN for whatever is masked or missing, and drop any unit.

    Parameters
    ----------
    name : str
        The name of the argument.
    value : array_like
        Real numbers, which may be masked or have a unit.
    finite : bool
        Whether an infinity is an error.

    Returns
    -------
    ndarray
        It may be the caller's own array.

    Examples
    --------
    >>> as_floats("y", np.ma.array([1, 2], mask=[False, True])).tolist()
    [1.0, nan]
    """
    refuse_dataset(name, value)
    if isinstance(value, (list, tuple)):
        # NumPy would drop the masks and the units of the parts as it stacked them.
        one_of_each_type = dict(zip(map(type, value), value, strict=True))
        if any(_is_masked(one) or unit_of(one) is not None for one in one_of_each_type.values()):
            value = [in_unit(name, part, f"{name}[0]", unit_of(value), finite) for part in value]
    if comes_from(unit_of(value), "pint"):
        value = (value.data if comes_from(value, "xarray") else value).magnitude
    if _is_masked(value):
        return np.where(value.mask, np.nan, as_floats(name, value.filled(0), finite))
    try:
        array = np.asarray(value)
        if array.dtype == object:  # pandas' NA is the one missing value that astype refuses
            items = [None if type(item).__name__ == "NAType" else item for item in array.flat]
            array = np.fromiter(items, float).reshape(array.shape)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be an array of real numbers: {error}") from None
    if array.dtype.kind not in "biuf":
        raise ValueError(f"{name} must be real numbers, got {array.dtype}: {array.flat[:3]}")
    if finite:
        refuse_infinity(name, array)
    return array.astype(float, copy=False)


def _is_masked(value: Any) -> bool:
    return np.ma.isMaskedArray(value) or hasattr(value, "unmasked")  # NumPy's kind, or astropy's


def in_unit(name: str, value: Any, other: str, unit: Any, finite: bool = True) -> Array:
    """`as_floats`, in the `unit` of the argument `other`. Plain numbers are left as they are.

    Examples
    --------
    >>> in_unit("sigma", [1, 2], "y", None).tolist()
    [1.0, 2.0]
    """
    return conversion_factor(name, unit_of(value), other, unit) * as_floats(name, value, finite)


def refuse_dataset(name: str, value: Any) -> None:
    """Raise ValueError for an xarray Dataset: only the caller knows which variable is meant.

    Examples
    --------
    >>> refuse_dataset("y", np.ones(2))
    """
    if hasattr(value, "data_vars"):
        variables = [f"{variable!r}" for variable in value.data_vars]
        choice = f"[{variables[0]}]. It has {', '.join(variables)}" if variables else "['name']"
        raise ValueError(
            f"{name} is an xarray {type(value).__name__}; give one of its variables by name, as "
            f"in {name}{choice}"
        )


def refuse_infinity(name: str, array: Array) -> None:
    """Raise ValueError, with the index of the first infinity, if there is one.

    Examples
    --------
    >>> refuse_infinity("y", np.array([1, np.inf]))
    Traceback (most recent call last):
    ValueError: y[1] is inf. Infinite values cannot be fitted: ...
    """
    infinite = np.isinf(array)
    if infinite.any():
        index = np.argwhere(infinite)[0].tolist()
        raise ValueError(
            f"{name}{index or ''} is {array[infinite][0]}. Infinite values cannot be fitted: "
            "remove them, or mark them as missing with NaN."
        )


def positive(name: str, value: Any, zero: bool = False) -> float:
    """The value as a float, if it is one finite number above zero; `zero` allows that too.

    Examples
    --------
    >>> positive("sigma", -1)
    Traceback (most recent call last):
    ValueError: sigma must be a finite, positive number, got -1
    """
    number: Any = value[()] if isinstance(value, np.ndarray) else value
    if isinstance(number, Real) and (0 < float(number) < np.inf or (zero and number == 0)):
        return float(number)
    kind = "non-negative" if zero else "positive"
    raise ValueError(f"{name} must be a finite, {kind} number, got {value!r}")


def one_of(name: str, value: Any, choices: tuple[str, ...]) -> str:
    """The value, if it is among the choices.

    Examples
    --------
    >>> one_of("side", "up", ("left", "right"))
    Traceback (most recent call last):
    ValueError: side must be one of 'left', 'right', got 'up'
    """
    if isinstance(value, str) and value in choices:
        return value
    raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, got {value!r}")
