"""Exact arithmetic, staged formulas and proofs. Knows no epidemiology."""
