"""Circuits for Qiskit's backends, and their results. Qiskit is imported only on first use."""
