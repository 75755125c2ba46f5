"""The appendix of "Testing and Isolation Efficacy", derived from its two models."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import sympy as sp

import epialg
from epialg.study import Document, Study

from . import (
    capped,
    cheap_tests,
    composition,
    errata,
    figures,
    intensity,
    matrices,
    monotonicity,
    reduction,
    return_rate,
    speed,
    system,
)
from .appendix import Appendix

MODELS = ("baseline", "protected")
DERIVATION = (system, matrices, reduction)
CONSEQUENCES = (monotonicity, intensity, return_rate, cheap_tests, composition, speed)


def load(name: str) -> epialg.Model:
    return epialg.load(Path(__file__).with_name(f"{name}.toml"))


def study() -> Study:
    result = Study()
    models = {name: load(name) for name in MODELS}
    parts: dict[Document, epialg.Model] = {
        _derived(name, model, result): model for name, model in models.items()
    }
    with_cap = load("capped")
    with _as_far_as_it_holds(result, "capped.py"):
        parts[capped.add_capped(result, with_cap, models["baseline"])] = with_cap
    with _as_far_as_it_holds(result, "figures.py"):
        figures.add_figures(result, models)
    with _as_far_as_it_holds(result, "errata.py"):
        errata.add_errata(result, {name: _as_drafted(name, models[name]) for name in MODELS})
    result.add_main("appendix", list(parts), list(parts.values()))
    return result


def _as_drafted(name: str, current: epialg.Model) -> epialg.Model:
    """The drafts are judged against their own model, whatever has been edited since."""
    drafted = Path(__file__).with_name("draft_models") / f"{name}.toml"
    # An unedited model is already analysed.
    is_same = drafted.read_bytes().partition(b"\n")[2] == Path(str(current.file)).read_bytes()
    return current if is_same else epialg.load(drafted)


def _derived(name: str, model: epialg.Model, result: Study) -> Appendix:
    # A model that has no valid R0 fails the whole build, here.
    has_roots = any(not power.exp.is_Integer for power in model.r0.atoms(sp.Pow))
    if has_roots:
        result.warn(f"{name}.toml: the appendix ends at R0, which is no longer a rational function")
    for warning in model.warnings:
        result.warn(f"{name}.toml: {warning}")
    paper = Appendix(name, model)
    for section in DERIVATION + (() if has_roots else CONSEQUENCES):
        script = section.__name__.rpartition(".")[2]
        with _as_far_as_it_holds(result, f"{name}.toml: {script}.py", paper):
            section.write(paper)
    result.add_document(paper)
    result.add_functions(name, paper.functions, model=model, targets=("numpy", "c", "r"))
    return paper


@contextmanager
def _as_far_as_it_holds(result: Study, place: str, paper: Appendix | None = None) -> Iterator[None]:
    """An edit to a model can end one of the paper's arguments. The others still stand."""
    try:
        yield
    except epialg.EpialgError as reason:
        result.warn(f"{place} stops early: {reason}")
        if paper:
            paper.text("The rest of this section's argument does not carry over to this model.")
