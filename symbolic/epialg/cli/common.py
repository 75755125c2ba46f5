"""Arguments and output that several commands share."""

import argparse
import dataclasses
import gc
import json
import math
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from epialg import limits
from epialg.errors import InputError

if TYPE_CHECKING:
    from epialg.analysis.core import Analysis


def add_model(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL", help="a model file (see 'epialg examples')")


def add_at(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--at",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="a parameter's value, in place of the one in [values]; may be repeated",
    )


def add_json(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def add_timeout(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--timeout",
        type=_seconds,
        default=limits.SECONDS,
        metavar="SECONDS",
        help="the time allowed for one proof or check (default: %(default)g)",
    )


def analyse(path: str, at: Mapping[str, str] | None = None) -> "Analysis":
    """With `at` in place of the file's own values."""
    from epialg.analysis.core import Analysis
    from epialg.model.reader import read_system

    system = read_system(path)
    return Analysis(dataclasses.replace(system, values=system.point(at)) if at else system)


def collect_garbage_rarely() -> None:
    """For long runs of algebra, which make many objects and few cycles."""
    gc.set_threshold(100_000)


def refuse_overwriting(model: str, out: str | Path | None) -> None:
    if out is not None and Path(out).exists() and Path(out).samefile(model):
        raise InputError("the output would overwrite the model file", file=out)


def overrides(args: argparse.Namespace) -> dict[str, str]:
    """The --at arguments, by name."""
    values = {}
    for text in args.at:
        name, equals, value = text.partition("=")
        if not equals:
            raise InputError(f"--at needs NAME=VALUE, but got '{text}'")
        values[name.strip()] = value
    return values


def print_json(content: object) -> None:
    print(json.dumps(content, indent=1))


def warn(text: str) -> None:
    print(f"warning: {text}", file=sys.stderr)


def _seconds(text: str) -> float:
    try:
        seconds = float(text)
    except ValueError:
        seconds = math.nan
    if not 0 < seconds < 1e6:
        raise argparse.ArgumentTypeError("must be a positive number of seconds, below a million")
    return seconds
