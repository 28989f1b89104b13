"""Matplotlib pictures that need no screen."""
