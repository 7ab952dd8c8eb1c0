"""The flags that choose a file's columns and settle its layout, for any command that reads one."""

from __future__ import annotations

import argparse
import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from trigreg.reading.samples import Samples
    from trigreg.reading.table import Table

PICTURES = (".png", ".pdf", ".svg", ".jpg", ".jpeg")
_LAYOUT = [
    "header",
    "lines",
    "decimal",
    "date_order",
    "empty_rows",
    "delimiter",
    "encoding",
    "sheet",
    "missing",
]


def add_columns(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    formats = "CSV, text, xlsx, xls, ods, Parquet or JSON, also as .gz or .zip"
    add("file", metavar="FILE", help=f"{formats}; - reads standard input")
    add("--y", metavar="COLUMN", help="the values, by name or by number from 1")
    add("--x", metavar="COLUMN", help="numbers or dates; 'row' for 0, 1, 2...; + joins columns")
    add("--sigma", metavar="NAME|NUMBER", help="a column of standard errors, or the noise level")
    add("--sigma-column", metavar="COLUMN", help="standard errors, by name or by number from 1")


def add_wrap(parser: argparse.ArgumentParser) -> None:
    about = "y is an angle with this full turn: 360, 2pi..."
    parser.add_argument("--wrap", metavar="TURN", type=_turn, help=about)


def _turn(text: str) -> float:
    from trigreg.job import parse_turn

    try:
        return parse_turn(text) or 0.0
    except ValueError:
        raise argparse.ArgumentTypeError(f"must be a number or 2pi, got {text}") from None


def add_layout(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("for files that are ambiguous").add_argument
    add("--header", metavar="LINE", help="the number of the line of names; 0 if there is none")
    add("--lines", metavar="FIRST:LAST", help="the lines to read; either end may be left out")
    add("--decimal", choices=(".", ","), metavar="MARK", help="the decimal mark: . or ,")
    add("--date-order", choices=("dmy", "mdy", "ymd"), help="how to read 03/04/20")
    add("--empty-rows", choices=("missing", "skip"), help="in a file of one column")
    add("--delimiter", metavar="CHAR", help="a character, 'tab' or 'space'")
    add("--encoding", metavar="NAME", help="such as cp1251")
    add("--sheet", metavar="NAME", help="of a workbook; the default is the first visible with data")
    also = "also means 'no value'; '<' leaves out limits; 'none' keeps codes such as -999"
    add("--missing", metavar="TEXT", action="append", default=[], help=also)


def read_table(args: argparse.Namespace) -> Table:
    from trigreg.reading import table

    source = sys.stdin.buffer if args.file == "-" else args.file
    return table.read_table(source, **{name: getattr(args, name) for name in _LAYOUT})


def read_samples(args: argparse.Namespace, period: Any = None) -> Samples:
    """A `period` that is a duration has x read as dates."""
    return read_table(args).select(**columns(args), period=period)


def columns(args: argparse.Namespace) -> dict[str, Any]:
    """Those arguments of `Table.select`. Only a search has groups."""
    return {name: vars(args).get(name) for name in ("y", "x", "sigma", "sigma_column", "groups")}


def check_targets(file: str, output: str | None, plot: str | None) -> None:
    """Refuse, before any work is done, to write where that would fail or do harm."""
    if plot and not plot.lower().endswith(PICTURES):
        raise ValueError(f"--plot needs a name that ends in {', '.join(PICTURES)}, got {plot}")
    if output and output.lower().endswith((".xlsx", ".xls")):
        raise ValueError(f"-o writes CSV, so give it a name that ends in .csv, not {output}")
    if output and plot and Path(output).resolve() == Path(plot).resolve():
        raise ValueError(f"-o and --plot both name {output}; give them different names")
    for target in map(Path, filter(None, (output, plot))):
        if target.is_dir():
            raise ValueError(f"{target} is a folder; give the name of a file")
        if not target.parent.is_dir():
            raise ValueError(f"cannot write {target}: there is no folder {target.parent}")
        if target.is_file() and os.path.samestat(
            target.stat(), os.stat(0 if file == "-" else file)
        ):
            raise ValueError(f"{target} is the input file; choose another name for the output")
