"""Circuits for a sampler, and the correction of its results."""
