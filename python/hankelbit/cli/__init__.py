"""The `hankelbit` command."""

import argparse
import os
import re
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, redirect_stdout
from io import TextIOWrapper
from typing import Any, BinaryIO, NoReturn, cast

from hankelbit import __version__, backend
from hankelbit.cli import calibrate, complete, demo, design, estimate, header, image, process
from hankelbit.cli.stopping import Terminated, handling_signals, interrupt
from hankelbit.io.streams import WholeWriter

__all__ = ["main"]


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would break when a flag is added.
        super().__init__(allow_abbrev=False, **options)

    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message} (see {self.prog} --help)")


def main(argv: Sequence[str] | None = None) -> int:
    """Runs the command. A failure prints one line and returns 2."""
    parser = _Parser(
        prog="hankelbit",
        description="Find the directions of radar targets from one-bit samples of a sparse array, "
        "and turn TI radar captures into 3-D points.",
        epilog="Start with 'hankelbit demo', which needs no files. 'hankelbit COMMAND --help' "
        "lists a command's flags.",
    )
    parser.add_argument(
        "--version",
        action="version",
        version=f"%(prog)s {__version__} ({backend})",
        help="show the version and the compiled core in use, and exit",
    )
    commands = parser.add_subparsers(title="commands", required=True, metavar="COMMAND")
    for command in (demo, estimate, image, process, calibrate, design, complete, header):
        name = command.__name__.rpartition(".")[2]
        subparser = commands.add_parser(name, help=command.__doc__, description=command.__doc__)
        command.add_arguments(subparser)
        subparser.set_defaults(run=command.run)
    try:
        with warnings.catch_warnings(), handling_signals(interrupt), _whole_output():
            warnings.simplefilter("default", UserWarning)
            # Some libraries issue warnings that are both a UserWarning and a DeprecationWarning.
            # Those are not meant for the user.
            warnings.simplefilter("ignore", DeprecationWarning)
            warnings.showwarning = lambda message, *_, **__: _say("warning", message)
            arguments = parser.parse_args(_join_negatives(sys.argv[1:] if argv is None else argv))
            arguments.run(arguments)
    except BrokenPipeError:
        return 141
    except OSError as error:
        _say("error", f"{error.filename}: {error.strerror}" if error.filename else error)
        return 2
    except (ValueError, TypeError, ImportError, MemoryError) as error:
        _say("error", error)
        return 2
    except KeyboardInterrupt as error:
        _say("error", str(error) or "interrupted")
        return 143 if isinstance(error, Terminated) else 130
    return 0


@contextmanager
def _whole_output() -> Iterator[None]:
    """Makes standard output write every byte, or fail once with an error that names it."""
    usual = sys.stdout
    if not isinstance(usual, TextIOWrapper):
        yield
        return
    usual.flush()
    writer = WholeWriter(usual.buffer, "standard output")
    text = TextIOWrapper(
        cast(BinaryIO, writer), usual.encoding, "replace", None, usual.line_buffering, True
    )
    try:
        with redirect_stdout(text), text:
            yield
    finally:
        # At exit, Python would try to flush the same bytes and fail again, so the output is
        # redirected to the null device.
        if writer.failed:
            os.dup2(os.open(os.devnull, os.O_WRONLY), usual.fileno())


def _say(kind: str, message: object) -> None:
    print(f"hankelbit: {kind}: {' '.join(str(message).split())}", file=sys.stderr)


def _join_negatives(argv: Sequence[str]) -> list[str]:
    """Joins a flag to a negative value, as argparse would take ``-2,0,3`` for another flag."""
    joined: list[str] = []
    for word in argv:
        if joined and re.fullmatch(r"--[a-z-]+", joined[-1]) and re.match(r"-[\d.]", word):
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return joined
