"""Solving a model's equations in time."""
