"""Cirq's gates and circuits, read as turns about Pauli axes."""
