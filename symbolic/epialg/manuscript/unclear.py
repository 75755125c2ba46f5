"""The error that makes a statement unchecked."""

from epialg.errors import Undecided


class Unclear(Undecided):
    """The statement is not fully understood; the message says why, and what would help."""


class Misfit(Unclear):
    """Under this reading the parts do not fit together, though under another they may."""
