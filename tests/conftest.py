import gc
from pathlib import Path

import matplotlib
import numpy as np
import pytest
from hypothesis import settings

matplotlib.use("Agg")
settings.register_profile("seeded", derandomize=True, max_examples=40, deadline=None, database=None)
settings.load_profile("seeded")
collect_ignore_glob = ["*.ipynb"]  # the released copies have no outputs for nbval to compare


def pytest_collection_finish():
    gc.freeze()  # the libraries stay, so the collector need not walk them again and again


@pytest.fixture(scope="session")
def root():
    return Path(__file__).resolve().parent.parent


@pytest.fixture
def rng():
    return np.random.default_rng(0)
