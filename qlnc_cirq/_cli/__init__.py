"""The qlnc command. Cirq is imported only once a command runs."""
