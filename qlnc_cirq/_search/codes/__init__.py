"""Linear network codes, found by CP-SAT."""
