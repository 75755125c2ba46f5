"""Figures and flow charts."""
