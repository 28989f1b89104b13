"""Sums of the data: delivered at once by a network code, or by CNOTs alone."""
