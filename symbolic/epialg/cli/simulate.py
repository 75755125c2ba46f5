"""Solve the model's equations in time, and write CSV and a plot."""

import argparse
import sys
from pathlib import Path

from epialg.cli.common import add_at, add_model, analyse, overrides, refuse_overwriting
from epialg.errors import InputError
from epialg.textfile import write_file


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_model(parser)
    add = parser.add_argument
    add(
        "--until",
        type=float,
        metavar="TIME",
        help="the end, in the model's unit of time (default: to suit the outbreak)",
    )
    add(
        "--points",
        type=int,
        default=501,
        metavar="N",
        help="the number of rows (default: %(default)s)",
    )
    add(
        "--initial",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="a compartment's size at time 0, in place of its disease-free size; may be repeated",
    )
    add(
        "--seed",
        type=float,
        metavar="SHARE",
        help="the share of the susceptible who are infected at time 0 "
        "(default: 0.0001, or 0 if --initial sets an infected compartment)",
    )
    add_at(parser)
    add("--out", metavar="FILE", help="the CSV file (default: standard output)")
    add("--plot", metavar="FILE", help="a .png, .pdf or .svg file to draw the course in")
    add("--log", action="store_true", help="plot the sizes on a logarithmic scale")
    add("--xlabel", default="Time", metavar="TEXT", help="the label of the time, with its unit")
    add("--ylabel", default="Size", metavar="TEXT", help="the label of the sizes, with their unit")


def run(args: argparse.Namespace) -> int:
    from epialg.plot.course import course_picture
    from epialg.plot.picture import FORMATS, image_format
    from epialg.simulation.run import simulate
    from epialg.simulation.trajectory import SimulationStopped

    if args.plot:
        image_format(Path(args.plot).suffix)
    if Path(args.out or "").suffix.lower() in FORMATS:
        raise InputError("--out is for the CSV file", hint=f"For a picture: --plot {args.out}")
    refuse_overwriting(args.model, args.out)
    analysis, stop = analyse(args.model, overrides(args)), None
    options = {"initial": _initial(args), "seed": args.seed, "points": args.points}
    try:
        course = simulate(analysis, args.until, **options)
    except SimulationStopped as stopped:
        course, stop = stopped.trajectory, stopped
    if args.plot:
        system = analysis.system
        sizes = {name: course[name] for name in system.compartments}
        labels = {"xlabel": args.xlabel, "ylabel": args.ylabel}
        course_picture(course.times, sizes, system.infected, log=args.log, **labels).save(args.plot)
    if args.out:
        write_file(args.out, course.csv())
    else:
        print(course.csv(), end="")
    if stop:
        print(f"stopped: {stop}", file=sys.stderr)
    return 1 if stop else 0


def _initial(args: argparse.Namespace) -> dict[str, str]:
    for text in args.initial:
        if "=" not in text:
            raise InputError(f"--initial needs NAME=VALUE, but got '{text}'")
    return dict(text.split("=", 1) for text in args.initial)
