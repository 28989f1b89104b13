"""Coupling graphs, their names and their file formats."""
