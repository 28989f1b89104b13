"""Compiles to a chip's own gates, and keeps the two-qubit layers aligned."""

from collections.abc import Sequence
from functools import cache

import cirq
import numpy as np

_IDENTITY = np.eye(2)
_HADAMARD = cirq.unitary(cirq.H)


def entanglers_per_cnot(chip: str | None) -> int:
    return 1 if chip in (None, "willow_pink") else 2


@cache
def _cnot_recipe(chip: str | None) -> tuple[cirq.Gate, list[list[np.ndarray]]]:
    """The two-qubit gate, and the one-qubit matrices before, between and after its uses."""
    if entanglers_per_cnot(chip) == 1:
        return cirq.CZ, [[_IDENTITY, _HADAMARD], [_IDENTITY, _HADAMARD]]
    import cirq_google

    pair = cirq.LineQubit.range(2)
    layers = [[_IDENTITY, _IDENTITY]]
    recipe = cirq_google.known_2q_op_to_sycamore_operations(cirq.CNOT(*pair))
    assert recipe is not None
    for operation in cirq.flatten_to_ops(recipe):
        if len(operation.qubits) == 2:
            layers.append([_IDENTITY, _IDENTITY])
        else:
            side = pair.index(operation.qubits[0])  # type: ignore[arg-type]
            layers[-1][side] = cirq.unitary(operation) @ layers[-1][side]
    return cirq_google.SYC, layers


def to_native(circuit: cirq.Circuit, chip: str | None) -> cirq.Circuit:
    """Each CNOT layer becomes one layer of CZ or two of SYC, between layers of PhasedXZ."""
    entangler, layers = _cnot_recipe(chip)
    pending: dict[cirq.Qid, np.ndarray] = {}
    moments: list[Sequence[cirq.Operation]] = []

    def rotate(qubit: cirq.Qid, matrix: np.ndarray) -> None:
        pending[qubit] = matrix @ pending.get(qubit, _IDENTITY)

    def flush(qubits: Sequence[cirq.Qid]) -> None:
        matrices = [(qubit, pending.pop(qubit)) for qubit in qubits if qubit in pending]
        moments.append(
            [
                cirq.PhasedXZGate.from_matrix(matrix).on(qubit)
                for qubit, matrix in matrices
                if abs(abs(np.trace(matrix)) - 2) > 1e-12
            ]
        )

    for moment in circuit:
        pairs = [op.qubits for op in moment if len(op.qubits) == 2]
        for index, layer in enumerate(layers if pairs else []):
            if index:
                flush([qubit for pair in pairs for qubit in pair])
                moments.append([entangler(*pair) for pair in pairs])
            for pair in pairs:
                for qubit, matrix in zip(pair, layer, strict=True):
                    rotate(qubit, matrix)
        for operation in moment:
            if operation.gate == cirq.H:
                rotate(operation.qubits[0], _HADAMARD)
        measurements = [op for op in moment if isinstance(op.gate, cirq.MeasurementGate)]
        corrections = [op for op in moment if op.gate is None]
        for unchanged in filter(None, (measurements, corrections)):
            flush(list(pending))
            moments.append(unchanged)
    flush(list(pending))
    return cirq.Circuit.from_moments(*map(cirq.Moment, filter(None, moments)))
