"""Worker processes end with the command that started them."""

import subprocess
import sys
import time
from contextlib import suppress

import numpy as np
import pandas as pd
import psutil
import pytest


@pytest.mark.skipif(psutil.cpu_count() < 2, reason="one processor gets no workers")
@pytest.mark.parametrize("stop", ["terminate", "kill"])
def test_workers_end_with_their_parent(stop, tmp_path, rng):
    well, hour = np.divmod(np.arange(2000 * 60), 60)
    table = pd.DataFrame({"well": well, "hour": hour, "y": rng.normal(size=hour.size).round(2)})
    table.to_csv(tmp_path / "a.csv", index=False)
    flags = ["--each", "well", "--x", "hour", "--period", "auto", "--jobs", "2"]
    command = [sys.executable, "-m", "trigreg", "smooth", tmp_path / "a.csv", *flags]
    children = []
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as parent:
        try:
            assert b"of 2,000 series" in parent.stderr.readline()  # so the workers are busy
            children = psutil.Process(parent.pid).children(recursive=True)
            assert len(children) >= 2
            getattr(parent, stop)()
            parent.communicate(timeout=60)  # returns once nobody holds standard error open
            deadline = time.monotonic() + 30
            while any(map(is_alive, children)) and time.monotonic() < deadline:
                time.sleep(0.05)
            assert not any(map(is_alive, children))
        finally:
            parent.kill()
            for child in filter(is_alive, children):
                child.kill()


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False
