"""How smooth() objects: its own exception, and its one class of warning."""

import os
import sys
import warnings

MIN_PHASES = 4  # a curve needs samples at this many distinct phases


class TooFewSamples(ValueError):
    """A series has too few usable samples to be fitted."""


class SmoothingWarning(UserWarning):
    """The curve was computed, but something about the data or the fit deserves a look.

    Examples
    --------
    A script that runs unattended can stop at any such warning:

    >>> import warnings
    >>> with warnings.catch_warnings(action="error", category=SmoothingWarning):
    ...     warn("the period may be wrong")
    Traceback (most recent call last):
    trigreg.exceptions.SmoothingWarning: the period may be wrong
    """


def warn(message: str) -> None:
    """Warn, pointing at the first caller outside this package."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_code.co_filename.startswith(os.path.dirname(__file__)):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, SmoothingWarning, stacklevel=level)
