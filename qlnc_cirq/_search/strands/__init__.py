"""Strands of entanglement, laid through space and time."""
