"""Fewer gates for the same channel, before routing and after."""

from collections.abc import Sequence

import cirq

from qlnc_cirq._routing.rewriting import exact_pairs, numeric_pairs, one_qubit
from qlnc_cirq._routing.rewriting.folding import folded
from qlnc_cirq._routing.rewriting.merging import merged, without_unseen_phases
from qlnc_cirq._routing.rewriting.pair_runs import resynthesised
from qlnc_cirq._routing.rewriting.reading import read
from qlnc_cirq._routing.rewriting.steps import Step
from qlnc_cirq._routing.rewriting.writing import write

_MOST_ROUNDS = 12  # keeps the time linear; circuits nearly always settle within four


def simplify(
    operations: Sequence[cirq.Operation], *, relabel_swaps: bool, numeric: bool
) -> tuple[list[cirq.Operation], dict[cirq.Qid, cirq.Qid]]:
    """The operations with fewer CNOTs, and the wire on which each qubit's final state lies.

    Args:
        operations: In a valid order, from `decomposing.narrowed` with `rewrite`.
        relabel_swaps: Whether a SWAP, written or hidden in a run on two qubits, may become a
            relabelling. If not, two-qubit gates stay on their pairs, and no chain of CNOTs grows.
        numeric: Whether a run may be rebuilt from its matrix, where only that saves a CNOT.
    """
    reading = read(operations, relabel_swaps=relabel_swaps)
    qubits, places = reading.qubits, reading.places
    steps = _settled(folded(reading.steps, len(qubits)), places, relabel_swaps, numeric)
    return write(steps, qubits), {q: qubits[w] for q, w in zip(qubits, places, strict=True)}


def _settled(steps: list[Step], places: list[int], may_mirror: bool, numeric: bool) -> list[Step]:
    """Merges and resynthesises by turns, since each uncovers work for the other."""
    width = len(places)
    for _ in range(_MOST_ROUNDS):
        steps = without_unseen_phases(merged(steps, width), width)
        for method in (exact_pairs, numeric_pairs)[: 1 + numeric]:
            better = resynthesised(steps, places, method.joins, method.resynthesis, may_mirror)
            if better is not None:
                steps = better
                break
        else:
            return steps
    return merged(steps, width)


def merge_one_qubit_gates(operations: Sequence[cirq.Operation]) -> list[cirq.Operation]:
    """Turns each run of two or more plain one-qubit gates into one gate, or none."""
    kept: list[cirq.Operation | None] = []
    open_runs: dict[cirq.Qid, int] = {}  # where each run starts
    products: dict[int, one_qubit.Quaternion] = {}
    longer: dict[int, cirq.Qid] = {}
    known: dict[int, tuple[cirq.Gate, one_qubit.Quaternion | None]] = {}
    for operation in operations:
        qubits, gate, quaternion = operation.qubits, operation.gate, None
        if len(qubits) == 1 and gate is not None and not operation.tags:
            if id(gate) not in known:
                known[id(gate)] = gate, one_qubit.from_gate(gate)
            quaternion = known[id(gate)][1]
        if quaternion is None:
            for qubit in qubits:
                open_runs.pop(qubit, None)
        elif (start := open_runs.setdefault(qubits[0], len(kept))) < len(kept):
            products[start] = one_qubit.product(quaternion, products[start])
            longer[start] = qubits[0]
            continue
        else:
            products[start] = quaternion
        kept.append(operation)
    for start, qubit in longer.items():
        gate = one_qubit.to_gate(products[start])
        kept[start] = None if gate is None else gate.on(qubit)
    return [operation for operation in kept if operation is not None]
