"""Derive the disease-free state, F, V and R0."""

import argparse

from epialg.cli import common


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_model(parser)
    common.add_at(parser)
    common.add_json(parser)


def run(args: argparse.Namespace) -> int:
    from epialg.cli.r0_report import Report

    report = Report(common.analyse(args.model, common.overrides(args)))
    if args.json:
        common.print_json(report.as_json())
    else:
        report.show()
    for warning in report.warnings:
        common.warn(warning)
    return 0
