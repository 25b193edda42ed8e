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

COMMANDS = {
    "run": "run a Monte Carlo study",
    "reproduce": "rerun published studies, and compare the numbers",
    "check": "check an estimator of your own, in seconds",
    "benchmark": "compare an estimator with the baselines, on a fixed suite",
    "diagnose": "describe your own network, and what it identifies",
    "fit": "fit estimators to your own data",
    "calibrate": "learn which estimator to trust on your own data",
    "example": "write made-up data to try those three on",
    "report": "write a study's report again",
    "plot": "draw a figure of a study",
    "table": "print a table of a study",
    "export": "write a study's samples for Stata or R",
    "import": "add estimates that were computed elsewhere",
    "replay": "rerun one replication, with its traceback",
    "list": "show the networks, DGPs, estimators, experiments and papers",
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See: {self.prog} --help")


def main(arguments: Sequence[str] | None = None) -> int:
    """Exit codes: 0 done, 1 a comparison failed or the run broke off, 2 bad input, 130 Ctrl-C."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a letter that the locale lacks is no crash
            stream.reconfigure(errors=NEAREST)
    # cmd.exe hands on the single quotes that other shells remove.
    given = sys.argv[1:] if arguments is None else arguments
    words = [word[1:-1] if len(word) > 2 and word[0] == word[-1] == "'" else word for word in given]
    try:
        return _dispatch(words)
    except (InputError, RunError) as error:
        print(f"simlab: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except Interrupted as interrupt:
        again = [word for word in words if not word.startswith("out=")]
        command = command_line(["simlab", *again, f"out={interrupt.out}"])
        print(
            f"\nsimlab: interrupted. Finished blocks are kept. To go on:\n  {command}",
            file=sys.stderr,
        )
        return 130
    except KeyboardInterrupt:
        print("\nsimlab: interrupted.", file=sys.stderr)
        return 130
    except BrokenPipeError:  # the reader of stdout, such as head, has had enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141


def _dispatch(words: list[str]) -> int:
    if not words or words[0] in ("-h", "--help", "help"):
        print(simlab.__doc__.splitlines()[0], "\n\nusage: simlab COMMAND [--help] ...\n")
        print(*(f"  {name:<10} {purpose}" for name, purpose in COMMANDS.items()), sep="\n")
        print("\nTry: simlab run experiment=demo")
        return 0
    name, *rest = words
    if name == "--version":
        print(f"simlab {simlab.__version__}")
        return 0
    if name not in COMMANDS:
        hint = f"Did you mean: simlab run {command_line(words)}" if "=" in name else None
        raise InputError(f"{name} is not a command. {hint or suggest(name, COMMANDS)}")
    command = import_module(f"simlab.cli.{name}")
    parser = _Parser(
        prog=f"simlab {name}",
        description=command.__doc__,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    command.configure(parser)
    parser.set_defaults(command=command_line(["simlab", *words]))
    return command.execute(parser.parse_intermixed_args(rest))
