"""Blocks that the router can treat whole, found from what their gates do."""

from collections.abc import Iterator

import cirq

from qlnc_cirq._routing.rewriting import exact_pairs
from qlnc_cirq._routing.rewriting.brackets import without_brackets
from qlnc_cirq._routing.rewriting.cnot_stretches import with_maps
from qlnc_cirq._routing.rewriting.merging import merged
from qlnc_cirq._routing.rewriting.pair_runs import resynthesised
from qlnc_cirq._routing.rewriting.reading import Reading
from qlnc_cirq._routing.rewriting.returns import without_returns
from qlnc_cirq._routing.rewriting.steps import (
    PARITY,
    ROTATION,
    Step,
    cnot_count,
    entangler_count,
    pushed,
)
from qlnc_cirq._routing.rewriting.writing import write


def with_rotations(reading: Reading) -> Iterator[list[cirq.Operation]]:
    """The circuit with no two-qubit Cliffords that undo each other, if it has any.

    The rotations and one-qubit measurements between them become those of Pauli products. If any is
    on more than two qubits, a second circuit follows in which none is made so wide.
    """
    steps, width = reading.steps, len(reading.qubits)
    # A run on a pair may hide a quarter turn of its rotation in its entanglers. Or they may belong
    # to a ladder, so both readings are tried.
    other = resynthesised(steps, reading.places, exact_pairs.joins, exact_pairs.as_rotations, False)
    readings = [steps] if other is None else [steps, merged(_copies(other), width)]
    for widest in (width, 2):
        found = [_undone(_copies(one), width, widest) for one in readings]
        best = min(found, key=lambda one: (entangler_count(one), cnot_count(one)))
        if entangler_count(best) == entangler_count(steps):
            return
        yield write(best, reading.qubits)
        if not any(len(step.wires) > 2 and step.kind in (ROTATION, PARITY) for step in best):
            return


def with_linear_maps(reading: Reading) -> list[cirq.Operation] | None:
    """Writes each stretch that is a dense CNOT circuit, in some basis, as a `LinearMapGate`.

    None if there is no such stretch.
    """
    steps = with_maps(reading.steps, reading.qubits)
    if steps is None:
        return None
    return write(pushed(_copies(steps), len(reading.qubits)), reading.qubits)


def _undone(steps: list[Step], width: int, widest: int) -> list[Step]:
    steps = without_brackets(steps, width, widest)
    fewer = without_returns(steps, width, widest)
    return steps if fewer is None else without_brackets(fewer, width, widest)


def _copies(steps: list[Step]) -> list[Step]:
    """For a rewrite that changes steps in place, since one reading serves several."""
    return [step.copy() for step in steps]
