"""The command line. Each command is imported only when it runs, so that help is quick."""

from __future__ import annotations

import argparse
import os
import signal
import sys
from collections.abc import Callable, Sequence
from importlib import import_module

from .. import __version__
from ..errors import InputError

_EXIT = "Exit 0: every step is ok and no truth was missed. 1: otherwise. 2: unusable input."


def main(arguments: Sequence[str] | None = None) -> int:
    options, rest = (parser := _parser()).parse_known_args(arguments)
    if rest and (not hasattr(options, "log") or any(word.startswith("-") for word in rest)):
        parser.error(f"unrecognized arguments: {' '.join(rest)}")
    if rest:  # logs that follow an option
        options.log = [*options.log, *rest]
    options.arguments = [*(sys.argv[1:] if arguments is None else arguments)]
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)  # so drafts are removed
    try:
        return int(import_module(f".{options.command}", __package__).main(options))
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (InputError, OSError) as error:
        print(f"dd-estimator: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("dd-estimator: interrupted", file=sys.stderr)
        return 130
    finally:
        signal.signal(signal.SIGTERM, previous)


def _number(kind: Callable[[str], float], lower: float, upper: float) -> Callable[[str], float]:
    def number(text: str) -> float:
        if not lower <= (value := kind(text)) <= upper:
            raise argparse.ArgumentTypeError(f"must be from {lower:g} to {upper:g}")
        return value

    return number


def _assignment(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError("write it as NAME=VALUE")
    return name.strip(), value


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("dd-estimator", description="Guaranteed state estimation.")
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(dest="command", required=True)

    def command(name: str, summary: str, log: str | None) -> Callable[..., object]:
        add = commands.add_parser(
            name, help=summary, description=summary, epilog=_EXIT if name == "run" else None
        ).add_argument
        add("model", metavar="MODEL", help="a model file, or the name of a shipped example")
        if log is not None:
            add("log", metavar="LOG", nargs=log, help="CSV files or bags, merged by time")
            add(
                "--column",
                metavar="NAME=HEADING",
                type=_assignment,
                action="append",
                default=[],
                help="the heading or number of the column of a signal, true_STATE or time; "
                "FILE:HEADING picks a log, and time=A+B adds nanoseconds to seconds",
            )
            add("--time-unit", choices=("s", "ms", "us", "ns"), help="of a numeric time column")
            add(
                "--msg",
                metavar="PATH",
                action="append",
                default=[],
                help="a .msg file or a package",
            )
            if name != "tune":
                add(
                    "--truth-error",
                    metavar="STATE=BOUND",
                    type=_assignment,
                    action="append",
                    default=[],
                    help="how far the truth itself may be off; several as x=0.02,y=0.02",
                )
            add("--params", metavar="FILE", help="the node's parameter file")
            add("--node", metavar="NAME", help="whose parameters to take, if the file has several")
            add("--strategy", choices=("paper", "tight"), help="default: tight")
            add("--horizon", metavar="H", type=int, help="steps that keep correlations; 0 for none")
            add("--allow-missing", action="store_true", help="accept signals that the log lacks")
            add(
                "-p",
                "--param",
                metavar="NAME=VALUE",
                type=_assignment,
                action="append",
                default=[],
                help="set one parameter, such as tolerance=0.01",
            )
        return add

    add = command("run", "Bound the state at every step of a log.", log="+")
    add("-o", "--output", metavar="OUT", help="CSV (- prints it), or a bag: NAME.mcap or NAME/")
    add("--max-boxes", metavar="M", type=int, help="boxes per group (default: 256)")
    add("--report", metavar="FILE.html", help="write one page that shows and explains the run")
    add("--plot", metavar="FILE", help="draw the run to a PNG, SVG or PDF file")
    add("--plane", metavar="A,B", help="the two states to draw the boxes over")
    add("--states", metavar="A,B,...", help="the states to draw over time (default: the first few)")
    add("--watch", metavar="TOPIC", help="check another localiser's pose, as on /amcl_pose or /tf")

    add = command("check", "Explain a model, and compare its bounds with a log.", log="*")
    add("-o", "--output", metavar="FILE", help="write the suggested bounds as a parameter file")

    add = command("simulate", "Write a log that agrees with a model, truth included.", log=None)
    add(
        "-o",
        "--output",
        metavar="OUT",
        default="-",
        help="CSV, NAME.mcap or NAME/ (default: print it)",
    )
    add("--steps", type=_number(int, 0, 1e12), default=200, help="default: 200")
    add("--seed", type=_number(int, 0, 2**32), help="default: 0")
    add("--readings", metavar="P", type=_number(float, 0, 1), help="the chance of each reading")
    add("--params", metavar="FILE", help="take control, start and readings from a parameter file")
    for flag, meaning in (
        ("--control", "an input as an expression of the states and the time t"),
        ("--start", "a state's value at step 0"),
        ("-p --param", "set one parameter, such as maps.walls=map.yaml"),
    ):
        pairs = {"metavar": "NAME=VALUE", "type": _assignment, "action": "append", "default": []}
        add(*flag.split(), **pairs, help=meaning)

    add = command("tune", "Choose max_boxes and the horizon for a model and a log.", log="+")
    add("--time-weight", metavar="W", type=_number(float, 0, 1), default=0.2, help="default: 0.2")
    add("--step-time", metavar="MS", type=_number(float, 1e-6, 1e9), help="a limit, instead")
    add("--up-to", metavar="M", type=_number(int, 2, 1e6), default=2000, help="default: 2000")
    add("--trials", type=_number(int, 2, 1e4), default=20, help="default: 20")
    add("--steps", type=_number(int, 1, 1e6), default=1000, help="of the log (default: 1000)")

    summary = "Compile the kernels now, as when an image is built."
    commands.add_parser("warm", help=summary, description=summary).add_argument(
        "model", metavar="MODEL", nargs="*", help="only what these models need (default: all)"
    )
    return parser
