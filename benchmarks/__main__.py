"""Print the tables of docs/performance.md."""

import argparse
import os
import platform
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path

from benchmarks import THREAD_VARIABLES


def main() -> None:
    # One thread for everybody, as the FFT has. This must be set before NumPy loads.
    os.environ.update(dict.fromkeys(THREAD_VARIABLES, "1"))
    from benchmarks import (
        changing,
        compare,
        fresh,
        jumps,
        many_series,
        period_kinds,
        periods,
        quality,
        records,
        seasonal,
        speed,
        startup,
        workloads,
    )

    args: argparse.Namespace
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parts: dict[str, Callable[[], Iterator[str]]] = {
        "floor": speed.against_floor,
        "batch": speed.batches,
        "work": workloads.report,
        "growth": speed.growth,
        "sliders": speed.sliders,
        "startup": startup.report,
        "accuracy": quality.accuracy,
        "coverage": quality.coverage,
        "local": jumps.report,
        "short": compare.short_cycles,
        "trend": records.trends,
        "noise": records.bands,
        "claims": records.claims,
        "series": many_series.report,
        "each": many_series.speed,
        "null": records.null_p_values,
        "varying": records.varying_noise,
        "fresh": fresh.report,
        "changing": changing.report,
        "seasonal": lambda: seasonal.report(args.records),
        "long": seasonal.growth,
        "kinds": period_kinds.report,
        "periods": lambda: periods.report(args.catalogues),
        "holdout": lambda: quality.holdout(args.stars),
        "peers": lambda: compare.report(args.draws, args.patience, args.plot),
    }
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}; default: all")
    parser.add_argument("--draws", type=int, default=3, help="for each case, against the peers")
    parser.add_argument("--patience", type=float, default=30, help="seconds for one large fit")
    parser.add_argument("--plot", type=Path, default=Path("build/performance.png"))
    parser.add_argument("--stars", type=Path, help="a folder with the two light curves")
    parser.add_argument("--records", type=Path, help="a folder with the three hourly records")
    parser.add_argument("--catalogues", type=Path, help="a folder of series with known periods")
    args = parser.parse_args()
    if unknown := set(args.parts) - set(parts):
        parser.error(f"no part is named {unknown.pop()}; there are {', '.join(parts)}")
    warnings.simplefilter("ignore", UserWarning)
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    for name in args.parts or parts:
        print()
        for line in parts[name]():
            print(line, flush=True)


if __name__ == "__main__":
    main()
