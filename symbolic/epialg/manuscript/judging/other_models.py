"""Errors that are none: the paper is about another model here, or splits F from V otherwise."""

import re
from dataclasses import dataclass

from epialg.manuscript.judging.claims import Finding
from epialg.manuscript.meaning.probe import close
from epialg.manuscript.meaning.scope import Scope
from epialg.manuscript.meaning.senses import Kind, Link
from epialg.manuscript.report import HOLDS, UNCHECKED, WRONG
from epialg.manuscript.syntax import nodes
from epialg.manuscript.syntax.parser import Side
from epialg.model.system import System

_TURNED = re.compile(r"[=(]-F|F\(-V|F\+V")
Judged = list[tuple[Link, Finding]]


@dataclass
class _System:
    start: int
    verdicts: dict[str, str]  # by the variable that is differentiated


def _variable(link: Link, scope: Scope) -> str | None:
    side = link.chain.sides[0]
    if link.index or link.item.statement.relations[:1] != ["="] or not isinstance(side, Side):
        return None
    tree = side.tree.parts[0] if isinstance(side.tree, nodes.Applied) else side.tree
    if isinstance(tree, nodes.Name) and tree.spelling.mark == "'":
        return scope.vocabulary.key(nodes.Spelling(tree.spelling.base, tree.spelling.subscript))
    if (
        isinstance(tree, nodes.Derivative)
        and getattr(tree.parts[1], "spelling", None) == nodes.TIME
    ):
        names = nodes.names_in(tree.parts[0])
        return (
            scope.key(names[0])
            if names and isinstance(tree.parts[0], nodes.Name | nodes.Applied)
            else None
        )
    return None


def _systems(judged: Judged, scope: Scope) -> list[_System]:
    """Runs of differential equations, each for another variable."""
    found: list[_System] = []
    last: Link | None = None
    for position, (link, finding) in enumerate(judged):
        if (variable := _variable(link, scope)) is None:
            continue
        is_near = (
            last
            and link.item.display - last.item.display <= 1
            and link.item.section == last.item.section
        )
        # A variable that comes twice, with no words between, is a misprint.
        is_joined = last is not None and link.item.before is last.item.before
        if not is_near or (variable in found[-1].verdicts and not is_joined):
            found.append(_System(position, {}))
        if found[-1].verdicts.get(variable) != HOLDS:
            found[-1].verdicts[variable] = finding.verdict
        last = link
    return [system for system in found if len(system.verdicts) > 1]


def excuse_other_models(judged: Judged, scope: Scope, model: System) -> None:
    """A system is another model's if the file has one that fits better, and no slip explains it."""
    systems = _systems(judged, scope)
    known = {symbol.name for symbol in model.symbols} | scope.definitions.keys()
    infected = {x.name for x in model.infected}

    def misses(system: _System) -> int:
        failed = sum(verdict in (WRONG, UNCHECKED) for verdict in system.verdicts.values())
        variables = system.verdicts.keys()
        is_rescaled = variables <= scope.definitions.keys()
        is_other = not (infected <= variables or is_rescaled) or not known >= variables
        return failed + (is_other and failed > 0)

    fitting = [s for s in systems if infected <= s.verdicts.keys() and HOLDS in s.verdicts.values()]
    best = min(map(misses, fitting), default=None)
    for system, following in zip(systems, [*systems[1:], None], strict=False):
        if best is None or misses(system) < max(2, best + 1):
            continue
        is_fullest = all(
            other is system or other.verdicts.keys() < system.verdicts.keys() for other in fitting
        )
        if is_fullest and system in fitting and UNCHECKED not in system.verdicts.values():
            continue  # the others only restate a part of it
        first = judged[system.start][0]
        section = first.item.section[
            : max((i + 1 for i, n in enumerate(first.item.section) if n), default=0)
        ]
        is_alone = (
            following is None
            or judged[following.start][0].item.section[: len(section) - 1] != section[:-1]
        )
        section = (
            section[:-1]
            if is_alone
            and sum(map(bool, section)) > 1
            and not any(
                judged[s.start][0].item.section[: len(section) - 1] == section[:-1] for s in fitting
            )
            else section
        )
        line = first.item.statement.start_of(0).line
        for link, finding in judged[system.start : following.start if following else None]:
            if finding.verdict == WRONG and link.item.section[: len(section)] == section:
                finding.verdict = UNCHECKED
                finding.reason = (
                    f"it fails for this model, but the system at line {line} seems to be another; "
                    "'% epialg: model FILE' checks it against that, and '% epialg: skip' skips it"
                )


def excuse_other_sign(judged: Judged) -> None:
    """Some write the Jacobian as F + V, and so turn the sign of V."""
    is_turned = any(
        _TURNED.search(re.sub(r"\\(math\w+|left)|[{} ]", "", link.item.statement.latex))
        for link, finding in judged
        if finding.verdict == WRONG
    )
    for _, finding in judged if is_turned else ():
        lone = finding.claim.left.lone if finding.claim else None
        if finding.verdict == WRONG and lone and (lone.kind, lone.name) == (Kind.MATRIX, "V"):
            probe = finding.failures[0].claim.setting.probe
            if all(close(probe(a), -probe(b)) for a, b in finding.failures[0].pairs):
                _excuse(judged, {Kind.MATRIX}, "the paper's V is the model's with its sign turned")
                return


def _excuse(judged: Judged, kinds: set[Kind], reason: str) -> None:
    for _, finding in judged:
        if finding.verdict == WRONG and finding.claim and finding.claim.kinds & kinds:
            finding.verdict, finding.reason = UNCHECKED, reason


def excuse_other_split(judged: Judged) -> None:
    """Moving a term from V to F changes the matrices and R0, and is no error."""
    excess: dict[str, list[float]] = {}
    for _, finding in judged:
        lone = finding.claim.chain[0].lone if finding.claim else None
        if finding.verdict == WRONG and lone and lone.kind is Kind.MATRIX:
            attempt = finding.failures[0]
            probe = attempt.claim.setting.probe
            excess.setdefault(lone.name, [probe(right - left) for left, right in attempt.pairs])
    F, V = excess.get("F", []), excess.get("V", [])
    if F and len(F) == len(V) and all(map(close, F, V)):
        reason = (
            "the paper's F - V is the model's, but it counts other terms as new infections; "
            "list those under [new_infections] in the model file"
        )
        _excuse(judged, {Kind.MATRIX, Kind.FLOWS, Kind.R0}, reason)
