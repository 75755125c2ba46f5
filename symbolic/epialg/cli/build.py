"""Run studies, and write their appendices, code and figures."""

import argparse
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from epialg.cli import common
from epialg.cli.common import warn
from epialg.errors import InputError

if TYPE_CHECKING:
    from epialg.study.build import Build


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "studies",
        nargs="*",
        metavar="STUDY",
        help="an installed study's name, or the path of one (default: all that are installed)",
    )
    parser.add_argument(
        "--out",
        default="generated",
        metavar="DIR",
        help="each study is written to DIR/<study>/ (default: %(default)s)",
    )
    parser.add_argument(
        "--check",
        action="store_true",
        help="write nothing; fail if a text file is stale, missing or orphaned",
    )
    parser.add_argument("--no-figures", action="store_true", help="leave the pictures as they are")


def run(args: argparse.Namespace) -> int:
    from epialg.study.build import prepare
    from epialg.study.sources import find, installed

    common.collect_garbage_rarely()
    sources = list(dict.fromkeys(map(find, args.studies or installed())))
    names = [source.name for source in sources]
    if not names:
        raise InputError("no study is installed", hint="Give the path of one.")
    if repeated := [name for name in names if names.count(name) > 1]:
        raise InputError(f"two studies are named '{repeated[0]}', and would share a folder")
    builds = []
    for source in sources:
        print(f"deriving {source.name}", file=sys.stderr)
        builds.append(prepare(source, Path(args.out), figures=not (args.check or args.no_figures)))
        for message in builds[-1].warnings:
            warn(message)
    # Only now, so that a study that fails leaves every folder as it was.
    return max([_check(build) if args.check else _write(build) for build in builds])


def _check(build: "Build") -> int:
    problems = build.problems()
    for kind, path in problems or [("up to date", build.folder)]:
        print(f"{kind}: {path}")
    kinds = {kind for kind, _ in problems}
    if kinds - {"orphaned"}:
        print("Run the same command without --check to bring them up to date.", file=sys.stderr)
    if "orphaned" in kinds:
        print("The study does not write an orphaned file: move or delete it.", file=sys.stderr)
    return int(bool(problems))


def _write(build: "Build") -> int:
    for action, path in build.write() or [("up to date", build.folder)]:
        print(f"{action}: {path}")
    for path in build.orphans():
        warn(f"{path} is not part of the study; it was left alone, and --check will report it")
    return 0
