"""Blocks that the router can treat whole, found from what their gates do."""

import cirq

from qlnc_cirq._routing.rewriting import exact_pairs
from qlnc_cirq._routing.rewriting.brackets import without_brackets
from qlnc_cirq._routing.rewriting.cnot_stretches import with_maps
from qlnc_cirq._routing.rewriting.merging import merged
from qlnc_cirq._routing.rewriting.pair_runs import resynthesised
from qlnc_cirq._routing.rewriting.reading import read
from qlnc_cirq._routing.rewriting.returns import without_returns
from qlnc_cirq._routing.rewriting.steps import ENTANGLER, ROTATION, Step, cnot_count, pushed
from qlnc_cirq._routing.rewriting.writing import write


def with_rotations(
    operations: list[cirq.Operation], widest: int | None = None
) -> list[cirq.Operation]:
    """Writes rotations on several qubits as `cirq.PauliStringPhasor`s.

    Wherever two-qubit Cliffords undo each other they go, and the rotations and one-qubit
    measurements between them become rotations and measurements of Pauli products, on at most
    `widest` qubits. Returns the list itself if there is nothing to rewrite.
    """
    reading = read(operations)
    width = len(reading.qubits)
    entanglers = _entanglers(reading.steps)
    steps = pushed(reading.steps, width)
    # A run on a pair may hide a quarter turn of its rotation in its entanglers. Or they may belong
    # to a ladder, so both readings are tried.
    copies, places = [step.copy() for step in steps], reading.places
    other = resynthesised(copies, places, exact_pairs.joins, exact_pairs.as_rotations, False)
    readings = [steps] if other is None else [steps, merged(other, width)]
    found = [_undone(one, width, widest or width) for one in readings]
    steps = min(found, key=lambda one: (_entanglers(one), cnot_count(one)))
    if _entanglers(steps) == entanglers and not any(map(_is_new_phasor, steps)):
        return operations
    return write(steps, reading.qubits, phasors=True)


def with_linear_maps(operations: list[cirq.Operation]) -> list[cirq.Operation]:
    """Writes each stretch that is a dense CNOT circuit, in some basis, as a `LinearMapGate`.

    Returns the list itself if there is none.
    """
    reading = read(operations, keeps=lambda gate: _exchanges(gate) and gate != cirq.SWAP)
    width = len(reading.qubits)
    steps = with_maps(pushed(reading.steps, width), reading.qubits)
    return operations if steps is None else write(pushed(steps, width), reading.qubits)


def in_common_basis(operations: list[cirq.Operation]) -> list[cirq.Operation]:
    """Moves one-qubit Cliffords, so that none parts two CNOTs or CZs that commute on its qubit.

    What `simplify`, `with_rotations` and `with_linear_maps` write is in this form already.
    """
    reading = read(operations, keeps=_exchanges)
    return write(pushed(reading.steps, len(reading.qubits)), reading.qubits)


def _undone(steps: list[Step], width: int, widest: int) -> list[Step]:
    steps = without_brackets(steps, width, widest)
    fewer = without_returns(steps, width, widest)
    return steps if fewer is None else without_brackets(fewer, width, widest)


def _entanglers(steps: list[Step]) -> int:
    return sum(step.kind is ENTANGLER for step in steps)


def _is_new_phasor(step: Step) -> bool:
    is_phasor = isinstance(step.operation, cirq.PauliStringPhasor)
    return step.kind is ROTATION and len(step.wires) > 1 and not is_phasor


def _exchanges(gate: cirq.Gate) -> bool:
    """Whether the gate would be read as several steps on two wires."""
    return isinstance(gate, cirq.SwapPowGate | cirq.ISwapPowGate)
