"""`trigreg smooth`."""

import argparse

from trigreg.commands import series_flags, table_flags
from trigreg.reading import MAX_BYTES, MAX_COLUMNS, MAX_ROWS

ABOUT = "fit a periodic curve to a column of a file"

EXAMPLES = f"""examples:
  trigreg smooth scan.csv --plot scan.png
  trigreg smooth weather.csv --y temp_max --period year -o seasons.csv
  trigreg smooth star.txt --x t --y mag --sigma magerr --period 0.5134 --robust
  trigreg smooth rotor.csv --period auto
  trigreg smooth buoy.txt --x YY+MM+DD+hh+mm --y WVHT --period day
  trigreg smooth co2.csv --period year --trend
  trigreg smooth bikes.csv --period day,week,year --parts --plot bikes.png
  trigreg smooth wind.csv --period day --wrap 360
  trigreg smooth towns.csv --each town --period year --plot towns.png
  trigreg smooth genes.csv --each-row --period 24 --summary rhythms.csv -o curves.csv
  cat tide.csv | trigreg smooth - --period 12.42h --points 200 --derivative

The CSV has the columns x,y,fit,lower,upper, where lower and upper bound a 95 % band for the
periodic curve. That is the average cycle: the data follow fit + trend + change, which --trend and
--parts add. A summary goes to standard error.
Limits: {MAX_ROWS:,} rows, {MAX_COLUMNS:,} columns, {MAX_BYTES >> 30} GiB unpacked."""

NOISES = ("auto", "white", "ar1")
_PERIOD = "in x's units; for dates: day, 12.42h...; several: day,week; to search: auto or all"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    table_flags.add_columns(parser)
    add = parser.add_argument
    add("--period", metavar="P", help=_PERIOD)
    methods = ("auto", "gcv", "lcurve", "morozov")
    add("--method", metavar="M", default="auto", choices=methods, help=", ".join(methods))
    add("--lam", metavar="LAMBDA", type=float, help="fix lambda: larger is smoother")
    add("--s", metavar="S", type=float, help="fix s: larger cuts high frequencies more sharply")
    add("--noise", default="auto", choices=NOISES, help="the noise model")
    add("--robust", action="store_true", help="set a few wild values aside")
    add(
        "--floor", metavar="VALUE", type=float, help="report nothing below it, such as 0 for counts"
    )
    add("--no-jumps", dest="jumps", action="store_false", help="fit no jumps, kinks or spikes")
    add("--no-change", dest="change", action="store_false", help="keep each cycle's shape fixed")
    table_flags.add_wrap(parser)
    add("--points", metavar="M", type=_points, help="write M even points of the longest period")
    add("--derivative", action="store_true", help="add the slope (per day, for dates)")
    add("--trend", action="store_true", help="add the slow drift, which `fit` leaves out")
    add("--parts", action="store_true", help="add each cycle, their interaction, and change")
    add("-o", "--output", metavar="OUT.csv", help="instead of standard output")
    add("--plot", metavar="OUT.png", help="draw the cycles and other parts (png, pdf or svg)")
    series_flags.add(parser)
    table_flags.add_layout(parser)


def _points(text: str) -> int:
    if not text.isdecimal() or not 1 <= int(text) <= MAX_ROWS:
        raise argparse.ArgumentTypeError(f"must be from 1 to {MAX_ROWS:,}, got {text}")
    return int(text)


def run(args: argparse.Namespace) -> int:
    series_flags.check_targets(args)
    if args.points and (args.trend or args.parts):
        flag = "--trend" if args.trend else "--parts"
        raise ValueError(f"{flag} runs over the record and --points over one period; give only one")
    if args.method == "morozov" and args.sigma is None and args.sigma_column is None:
        raise ValueError("--method morozov needs the noise level: give --sigma")

    from trigreg.job import Job, parse_period
    from trigreg.series.job import ManyJob

    period = parse_period(args.period)
    options = {
        name: getattr(args, name)
        for name in ("method", "lam", "s", "noise", "robust", "wrap", "floor", "jumps", "change")
    }
    job: Job | ManyJob
    if series_flags.given(args):
        job = ManyJob(series_flags.read(args, period), args.jobs, period=period, **options)
    else:
        job = Job(table_flags.read_samples(args, period), period=period, **options)
    wanted = args.points, args.derivative, args.trend, args.parts
    series_flags.hand_over(args, job, lambda: job.table(*wanted))
    return 0
