"""The `trigreg` command: its subcommands, its errors, and its standard streams.

Heavy imports wait until the arguments are known to be good.
"""

import argparse
import errno
import io
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from typing import Any, NoReturn, TextIO

from trigreg import files, options
from trigreg.commands import COMMANDS, REPRODUCE_COMMAND

EXAMPLES = """examples:
  trigreg smooth weather.csv --y temp_max --period year --plot out.png
  trigreg period star.txt --between 0.2 1.2
  trigreg compare mice.csv --by sex --subjects mouse --period 24
  trigreg reproduce"""

BROKEN_PIPE_ERRORS = (errno.EPIPE, errno.EINVAL) if os.name == "nt" else (errno.EPIPE,)


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line. An error is reported in one line, with no traceback.

    Parameters
    ----------
    argv : sequence of str, optional
        The arguments, without the program's name. The default is those of this process.

    Returns
    -------
    int
        The exit status.

    Examples
    --------
    >>> import trigreg
    >>> main(["period", str(trigreg.resources.data("sunspots.csv"))])  # doctest: +ELLIPSIS
    period,error,probability,relation,unit
    1...
    0
    """
    with _guarded_streams(output_is_table=False):
        args = _parser().parse_args(argv)
    try:
        with _guarded_streams(output_is_table=args.subcommand is not REPRODUCE_COMMAND):
            return args.subcommand.run(args)
    except KeyboardInterrupt:
        return 130
    except MemoryError:
        message = "out of memory; try fewer rows or points"
    except OSError as error:
        message = files.describe_error(error)
    except ValueError as error:
        message = options.in_flags(str(error), args.flags)
    with _guarded_streams(output_is_table=False):
        print(f"trigreg: error: {message}", file=sys.stderr)
    return 1


def _parser() -> argparse.ArgumentParser:
    raw = argparse.RawDescriptionHelpFormatter
    about = "Smooth noisy periodic data, find their period, compare groups, or rerun the notebooks."
    parser = _Parser(prog="trigreg", description=about, epilog=EXAMPLES, formatter_class=raw)
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    names = ",".join(command.name for command in COMMANDS)
    subparsers = parser.add_subparsers(required=True, metavar=f"{{{names}}}")
    for command in COMMANDS:
        about = command.about
        own = subparsers.add_parser(
            command.name,
            help=about,
            description=about,
            epilog=command.examples,
            formatter_class=raw,
        )
        command.add_arguments(own)
        # Messages name their options by these flags.
        flags = own.get_default("flags") or {}
        for action in own._actions:
            if action.option_strings and action.help != argparse.SUPPRESS:
                *_, flags[action.dest] = action.option_strings
        own.set_defaults(subcommand=command, flags=flags)
    return parser


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {message} (see {self.prog} --help)\n")


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> NoReturn:
        from importlib import metadata

        print(f"trigreg {metadata.version('trigreg')}")
        parser.exit()


@contextmanager
def _guarded_streams(output_is_table: bool) -> Iterator[None]:
    """Keep trouble with standard output or error from stopping a command's work.

    A reader such as `head` may leave early, and a code page such as cp1252 lacks most characters.
    Either way the command goes on, writes its files, and ends with the status of its work.
    """
    with (
        _GuardedStream(sys.stderr, is_table=False) as error,
        redirect_stderr(error),
        _GuardedStream(sys.stdout, output_is_table) as output,
        redirect_stdout(output),
    ):
        yield


class _GuardedStream(io.TextIOBase):
    """Messages keep the stream's encoding, with escapes for what it lacks, and may be lost.

    A table is UTF-8, as in a file, unless it goes to a terminal. Losing it is an error, as on a
    full disk, unless its reader has left.
    """

    def __init__(self, stream: TextIO | None, is_table: bool) -> None:
        # A stream that was closed before the program started is None.
        self._stream, self._is_table = stream or io.StringIO(), is_table
        if isinstance(stream, io.TextIOWrapper):
            self._as_found = stream.encoding, stream.errors
            encoding = "utf-8" if is_table and not stream.isatty() else stream.encoding
            stream.reconfigure(encoding=encoding, errors="backslashreplace")

    def write(self, text: str) -> int:
        with self._surviving():
            self._stream.write(text)
        return len(text)

    def flush(self) -> None:
        with self._surviving():
            self._stream.flush()

    def isatty(self) -> bool:
        return self._stream.isatty()

    def fileno(self) -> int:
        return self._stream.fileno()

    def close(self) -> None:
        """Leaves the stream itself open, and as it was found."""
        if self.closed:
            return
        super().close()
        if isinstance(self._stream, io.TextIOWrapper):
            encoding, errors = self._as_found
            self._stream.reconfigure(encoding=encoding, errors=errors)

    @contextmanager
    def _surviving(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            # What is still in the buffer must go somewhere, or Python complains as it exits.
            with open(os.devnull, "wb") as nowhere:
                os.dup2(nowhere.fileno(), self.fileno())
            if self._is_table and error.errno not in BROKEN_PIPE_ERRORS:
                raise
