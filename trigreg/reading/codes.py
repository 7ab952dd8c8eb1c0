"""Numbers such as 99.0 and -9999, which loggers and agencies write for "no reading"."""

import numpy as np

from trigreg.reading import cells
from trigreg.reading.column import Column
from trigreg_core import Array

KEEP = "none"  # as `missing`, says that no number is a code

_NINES = {
    sign * float("9" * whole + "." + "9" * decimals)
    for sign in (1, -1)
    for whole in range(1, 11)
    for decimals in range(5)
} - {9, -9, 9.9}
_OVERFLOWS = {-32768, -32767, 32767, 65535, -6999, 6999, -7999, 7999, -8888, -2147483648}
_CODES = np.array(sorted(_NINES | _OVERFLOWS))
_FLOAT_FILLS = (1e20, 1e30, 1e35, 9.96921e36, 3.40282e38)  # netCDF and the like, of either sign
# Any other code could also be a reading, and must be twice the size of the rest or of other sign.
_TELLING = [-99, -99.9, -99.99, -999, -999.9, -999.99, -9999, -9999.9, -99999, -32768]
_TELLING += [999.9, 9999, 9999.9, 99999]
_MANY_VALUES, _REPEATED, _WELL_ABOVE = 20, 3, 1.4


def without_codes(column: Column, values: Array) -> Array:
    """NaN for each code that lies far outside the other values, however often it comes."""
    if KEEP in column.also_missing:
        return values
    suspect = np.isin(values, _CODES)
    huge = np.flatnonzero(np.abs(values) >= min(_FLOAT_FILLS))
    suspect[huge] = np.isclose(np.abs(values[huge, None]), _FLOAT_FILLS, rtol=1e-3).any(axis=1)
    if not suspect.any():
        return values
    rest, codes = values[~suspect & ~np.isnan(values)], []
    candidates = np.unique(values[suspect])
    if rest.size == 0 and candidates.size == 1 and abs(candidates[0]) >= 99:
        codes = list(candidates)  # a sensor that was never there
    elif rest.size > 1:
        codes = [code for code in candidates if _stands_apart(code, np.sum(values == code), rest)]
        # A single bare 99 is as likely to be a wild reading, which `robust` is for.
        if 99 in codes and [cell.strip() for cell in column.raw[values == 99]] == ["99"]:
            codes.remove(99)
    coded = np.isin(values, codes)
    if codes:
        column.note(
            f"{cells.listed([f'{code:.10g}' for code in codes])} was read as a missing value, "
            f"{coded.sum()} times; missing='{KEEP}' keeps it"
        )
    return np.where(coded, np.nan, values)


def _stands_apart(code: float, count: int, rest: Array) -> bool:
    low, high = rest.min(), rest.max()
    gap, size = max(low - code, code - high), max(abs(low), abs(high))
    if gap > high - low and (code in _TELLING or code < 0 <= low or abs(code) > 2 * size):
        return True
    if gap <= 0 or np.unique(rest).size < _MANY_VALUES:
        return False
    # Among readings that vary freely, so exact a value is no chance even if it is nearer.
    return code < 0 <= low or (count >= _REPEATED and abs(code) > _WELL_ABOVE * size)
