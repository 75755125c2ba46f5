"""A manuscript's statements in order, each with the prose and the steering around it."""

import re
from dataclasses import dataclass, field

from epialg.errors import InputError
from epialg.manuscript.reading.expander import UNCLOSED
from epialg.manuscript.reading.pieces import (
    ROW_ENVIRONMENTS,
    Comment,
    Display,
    Heading,
    Inline,
    Piece,
    Prose,
)
from epialg.manuscript.steering import Directive, Steering
from epialg.manuscript.syntax.atoms import Atom, to_atoms
from epialg.manuscript.syntax.qualifiers import with_qualifiers
from epialg.manuscript.syntax.rows import NUMBER, Row, rows_of
from epialg.manuscript.syntax.signs import IFF, RELATIONS
from epialg.manuscript.syntax.statements import Statement, statements_of
from epialg.manuscript.syntax.vocabulary import Vocabulary

_LABEL_AFTER = re.compile(rf"[\s,.]*(?:\{{\s*#([\w:.\-]+)[^}}]*\}}|{NUMBER}[ \t]*(?:\n|\Z))")
_RELATION_TOKEN = re.compile(
    r"[=<>≤≥≔≡≈→]|\\(le(?!ft)|ge|coloneq|eqqcolon|equiv|triangleq|lt|gt|ll|gg|to|righta|approx)"
)
_IFF = re.compile(r"\W*(if and only if|iff)\W*")
_WHERE = re.compile(r"\b(where|with|in which)( now)?\W*\Z|\bcoefficients\b[^.]*\Z", re.IGNORECASE)
_IF = re.compile(
    r"\b(iff?|when(ever)?|provided( that)?|unless|requires?( that)?|needs?|until"
    r"|(condition|assum(e|ing|ption)|suppose)( is| that)?)[\s,:]*\Z"
)
_NEARBY = 600  # characters of prose that count as leading up to a display
_CLAUSE = re.compile(r"[\W\d]*(where|with|here|in which|and)\b", re.IGNORECASE)
_PROVISO = re.compile(r"[\s,]*(when(ever)?|if|for|provided( that)?|as long as)\s*\Z")


@dataclass(eq=False)
class Gap:
    """What stands between two displays."""

    text: str = ""
    inline: list["Item"] = field(default_factory=list)

    @property
    def words(self) -> str:
        """How it starts, after the label of the display before it."""
        return _LABEL_AFTER.sub("", self.text[:_NEARBY], 1)


@dataclass(eq=False)
class Item:
    statement: Statement
    display: int  # for inline math, the number of the display before it
    section: tuple[int, ...]
    directives: tuple[Directive, ...]
    before: Gap
    after: Gap
    is_inline: bool = False
    explains: bool = False  # it is in the "where" sentence that follows that display
    qualifies: bool = False  # it is the "when ..." that follows that display
    is_first: bool = False  # no other display stands between it and the words before it
    position: int = 0
    offset: int = 0  # for inline math, how much of its gap's text comes before it

    @property
    def lead_in(self) -> str:
        return self.before.text[-_NEARBY:].lower()

    @property
    def last_sentences(self) -> str:
        """The sentence that leads up to it, with the one before if that is only a few words."""
        *earlier, last = re.split(r"(?<=[\w$)]{2}\.)\s+|(?<=\$\.)\s+|\n\n+", self.lead_in.strip())
        return last if len(last.split()) > 4 else " ".join([*earlier[-1:], last])

    @property
    def follows_where(self) -> bool:
        words = self.statement.before.strip(", ") or self.before.words
        return _WHERE.search(words[-40:]) is not None

    @property
    def follows_if(self) -> bool:
        """Whether the words before it make it a condition."""
        return self.is_first and _IF.search(self.lead_in[-80:]) is not None

    @property
    def skipped_by(self) -> Directive | None:
        return next((d for d in self.directives if d.command == "skip"), None)


class Outline:
    def __init__(self, pieces: list[Piece], vocabulary: Vocabulary, steering: Steering) -> None:
        self.items: list[Item] = []
        self._words = vocabulary.words
        self._steering = steering
        self._section = [0, 0, 0, 0]
        self._display = 0
        self._gap = self._last_gap = Gap()
        self._last: Statement | None = None
        self._prose: list[str] = []
        self._offset = 0
        self._sentence: str | None = ""  # the prose since the display, until its first stop
        for index, piece in enumerate(pieces):
            if isinstance(piece, Display):
                following = pieces[index + 1] if index + 1 < len(pieces) else None
                self._add_display(piece, following.text if isinstance(following, Prose) else "")
            else:
                self._add(piece)
        self._gap.text = "".join(self._prose)
        for position, item in enumerate(self.items):
            item.position = position

    def _add(self, piece: Piece) -> None:
        if isinstance(piece, Prose):
            self._prose.append(piece.text)
            self._offset += len(piece.text)
            if self._sentence is not None:
                self._sentence += _LABEL_AFTER.sub("", piece.text[:_NEARBY], 1)
                if re.search(r"[A-Za-z)]\.\s|\A\s*\.|\$\s*\.\s", self._sentence[1:]):
                    self._sentence = None
        elif isinstance(piece, Heading):
            self._section[piece.level :] = [self._section[piece.level] + 1, 0, 0, 0][
                : 4 - piece.level
            ]
            self._steering.heading(piece.level)
            self._last = self._sentence = None
        elif isinstance(piece, Comment):
            self._steering.read(piece.token)
        elif isinstance(piece, Inline):
            self._add_inline(piece)
            self._prose.append("$")
            self._offset += 1
            self._sentence = None if self._sentence is None else self._sentence[:_NEARBY] + "$"

    def _add_inline(self, piece: Inline) -> None:
        if not any(_RELATION_TOKEN.match(token.text) for token in piece.tokens):
            return
        try:
            statements = statements_of(rows_of(to_atoms(piece.tokens, self._words)))
        except InputError:
            return
        for statement in with_qualifiers(statements):
            item = self._item(statement, self._steering.in_force(), self._gap)
            item.is_inline, item.offset = True, self._offset
            item.explains = _CLAUSE.match(self._sentence or "") is not None
            item.qualifies = _PROVISO.match(self._sentence or "") is not None
            self._gap.inline.append(item)

    def _item(self, statement: Statement, directives: tuple[Directive, ...], after: Gap) -> Item:
        section = tuple(self._section)
        self.items.append(
            Item(statement, self._display, section, directives, self._last_gap, after)
        )
        return self.items[-1]

    def _add_display(self, display: Display, following: str) -> None:
        named: list[list[Atom]] = []
        atoms = to_atoms(display.tokens, self._words, named)
        if not display.closed:
            atoms = [Atom(UNCLOSED, "", display.start)]
        rows = rows_of(atoms)
        _share_labels(rows, display, following)
        self._gap.text = "".join(self._prose)
        is_adjacent = not re.search(r"[A-Za-z]{2}|\$", _LABEL_AFTER.sub("", self._gap.text, 1))
        first = next((atom.text for row in rows for atom in row.atoms if atom.text != "&"), "")
        previous = self._last if is_adjacent or first in RELATIONS else None
        statements = with_qualifiers(statements_of(rows, previous))
        if statements and _IFF.fullmatch(self._gap.words):
            statements[0].before = IFF
        # Displays with no words between them share the prose that leads up to the first.
        if is_first := not (is_adjacent and self._last):
            self._last_gap = self._gap
        self._display += 1
        self._gap, self._prose, self._sentence, self._offset = Gap(), [], "", 0
        comments = [(row, atom.at) for row in rows for atom in row.comments]
        for statement in statements:
            own = [at for row, at in comments if row in statement.rows or len(rows) == 1]
            self._item(statement, self._steering.in_force(own), self._gap).is_first = is_first
        for statement in (found for part in named for found in statements_of(rows_of(part))):
            self._item(statement, self._steering.in_force(), self._gap).is_inline = True
        self._steering.display_ends()
        self._last = statements[-1] if statements else previous


def _share_labels(rows: list[Row], display: Display, following: str) -> None:
    """A display that has one number lends it to all its rows."""
    tags = [row.tag for row in rows if row.tag]
    keys = [row.key for row in rows if row.key]
    if after := _LABEL_AFTER.match(following):
        tags, keys = tags or [after[2]], keys or [after[1]]
    has_one_number = display.environment not in ROW_ENVIRONMENTS
    for row in rows:
        if has_one_number and len(tags) <= 1 and len(keys) <= 1:
            row.tag, row.key = next(iter(tags), None), next(iter(keys), None)
        row.fallback = (after and (after[1] or after[2])) or display.group_label
