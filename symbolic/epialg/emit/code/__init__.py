"""Formulas to numeric code: one lowering, then a thin printer for each language."""
