"""Cancels the events of a routed circuit against its input's, from the front.

For every value of the symbols, each circuit is a product of operators. Each move takes the same
factor off the front of both, or rewrites one of them without changing what it does to the states
that can reach it. So a match is a proof, while a failure to match proves nothing.
"""
