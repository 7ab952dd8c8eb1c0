import gc
from pathlib import Path

import numpy as np
import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, max_examples=40, deadline=None, database=None)
settings.load_profile("seeded")
# The released notebooks have no outputs for nbval to compare, and to look for doctests in a
# released program would run it.
collect_ignore_glob = ["*.ipynb", "released/*program*.py"]
# Importing the libraries makes many objects and little garbage.
gc.set_threshold(50_000)


def pytest_collection_finish():
    gc.freeze()  # the libraries stay, so the collector need not walk them again and again


@pytest.fixture(scope="session")
def root():
    return Path(__file__).resolve().parent.parent


@pytest.fixture
def rng():
    return np.random.default_rng(0)
