"""How long the command takes to give its first answer, from the start of its process."""

import os
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import trigreg
from trigreg import resources

WEATHER = [str(resources.data("seattle-weather.csv")), "--y", "temp_max"]
ARGUMENTS = {
    "Python importing pandas and `scipy.fft`": ["-c", "import pandas, scipy.fft"],
    "`trigreg --help`": ["-m", "trigreg", "--help"],
    "`trigreg smooth` on 1,461 days": ["-m", "trigreg", "smooth", *WEATHER, "--period", "year"],
    "`trigreg period` on the same": ["-m", "trigreg", "period", *WEATHER],
}


def report(repeats: int = 7) -> Iterator[str]:
    """The median CPU time of each command. They take turns, so that all meet the same load."""
    yield "| Command | Seconds of CPU time |\n|---|---|"
    times = [[*map(_cpu_seconds, ARGUMENTS.values())] for _ in range(repeats)]
    for name, seconds in zip(ARGUMENTS, np.median(times, axis=0), strict=True):
        yield f"| {name} | {seconds:.2f} |"


def _cpu_seconds(arguments: list[str]) -> float:
    # An installed package has its bytecode, so let the first run write that of a clone.
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": ""}
    before = os.times()
    command, beside_package = [sys.executable, *arguments], Path(trigreg.__file__).parents[1]
    subprocess.run(command, cwd=beside_package, env=environment, capture_output=True, check=True)
    after = os.times()
    return (
        after.children_user + after.children_system - before.children_user - before.children_system
    )
