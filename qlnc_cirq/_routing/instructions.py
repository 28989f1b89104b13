"""What the router needs to know of each operation, worked out once."""

from collections.abc import Collection, Hashable, Iterable, Mapping
from itertools import pairwise
from typing import NamedTuple

import cirq

from qlnc_cirq._hardware.operations import is_loop
from qlnc_cirq._routing.passes.records import (
    CONTROLLED,
    COUPLED,
    FENCE,
    HELD,
    LINK,
    LOOP,
    MAP,
    PARITY,
)
from qlnc_cirq._routing.rewriting.linear_map import LinearMapGate
from qlnc_cirq._routing.traits import (
    AXIS_OF,
    NO_AXIS,
    X,
    Z,
    all_tags,
    holds_still,
    is_parity,
    needs_no_coupler,
    traits_of,
)


class Instruction(NamedTuple):
    operation: cirq.Operation
    qubits: tuple[int, ...]
    kind: int  # from `passes.records`
    axes: tuple[int, ...]  # for each qubit, the Pauli that commutes with it, if any
    images: tuple[int, int] | None = None  # for one qubit, if a Pauli frame can pass through
    cnots: int = 1
    erases: int = 0  # the Paulis that make no difference before it
    writes: tuple[cirq.MeasurementKey, ...] = ()
    reads: tuple[cirq.MeasurementKey, ...] = ()


def instructions_of(
    operations: Iterable[cirq.Operation],
    number: Mapping[cirq.Qid, int],
    ignored_tags: Collection[Hashable] = (),
    *,
    parities: bool = False,
) -> list[Instruction]:
    """For operations from `narrowed`. With `parities`, Pauli rotations may be taken apart."""
    ignored = set(ignored_tags)
    return [
        _instruction(op, tuple([number[qubit] for qubit in op.qubits]), ignored, parities)
        for op in operations
    ]


def _instruction(
    operation: cirq.Operation, qubits: tuple[int, ...], ignored: set[Hashable], parities: bool
) -> Instruction:
    gate, width = operation.gate, len(qubits)
    stays_whole = bool(ignored) and not ignored.isdisjoint(all_tags(operation))
    if not stays_whole and width == 2 and gate in (cirq.CNOT, cirq.CZ):
        return Instruction(operation, qubits, LINK, (Z, Z if gate == cirq.CZ else X))
    if width == 1 and not stays_whole and isinstance(gate, cirq.EigenGate | cirq.PhasedXZGate):
        return Instruction(operation, qubits, HELD, *traits_of(gate, 1))

    writes, reads = tuple(cirq.measurement_key_objs(operation)), tuple(cirq.control_keys(operation))
    if parities and width > 1 and is_parity(gate) and not operation.tags:
        paulis = gate.observable() if writes else gate.dense_pauli_string  # type: ignore[union-attr]
        axes = tuple(AXIS_OF[pauli] for pauli in paulis)
        return Instruction(operation, qubits, PARITY, axes, cnots=2, writes=writes)

    if isinstance(gate, LinearMapGate):
        return Instruction(operation, qubits, MAP, (NO_AXIS,) * width)

    bare = operation.without_classical_controls().untagged
    axes, images, cnots = traits_of(None if stays_whole else bare.gate, width)
    if reads and images != (X, Z):  # only a conditioned Pauli lets a frame pass
        images = None
    erases = 0
    if width > 2 and is_loop(bare):
        kind = LOOP
    elif not needs_no_coupler(bare.gate, width):
        kind = CONTROLLED if Z in axes else COUPLED
    elif width == 1 and not (reads or writes) and _is_quick(bare.gate):
        kind = HELD
    else:
        kind = FENCE
        if not reads:
            erases = Z * isinstance(gate, cirq.MeasurementGate)
            erases += (X | Z) * isinstance(gate, cirq.ResetChannel)
    return Instruction(operation, qubits, kind, axes, images, cnots, erases, writes, reads)


def _is_quick(gate: cirq.Gate | None) -> bool:
    return not (gate is None or holds_still(gate) or isinstance(gate, cirq.ResetChannel))


def couplings_of(instruction: Instruction) -> list[tuple[int, int]]:
    """The pairs of qubits that the instruction would like to have near each other."""
    if instruction.kind != LOOP:
        return list(pairwise(instruction.qubits)) if instruction.kind > LOOP else []
    loop = instruction.operation.without_classical_controls().untagged
    assert isinstance(loop, cirq.CircuitOperation)
    number = dict(zip(instruction.operation.qubits, instruction.qubits, strict=True))
    return [
        pair
        for op in loop.circuit.all_operations()
        if not needs_no_coupler(op.gate, len(op.qubits))
        for pair in pairwise(number[loop.qubit_map.get(qubit, qubit)] for qubit in op.qubits)
    ]
