"""Draw R0, or an expression in it, over one or two parameters."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from epialg.cli.common import add_at, add_model, analyse, overrides, warn
from epialg.errors import InputError

if TYPE_CHECKING:
    from epialg.plot.sweep import Axis

_RANGE = "NAME=LOW:HIGH[:log]"
_LIST = "NAME=A,B,..."


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_model(parser)
    add = parser.add_argument
    add(
        "--x",
        required=True,
        metavar=_RANGE,
        help="the parameter across, or 1/NAME for its reciprocal",
    )
    add("--y", metavar=_RANGE, help="a second parameter, which turns the curve into contours")
    add(
        "--show",
        default="R0",
        metavar="EXPR",
        help="what to draw, such as '1 - 1/R0' (default: R0)",
    )
    add("--rows", metavar=_LIST, help="a row of panels for each of these values")
    add("--columns", metavar=_LIST, help="a column of panels for each of these values")
    add_at(parser)
    add(
        "--xlabel",
        default="",
        metavar="TEXT",
        help="the label of --x, with its unit; may hold $mathematics$",
    )
    add("--ylabel", default="", metavar="TEXT", help="the label of --y")
    add("--label", default="", metavar="TEXT", help="the label of what is drawn")
    add("--out", required=True, metavar="FILE", help="a .png, .pdf or .svg file")


def run(args: argparse.Namespace) -> int:
    from epialg.plot.picture import image_format
    from epialg.plot.sweep import sweep

    image_format(Path(args.out).suffix)
    x = _axis("--x", args.x, args.xlabel)
    y = _axis("--y", args.y, args.ylabel) if args.y else None
    rows, columns = _panels("--rows", args.rows), _panels("--columns", args.columns)
    analysis = analyse(args.model)
    label = args.label or ("" if y else args.ylabel)
    picture = sweep(
        analysis, x, y, show=args.show, label=label, rows=rows, columns=columns, at=overrides(args)
    )
    for text in analysis.warnings:
        warn(text)
    picture.save(args.out)
    return 0


def _axis(flag: str, text: str, label: str) -> "Axis":
    from epialg.plot.sweep import Axis

    name, _, limits = text.partition("=")
    match limits.split(":"):
        case [low, high]:
            return Axis(name, low, high, label=label)
        case [low, high, "log"]:
            return Axis(name, low, high, label=label, log=True)
    raise InputError(f"{flag} needs {_RANGE}, such as beta=0:2, but got '{text}'")


def _panels(flag: str, text: str | None) -> tuple[str, list[str]] | None:
    if text is None:
        return None
    name, _, values = text.partition("=")
    if not values:
        raise InputError(f"{flag} needs {_LIST}, such as p=0,0.5,1, but got '{text}'")
    return name, values.split(",")
