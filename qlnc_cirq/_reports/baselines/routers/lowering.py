"""The gates that other routers are given, and in which their circuits are counted."""

from collections.abc import Iterator

import cirq

from qlnc_cirq._routing.decomposing import in_cnots, narrowed
from qlnc_cirq._routing.traits import needs_no_coupler


def to_cnots(circuit: cirq.AbstractCircuit) -> cirq.Circuit:
    """The circuit as one-qubit operations and CNOTs, where it can be, so that depths compare."""

    def lowered(operation: cirq.Operation) -> Iterator[cirq.Operation]:
        gate = operation.without_classical_controls().gate
        pieces = None
        if gate != cirq.CNOT and not needs_no_coupler(gate, len(operation.qubits)):
            pieces = in_cnots(operation)
        if pieces is None:
            yield operation
        for piece in pieces or ():
            yield from lowered(piece)

    operations = narrowed(circuit.all_operations(), deep=True)
    return cirq.Circuit(piece for operation in operations for piece in lowered(operation))
