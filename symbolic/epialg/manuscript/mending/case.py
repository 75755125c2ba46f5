"""A wrong finding, and what has been learnt of its cause."""

from dataclasses import dataclass, field

from epialg.manuscript.judging.attempts import Attempt
from epialg.manuscript.judging.claims import Claim, Finding
from epialg.manuscript.meaning.senses import Definition
from epialg.manuscript.mending.slips import Slip
from epialg.manuscript.report import Entry


@dataclass(eq=False)
class Case:
    finding: Finding
    entry: Entry
    claim: Claim
    attempt: Attempt
    suspects: list[Definition]
    own: Slip | None = None
    slips: list[Slip] = field(default_factory=list)  # in the suspects
    culprit: Definition | None = None
