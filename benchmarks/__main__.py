"""Print the tables of docs/performance.md."""

import argparse
import atexit
import importlib
import os
import platform
import shutil
import sys
import tempfile
import time
import warnings
from pathlib import Path

from benchmarks import THREAD_VARIABLES

# Each part's function, and the options that it is given. It yields the lines of its tables.
PARTS = {
    "floor": ["speed.against_floor"],
    "batch": ["speed.batches"],
    "ordinary": ["ordinary.report", "table"],
    "work": ["workloads.report"],
    "growth": ["speed.growth"],
    "sliders": ["speed.sliders"],
    "startup": ["startup.report"],
    "real": ["real_records.report", "table"],
    "parts": ["real_records.without_each_part", "table"],
    "accuracy": ["quality.accuracy"],
    "coverage": ["quality.coverage"],
    "calibration": ["calibration.report"],
    "local": ["jumps.report"],
    "short": ["compare.short_cycles"],
    "trend": ["records.trends"],
    "noise": ["records.bands"],
    "series": ["many_series.report"],
    "each": ["many_series.speed"],
    "groups": ["groups.report"],
    "null": ["records.null_p_values"],
    "varying": ["records.varying_noise"],
    "fresh": ["fresh.report"],
    "changing": ["changing.report"],
    "seasonal": ["seasonal.report", "records"],
    "long": ["seasonal.growth"],
    "kinds": ["period_kinds.report"],
    "found": ["period_kinds.real", "table"],
    "periods": ["periods.report", "catalogues"],
    "holdout": ["quality.holdout", "stars"],
    "peers": ["compare.report", "draws", "patience", "plot"],
}


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; default: all")
    parser.add_argument("--draws", type=int, default=3, help="for each case, against the peers")
    parser.add_argument("--patience", type=float, default=30, help="seconds for one large fit")
    parser.add_argument("--plot", type=Path, default=Path("build/performance.png"))
    parser.add_argument("--stars", type=Path, help="a folder with the two light curves")
    parser.add_argument("--records", type=Path, help="a folder with the three hourly records")
    parser.add_argument("--catalogues", type=Path, help="a folder of series with known periods")
    parser.add_argument("--table", type=Path, help="a CSV of real records: id, period, t, y")
    parser.add_argument("--checkout", type=Path, help="measure the trigreg in this folder instead")
    args = parser.parse_args()
    if unknown := set(args.parts) - set(PARTS):
        parser.error(f"no part is named {unknown.pop()}; there are {', '.join(PARTS)}")
    if args.checkout and not (args.checkout / "trigreg_core.py").is_file():
        parser.error(f"{args.checkout} is no checkout of trigreg: it has no trigreg_core.py")
    if args.table and not args.table.is_file():
        parser.error(f"there is no file {args.table}")
    return args


def _measure_instead(checkout: Path) -> None:
    """Import trigreg from that checkout, in this process and in those that it starts.

    The checkout has benchmarks of its own, so links to just the package go on the path.
    """
    folder = tempfile.mkdtemp()
    atexit.register(shutil.rmtree, folder)
    for name in ("trigreg", "trigreg_core.py"):
        Path(folder, name).symlink_to(checkout.resolve() / name)
    sys.path.insert(0, folder)


def main() -> None:
    args = arguments()
    # One thread for everybody, as the FFT has. This must be set before NumPy loads.
    os.environ.update(dict.fromkeys(THREAD_VARIABLES, "1"))
    if args.checkout:
        _measure_instead(args.checkout)
    warnings.simplefilter("ignore", UserWarning)
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    for name in args.parts or PARTS:
        path, *options = PARTS[name]
        module, function = path.split(".")
        part = getattr(importlib.import_module(f"benchmarks.{module}"), function)
        start = time.perf_counter()
        print()
        for line in part(*(getattr(args, option) for option in options)):
            print(line, flush=True)
        print(f"[{name} took {time.perf_counter() - start:.0f} s]", file=sys.stderr)


if __name__ == "__main__":
    main()
