"""Make each fit of the notebooks once in a test session, whichever process asks for it first.

The notebooks, their released copies, their exercises and the manual fit the same real records.
The root conftest.py makes the folder through which their processes share the results.
"""

import hashlib
import os
import pickle
import time
import warnings
from pathlib import Path

import trigreg
from trigreg import files

MIN_SECONDS_TO_SHARE = 0.1  # a quicker call is remembered only by its own process


def remembering(function):
    """The function, but a call that it has had before gets the same result and warnings again."""
    known = {}

    def compute(path, arguments, options):
        if path.exists():
            return pickle.loads(path.read_bytes())
        start = time.process_time()
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", trigreg.SmoothingWarning)
            outcome = function(*arguments, **options), [warning.message for warning in caught]
        if time.process_time() - start > MIN_SECONDS_TO_SHARE:
            with files.replacing(path) as draft:
                draft.write_bytes(pickle.dumps(outcome))
        return outcome

    def call(*arguments, **options):
        key = hashlib.sha256(pickle.dumps((function.__name__, arguments, options))).hexdigest()
        if key not in known:
            known[key] = compute(Path(os.environ["TRIGREG_TEST_FITS"], key), arguments, options)
        result, messages = known[key]
        for message in messages:
            warnings.warn(message, stacklevel=2)
        return result

    return call


SMOOTH, FIND_PERIOD = remembering(trigreg.smooth), remembering(trigreg.find_period)


def install():
    """For a process that is about to run a notebook, or the examples of the README."""
    trigreg.smooth, trigreg.find_period = SMOOTH, FIND_PERIOD
