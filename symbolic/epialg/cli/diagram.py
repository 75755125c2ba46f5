"""Write the model's flow chart as Mermaid or Graphviz text."""

import argparse
from pathlib import Path

from epialg.cli.common import add_model, analyse, refuse_overwriting
from epialg.errors import InputError
from epialg.textfile import write_file


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_model(parser)
    parser.add_argument(
        "--to",
        choices=("mermaid", "dot"),
        help="the language (default: dot for a .dot or .gv file, and otherwise mermaid)",
    )
    parser.add_argument(
        "--out",
        metavar="FILE",
        help="the file to write; a .md file gets a fenced block (default: standard output)",
    )


def run(args: argparse.Namespace) -> int:
    from epialg.plot.diagram import diagram

    suffix = Path(args.out or "").suffix.lower()
    if suffix in (".png", ".pdf", ".svg"):
        hint = f"For an image: epialg diagram MODEL --to dot | dot -T{suffix[1:]} -o {args.out}"
        raise InputError("a diagram is written as text", hint=hint)
    refuse_overwriting(args.model, args.out)
    language = args.to or ("dot" if suffix in (".dot", ".gv") else "mermaid")
    text = diagram(analyse(args.model), language)
    if args.out:
        write_file(args.out, f"```{language}\n{text}```\n" if suffix == ".md" else text)
    else:
        print(text, end="")
    return 0
