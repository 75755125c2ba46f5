"""A display's rows, freed of the environments that only lay them out, each with its label."""

import re
from dataclasses import dataclass, field, replace
from itertools import takewhile

from epialg.manuscript.syntax.atoms import LABEL, SOFT_CLOSE, SOFT_OPEN, TAG, WORD, Atom
from epialg.manuscript.syntax.signs import DOTS, GAP, OPERATORS, RELATIONS, ROW

NUMBER = r"\(((?:[A-Z]{1,2}[.\-]?)?\d+(?:\.\d+)*[a-z]?'?)\)"
_MATRIX = re.compile(r"\\begin\{(array|[pbBvV]?(small)?matrix\*?)\}")
_TYPED_LABEL = re.compile(rf"(?:[,.;¦]+{NUMBER}|\(\\?#(eq:[^()]+)\))[,.¦]*\Z")
_SYSTEM_BRACES = (r"\{", r"\}", r"\left.", r"\right.")
_UNIT = re.compile(r" *(per )?(day|week|month|year|yr|hour)s? *")
_LONGEST_LABEL = 80


@dataclass(eq=False)
class Row:
    atoms: list[Atom] = field(default_factory=list)
    tag: str | None = None
    key: str | None = None
    fallback: str | None = None  # the label of the group that it is in
    comments: list[Atom] = field(default_factory=list)

    @property
    def label(self) -> str | None:
        return self.tag or self.key


def rows_of(atoms: list[Atom]) -> list[Row]:
    """Labels and comments that stand on a row of their own go to the row beside them."""
    rows = [Row()]
    depth = 0
    for atom in _flattened(atoms):
        row = rows[-1]
        if atom.text == TAG:
            row.tag = atom.shown.strip("()") or None
        elif atom.text == LABEL:
            row.key = row.key or atom.shown or None
        elif atom.at.is_comment:
            trails = not row.atoms and len(rows) > 1 and rows[-2].atoms[-1].at.line == atom.at.line
            rows[-2 if trails else -1].comments.append(atom)
        elif atom.text == ROW and depth == 0:
            rows += [Row()] if row.atoms else []
        else:
            depth += nesting(atom)
            row.atoms.append(atom)
    for row in rows:
        _take_typed_label(row)
        _open_remark(row)
        _drop_units(row)
    if len(rows) > 1 and all(atom.text in (GAP, ",", ".", "&") for atom in rows[-1].atoms):
        last = rows.pop()
        rows[-1].tag, rows[-1].key = last.tag or rows[-1].tag, rows[-1].key or last.key
        rows[-1].comments += last.comments
    return rows


def nesting(atom: Atom) -> int:
    """1 if the atom opens an argument or an environment, -1 if it closes one."""
    if atom.font == WORD:
        return 0
    opens = atom.text == "{" or atom.text.startswith(r"\begin{")
    return opens - (atom.text == "}" or atom.text.startswith(r"\end{"))


def _flattened(atoms: list[Atom]) -> list[Atom]:
    """With row breaks for the edges of `aligned` and its kin, and of arrays of equations."""
    breaks: set[int] = set()
    dropped: set[int] = set()
    stack: list[tuple[int, set[str]]] = []
    for index, atom in enumerate(atoms):
        if nesting(atom) > 0 or atom.text == SOFT_OPEN:
            stack.append((index, set()))
        elif (nesting(atom) < 0 or atom.text == SOFT_CLOSE) and stack:
            start, inside = stack.pop()
            opener, has_relation = atoms[start].text, not RELATIONS.isdisjoint(inside)
            is_value = start > 0 and atoms[start - 1].text in RELATIONS
            if opener == SOFT_OPEN:
                dropped |= {start, index} if has_relation else set()
            elif opener == "{" or (is_value and "cases" in opener):
                continue
            elif has_relation or not _MATRIX.fullmatch(opener):
                breaks |= {start, index}
                sides = (i for i in (start - 1, index + 1) if 0 <= i < len(atoms) and has_relation)
                dropped |= {i for i in sides if atoms[i].text in _SYSTEM_BRACES}
            if stack and (start in breaks or opener == SOFT_OPEN):
                stack[-1][1].update(inside)
        elif stack:
            stack[-1][1].add(atom.text)
    breaks |= {start for start, _ in stack if atoms[start].text.startswith(r"\begin{align")}
    return [
        Atom(ROW, "", atom.at) if index in breaks else atom
        for index, atom in enumerate(atoms)
        if index not in dropped
    ]


def _open_remark(row: Row) -> None:
    """A bracket that stands apart at the end of a row holds a condition, or words."""
    atoms = row.atoms
    end = max((i for i, a in enumerate(atoms) if a.text not in (GAP, "&", ",", ".")), default=0)
    if not end or atoms[end].text != ")":
        return
    depth, start = 0, end
    for start in range(end, -1, -1):
        depth += (atoms[start].text == ")") - (atoms[start].text == "(")
        if depth == 0:
            break
    before = next((a.text for a in reversed(atoms[:start]) if a.text not in (GAP, "&")), "=")
    if depth or before in RELATIONS | OPERATORS:
        return
    inner = atoms[start + 1 : end]
    words = [*takewhile(lambda atom: atom.font == WORD, inner)]
    if not RELATIONS.isdisjoint(atom.text for atom in inner) and (
        words or atoms[start - 1].text in (GAP, "&", ",")
    ):
        atoms[start:] = [Atom("for", "", atoms[start].at, WORD), *inner[len(words) :]]
    elif words and atoms[start - 1].text in (GAP, "&"):
        remark = " ".join(atom.text for atom in inner)
        atoms[start:] = [Atom(f" {remark}", "", atoms[start].at, WORD)]


def _drop_units(row: Row) -> None:
    """The power in `0.2 day^{-1}` belongs to the word."""
    atoms = row.atoms
    for index in reversed(range(1, len(atoms))):
        if atoms[index].font == WORD and _UNIT.fullmatch(atoms[index].text):
            has_power = "".join(a.text for a in atoms[index + 1 : index + 6]) == "^{-1}"
            if atoms[index - 1].text.isdigit():
                unit = replace(atoms[index], text=f" {atoms[index].text}")
                atoms[index : index + 1 + 5 * has_power] = [unit]


def _take_typed_label(row: Row) -> None:
    """A number typed after a gap or a stop, or bookdown's `(\\#eq:name)`."""
    texts = ["¦" if a.text in (GAP, "&") else a.text.strip() for a in row.atoms[-_LONGEST_LABEL:]]
    for index in range(len(texts) - 1):  # dots that lead up to the number
        if texts[index + 1] == DOTS and texts[index] in (DOTS, "¦"):
            texts[index : index + 2] = "¦¦"
    texts = [f"¦{text}" if re.fullmatch(NUMBER, text) else text for text in texts]
    if match := _TYPED_LABEL.search("¦" * (len(texts) == len(row.atoms) < 9) + "".join(texts)):
        row.tag, row.key = match[1] or row.tag, match[2] or row.key
        length = len(match.group())
        while length > 0 and texts:
            length -= len(texts.pop())
            row.atoms.pop()
