"""Reads a manuscript of any format into its pieces."""

import re
from pathlib import Path

from epialg.manuscript.reading.expander import Expander
from epialg.manuscript.reading.files import MARKDOWN_SUFFIXES, TEX_SUFFIXES, Files
from epialg.manuscript.reading.markdown import Markdown
from epialg.manuscript.reading.pieces import Piece, PieceFinder
from epialg.manuscript.reading.tokens import Token, tokenize


def read_pieces(files: Files) -> list[Piece]:
    in_tex = is_tex(files.main, files.text(files.main))
    tokenizer = tokenize if in_tex else Markdown(files).tokens
    tokens = files.tokens(files.main, tokenizer, Token("", str(files.main)))
    return list(PieceFinder(Expander(tokens, files, scoped=in_tex)).pieces())


def is_tex(path: Path, text: str) -> bool:
    suffix = path.suffix.lower()
    if suffix in TEX_SUFFIXES + MARKDOWN_SUFFIXES:
        return suffix in TEX_SUFFIXES
    return (
        re.search(r"\\(documentclass|section|begin\s*\{document)|^%", text, re.MULTILINE)
        is not None
    )
