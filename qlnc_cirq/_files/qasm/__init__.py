"""Reads OpenQASM 2 and 3: tokens, then statements, which `reader` runs to make a circuit."""
