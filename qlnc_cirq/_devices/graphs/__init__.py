"""Readers of plain graphs: tables, matrices, Python's values, node-link JSON and GraphML."""
