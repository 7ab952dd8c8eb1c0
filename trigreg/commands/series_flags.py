"""The flags for a table of many series, and the outputs of `trigreg smooth` and `period`."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from trigreg import remedies
from trigreg.commands import table_flags

if TYPE_CHECKING:
    import pandas as pd

    from trigreg.job import Job, SearchJob
    from trigreg.series.collection import Collection
    from trigreg.series.job import ManyJob

STANDARD_OUTPUT = "-"


def add(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("for a table of many series; the CSV gains a column 'series'")
    split = group.add_mutually_exclusive_group().add_argument
    split("--each", metavar="COLUMN", help="a series for each value in it; + joins columns")
    split("--each-column", action="store_true", help="each column of numbers but x is a series")
    split("--each-row", action="store_true", help="each row is; the header has times: ZT0, 4h...")
    about = "a row for each series and cycle: mean, amplitude, peak, p-value, q-value and notes"
    group.add_argument("--summary", metavar="OUT.csv", help=about)
    group.add_argument("--jobs", metavar="N", type=_jobs, default=1, help="processes; default: 1")


def _jobs(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"must be a whole number, at least 1, got {text}")
    return int(text)


def given(args: argparse.Namespace) -> bool:
    return bool(args.each is not None or args.each_column or args.each_row)


def check_targets(args: argparse.Namespace) -> None:
    """Refuse, before any work is done, to write where that would fail or do harm."""
    output, summary = (
        None if one == STANDARD_OUTPUT else one for one in (args.output, args.summary)
    )
    table_flags.check_targets(args.file, output, args.plot)
    if args.summary == args.output == STANDARD_OUTPUT:
        raise ValueError("--summary and -o cannot both go to standard output")
    if summary is None:
        return
    if summary.lower().endswith((".xlsx", ".xls")):
        raise ValueError(
            f"--summary writes CSV, so give it a name that ends in .csv, not {summary}"
        )
    for flag, other in {"-o": output, "--plot": args.plot}.items():
        if other and Path(other).resolve() == Path(summary).resolve():
            raise ValueError(f"--summary and {flag} both name {summary}; give them different names")
    table_flags.check_targets(args.file, summary, None)


def read(args: argparse.Namespace, period: Any) -> Collection:
    """A `period` that is a duration has x read as dates."""
    from trigreg.series import from_table
    from trigreg.series.collection import Split

    table, split = table_flags.read_table(args), Split(args.each, args.each_column, args.each_row)
    return from_table.collect(table, split, **table_flags.columns(args), period=period)


def hand_over(
    args: argparse.Namespace, job: Job | SearchJob | ManyJob, table: Callable[[], pd.DataFrame]
) -> None:
    """Print the job's summary, and write `table`, the row for each series and the picture."""
    from trigreg import writing
    from trigreg.series.job import ManyJob, summary_of_one

    reword = partial(remedies.reword, wording=args.wording)
    print(reword(job.summary()), file=sys.stderr)
    rows = job.summary_table if isinstance(job, ManyJob) else partial(summary_of_one, job)
    output, summary = args.output or STANDARD_OUTPUT, args.summary or None
    if summary == STANDARD_OUTPUT:  # it takes the place of the table
        output, summary = args.output, sys.stdout
    output = sys.stdout if output == STANDARD_OUTPUT else output
    writing.save([(output, table), (summary, partial(rows, reword))], args.plot, job.draw)
    sys.stdout.flush()
