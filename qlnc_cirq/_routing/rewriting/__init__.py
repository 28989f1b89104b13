"""Rewrites of a list of operations that keep its channel: fewer gates, and blocks made explicit."""
