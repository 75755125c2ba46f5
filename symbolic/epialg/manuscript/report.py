"""The verdicts on a manuscript, as data."""

from collections import Counter
from dataclasses import dataclass, field

HOLDS, WRONG, DEFINITION = "holds", "wrong", "definition"
CONDITION, UNCHECKED = "condition", "unchecked"
VERDICTS = (HOLDS, WRONG, DEFINITION, CONDITION, UNCHECKED)


@dataclass(frozen=True)
class Mend:
    """The definition that is at fault in a wrong claim, and what it should be."""

    file: str
    line: int
    label: str | None
    correction: str


@dataclass
class Entry:
    """The verdict on one statement, or on one link of a chain."""

    file: str
    line: int
    label: str | None
    verdict: str
    reason: str
    latex: str = ""  # as it was read, with macros expanded
    uses: list[str] = field(default_factory=list)
    counterexample: dict[str, str] | None = None
    values: list[str] | None = None  # of the two sides, at the counterexample
    correction: str | None = None
    mend: Mend | None = None
    cause: int | None = None  # the same number for wrong entries that have one cause
    note: str | None = None  # what qualifies a verdict that is not wrong
    skipped: bool = False
    source: str = ""
    shown_parameters: list[str] | None = None  # those of the counterexample that matter


@dataclass
class Report:
    equations: list[Entry]
    warnings: list[str]

    @property
    def counts(self) -> dict[str, int]:
        counts = Counter(entry.verdict for entry in self.equations)
        return {verdict: counts[verdict] for verdict in VERDICTS}

    def passes(self, strict: bool = False) -> bool:
        """Whether nothing is wrong and, if `strict`, nothing unchecked but what was skipped."""
        failing = (WRONG, UNCHECKED) if strict else (WRONG,)
        return not any(e.verdict in failing and not e.skipped for e in self.equations)

    def __str__(self) -> str:
        from epialg.manuscript.report_text import report_text

        return report_text(self)
