"""The `simlab` command. Commands import what they need when they run, to keep --help quick."""

import argparse
import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import NoReturn

import simlab
from simlab.core.console import NEAREST, command_line
from simlab.core.errors import InputError, Interrupted, RunError, suggest

# Each command is the module of that name in this package. `simlab --help` lists them in this order.
COMMANDS = {
    "run": "run a Monte Carlo study",
    "reproduce": "rerun published studies, and compare the numbers",
    "check": "check an estimator of your own, in seconds",
    "benchmark": "compare an estimator with the baselines, on a fixed suite",
    "diagnose": "describe your own network, and say which models it identifies",
    "fit": "fit estimators to your own data",
    "calibrate": "learn which estimator to trust on your own data",
    "example": "write made-up data to try diagnose, fit and calibrate on",
    "report": "write a study's report again",
    "plot": "draw a figure of a study",
    "table": "print a table of a study",
    "export": "write a study's samples for Stata or R",
    "import": "add estimates that another program computed to a study",
    "replay": "rerun one replication of a study, to see why a fit failed",
    "list": "show the networks, DGPs, estimators, experiments and papers",
}


# Exit codes. The last two are those that a shell gives for the signals SIGINT and SIGPIPE.
_FAILED = 1
_BAD_INPUT = 2
_INTERRUPTED = 130
_BROKEN_PIPE = 141


class _Parser(argparse.ArgumentParser):
    """A parser that raises `InputError` for a mistake, in place of printing its usage."""

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See: {self.prog} --help")


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command line, by default the process's own, and return its exit code.

    The code is 0 when done, 1 if a comparison failed or the run broke off, 2 for bad input, and
    130 after Ctrl-C.
    """
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # replace letters that the locale cannot encode
            stream.reconfigure(errors=NEAREST)
    if arguments is None:
        arguments = sys.argv[1:]
    words = [_unquoted(word) for word in arguments]
    try:
        return _dispatch(words)
    except (InputError, RunError) as error:
        print(f"simlab: {error}", file=sys.stderr)
        return _BAD_INPUT if isinstance(error, InputError) else _FAILED
    except Interrupted as interrupt:
        without_out = [word for word in words if not word.startswith("out=")]
        command = command_line(["simlab", *without_out, f"out={interrupt.out}"])
        print(
            f"\nsimlab: interrupted. Finished blocks are kept. To go on:\n  {command}",
            file=sys.stderr,
        )
        return _INTERRUPTED
    except KeyboardInterrupt:
        print("\nsimlab: interrupted.", file=sys.stderr)
        return _INTERRUPTED
    except BrokenPipeError:  # the reader of stdout, such as head, has had enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _BROKEN_PIPE


def parser_of(name: str) -> argparse.ArgumentParser:
    """Return the parser of one of the `COMMANDS`. The parsed arguments include its `execute`."""
    command = import_module(f"simlab.cli.{name}")
    parser = _Parser(
        prog=f"simlab {name}",
        description=command.__doc__,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    command.configure(parser)
    parser.set_defaults(execute=command.execute)
    return parser


def _unquoted(word: str) -> str:
    """Remove single quotes around a word. Other shells do so, but cmd.exe hands them on."""
    if len(word) > 2 and word.startswith("'") and word.endswith("'"):
        return word[1:-1]
    return word


def _dispatch(words: list[str]) -> int:
    """Run the command that the first word names, on the other words, and return its exit code."""
    if not words or words[0] in ("-h", "--help", "help"):
        _print_overview()
        return 0
    name, *rest = words
    if name == "--version":
        print(f"simlab {simlab.__version__}")
        return 0
    if name not in COMMANDS:
        if "=" in name:
            hint = f"Did you mean: simlab run {command_line(words)}"
        else:
            hint = suggest(name, COMMANDS)
        raise InputError(f"{name} is not a command. {hint}")
    arguments = parser_of(name).parse_intermixed_args(rest)
    arguments.command = command_line(["simlab", *words])
    return arguments.execute(arguments)


def _print_overview() -> None:
    """Print the text of `simlab --help`."""
    print(simlab.__doc__.splitlines()[0])
    print("\nusage: simlab COMMAND [--help] ...\n")
    for name, purpose in COMMANDS.items():
        print(f"  {name:<10} {purpose}")
    print("\nsimlab COMMAND --help explains a command, and simlab --version gives the version.")
    print("Try: simlab run experiment=demo")
