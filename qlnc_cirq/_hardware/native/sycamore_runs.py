"""Merges runs of gates on one coupler, where that saves SYC gates.

A CNOT takes two SYC, but so does any partial CZ, and a SWAP takes three. So a run that is
shortest in CZs often is not in SYC.
"""

from collections.abc import Iterable, Iterator
from typing import Any

import cirq

from qlnc_cirq._hardware.native.recipes import (
    cached_by_gate,
    count_entanglers,
    nearest_unitary,
    parts_of,
    sycamores_needed,
)
from qlnc_cirq._hardware.operations import Flat

_PAIR = cirq.LineQubit.range(2)


def with_runs_merged(flats: Iterable[Flat], chip: str | None) -> Iterator[Flat]:
    """Gates with tags, conditions or symbols stay as they are."""
    runs: dict[cirq.Qid, list[cirq.Operation]] = {}  # both qubits of a run share its list

    def close(qubits: Iterable[cirq.Qid]) -> Iterator[Flat]:
        for qubit in qubits:
            if run := runs.get(qubit):
                pair = run[0].qubits
                del runs[pair[0]], runs[pair[1]]
                sides = tuple(tuple(map(pair.index, op.qubits)) for op in run)
                merged = _merged(chip, sides, *(op.gate for op in run))
                yield from map(Flat, run if merged is None else [merged.on(*pair)])

    for flat in flats:
        qubits, is_plain = flat.bare.qubits, _is_plain(flat, chip)
        run = runs.get(qubits[0]) if is_plain else None
        if run and run is runs.get(qubits[-1]):
            run.append(flat.bare)
            continue
        yield from close(qubits)
        if is_plain and len(qubits) == 2:
            runs[qubits[0]] = runs[qubits[1]] = [flat.bare]
        else:
            yield flat
    yield from close(list(runs))


def _is_plain(flat: Flat, chip: str | None) -> bool:
    gate = flat.bare.gate
    if gate is None or flat.conditions or flat.tags or cirq.is_parameterized(gate):
        return False
    holds_still = isinstance(gate, cirq.IdentityGate | cirq.WaitGate)
    return not holds_still and parts_of(gate, chip) is not None


@cached_by_gate
def _merged(chip: str | None, sides: tuple[tuple[int, ...], ...], *gates: Any) -> cirq.Gate | None:
    """One gate for the run, if that takes fewer SYC. `sides` has the qubits of each gate."""
    counts = [count_entanglers(parts_of(gate, chip) or ()) for gate in gates]
    if sum(map(bool, counts)) < 2:
        return None
    run = cirq.Circuit(g.on(*(_PAIR[n] for n in on)) for g, on in zip(gates, sides, strict=True))
    matrix = nearest_unitary(run.unitary(qubit_order=_PAIR))
    return cirq.MatrixGate(matrix) if sycamores_needed(matrix) < sum(counts) else None
