"""GHZ states on many qubits, each made along one tree."""
