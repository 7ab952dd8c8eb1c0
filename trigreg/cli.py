"""The `trigreg` command. Heavy imports wait until the arguments are known to be good."""

import argparse
import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import NoReturn

from trigreg.reading import MAX_BYTES, MAX_ROWS

SMOOTH_EXAMPLES = f"""examples:
  trigreg smooth scan.csv --plot scan.png
  trigreg smooth weather.csv --y temp_max --period year -o seasons.csv
  trigreg smooth star.txt --x t --y mag --sigma magerr --period 0.5134 --robust
  cat tide.csv | trigreg smooth - --period 12.42h --points 200 --derivative

The CSV has the columns x,y,fit,lower,upper, where lower and upper bound a 95 % band for the
curve. A summary goes to standard error. Limits: {MAX_ROWS:,} rows, {MAX_BYTES >> 30} GiB."""

REPRODUCE_EXAMPLES = """examples:
  trigreg reproduce
  trigreg reproduce 08 09 -p s 3 -p snr_db 30 --out s3
  trigreg reproduce your_data -p file tide.csv -p period 12.42h"""

PICTURES = (".png", ".pdf", ".svg", ".jpg", ".jpeg")


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {message} (see {self.prog} --help)\n")


def main(argv: Sequence[str] | None = None) -> int:
    args = _parser().parse_args(argv)
    try:
        return int(args.run(args))
    except BrokenPipeError:  # the reader, such as head, has all that it wants
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except KeyboardInterrupt:
        return 130
    except MemoryError:
        message = "out of memory; try fewer rows or points"
    except OSError as error:
        message = f"{error.filename}: {error.strerror}" if error.filename else str(error)
    except ValueError as error:
        message = str(error)
    print(f"trigreg: error: {message}", file=sys.stderr)
    return 1


def _parser() -> argparse.ArgumentParser:
    raw = argparse.RawDescriptionHelpFormatter
    parser = _Parser(
        prog="trigreg",
        description="Smooth noisy periodic data, or rerun the notebooks.",
        epilog="examples:\n  trigreg smooth weather.csv --y temp_max --period year --plot out.png\n"
        "  trigreg reproduce",
        formatter_class=raw,
    )
    commands = parser.add_subparsers(required=True, metavar="{smooth,reproduce}")

    about = "fit a periodic curve to a column of a file"
    smooth = commands.add_parser(
        "smooth", help=about, description=about, epilog=SMOOTH_EXAMPLES, formatter_class=raw
    )
    smooth.set_defaults(run=_smooth)
    add = smooth.add_argument
    add("file", metavar="FILE", help="CSV, TSV, text or xlsx; - reads standard input")
    add("--y", metavar="COLUMN", help="the values, by name or by number from 1")
    add("--x", metavar="COLUMN", help="numbers or dates; 'row' for 0, 1, 2...; 'Date+Time' joins")
    add("--period", metavar="P", help="in x's units; for dates: day, week, year, 12.42h...")
    add("--sigma", metavar="COLUMN|NUMBER", help="standard errors, or the noise level")
    methods = ("auto", "gcv", "lcurve", "morozov")
    add("--method", metavar="M", default="auto", choices=methods, help=", ".join(methods))
    add("--noise", default="auto", choices=("auto", "white", "ar1"), help="the noise model")
    add("--robust", action="store_true", help="set a few wild values aside")
    add("--points", metavar="M", type=_points, help="write M even points of one period")
    add("--derivative", action="store_true", help="add the slope (per day, for dates)")
    add("-o", "--output", metavar="OUT.csv", help="instead of standard output")
    add("--plot", metavar="OUT.png", help="draw data, curve and band (png, pdf or svg)")
    add = smooth.add_argument_group("for files that are ambiguous").add_argument
    add("--decimal", choices=(".", ","), metavar="MARK", help="the decimal mark: . or ,")
    add("--date-order", choices=("dmy", "mdy", "ymd"), help="how to read 03/04/20")
    add("--empty-rows", choices=("missing", "skip"), help="in a file of one column")
    add("--delimiter", metavar="CHAR", help="a character, 'tab' or 'space'")
    add("--encoding", metavar="NAME", help="such as cp1251")
    add("--sheet", metavar="NAME", help="of a workbook; the default is the first with data")
    add("--missing", metavar="TEXT", action="append", default=[], help="also means 'no value'")

    about = "run the notebooks through papermill"
    reproduce = commands.add_parser(
        "reproduce", help=about, description=about, epilog=REPRODUCE_EXAMPLES, formatter_class=raw
    )
    reproduce.set_defaults(run=_reproduce)
    add = reproduce.add_argument
    add("names", metavar="NAME", nargs="*", help="a notebook's number, name or path; default: all")
    add(
        "-p",
        dest="parameters",
        nargs=2,
        action="append",
        default=[],
        metavar=("NAME", "VALUE"),
        help="set a parameter in each chosen notebook that has it",
    )
    add("--out", metavar="DIR", type=Path, default=Path("output"), help="default: output")
    add("--timeout", metavar="SECONDS", type=int, default=600, help="for one cell; default: 600")
    return parser


def _points(text: str) -> int:
    if not text.isdecimal() or not 1 <= int(text) <= MAX_ROWS:
        raise argparse.ArgumentTypeError(f"must be from 1 to {MAX_ROWS:,}, got {text}")
    return int(text)


def _smooth(args: argparse.Namespace) -> int:
    output = None if args.output == "-" else args.output
    _check_targets(args.file, output, args.plot)
    if args.method == "morozov" and args.sigma is None:
        raise ValueError("--method morozov needs the noise level: give --sigma")

    from trigreg.job import Job, parse_period
    from trigreg.reading.table import read_table

    options = ("decimal", "date_order", "delimiter", "encoding", "sheet", "missing", "empty_rows")
    source = sys.stdin.buffer if args.file == "-" else args.file
    table = read_table(source, **{name: getattr(args, name) for name in options})
    samples = table.select(args.y, args.x, args.sigma)
    del table
    try:
        period = parse_period(args.period)
        job = Job(samples, period=period, method=args.method, noise=args.noise, robust=args.robust)
    except ValueError as error:
        raise ValueError(_in_flags(str(error))) from None
    print(_in_flags(job.summary()), file=sys.stderr)
    job.save(output or sys.stdout, args.plot, args.points, args.derivative)
    sys.stdout.flush()
    return 0


def _in_flags(message: str) -> str:
    """The library's advice, in the command line's words."""
    for python, flag in [
        ("`period`", "--period"),
        ("give period=", "give --period "),
        ("method='auto'", "--method auto"),
        ("robust=True", "--robust"),
        (" along `axis`", ""),
        (", or set `axis`", ""),
    ]:
        message = message.replace(python, flag)
    return message


def _check_targets(file: str, output: str | None, plot: str | None) -> None:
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


def _reproduce(args: argparse.Namespace) -> int:
    from trigreg.runner import reproduce

    return 0 if reproduce(args.names, dict(args.parameters), args.out, args.timeout) else 1
