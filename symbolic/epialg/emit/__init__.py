"""Expressions as code and as typeset mathematics."""
