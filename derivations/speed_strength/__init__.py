"""Dushoff and Park, "Speed and strength of an epidemic intervention", derived and redrawn."""

import json

from epialg.study import Document, Study

from . import examples, figures, identities
from .settings import tau


def study() -> Study:
    notation = {identities.R: r"\mathcal{R}", identities.R_hat: r"\hat{\mathcal{R}}"}
    document = Document("speed_strength", "Speed and strength", variables=[tau], notation=notation)
    document.text(
        "After Dushoff and Park, Speed and strength of an epidemic intervention. The first 14 "
        "equations have the paper's numbers."
    )
    identities.add_strength(document)
    identities.add_speed(document)
    functions = examples.add_hiv(document) + examples.add_interventions(document)
    functions += examples.add_gamma(document) + examples.add_ebola(document)

    result = Study()
    result.add_document(document)
    result.add_main("appendix", [document])
    result.add_functions("speed_strength", functions, title=document.title)
    result.add_text("values.json", json.dumps(examples.values(), indent=1) + "\n")
    for file, make in figures.FIGURES.items():
        result.add_picture(file, make)
    return result
