"""The subcommands of `trigreg`: their flags, and the few steps from those to the library.

The flags of `smooth`, `period` and `compare` come from `trigreg.options.OPTIONS`, and their work
is in `trigreg.series`. That of `reproduce` is in `trigreg.study`.
"""

import argparse
import gc
import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from importlib import util
from pathlib import Path
from typing import Any, NamedTuple

from trigreg import files, options
from trigreg.options import OPTIONS, Option
from trigreg.reading import MAX_BYTES, MAX_COLUMNS, MAX_ROWS

STANDARD_STREAM = "-"
PICTURE_SUFFIXES = (".png", ".pdf", ".svg", ".jpg", ".jpeg")
TREND_NOTE = (
    "note: the columns fit, lower and upper leave the trend out. --trend adds it, and --total "
    "also adds the whole model, with limits for the samples"
)
SECTION_TITLES = {
    "columns": "columns",
    "comparison": "the two groups",
    "model": "model",
    "search": "search",
    "series": "many series in one table (the output gains a column 'series')",
    "curves": "the table of curves",
    "output": "output",
    "reading": "reading the file, if it is ambiguous",
}


class TableCommand(NamedTuple):
    """A command that reads a table, runs a `Job` on it and writes the results."""

    name: str
    about: str
    examples: str

    def add_arguments(self, parser: argparse.ArgumentParser) -> None:
        """Add the file, and a flag for each option that this command takes."""
        formats = "CSV, text, xlsx, xls, ods, Parquet or JSON, also as .gz or .zip"
        parser.add_argument("file", metavar="FILE", help=f"{formats}; - reads standard input")
        groups: dict[str, Any] = {
            section: parser.add_argument_group(title) for section, title in SECTION_TITLES.items()
        }
        layouts = groups["series"].add_mutually_exclusive_group()
        for option in OPTIONS.values():
            if self.name in option.commands:
                _add_flag(
                    layouts if option.name.startswith("each") else groups[option.section], option
                )
        # A message may point to an option of another command.
        flags = {"period": "trigreg smooth --period", "groups": "trigreg period --groups"}
        parser.set_defaults(flags=flags, **{name: one.default for name, one in OPTIONS.items()})

    def run(self, args: argparse.Namespace) -> int:
        """Print a summary to standard error, and write the table, the summary and the picture."""
        values = vars(args)
        _check_targets(args)
        for name in ("trend", "parts", "total"):
            if args.points and values[name]:
                raise ValueError(
                    f"`{name}` runs over the record and `points` over one period; give only one"
                )
        if args.threshold is not None and not args.by_period:
            raise ValueError("`threshold` adds columns to the table of `by_period`; give that too")
        if args.subjects:  # their column is read as that of groups is
            args.flags["groups"] = "--subjects"
        values |= options.parse({"period": args.period, "bounds": args.bounds})

        # NumPy, SciPy and pandas load only now, so that a mistake above is reported at once.
        with _importing_quickly():
            from trigreg.reading.table import read_table
            from trigreg.series.job import Job

        source = sys.stdin.buffer if args.file == STANDARD_STREAM else args.file
        table = read_table(source, **options.pick(values, "reading"))
        job: Any
        if self is COMPARE_COMMAND:
            from trigreg.series.two_groups import Comparison

            job = Comparison(table, **values)
        else:
            job = Job.from_table(table, self.name, **values)
        reword = partial(options.in_flags, flags=args.flags)
        print(reword(job.summary()), file=sys.stderr)
        if self is SMOOTH_COMMAND and not (args.points or args.trend or args.total) and job.drifts:
            print(TREND_NOTE, file=sys.stderr)
        targets = options.pick(values, "output")
        # The table goes to standard output, unless it has a file or another table goes there.
        piped = next((name for name, target in targets.items() if target == STANDARD_STREAM), None)
        if piped or not args.output:
            targets[piped or "output"] = sys.stdout
        job.save(targets.pop("output"), reword=reword, **targets, **options.pick(values, "curves"))
        return 0


@contextmanager
def _importing_quickly() -> Iterator[None]:
    """Save about a third of a short command's time, most of which goes on loading libraries.

    Their objects last as long as the process, so the garbage collector need not search them,
    while they load or again at exit. SciPy copies every name of NumPy's, which would load two
    large subpackages that no fit uses. Nor does a fit use OpenBLAS's threads, which spin at first.
    """
    if "numpy" in sys.modules:  # we are called from another program, whose process we leave alone
        yield
        return
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.disable()
    try:
        import numpy

        for name in ("f2py", "testing"):
            if (spec := util.find_spec(f"numpy.{name}")) and spec.loader:
                spec.loader = util.LazyLoader(spec.loader)
                vars(numpy)[name] = sys.modules[spec.name] = module = util.module_from_spec(spec)
                spec.loader.exec_module(module)
        yield
    finally:
        gc.freeze()
        gc.enable()


def _add_flag(group: Any, option: Option) -> None:
    how: dict[str, Any] = {"metavar": option.metavar, "choices": option.choices or None}
    explanation = option.help
    match option.kind:
        case "switch":
            how = {"action": "store_const", "const": not option.default}
            if option.default:
                explanation = f"Do not {option.label.lower()}. {explanation}"
        case "number":
            how["type"] = partial(_convert, option)
        case "list":
            how["action"] = "append"
        case _ if isinstance(option.metavar, tuple):
            how["nargs"] = len(option.metavar)
    flags = option.flags or ["--" + option.name.replace("_", "-")]
    add = partial(group.add_argument, dest=option.name, **how)
    add(*flags, help=explanation)
    if option.abbreviations:
        add(*option.abbreviations, help=argparse.SUPPRESS)


def _convert(option: Any, text: str) -> Any:
    try:
        return option.convert(text)
    except ValueError as error:
        raise argparse.ArgumentTypeError(error) from None


def _check_targets(args: argparse.Namespace) -> None:
    """Refuse, before any work is done, to write where that would fail or do harm."""
    tables = {
        "-o": args.output,
        "--summary": args.summary,
        "--by-period": args.by_period,
        "--by-subject": args.by_subject,
    }
    if args.plot and not args.plot.lower().endswith(PICTURE_SUFFIXES):
        suffixes = ", ".join(PICTURE_SUFFIXES)
        raise ValueError(f"--plot needs a name that ends in {suffixes}, got {args.plot}")
    source = 0 if args.file == STANDARD_STREAM else args.file  # 0 is standard input
    taken: dict[str, str] = {}
    for flag, name in {"--plot": args.plot, **tables}.items():
        if not name:
            continue
        if (other := taken.setdefault(os.path.realpath(name), flag)) != flag:
            raise ValueError(f"{flag} and {other} both name {name}; give them different names")
        if os.path.isfile(name) and os.path.exists(source) and os.path.samefile(name, source):
            raise ValueError(f"{name} is the input file; choose another name for the output")
        if flag in tables and files.UNSUPPORTED_TABLE_NAME.search(name):
            raise ValueError(
                f"{flag} writes CSV, TSV, JSON or Parquet, so give it a name that ends in .csv, "
                f".tsv, .json or .parquet, not {name}"
            )
        files.check_writable(name)


class ReproduceCommand:
    """The command that runs notebooks."""

    name = "reproduce"
    about = "run the notebooks through papermill, at one setting or at many"
    examples = """examples:
  trigreg reproduce
  trigreg reproduce 08 09 -p s 3 -p snr_db 30 --out s3
  trigreg reproduce your_data -p file tide.csv -p period 12.42h
  trigreg reproduce 08 --sweep s 1,2,3 --sweep snr_db 10,40 --jobs 2 --out study
  trigreg reproduce your_data --sweep file "stations/*.csv" -p period year"""

    def add_arguments(self, parser: argparse.ArgumentParser) -> None:
        """Declare the command's flags."""
        # Before Python 3.14, argparse takes values such as -5,10 and -1e3 for flags.
        parser._negative_number_matcher = re.compile(r"-\.?\d")
        add = parser.add_argument
        add(
            "names",
            metavar="NAME",
            nargs="*",
            help="a notebook's number, name or path; default: all",
        )
        add(
            "-p",
            dest="parameters",
            nargs=2,
            action="append",
            default=[],
            metavar=("NAME", "VALUE"),
            help="set a parameter in each chosen notebook that has it",
        )
        add(
            "--sweep",
            dest="sweeps",
            nargs=2,
            action="append",
            default=[],
            metavar=("NAME", "V1,V2,..."),
            help="run each of these values; several sweeps give every combination. "
            "For file, a value may be a folder, or a pattern in quotes",
        )
        add(
            "-f",
            dest="parameter_files",
            type=Path,
            action="append",
            default=[],
            metavar="PARAMETERS.yaml",
            help="take parameters from a YAML file, in which a list is a sweep",
        )
        add("--jobs", metavar="N", type=int, default=1, help="notebooks to run at once; default: 1")
        add("--rerun", action="store_true", help="also repeat the runs that are already finished")
        add("--out", metavar="DIR", type=Path, default=Path("output"), help="default: output")
        add(
            "--timeout", metavar="SECONDS", type=int, default=600, help="for one cell; default: 600"
        )

    def run(self, args: argparse.Namespace) -> int:
        """Carry out the command, and return its exit status."""
        from trigreg.study import parameters, plan

        if args.timeout < 1:
            raise ValueError(f"--timeout must be at least 1 second, got {args.timeout}")
        if args.jobs < 1:
            raise ValueError(f"--jobs must be at least 1, got {args.jobs}")
        settings = parameters.gather(args.parameters, args.sweeps, args.parameter_files)
        runs = plan.runs(plan.find_notebooks(args.names), settings, args.out)

        from trigreg.study import scheduler  # slow to load, and a mistake need not wait

        succeeded = scheduler.carry_out(runs, args.out, args.jobs, args.timeout, args.rerun)
        return 0 if succeeded else 1


SMOOTH_COMMAND = TableCommand(
    "smooth",
    "fit a periodic curve to a column of a file",
    f"""examples:
  trigreg smooth scan.csv --plot scan.png
  trigreg smooth weather.csv --y temp_max --period year -o seasons.csv
  trigreg smooth star.txt --x t --y mag --sigma magerr --period 0.5134 --robust
  trigreg smooth rotor.csv --period auto
  trigreg smooth buoy.txt --x YY+MM+DD+hh+mm --y WVHT --period day
  trigreg smooth co2.csv --period year --total
  trigreg smooth bikes.csv --period day,week,year --parts --plot bikes.png
  trigreg smooth wind.csv --period day --wrap 360
  trigreg smooth towns.csv --each town --period year --plot towns.png
  trigreg smooth genes.csv --each-row --period 24 --summary rhythms.csv -o curves.csv
  trigreg smooth mice.csv --y temp --period 24 --subjects mouse --by-subject each.csv
  trigreg smooth forest.csv --period year --by-period seasons.csv --threshold 0.4
  cat tide.csv | trigreg smooth - --period 12.42h --points 200 --derivative

The CSV has the columns x,y,fit,lower,upper, where lower and upper bound a 95 % band for the
periodic curve. That is the average cycle. The data follow fit + trend + change: --total adds that
sum, and --trend and --parts add its terms. A summary goes to standard error.
Limits: {MAX_ROWS:,} rows, {MAX_COLUMNS:,} columns, {MAX_BYTES >> 30} GiB unpacked.""",
)

PERIOD_COMMAND = TableCommand(
    "period",
    "find the period of a column of a file",
    """examples:
  trigreg period sunspots.csv --plot search.png
  trigreg period star.txt --x t --y mag --sigma magerr --between 0.2 1.2
  trigreg period bands.csv --x t --y mag --sigma magerr --groups band
  trigreg period activity.csv --between 20h 28h
  trigreg period plate.csv --each-column --summary wells.csv --jobs 4

The CSV has the columns period,error,probability,relation,unit. The strongest cycle comes first,
then its rivals, then any other cycles. Periods are in the units of x; for dates, in days. If no
period stands out from the noise, it has no rows. A summary goes to standard error.""",
)

COMPARE_COMMAND = TableCommand(
    "compare",
    "test whether two groups have the same cycle",
    """examples:
  trigreg compare mice.csv --by sex --subjects mouse --y temp --period 24 --plot sexes.png
  trigreg compare long.csv --by genotype --each gene --period 24 -o differences.csv
  trigreg compare genes.csv --each-row --period 24 -o differences.csv

The CSV has a row for each series. Its p_value and q_value are those of "the same amplitude, timing
and shape". Then come the differences in mean, amplitude and acrophase, each with 95 % limits and a
p-value. With --points, the CSV has the two curves and their difference instead, and --summary
writes those rows. A summary goes to standard error.""",
)

REPRODUCE_COMMAND = ReproduceCommand()
COMMANDS = (SMOOTH_COMMAND, PERIOD_COMMAND, COMPARE_COMMAND, REPRODUCE_COMMAND)
