"""The `trigreg` command. Heavy imports wait until the arguments are known to be good."""

import argparse
import sys
from collections.abc import Sequence
from typing import Any, NoReturn

from trigreg import remedies
from trigreg.commands import period, reproduce, smooth, streams

COMMANDS = {"smooth": smooth, "period": period, "reproduce": reproduce}
_ELSEWHERE = {"period": "trigreg smooth --period", "groups": "trigreg period --groups"}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {message} (see {self.prog} --help)\n")


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> NoReturn:
        from importlib import metadata

        print(f"trigreg {metadata.version('trigreg')}")
        parser.exit()


def main(argv: Sequence[str] | None = None) -> int:
    with streams.guarded(output_is_table=False):
        args = _parser().parse_args(argv)
    try:
        with streams.guarded(output_is_table=args.run is not reproduce.run):
            return int(args.run(args))
    except KeyboardInterrupt:
        return 130
    except MemoryError:
        message = "out of memory; try fewer rows or points"
    except OSError as error:
        message = f"{error.filename}: {error.strerror}" if error.filename else str(error)
    except ValueError as error:
        message = remedies.reword(str(error), args.wording)
    with streams.guarded(output_is_table=False):
        print(f"trigreg: error: {message}", file=sys.stderr)
    return 1


def _parser() -> argparse.ArgumentParser:
    raw = argparse.RawDescriptionHelpFormatter
    parser = _Parser(
        prog="trigreg",
        description="Smooth noisy periodic data, find their period, or rerun the notebooks.",
        epilog="examples:\n  trigreg smooth weather.csv --y temp_max --period year --plot out.png\n"
        "  trigreg period star.txt --between 0.2 1.2\n"
        "  trigreg reproduce",
        formatter_class=raw,
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    commands = parser.add_subparsers(required=True, metavar="{" + ",".join(COMMANDS) + "}")

    for name, command in COMMANDS.items():
        own = commands.add_parser(
            name,
            help=command.ABOUT,
            description=command.ABOUT,
            epilog=command.EXAMPLES,
            formatter_class=raw,
        )
        command.add_arguments(own)
        flags = {a.dest: a.option_strings[-1] for a in own._actions if a.option_strings}
        if "sigma_column" in flags:  # these have always been short for --sigma
            own.add_argument("--si", "--sig", "--sigm", dest="sigma", help=argparse.SUPPRESS)
        if "noise" in flags:  # and these for --noise
            own.add_argument(
                "--n", "--no", dest="noise", choices=smooth.NOISES, help=argparse.SUPPRESS
            )
        if "wrap" in flags:  # a remedy may lie with the other command that reads a table
            flags = _ELSEWHERE | flags
        own.set_defaults(run=command.run, wording=remedies.as_flags(flags))
    return parser
