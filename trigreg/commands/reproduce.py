"""`trigreg reproduce`."""

import argparse
from pathlib import Path

ABOUT = "run the notebooks through papermill"

EXAMPLES = """examples:
  trigreg reproduce
  trigreg reproduce 08 09 -p s 3 -p snr_db 30 --out s3
  trigreg reproduce your_data -p file tide.csv -p period 12.42h"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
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


def run(args: argparse.Namespace) -> int:
    from trigreg.commands.runner import reproduce

    return 0 if reproduce(args.names, dict(args.parameters), args.out, args.timeout) else 1
