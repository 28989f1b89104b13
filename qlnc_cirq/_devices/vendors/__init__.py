"""Readers of other people's device formats, one module for each."""
