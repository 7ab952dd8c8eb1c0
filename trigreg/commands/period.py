"""`trigreg period`."""

import argparse

from trigreg.commands import series_flags, table_flags

ABOUT = "find the period of a column of a file"

EXAMPLES = """examples:
  trigreg period sunspots.csv --plot search.png
  trigreg period star.txt --x t --y mag --sigma magerr --between 0.2 1.2
  trigreg period bands.csv --x t --y mag --sigma magerr --groups band
  trigreg period activity.csv --between 20h 28h
  trigreg period plate.csv --each-column --summary wells.csv --jobs 4

The CSV has the columns period,error,probability,relation,unit. The strongest cycle comes first,
then its rivals, then any other cycles. Periods are in the units of x; for dates, in days. If no
period stands out from the noise, it has no rows. A summary goes to standard error."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    table_flags.add_columns(parser)
    add = parser.add_argument
    between = "the shortest and longest period, in x's units; for dates: 6h, 30days..."
    add("--between", dest="bounds", nargs=2, metavar=("LOW", "HIGH"), help=between)
    groups = "labels of instruments, bands or subjects: each gets a level and a scale"
    add("--groups", metavar="COLUMN", help=groups)
    table_flags.add_wrap(parser)
    add("-o", "--output", metavar="OUT.csv", help="instead of standard output")
    add("--plot", metavar="OUT.png", help="draw the evidence and the folded data (png, pdf or svg)")
    series_flags.add(parser)
    table_flags.add_layout(parser)


def run(args: argparse.Namespace) -> int:
    series_flags.check_targets(args)

    from trigreg.job import SearchJob, parse_bounds, search_options
    from trigreg.series.job import ManyJob

    bounds = parse_bounds(args.bounds)
    shortest = bounds and bounds[0]
    if series_flags.given(args):
        found = series_flags.read(args, shortest)
        many = ManyJob(found, args.jobs, **search_options(bounds, args.wrap))
        series_flags.hand_over(args, many, many.candidates)
    else:
        one = SearchJob(table_flags.read_samples(args, shortest), bounds, args.wrap)
        series_flags.hand_over(args, one, one.table)
    return 0
