"""Tests of statistical behaviour, as rates over seeds."""

import inspect
from functools import wraps

import numpy as np
import pytest

FIRST_SEED = 0  # the tests are meant to pass with any other


def usually(least=3, of=5):
    """Run a test with a fresh `rng` for each seed, until it has passed or failed often enough.

    A test that passes on nine draws in ten meets the default 99 times in 100, and one that passes
    on one draw in five meets it 6 times.
    """

    def decorate(test):
        @wraps(test)
        def over_seeds(**arguments):
            passed, failures = 0, []
            while passed < least:
                seed = FIRST_SEED + passed + len(failures)
                try:
                    test(rng=np.random.default_rng(seed), **arguments)
                    passed += 1
                except (AssertionError, pytest.fail.Exception) as failure:
                    failures.append(f"seed {seed}: {failure}")
                assert len(failures) <= of - least, "\n".join(failures)

        own = inspect.signature(test).parameters
        over_seeds.__signature__ = inspect.Signature([own[name] for name in own if name != "rng"])
        return over_seeds

    return decorate
