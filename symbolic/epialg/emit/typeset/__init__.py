"""Formulas and documents as LaTeX and as Markdown."""
