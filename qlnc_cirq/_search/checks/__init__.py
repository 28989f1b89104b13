"""Circuits that detect their own errors, and the search for those that miss the fewest."""
