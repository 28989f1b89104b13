"""OpenQASM 3 and Stim."""
