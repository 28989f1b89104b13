"""From a schedule to a `cirq.Circuit`."""

from collections.abc import Sequence

import cirq

from qlnc_cirq._errors import QLNCError, brief
from qlnc_cirq._formalism import gates
from qlnc_cirq._search.schedule import Hadamard, Readout, Schedule


def check_key_prefix(prefix: object) -> None:
    if not isinstance(prefix, str) or ":" in prefix:
        raise QLNCError(f"key_prefix must be text with no colon, not {brief(prefix)}.")


def emit(plan: Schedule, qubits: Sequence[cirq.Qid], key_prefix: str = "") -> cirq.Circuit:
    """Measurement keys are `m0`, `m1`, … in order, after the prefix."""
    keys: dict[int, str] = {}
    moments: list[list[cirq.Operation]] = []
    for moment in plan.moments:
        moments.append([])
        for op in sorted(moment, key=lambda op: op[0]):
            if isinstance(op, Hadamard):
                moments[-1].append(gates.hadamard(qubits[op.qubit]))
            elif isinstance(op, Readout):
                keys[op.number] = key = f"{key_prefix}m{len(keys)}"
                moments[-1].append(cirq.measure(qubits[op.qubit], key=key))
            else:
                moments[-1].append(gates.cnot(qubits[op.control], qubits[op.target], op.weight))
    for qubit, pauli, weights in plan.corrections:
        by_key = {keys[number]: weight for number, weight in weights.items()}
        moments[plan.correction_moment].append(gates.conditioned(qubits[qubit], pauli, by_key))
    return cirq.Circuit.from_moments(*map(cirq.Moment, moments))
