"""Passes over a circuit, compiled by Numba, that plan a route and say what it would cost."""
