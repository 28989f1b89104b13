"""Methods that turn a task on a network into a program. None knows about Cirq."""
