"""From a schedule to a `cirq.Circuit`."""

from collections.abc import Sequence

import cirq

from qlnc_cirq._errors import QLNCError, brief
from qlnc_cirq._formalism import gates
from qlnc_cirq._search.schedule import Hadamard, Readout, Schedule


def check_key_prefix(prefix: object) -> None:
    if not isinstance(prefix, str) or ":" in prefix:
        raise QLNCError(f"key_prefix must be text with no colon, not {brief(prefix)}.")


def keys_of(plan: Schedule, key_prefix: str = "") -> dict[int, str]:
    """By each readout's number: `m0`, `m1`, … in order of moment and qubit, after the prefix."""
    readouts = (op for m in plan.moments for op in sorted(o for o in m if isinstance(o, Readout)))
    return {readout.number: f"{key_prefix}m{place}" for place, readout in enumerate(readouts)}


def emit(plan: Schedule, qubits: Sequence[cirq.Qid], key_prefix: str = "") -> cirq.Circuit:
    keys = keys_of(plan, key_prefix)
    moments: list[list[cirq.Operation]] = []
    for moment in plan.moments:
        moments.append([])
        for op in sorted(moment, key=lambda op: op[0]):
            if isinstance(op, Hadamard):
                moments[-1].append(gates.hadamard(qubits[op.qubit]))
            elif isinstance(op, Readout):
                moments[-1].append(cirq.measure(qubits[op.qubit], key=keys[op.number]))
            else:
                moments[-1].append(gates.cnot(qubits[op.control], qubits[op.target], op.weight))
    for qubit, pauli, weights in plan.corrections:
        by_key = {keys[number]: weight for number, weight in weights.items()}
        moments[plan.correction_moment].append(gates.conditioned(qubits[qubit], pauli, by_key))
    return cirq.Circuit.from_moments(*map(cirq.Moment, moments))
